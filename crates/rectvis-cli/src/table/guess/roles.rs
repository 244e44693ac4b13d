//! Guesses the label and the features. A guess is right, or it says that it may not be.

use rectvis::schema::names;

use super::profile::{ColumnKind, Profile};
use crate::table::data::{Columns, Declared};
use crate::table::log::Log;

/// From this many rows on, a column that counts up is unlikely to do so by chance.
const SURE_COUNT: usize = 8;
/// From this many rows on, values that all differ are telling.
const MANY_ROWS: usize = 20;
/// The most values of a column that is taken for another possible label.
const FEW_CLASSES: usize = 10;

pub struct Guesser<'a> {
    columns: &'a Columns,
    profiles: Vec<Profile>,
    /// Columns with another use.
    aside: &'a [usize],
    has_names: bool,
    has_values: bool,
}

impl<'a> Guesser<'a> {
    pub fn new(columns: &'a Columns, profiles: Vec<Profile>, aside: &'a [usize]) -> Self {
        let has_values = profiles.iter().any(|profile| profile.cells > 0);
        Self { columns, profiles, aside, has_names: columns.has_names(), has_values }
    }

    fn name(&self, column: usize) -> &str {
        &self.columns.all[column].name
    }

    fn kind(&self, column: usize) -> ColumnKind {
        self.profiles[column].kind
    }

    /// A column without values counts only in a table without any.
    fn is_empty(&self, column: usize) -> bool {
        self.kind(column) == ColumnKind::Nothing && self.has_values
    }

    fn repeats(&self, column: usize) -> bool {
        self.profiles[column].distinct < self.profiles[column].cells
    }

    /// Whether the file or a name says that the column is an index. Data frames write theirs first, with no name.
    fn is_index(&self, column: usize) -> bool {
        let is_unnamed = column == 0 && self.name(0).is_empty() && self.has_names;
        self.columns.all[column].declared == Declared::Index || is_unnamed || names::is_row_name(self.name(column))
    }

    /// Whether the column is named like an id, and holds no measurements.
    fn is_id(&self, column: usize) -> bool {
        let Profile { kind, is_whole, cells, .. } = self.profiles[column];
        let is_serial = is_whole && cells >= SURE_COUNT && !self.repeats(column) && names::is_serial(self.name(column));
        names::is_id(self.name(column)) && (is_whole || kind != ColumnKind::Numbers) || is_serial
    }

    fn counts_rows(&self, column: usize, rows: usize) -> bool {
        let profile = self.profiles[column];
        profile.counts_up && profile.cells >= rows
    }

    /// The label among the columns that are no `features`. Unless it is `needed`, it only has to be left out.
    pub fn label(&self, features: &[usize], needed: bool, log: &mut Log) -> Option<usize> {
        let taken: foldhash::HashSet<usize> = features.iter().chain(self.aside).copied().collect();
        let is_vector = |column: usize| needed && self.columns.has_vectors(column);
        let is_free = |column: usize| {
            !taken.contains(&column) && !self.is_empty(column) && !self.is_index(column) && !is_vector(column)
        };
        if let Some(declared) = self.columns.label.filter(|label| !taken.contains(label)) {
            return Some(declared);
        }
        // An id that repeats may be that of a class. It is likely to be if its name says so, or it comes last.
        let is_likely = |column: usize| names::mentions_label(self.name(column)) || column + 1 == self.profiles.len();
        let left = |ids: &dyn Fn(usize) -> bool| {
            self.columns
                .select(|column| is_free(column) && (!self.is_id(column) || self.repeats(column) && ids(column)))
        };
        let is_given = !features.is_empty();
        let (label, left) = [left(&is_likely), left(&|_| true)]
            .into_iter()
            .find_map(|left| Some((self.label_among(&left, is_given, needed)?, left)))
            .filter(|&(label, _)| !self.counts_rows(label, SURE_COUNT) || names::is_label(self.name(label)))?;
        if needed && !names::is_label(self.name(label)) {
            self.doubt_label(label, &left, log);
        }
        Some(label)
    }

    fn label_among(&self, left: &[usize], has_features: bool, needed: bool) -> Option<usize> {
        let having =
            |test: &dyn Fn(usize) -> bool| -> Vec<usize> { left.iter().copied().filter(|&c| test(c)).collect() };
        let names_rows = |column: usize| needed && self.profiles[column].cells >= MANY_ROWS && !self.repeats(column);
        let named = having(&|column| names::is_label(self.name(column)));
        let mut text = having(&|column| self.kind(column) == ColumnKind::Text && !names_rows(column));
        if text.is_empty() {
            text = having(&|column| self.kind(column) == ColumnKind::Booleans);
        }
        let codes = having(&|column| self.kind(column) == ColumnKind::Codes);
        let blank = having(&|column| self.kind(column) == ColumnKind::Nothing) == left;
        match (left, &named[..], &text[..], &codes[..]) {
            (_, &[only], ..) | (_, [], &[only], _) => Some(only),
            _ if !needed => None,
            (&[only], ..) if has_features => Some(only),
            // Two features and a label, or measurements that end in class numbers.
            (&[_, _, last], [], [], _) if !has_features && (blank || codes.contains(&last)) => Some(last),
            (&[.., last], [], [], &[only]) if last == only => Some(last),
            _ => None,
        }
    }

