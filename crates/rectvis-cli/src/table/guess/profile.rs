//! What each column holds, going by its first cells. They are seen as text, so all formats get the same guesses.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::quality::FixedState;
use rectvis::schema::Sample;

use crate::failure::Result;
use crate::table::cell::{CellType, Compound, LONGEST_NUMBER, number, trim};
use crate::table::data::{Columns, Declared};
use crate::table::source::Source;

const SAMPLE_ROWS: usize = 200;

/// A wide table has fewer rows in its sample, so that it has about this many cells.
const SAMPLE_CELLS: usize = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ColumnKind {
    /// No value in any row of the file.
    Nothing,
    /// Whole numbers that repeat, as class numbers do.
    Codes,
    Numbers,
    /// Nothing but true and false.
    Booleans,
    /// Shapes, each in one cell.
    Geometry,
    Text,
}

#[derive(Clone, Copy, Debug)]
pub struct Profile {
    pub kind: ColumnKind,
    /// The cells of the sample that have a value, and how many of those differ.
    pub cells: usize,
    pub distinct: usize,
    /// Whether all are whole numbers; are 0 or 1; and are each one more than the last.
    pub is_whole: bool,
    pub is_binary: bool,
    pub counts_up: bool,
}

#[derive(Default)]
struct ColumnSample {
    cells: usize,
    numbers: usize,
    booleans: usize,
    shapes: usize,
    integers: Vec<i64>,
    /// All of its numbers.
    values: Vec<f64>,
    hashes: HashSet<u64>,
}

impl ColumnSample {
    fn see(&mut self, cell: &str) {
        match CellType::of_sampled(cell) {
            CellType::Missing => return,
            CellType::Integer(value) => self.integers.push(value),
            CellType::Quantity => self.numbers += 1,
            CellType::Boolean => self.booleans += 1,
            CellType::Text => {
                self.shapes += usize::from(Compound::of(cell).is_some_and(|form| form != Compound::Vector))
            }
        }
        self.values.extend((cell.len() <= LONGEST_NUMBER).then(|| number::under_either_mark(cell)).flatten());
        self.cells += 1;
        self.hashes.insert(FixedState::default().hash_one(trim(cell)));
    }

    fn profile(&self, declared: &Declared) -> Profile {
        let (cells, distinct) = (self.cells, self.hashes.len());
        let is_whole = cells > 0 && self.integers.len() == cells && !matches!(declared, Declared::Dates(_));
        let are_codes = is_whole && distinct <= (cells / 2).max(3);
        let kind = match declared {
            _ if cells > 0 && self.booleans == cells => ColumnKind::Booleans,
            _ if 2 * self.shapes > cells => ColumnKind::Geometry,
            Declared::Vectors { .. } | Declared::Nested | Declared::Values(_) => ColumnKind::Text,
            _ if cells == 0 => ColumnKind::Nothing,
            Declared::Dates(_) => ColumnKind::Numbers,
            Declared::Text if are_codes => ColumnKind::Text,
            _ if 2 * (self.numbers + self.integers.len()) <= cells => ColumnKind::Text,
            _ if are_codes => ColumnKind::Codes,
            _ => ColumnKind::Numbers,
        };
        let is_binary = is_whole && self.integers.iter().all(|value| matches!(value, 0 | 1));
        let counts_up = is_whole && self.integers.windows(2).all(|pair| pair[0].checked_add(1) == Some(pair[1]));
        Profile { kind, cells, distinct, is_whole, is_binary, counts_up }
    }
}

/// The start of each column, for the rules by which a model finds its features.
pub fn samples(source: &Source) -> Result<Vec<Sample<'_>>> {
    let columns = source.columns();
    let mut is_feature = vec![columns.features.is_none(); columns.all.len()];
    columns.features.iter().flatten().for_each(|&column| is_feature[column] = true);
    let sampled = first_rows(source)?.0.into_iter().zip(&columns.all).zip(is_feature);
    let samples = sampled.map(|((sample, column), is_feature)| {
        let kind = sample.profile(&column.declared).kind;
        // A column that the file declares to be no feature counts as text.
        let is_numeric = is_feature
            && column.declared != Declared::Index
            && !matches!(kind, ColumnKind::Text | ColumnKind::Geometry);
        let (numbers, are_booleans) = (is_numeric.then_some(sample.values), kind == ColumnKind::Booleans);
        Sample { name: &column.name, numbers, are_booleans }
    });
    Ok(samples.collect())
}

fn sample_rows(columns: &Columns) -> usize {
    (SAMPLE_CELLS / columns.all.len()).clamp(4, SAMPLE_ROWS)
}

/// The sample of each column, and whether the table has no more rows.
fn first_rows(source: &Source) -> Result<(Vec<ColumnSample>, bool)> {
    let (columns, rows) = (source.columns(), sample_rows(source.columns()));
    let mut samples: Vec<ColumnSample> = columns.all.iter().map(|_| ColumnSample::default()).collect();
    let is_short = sample(source, &columns.flat(), rows, rows, &mut samples)?;
    Ok((samples, is_short))
}

/// The profile of each column.
pub fn of_columns(source: &Source) -> Result<Vec<Profile>> {
    let columns = source.columns();
    let (width, most, flat) = (columns.all.len(), sample_rows(columns), columns.flat());
    let (mut samples, is_short) = first_rows(source)?;
    // A column may have its first value far down. One that only a trailing separator makes is not worth the search.
    let is_padding = |column: usize| column + 1 == width && columns.all[column].name.is_empty();
    let blank: Vec<usize> =
        flat.into_iter().filter(|&column| samples[column].cells == 0 && !is_padding(column)).collect();
    if !is_short && !blank.is_empty() {
        sample(source, &blank, usize::MAX, most, &mut samples)?;
    }
    Ok(samples.iter().zip(&columns.all).map(|(sample, column)| sample.profile(&column.declared)).collect())
}

/// Sees up to `most` values of each column in up to `rows` rows. Returns whether the table ended first.
fn sample(source: &Source, columns: &[usize], rows: usize, most: usize, samples: &mut [ColumnSample]) -> Result<bool> {
    let last = source.find_map(columns, |row, cells| {
        for (cell, &column) in cells.iter().zip(columns) {
            if let Some(cell) = cell.as_ref().filter(|_| samples[column].cells < most) {
                samples[column].see(cell);
            }
        }
        (row + 1 == rows || columns.iter().all(|&column| samples[column].cells == most)).then_some(row)
    })?;
    Ok(last.is_none())
}
