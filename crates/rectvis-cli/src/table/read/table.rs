//! The chosen columns of a file, as numbers.

use std::borrow::Cow;
use std::sync::Arc;

use encoding_rs::Encoding;
use rectvis::schema::Pair;

use crate::failure::{Failure, Result, fail};
use crate::table::cell::{Kind, Style};
use crate::table::data::{Choice, Columns, Data, rank};
use crate::table::log::Log;
use crate::table::source::Source;
use crate::wording::quoted;

/// The *points* of a file: those rows that have all their features and their label, numbered from 0.
pub struct Table {
    /// The name of the file, for messages.
    pub(in crate::table) name: String,
    pub(in crate::table) source: Source,
    pub(in crate::table) choice: Choice,
    pub(in crate::table) styles: Vec<Style>,
    pub(in crate::table) data: Data,
    /// The row of each point. Empty if no row was skipped.
    pub(in crate::table) rows: Vec<u32>,
    /// The column of weights and how it is written, once that has been read.
    pub(in crate::table) weight: Option<(usize, Style)>,
}

impl Table {
    pub fn new(name: String, source: Source, choice: Choice, styles: Vec<Style>, data: Data) -> Result<Self> {
        Ok(Self { name, source, choice, styles, rows: data.rows_of_points()?, data, weight: None })
    }

    pub fn columns(&self) -> &Arc<Columns> {
        self.source.columns()
    }

    /// The name of the file, and its columns.
    pub fn heading(&self) -> (&str, &Columns) {
        (&self.name, self.columns())
    }

    /// The places of the first rows that lack a value. If `strict`, the first is an error that ends in `advice`.
    pub fn incomplete(&self, strict: bool, advice: &str) -> Result<Vec<String>> {
        let first = &self.data.incomplete.first;
        if let Some(&(row, column)) = first.first().filter(|_| strict) {
            let (place, column) = (self.place(row)?, self.columns().mention(column));
            let lack = if self.data.first_infinite == Some(row) { "infinite" } else { "missing" };
            fail!("{place}, column {column}: the value is {lack}; {advice}");
        }
        first.iter().map(|&(row, _)| self.place(row)).collect()
    }

