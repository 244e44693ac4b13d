//! What a model knows about its table, and how that finds its features by name.

use super::layout::{Layout, are_distinct_below};
use super::names;
use super::places::latitude_longitude;
use crate::error::check_count;
use crate::{Error, Result};

/// All that a model knows about its table. On the sphere, the first feature is the latitude.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schema {
    /// The number of features.
    pub features: usize,
    /// If they are a latitude and a longitude, the greatest latitude.
    pub pole: Option<f64>,
    /// Their names.
    pub names: Option<Vec<String>>,
    /// The factors by which they are multiplied.
    pub scale: Option<Vec<f64>>,
    /// The column of each in a table that has no names and nothing else, unless they stand in their own order.
    pub order: Option<Vec<usize>>,
    /// All the columns of the table, if it had more than the features.
    pub layout: Option<Layout>,
    /// How each was written, if the table was text.
    pub marks: Option<Vec<DecimalMark>>,
    /// The byte between the fields of delimited text.
    pub delimiter: Option<u8>,
    /// The index of the first column of LIBSVM: 0 or 1.
    pub base: Option<u8>,
}

/// How the numbers of a column were written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum DecimalMark {
    /// No cell showed it. A point was taken for one.
    Unknown,
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// Where the features are in a table of queries.
#[derive(Clone, Debug, PartialEq)]
pub struct Found {
    /// The column of each feature.
    pub columns: Vec<usize>,
    /// How they were chosen, unless that is obvious.
    pub remark: Option<Remark>,
}

/// A sentence for the user.
#[derive(Clone, Debug, PartialEq)]
pub enum Remark {
    /// About a choice with no evidence against it.
    Note(String),
    /// About one that may be wrong.
    Warning(String),
}

/// Why a table does not hold the features.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mismatch {
    /// No column of its own has the name of this feature.
    Absent(usize),
    /// Several columns have it.
    Several(usize),
}

impl Schema {
    /// Finds the features by their names, or on the sphere by the names of any latitude and longitude. `None` where
    /// names cannot tell, since the model or the table has none.
    pub fn by_name(&self, table: &[&str]) -> std::result::Result<Option<Found>, Mismatch> {
        let places = || {
            let [latitude, longitude] = self.pole.and_then(|_| latitude_longitude(table))?;
            let (first, second) = (table[latitude], table[longitude]);
            let note = format!("using column {first:?} as the latitude and column {second:?} as the longitude");
            Some(Found { columns: vec![latitude, longitude], remark: Some(Remark::Note(note)) })
        };
        match &self.names {
            Some(names) if table.iter().any(|name| !name.is_empty()) => match self.find(names, table) {
                Ok(columns) => Ok(Some(Found { columns, remark: None })),
                Err(mismatch) => places().map(Some).ok_or(mismatch),
            },
            _ => Ok(places()),
        }
    }

    fn find(&self, names: &[String], table: &[&str]) -> std::result::Result<Vec<usize>, Mismatch> {
        // Names that repeat are told apart by standing where they stood.
        let as_before = self.layout.as_ref().filter(|layout| layout.contents.len() == table.len());
        let as_before = as_before.map(|layout| layout.features.clone());
        for columns in as_before.into_iter().chain((table.len() == self.features).then(|| self.bare_columns())) {
            if columns.iter().zip(names).all(|(&column, name)| table[column] == name) {
                return Ok(columns);
            }
        }
        let (index, mut is_taken) = (names::Index::new(table.iter().copied()), vec![false; table.len()]);
        names.iter().enumerate().map(|(feature, name)| take(&index, &mut is_taken, name, feature)).collect()
    }

    /// The column of each feature in a table that has no names and nothing else.
    pub fn bare_columns(&self) -> Vec<usize> {
        self.order.clone().unwrap_or_else(|| (0..self.features).collect())
    }

    /// Notes the order in which the features were fitted, given a position for each.
    pub fn set_order(&mut self, positions: &[usize]) {
        self.order = Some(ranks(positions)).filter(|order| !order.is_sorted());
    }

    /// Refuses parts that do not fit together.
    pub(crate) fn check(&self) -> Result<()> {
        let counts = [
            (self.names.as_ref().map(Vec::len), "names"),
            (self.scale.as_ref().map(Vec::len), "scale factors"),
            (self.order.as_ref().map(Vec::len), "places in their order"),
            (self.layout.as_ref().map(|layout| layout.features.len()), "columns"),
            (self.marks.as_ref().map(Vec::len), "decimal marks"),
        ];
        for (found, things) in counts {
            found.map_or(Ok(()), |found| check_count(found, things, self.features, "features"))?;
        }
        let fail = |cause: String| Err(Error::Model { cause });
        if let Some(factor) = self.scale.iter().flatten().find(|factor| !factor.is_finite()) {
            fail(format!("a scale factor must be finite, not {factor}"))
        } else if self.pole.is_some() && self.scale.is_some() {
            let instead = "a scaled latitude or longitude is another place, so leave it out";
            Err(Error::Unsupported { what: "a scale on the sphere", instead })
        } else if self.order.as_ref().is_some_and(|order| !are_distinct_below(order.iter().copied(), self.features)) {
            fail("the order of the features is no permutation".into())
        } else if self.layout.as_ref().is_some_and(|layout| !layout.is_valid()) {
            fail("the features and the label are not distinct columns of their table".into())
        } else if self.base.is_some_and(|base| base > 1) {
            fail("indices count from 0 or from 1".into())
        } else {
            Ok(())
        }
    }
}

/// The one column with the name of a feature, unless another feature has taken it.
pub(super) fn take(
    index: &names::Index,
    is_taken: &mut [bool],
    name: &str,
    feature: usize,
) -> std::result::Result<usize, Mismatch> {
    match *index.find(name) {
        [column] if !std::mem::replace(&mut is_taken[column], true) => Ok(column),
        [] | [_] => Err(Mismatch::Absent(feature)),
        _ => Err(Mismatch::Several(feature)),
    }
}

/// The first `most` of `total` items, with commas between them.
pub fn listed(items: impl IntoIterator<Item = String>, total: usize, most: usize) -> String {
    let shown: Vec<String> = items.into_iter().take(most).collect();
    let more = total - shown.len();
    shown.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
}

/// The place of each of some distinct numbers among them.
pub(super) fn ranks(numbers: &[usize]) -> Vec<usize> {
    let mut sorted = numbers.to_vec();
    sorted.sort_unstable();
    numbers.iter().map(|number| sorted.partition_point(|less| less < number)).collect()
}
