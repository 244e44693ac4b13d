//! Finds the features where names cannot: by the width of a table, and by what its first rows hold.
//!
//! Queries come as the training table did, or without its label, or with the features alone. A program may have put a
//! row counter before any of these. The first such layout that the cells do not contradict is taken.

use super::description::{Found, Remark, Schema, listed, ranks};
use super::layout::{Content, Layout};
use super::places::Pair;
use super::{names, vectors};

/// From this many rows on, a column that counts up outweighs labels that the model has not seen.
const LIKELY_COUNT: usize = 3;
/// From this many rows on, it is unlikely to do so by chance.
const SURE_COUNT: usize = 8;

/// The most columns that a message names.
const SHOWN: usize = 8;

/// What people write for a label that they don't know.
const PLACEHOLDERS: [f64; 2] = [0.0, -1.0];

/// The start of a column.
#[derive(Clone, Debug, PartialEq)]
pub struct Sample<'a> {
    /// Empty if it has none.
    pub name: &'a str,
    /// Its first values, without the missing ones; `None` if they are mostly no numbers.
    pub numbers: Option<Vec<f64>>,
    /// Whether they were written as true and false.
    pub are_booleans: bool,
}

impl Sample<'_> {
    /// What its cells hold.
    pub fn content(&self) -> Content {
        match self.numbers.as_deref() {
            None => Content::Text,
            Some(_) if self.are_booleans => Content::Booleans,
            Some([]) => Content::Unknown,
            Some(numbers) if numbers.iter().any(|number| number.fract() != 0.0) => Content::Fractions,
            Some([0.0 | 1.0]) => Content::Counter,
            Some(numbers @ [_, _, ..]) if numbers.windows(2).all(|pair| pair[1] - pair[0] == 1.0) => Content::Counter,
            Some(_) => Content::Integers,
        }
    }

    fn counts(&self, rows: usize) -> bool {
        self.content() == Content::Counter && self.numbers.as_ref().is_some_and(|numbers| numbers.len() >= rows)
    }

    /// Whether the name says that the column is the label, or only tells rows apart.
    fn is_named_otherwise(&self) -> bool {
        let is_id = names::is_id(self.name) && self.content() != Content::Fractions;
        let is_serial = names::is_serial(self.name) && self.counts(SURE_COUNT);
        is_id || is_serial || names::is_row_name(self.name) || names::is_label(self.name)
    }
}

/// A table of queries, with the labels of the model that are numbers.
struct Table<'a> {
    columns: &'a [Sample<'a>],
    classes: &'a [f64],
    /// Whether a feature of the model was true or false. Otherwise such a column is more likely a label.
    takes_booleans: bool,
}

