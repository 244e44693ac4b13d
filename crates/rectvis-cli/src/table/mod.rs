//! Tables: the chosen columns of a file as numbers, and its rows written back.

mod columns;
mod coordinate;
mod data;
mod date;
mod format;
#[cfg(any(test, feature = "fuzzing"))]
pub mod invariants;
mod labels;
mod limits;
mod names;
mod number;
mod parquet;
mod reduced;
mod source;
mod text;
mod typing;
mod unsupported;
mod write;

use std::borrow::Cow;
use std::path::Path;

use bytes::Bytes;
use encoding_rs::Encoding;

use crate::console::{Console, counted, listed};
use crate::failure::{Result, fail};
pub use columns::Wanted;
use columns::{Choice, Column, Content, Schema};
pub use coordinate::Style;
use data::{Data, EXAMPLES};
pub use format::{Format, Heading, Writer};
use parquet::Parquet;
pub use source::is_standard_input;
use text::Text;
pub use text::{Comments, Quoting, SPACES};
pub use typing::{Kind, Typed};

/// How to read a file. What is `None` is guessed.
#[derive(Clone, Debug, Default)]
pub struct Reading {
    pub wanted: Wanted,
    /// Whether a missing value is an error.
    pub strict: bool,
    pub delimiter: Option<u8>,
    pub quoting: Option<Quoting>,
    pub comments: Comments,
    pub header: Option<bool>,
    pub skip: Option<usize>,
    pub decimal: Option<Style>,
    pub encoding: Option<&'static Encoding>,
    /// The code page for text that proves not to be UTF-8, as the full table had it.
    pub code_page: Option<&'static Encoding>,
    /// The table that this one was reduced from, which settles what this one leaves open.
    pub full: Option<reduced::FullTable>,
    pub threads: usize,
    /// The bytes that a thread reads at a time.
    pub chunk: Option<usize>,
    /// Whether to leave out the quick way through plain rows, which must change nothing.
    pub thorough: bool,
}

enum Source {
    Text(Text),
    Parquet(Parquet),
}

/// The *points* of a file: those rows that have all their features and their label, numbered from 0.
pub struct Table {
    /// The name of the file, for messages.
    name: String,
    source: Source,
    schema: Schema,
    choice: Choice,
    styles: Vec<Style>,
    data: Data,
    /// The row of each point. Empty if no row was skipped.
    rows: Vec<u32>,
}

impl Table {
    pub fn load(path: &Path, reading: &Reading, console: &Console) -> Result<Self> {
        let name = if is_standard_input(path) { "standard input".into() } else { path.display().to_string() };
        let table = source::open(path).and_then(|bytes| Self::read(&name, bytes, reading, console));
        table.map_err(|failure| failure.within(&name))
    }

    fn read(name: &str, bytes: Bytes, reading: &Reading, console: &Console) -> Result<Self> {
        let bytes = source::unpack(bytes, console)?;
        unsupported::refuse_known_format(&bytes)?;
        let (mut source, mut schema) = if parquet::is_parquet(&bytes) {
            Parquet::open(bytes).map(|(parquet, schema)| (Source::Parquet(parquet), schema))?
        } else {
            Text::open(bytes, reading, console).map(|(text, schema)| (Source::Text(text), schema))?
        };
        let choice = if schema.columns.is_empty() {
            console.warn(&format!("{name} is empty"));
            let features = if reading.wanted.features.is_empty() { 2 } else { reading.wanted.features.len() };
            schema.columns = vec![Column { name: String::new(), content: Content::Nothing }; features + 1];
            Choice { features: (0..features).collect(), label: reading.wanted.needs_label.then_some(features) }
        } else if let Some(full) = &reading.full {
            full.choose(&schema, console)?
        } else {
            schema.choose(&reading.wanted, console)?
        };
        let (data, styles) = match &mut source {
            Source::Text(text) => text.read(&schema, &choice, reading, console)?,
            Source::Parquet(parquet) => parquet.read(&schema, &choice, reading, console)?,
        };
        let mut rows = Vec::new();
        if !data.skipped.is_empty() {
            rows.try_reserve_exact(data.rows - data.skipped.len())?;
            let mut skipped = data.skipped.iter().peekable();
            rows.extend((0..data.rows as u32).filter(|row| skipped.next_if_eq(&row).is_none()));
        }
        let mut table = Self { name: name.to_owned(), source, schema, choice, styles, data, rows };
        table.report_missing(reading.strict, console)?;
        table.data.label_names.review(table.len(), console);
        let may_be_numbers = table.label_kind() != Some(Kind::Text);
        table.data.label_names.sort(&mut table.data.labels, may_be_numbers)?;
        Ok(table)
    }