    /// Warns if the label is named like an id, or if other columns could be the label as well.
    fn doubt_label(&self, label: usize, left: &[usize], log: &mut Log) {
        let could_be = |&column: &usize| {
            let Profile { kind, cells, distinct, is_binary, .. } = self.profiles[column];
            let has_classes = (2..=FEW_CLASSES.min(cells / 2)).contains(&distinct);
            let ends_in_codes = left.last() == Some(&column) && (is_binary || self.repeats(column));
            let is_rival = ends_in_codes || has_classes && !names::is_axis(self.name(column));
            column != label && (kind == ColumnKind::Codes && is_rival || kind == ColumnKind::Booleans)
        };
        let (rivals, name): (Vec<usize>, _) =
            (left.iter().copied().filter(could_be).collect(), self.columns.mention(label));
        if !rivals.is_empty() {
            let (noun, rivals) =
                (if rivals.len() == 1 { "column" } else { "one of" }, self.columns.mention_all(&rivals));
            log.warn(format!("column {name} is taken as the label, but {noun} {rivals} could be (see --label)"));
        } else if self.is_id(label) && !names::mentions_label(self.name(label)) {
            log.warn(format!("column {name} is taken as the label, but is named like an id (see --label)"));
        }
    }

    /// All columns but the label and those that only tell rows apart, if all hold numbers.
    pub fn features(&self, label: Option<usize>, log: &mut Log) -> Option<Vec<usize>> {
        let is_declared = self.columns.features.is_some();
        let mut features = self.columns.features.clone().unwrap_or_else(|| self.columns.select(|_| true));
        features.retain(|&column| Some(column) != label && !self.aside.contains(&column));
        let mut take = |test: &dyn Fn(usize) -> bool| -> Vec<usize> {
            features.extract_if(.., |column| !is_declared && test(*column)).collect()
        };
        let mut empty = take(&|column| self.is_empty(column));
        empty.retain(|&column| !self.name(column).is_empty());
        let mut ids = take(&|column| self.is_index(column) || self.is_id(column));
        let counter = self.counter(&features).filter(|_| !is_declared);
        if let Some(counter) = counter.filter(|&counter| self.counts_rows(counter, SURE_COUNT) && features.len() > 2) {
            features.retain(|&column| column != counter);
            ids.push(counter);
        }
        let is_doubtful = |&column: &usize| {
            matches!(self.kind(column), ColumnKind::Text | ColumnKind::Geometry)
                || self.has_names && self.name(column).is_empty()
        };
        // Without its empty columns, a table of one feature is more likely to be broken than meant.
        if features.len() <= usize::from(!empty.is_empty()) || features.iter().any(is_doubtful) {
            return None;
        }
        let vectors = label.into_iter().filter(|&column| self.columns.has_vectors(column)).collect();
        for (columns, reason) in
            [(empty, "with no values"), (ids, "as an index, id or row counter"), (vectors, "with vectors")]
        {
            if !columns.is_empty() {
                log.note(format!("left out {reason}: {} (see --features)", self.columns.mention_with_noun(&columns)));
            }
        }
        if let Some(column) = counter.or_else(|| self.unnamed_id(&features)).filter(|column| features.contains(column))
        {
            let name = self.columns.mention(column);
            log.warn(format!("column {name} is taken as a feature, but may be an id (see --features)"));
        }
        Some(features)
    }

    /// The only column of vectors of floats, or else of integers. Those may be tags, so other numbers outweigh them.
    pub fn vectors(&self, label: Option<usize>, log: &mut Log) -> Option<usize> {
        let is_measured = |column: usize| {
            matches!(self.kind(column), ColumnKind::Numbers | ColumnKind::Codes)
                && !(self.is_index(column) || self.is_id(column) || self.counts_rows(column, SURE_COUNT))
        };
        let is_free = |column: usize| Some(column) != label && !self.aside.contains(&column);
        let numbers = self.columns.select(|column| is_free(column) && is_measured(column));
        let of = |are_whole| self.columns.select(|at| self.columns.all[at].declared == Declared::Vectors { are_whole });
        let only = match (&of(false)[..], &of(true)[..], &numbers[..]) {
            (&[only], ..) | ([], &[only], []) => only,
            _ => return None,
        };
        if !numbers.is_empty() {
            let (name, others) = (self.columns.mention(only), self.columns.mention_with_noun(&numbers));
            log.warn(format!("the vectors of column {name} are taken as the features, without the numbers of {others} (see --features)"));
        }
        Some(only)
    }

    /// The only feature that counts up, unless its name says that it is an axis.
    fn counter(&self, features: &[usize]) -> Option<usize> {
        let mut counting = features.iter().copied().filter(|&column| self.counts_rows(column, SURE_COUNT / 2));
        counting.next().filter(|&column| counting.next().is_none() && !names::is_axis(self.name(column)))
    }

    /// A first column of whole numbers that hardly repeat, in a file without names and with no other like it.
    fn unnamed_id(&self, features: &[usize]) -> Option<usize> {
        let is_like_id = |&column: &usize| {
            let Profile { is_whole, cells, distinct, .. } = self.profiles[column];
            is_whole && cells >= MANY_ROWS && 10 * distinct >= 9 * cells
        };
        let found: Vec<usize> = features.iter().copied().filter(is_like_id).collect();
        (found == [0] && features.len() > 2 && !self.has_names).then_some(0)
    }
}