    /// The code page that was guessed for the file, if it needed one.
    pub fn code_page(&self) -> Option<&'static Encoding> {
        self.source.text()?.encoded.code_page()
    }

    /// Where a row is, as the user would look for it.
    pub fn place(&self, row: usize) -> Result<String> {
        self.source.place(row)
    }

    /// The refusal of a coordinate, given its place in [`Self::values`].
    pub fn refusal(&self, index: usize, problem: &str) -> Failure {
        let feature = index % self.features();
        let column = match self.choice.features[feature] {
            column if self.columns().has_vectors(column) => quoted(&self.feature_names()[feature]),
            column => self.columns().mention(column),
        };
        self.refusal_of_cell(index / self.features(), &column, problem)
    }

    /// The same for any cell of a point, given how its column is mentioned.
    pub fn refusal_of_cell(&self, point: usize, column: &str, problem: &str) -> Failure {
        match self.place(self.row(point)) {
            Ok(place) => Failure::Message(format!("{}: {place}, column {column}: {problem}", self.name)),
            Err(failure) => failure,
        }
    }

    /// The refusal of a coordinate whose product with its scale factor is infinite.
    pub fn overflow(&self, point: usize, feature: usize) -> Failure {
        self.refusal(point * self.features() + feature, "the value times its factor is too large for a 64-bit float")
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.data.rows - self.data.skipped.len()
    }

    pub fn features(&self) -> usize {
        self.choice.features.len()
    }

    pub fn feature_names(&self) -> Vec<String> {
        self.columns().titles(&self.choice.features)
    }

    /// For each feature, whether its column is among some that a flag has named.
    pub fn features_among(&self, named: &[String]) -> Result<Vec<bool>> {
        let columns = self.columns();
        // The columns of an empty file have no names.
        let named = if self.data.rows == 0 { &[] } else { named };
        let mut found = columns.find_all(named, &columns.index(), &mut Log::new())?;
        found.sort_unstable();
        Ok(self.choice.features.iter().map(|column| found.binary_search(column).is_ok()).collect())
    }

    /// What a message calls the column of a feature.
    pub fn mention(&self, feature: usize) -> String {
        self.columns().mention(self.choice.features[feature])
    }

    /// `--features` with the two features that are named like a latitude and a longitude, in that order.
    pub fn flag_for_globe(&self) -> Option<String> {
        let places = self.columns().latitude_longitude(&self.choice.features)?;
        Some(self.columns().flag_for(&places.map(|feature| self.choice.features[feature])))
    }

    /// How to take the other of two features for the latitude.
    pub fn advice_to_swap(&self) -> String {
        match self.choice.features[..] {
            [first, second] if first == second => "put the latitude first in each vector".into(),
            [first, second] if matches!(self.columns().pair([first, second]), Pair::Open | Pair::Alike(_)) => {
                format!("name the latitude first, with {}", self.columns().flag_for(&[second, first]))
            }
            _ => "rename them".into(),
        }
    }

    /// Whether the file has decimal commas.
    pub fn has_commas(&self) -> bool {
        self.styles.contains(&Style::Comma) && self.source.text().is_none_or(|text| !text.layout.is_arff())
    }

    pub fn is_date(&self, feature: usize) -> bool {
        self.styles.get(feature).is_some_and(|style| style.is_date())
    }

    /// The coordinates, point after point. Long integers are rounded, and dates are whole seconds since 1970.
    pub fn values(&self) -> &[f64] {
        &self.data.values
    }

    /// The number of each point's label: its place in [`Self::label_names`]. Empty if no label was asked for.
    pub fn labels(&self) -> &[u32] {
        &self.data.labels
    }

    /// The type that the file declares for the label. Text files declare none.
    pub fn label_kind(&self) -> Option<Kind> {
        let Source::Parquet(parquet) = &self.source else { return None };
        parquet.kind(self.choice.label?)
    }

    /// The distinct labels in sort order: as numbers if all are numbers, and otherwise by code point.
    pub fn label_names(&self) -> &[String] {
        self.data.label_names.as_slice()
    }

    /// The row of the file that a point came from.
    #[inline]
    pub fn row(&self, point: usize) -> usize {
        self.rows.get(point).map_or(point, |&row| row as usize)
    }

    /// Coordinates in exactly the order of the file's, for an operation that needs no more.
    pub fn ordered(&self) -> Result<Cow<'_, [f64]>> {
        let (features, remainders) = (self.features(), &self.data.remainders);
        let mut values = Cow::Borrowed(self.values());
        if !remainders.is_empty() {
            let mut is_rounded = vec![false; features];
            remainders.iter().for_each(|(index, _)| is_rounded[index % features] = true);
            rank(values.to_mut(), remainders, features, |feature| is_rounded[feature])?;
        }
        Ok(values)
    }

    /// The coordinates, for an operation that measures distances. A refusal ends in `instead`.
    pub fn measured(&self, instead: &str) -> Result<&[f64]> {
        if let Some(feature) = self.styles.iter().position(|style| style.is_date()) {
            let (name, column) = (&self.name, self.mention(feature));
            fail!("{name}: column {column} holds dates, and distances need a unit; convert them to numbers{instead}")
        } else if let Some(index) = self.values().iter().position(|value| value.is_infinite()) {
            Err(self.refusal(index, &format!("the value is infinite, and distances need finite ones{instead}")))
        } else if let Some(&(index, _)) = self.data.remainders.first() {
            let problem = "a 64-bit float would round this integer; subtract an offset from the column";
            Err(self.refusal(index, &format!("{problem}{instead}")))
        } else {
            Ok(self.values())
        }
    }
}