    fn report_missing(&self, strict: bool, console: &Console) -> Result<()> {
        let incomplete = &self.data.incomplete;
        let Some(&(row, column)) = incomplete.first.first() else { return Ok(()) };
        let cell = format!("{}, column {}", self.place(row)?, self.schema.mention(column));
        if strict {
            fail!("{cell}: the value is missing; --missing skip leaves such rows out");
        } else if self.len() == 0 {
            console.warn(&format!("no row of {} is complete; the first missing value is at {cell}", self.name));
        }
        let places = incomplete.first.iter().map(|&(row, _)| self.place(row)).collect::<Result<Vec<_>>>()?;
        let (rows, places) = (counted(incomplete.count, "row"), listed(places, incomplete.count, EXAMPLES));
        let what = if self.choice.label.is_some() { "feature or label" } else { "feature" };
        console.warn(&format!("skipped {rows} of {} with a missing {what}: {places}", self.name));
        Ok(())
    }

    /// The code page that was guessed for the file, if it needed one.
    fn code_page(&self) -> Option<&'static Encoding> {
        match &self.source {
            Source::Text(text) => text.code_page(),
            Source::Parquet(_) => None,
        }
    }

    /// Where a row is, as the user would look for it.
    pub fn place(&self, row: usize) -> Result<String> {
        Ok(match &self.source {
            Source::Text(text) => format!("line {}", text.line_of(row)?),
            Source::Parquet(_) => format!("row {row}"),
        })
    }

    /// Where a coordinate is, given its place in [`Self::values`].
    pub fn place_of_value(&self, index: usize) -> Result<String> {
        let column = self.schema.mention(self.choice.features[index % self.features()]);
        Ok(format!("{}: {}, column {column}", self.name, self.place(self.row(index / self.features()))?))
    }

    /// The number of points.
    pub fn len(&self) -> usize {
        self.data.rows - self.data.skipped.len()
    }

    pub fn features(&self) -> usize {
        self.choice.features.len()
    }

    pub fn feature_names(&self) -> Vec<String> {
        self.choice.features.iter().map(|&column| self.schema.title(column)).collect()
    }

    /// The two features that are named like a latitude and a longitude, in that order.
    pub fn latitude_longitude(&self) -> Option<[usize; 2]> {
        self.schema.latitude_longitude(&self.choice.features)
    }

    /// The names that the file gives its features, unless one has none.
    pub fn declared_feature_names(&self) -> Option<Vec<String>> {
        let name = |&column: &usize| Some(self.schema.columns[column].name.clone()).filter(|name| !name.is_empty());
        self.choice.features.iter().map(name).collect()
    }

    /// The columns of the features, from 0.
    pub fn feature_positions(&self) -> &[usize] {
        &self.choice.features
    }

    /// The number of columns of the file.
    pub fn width(&self) -> usize {
        self.schema.columns.len()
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
            let is_rounded = |feature| remainders.iter().any(|(index, _)| index % features == feature);
            data::rank(values.to_mut(), remainders, features, is_rounded)?;
        }
        Ok(values)
    }

    /// The coordinates, for an operation that measures distances.
    pub fn measured(&self) -> Result<&[f64]> {
        const INSTEAD: &str = "--metric chebyshev --stretch any needs only order";
        if let Some(feature) = self.styles.iter().position(|style| style.is_date()) {
            let column = self.schema.mention(self.choice.features[feature]);
            fail!(
                "{}: column {column} holds dates, and distances need a unit; convert them to numbers; {INSTEAD}",
                self.name
            );
        } else if let Some(index) = self.values().iter().position(|value| value.is_infinite()) {
            fail!("{}: the value is infinite, and distances need finite ones; {INSTEAD}", self.place_of_value(index)?);
        } else if let Some(&(index, _)) = self.data.remainders.first() {
            let place = self.place_of_value(index)?;
            fail!("{place}: a 64-bit float would round this integer; subtract an offset from the column; {INSTEAD}");
        }
        Ok(self.values())
    }
}