impl Table<'_> {
    fn could_be_feature(&self, column: usize) -> bool {
        // Data frames write their index first, with no name.
        let is_index = column == 0 && self.columns[0].name.is_empty() && self.has_names();
        let sample = &self.columns[column];
        sample.numbers.is_some()
            && (self.takes_booleans || !sample.are_booleans)
            && !is_index
            && !sample.is_named_otherwise()
    }

    fn could_be_label(&self, column: usize) -> bool {
        let numbers = self.columns[column].numbers.as_deref().unwrap_or_default();
        let is_unknown = PLACEHOLDERS.iter().any(|placeholder| numbers.iter().all(|number| number == placeholder));
        let known = numbers.iter().filter(|number| self.classes.contains(number)).count();
        self.columns[column].are_booleans || is_unknown || 2 * known >= numbers.len()
    }

    fn has_names(&self) -> bool {
        self.columns.iter().any(|column| !column.name.is_empty())
    }

    /// Whether the table could be laid out so.
    fn fits(&self, layout: &Layout) -> bool {
        let mut is_unused = vec![true; layout.contents.len()];
        layout.features.iter().copied().chain(layout.label).for_each(|column| is_unused[column] = false);
        let is_alike = |column: usize| match (layout.contents[column], self.columns[column].content()) {
            (Content::Text, found) => matches!(found, Content::Text | Content::Booleans | Content::Unknown),
            (Content::Integers | Content::Counter | Content::Booleans, found) => found != Content::Fractions,
            (Content::Unknown | Content::Fractions, _) => true,
        };
        layout.contents.len() == self.columns.len()
            && layout.features.iter().all(|&column| self.could_be_feature(column))
            && layout.label.is_none_or(|column| self.could_be_label(column))
            && (0..self.columns.len()).all(|column| !is_unused[column] || is_alike(column))
    }

    /// Whether it fits but for whole numbers that are no labels of the model, and is too short to show a row counter.
    fn may_have_new_labels(&self, layout: &Layout) -> bool {
        self.fits(&Layout { label: None, contents: vec![Content::Unknown; layout.contents.len()], ..layout.clone() })
            && layout.label.is_some_and(|label| self.columns[label].content() != Content::Fractions)
            && !self.columns[0].counts(LIKELY_COUNT)
    }

    /// A table that is one column short may lack another than the label.
    fn doubt_of_unlabelled(&self, layout: &Layout) -> Option<String> {
        let counted = |&column: &usize| layout.contents[column] == Content::Counter && !self.columns[column].counts(1);
        let has_one_more = self.columns.len() == layout.features.len() + 1;
        match layout.features.iter().find(|&&column| has_one_more && self.could_be_label(column)) {
            Some(&label) => Some(format!("{} may be the label", self.mention(&[label]))),
            None => (0..self.columns.len())
                .find(counted)
                .map(|column| format!("{} was a row counter, and here is none", self.mention(&[column]))),
        }
    }

    /// The columns that could be features, without a lone row counter if that leaves `wanted` of them.
    fn numeric(&self, wanted: usize) -> Option<Vec<usize>> {
        let has_values = |column: usize| self.columns[column].content() != Content::Unknown;
        let mut found: Vec<usize> = (0..self.columns.len()).filter(|&column| self.could_be_feature(column)).collect();
        if found.len() > wanted {
            found.retain(|&column| has_values(column));
        }
        if found.len() == wanted + 1 {
            found.retain(|&column| !self.columns[column].counts(SURE_COUNT));
        }
        (found.len() == wanted).then_some(found)
    }

    fn mention(&self, columns: &[usize]) -> String {
        let one = |&column: &usize| match self.columns[column].name {
            "" => (column + 1).to_string(),
            name => format!("{name:?}"),
        };
        let noun = if columns.len() == 1 { "column" } else { "columns" };
        format!("{noun} {}", listed(columns.iter().map(one), columns.len(), SHOWN))
    }
}

impl Schema {
    /// Finds the features of a table for which [`by_name`](Self::by_name) has no answer. `classes` are the labels that
    /// are numbers. `None` if no layout fits.
    pub fn by_position(&self, columns: &[Sample], classes: &[f64]) -> Option<Found> {
        let had_booleans = |layout: &Layout| layout.features.iter().any(|&at| layout.contents[at] == Content::Booleans);
        let table = Table { columns, classes, takes_booleans: self.layout.as_ref().is_some_and(had_booleans) };
        let (mut features, doubt) = self.read(&table)?;
        if let (true, &[first, second]) = (self.pole.is_some(), &features[..])
            && Pair::of([columns[first].name, columns[second].name]) == Pair::LongitudeFirst
        {
            features.reverse();
        }
        let is_as_fitted = self.names.is_none() && !table.has_names();
        let verb = if features.len() == 1 { "is" } else { "are" };
        let taken = match columns.len() == self.features && features.is_sorted() {
            true => format!("the columns are taken in order as the model's {}", self.describe()),
            false => format!("{} {verb} taken as the model's {}", table.mention(&features), self.describe()),
        };
        let remark = match doubt {
            Some(doubt) => Some(Remark::Warning(format!("{taken}; {doubt}"))),
            None if is_as_fitted && self.layout.as_ref().is_some_and(|layout| table.fits(layout)) => None,
            None => Some(Remark::Note(taken)),
        };
        Some(Found { columns: features, remark })
    }

    /// The column of each feature, and any reason to doubt that.
    fn read(&self, table: &Table) -> Option<(Vec<usize>, Option<String>)> {
        let (width, bare) = (table.columns.len(), self.bare_columns());
        let fit_latitudes =
            |column: &Sample| column.numbers.iter().flatten().all(|value| Some(value.abs()) <= self.pole);
        if let ([first, second], [1, 0], Some(_)) = (table.columns, &bare[..], self.pole)
            && fit_latitudes(first)
            && !fit_latitudes(second)
        {
            let doubt = "the model had its longitude first, but only the first column can hold latitudes";
            return Some((vec![0, 1], Some(doubt.into())));
        } else if width == self.features {
            let other = table.columns.iter().position(Sample::is_named_otherwise);
            let other = other.map(|column| format!("{} is named like an id or a label", table.mention(&[column])));
            return Some((bare, other.or_else(|| self.doubt_of_order())));
        }
        // LIBSVM's columns have no place in a line.
        let whole = self.layout.as_ref().filter(|_| self.base.is_none());
        let unlabelled = whole.and_then(Layout::without_label).filter(|layout| layout.contents.len() > self.features);
        let alone = Layout { contents: vec![Content::Unknown; self.features], features: bare.clone(), label: None };
        let plain = whole.into_iter().chain(&unlabelled).find(|layout| table.fits(layout));
        let counted = (whole.into_iter().chain(&unlabelled).chain([&alone]).map(Layout::counted))
            .find(|layout| table.columns.first().is_some_and(|first| first.counts(1)) && table.fits(layout));
        let may_count = || Some(format!("{} may be a row counter", table.mention(&[0])));
        let left_out = || Some(format!("{} is left out as a row counter", table.mention(&[0])));
        let numeric: Option<Vec<usize>> =
            table.numeric(self.features).map(|found| bare.iter().map(|&place| found[place]).collect());
        match (plain, counted, numeric) {
            (Some(plain), Some(counted), _) if plain.features != counted.features => {
                if plain.contents[0] == Content::Counter {
                    Some((plain.features.clone(), None))
                } else if self.names.is_some() && table.columns[0].counts(SURE_COUNT) {
                    Some((counted.features, left_out()))
                } else {
                    Some((plain.features.clone(), may_count()))
                }
            }
            (Some(plain), ..) if Some(plain) == whole => Some((plain.features.clone(), None)),
            (Some(plain), ..) => Some((plain.features.clone(), table.doubt_of_unlabelled(plain))),
            (None, Some(counted), _) => match whole.filter(|whole| table.may_have_new_labels(whole)) {
                Some(whole) => Some((whole.features.clone(), may_count())),
                None => Some((counted.features, left_out())),
            },
            (None, None, numeric) => {
                let as_wide = whole.filter(|layout| layout.contents.len() == width && !table.has_names());
                match (numeric, as_wide) {
                    (Some(numeric), Some(whole)) if numeric != whole.features => Some((
                        numeric,
                        Some("the table is as wide as the model's, in which they stood elsewhere".into()),
                    )),
                    (Some(numeric), _) => Some((numeric, self.doubt_of_order())),
                    (None, whole) => {
                        let doubt =
                            "they stand where the features stood, but the other columns do not hold what they held";
                        Some((whole.filter(|_| self.names.is_none())?.features.clone(), Some(doubt.into())))
                    }
                }
            }
        }
    }

    /// Features that were not fitted in the order of their table could be meant in either order.
    pub fn doubt_of_order(&self) -> Option<String> {
        let is_open = |layout: &&Layout| self.names.is_none() || self.bare_columns() != ranks(&layout.features);
        let layout = self.layout.as_ref().filter(|layout| !layout.features.is_sorted()).filter(is_open)?;
        let columns =
            listed(layout.features.iter().map(|column| (column + 1).to_string()), layout.features.len(), SHOWN);
        let kept = if self.bare_columns() == ranks(&layout.features) { "that table" } else { "that list" };
        Some(format!("they were columns {columns} of the training table, and are read in the order of {kept}"))
    }

    /// Such as `2 features ("x", "y")`.
    pub fn describe(&self) -> String {
        let count = format!("{} feature{}", self.features, if self.features == 1 { "" } else { "s" });
        match self.names.as_deref().map(vectors::shortened) {
            Some(names) => {
                format!("{count} ({})", listed(names.iter().map(|name| format!("{name:?}")), names.len(), SHOWN))
            }
            None if self.pole.is_some() => format!("{count} (latitude, longitude)"),
            None => count,
        }
    }
}
