//! Parquet, read column by column, so that unused columns are never decoded.

mod cells;
mod copy;
mod create;

use std::borrow::Cow;
use std::cell::Cell as Flag;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use bytes::Bytes;
use foldhash::HashMap;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::SchemaDescriptor;

use super::Reading;
use super::columns::{Choice, Column, Content, Schema};
use super::coordinate::Style;
use super::data::{Data, check_rows};
use super::limits::MAX_COLUMNS;
use super::names::normalize;
use super::number;
use super::typing::Kind;
use crate::console::{Console, quoted};
use crate::failure::{Failure, Result, fail};
use cells::{Cell, Cells, Meaning};
pub use create::ParquetWriter;

/// About this many cells are decoded at a time.
const BATCH_CELLS: usize = 1 << 14;

pub struct Parquet {
    reader: SerializedFileReader<Bytes>,
    /// The number of rows in each row group.
    groups: Vec<usize>,
    /// For each column, its place among the leaves of the schema, unless it is nested.
    leaves: Vec<Option<usize>>,
}

impl From<ParquetError> for Failure {
    fn from(error: ParquetError) -> Self {
        match error {
            ParquetError::External(cause) => match cause.downcast::<std::io::Error>() {
                Ok(error) if error.raw_os_error().is_some() => (*error).into(),
                Ok(other) => damaged(other),
                Err(other) => damaged(other),
            },
            _ if error.to_string().contains("brotli") || error.to_string().contains("LZO") => {
                Self::Message("Brotli and LZO compression are not read; save the file with Snappy or Zstandard".into())
            }
            _ => damaged(error),
        }
    }
}

fn damaged(cause: impl std::fmt::Display) -> Failure {
    Failure::Message(format!("the Parquet file is damaged ({cause})"))
}

/// Turns a panic into a failure: the `parquet` crate panics on some damaged files.
fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static GUARDED: Flag<bool> = const { Flag::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                report(panic);
            }
        }));
    });
    GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(false);
    result.unwrap_or_else(|_| Err(damaged("its data cannot be decoded")))
}

pub fn is_parquet(bytes: &[u8]) -> bool {
    // A header may begin with these letters too, but no text goes on with a control character.
    bytes.starts_with(b"PAR1") && (bytes.ends_with(b"PAR1") || bytes.get(4).is_some_and(|&byte| byte == 0x15))
}

impl Parquet {
    pub fn open(bytes: Bytes) -> Result<(Self, Schema)> {
        if !bytes.ends_with(b"PAR1") {
            fail!("the Parquet file is cut short: it has no footer");
        }
        let reader = guarded(|| Ok(SerializedFileReader::new(bytes)?))?;
        let sizes = reader.metadata().row_groups().iter().map(|group| usize::try_from(group.num_rows()));
        let groups: Vec<usize> = sizes.collect::<std::result::Result<_, _>>().map_err(damaged)?;
        let rows = groups.iter().fold(0u64, |rows, &more| rows.saturating_add(more as u64));
        check_rows(rows)?;
        if rows as i64 != reader.metadata().file_metadata().num_rows() {
            return Err(damaged("its row groups do not add up to its rows"));
        }
        let descriptor = reader.metadata().file_metadata().schema_descr();
        if descriptor.num_columns() == 0 {
            fail!("the Parquet file has no columns");
        } else if descriptor.num_columns() > MAX_COLUMNS {
            fail!("there are more columns than the limit of {MAX_COLUMNS}");
        }
        let fields = descriptor.root_schema().get_fields();
        let mut columns: Vec<Column> =
            fields.iter().map(|field| Column { name: normalize(field.name()), content: Content::Text }).collect();
        let mut leaves = vec![None; fields.len()];
        for (leaf, column) in descriptor.columns().iter().enumerate() {
            let root = descriptor.get_column_root_idx(leaf);
            if fields[root].is_primitive() && column.max_rep_level() == 0 {
                leaves[root] = Some(leaf);
                columns[root].content = Meaning::of(column).content(column.physical_type());
            }
        }
        Ok((Self { reader, groups, leaves }, Schema { columns, ..Schema::default() }))
    }

    fn descriptor(&self) -> &SchemaDescriptor {
        self.reader.metadata().file_metadata().schema_descr()
    }

    /// The type of a flat column, unless it is one that only text can spell, such as a decimal or a date.
    pub fn kind(&self, column: usize) -> Option<Kind> {
        let leaf = self.descriptor().column(self.leaves[column]?);
        Meaning::of(&leaf).kind(leaf.physical_type())
    }

    fn leaves(&self, columns: impl Iterator<Item = usize>, advice: &str) -> Result<Vec<usize>> {
        let leaf = |column: usize| match self.leaves[column] {
            Some(leaf) => Ok(leaf),
            None => {
                let name = quoted(self.descriptor().root_schema().get_fields()[column].name());
                fail!("column {name} holds lists or records; {advice}")
            }
        };
        columns.map(leaf).collect()
    }

    /// Decodes these leaves, and calls `visit` with the number of the first row and the length of each batch.
    fn for_batches(&self, leaves: &[usize], mut visit: impl FnMut(usize, usize, &[Cells]) -> Result<()>) -> Result<()> {
        let (step, mut row) = ((BATCH_CELLS / leaves.len().max(1)).max(16), 0);
        for (group, &rows) in self.groups.iter().enumerate().filter(|(_, rows)| **rows > 0) {
            let mut columns = guarded(|| {
                let group = self.reader.get_row_group(group)?;
                let open = |&leaf: &usize| {
                    let meaning = Meaning::of(&self.descriptor().column(leaf));
                    Ok(Cells { reader: group.get_column_reader(leaf)?, meaning, cells: Vec::new() })
                };
                leaves.iter().map(open).collect::<Result<Vec<_>>>()
            })?;
            for length in (0..rows).step_by(step).map(|start| step.min(rows - start)) {
                guarded(|| columns.iter_mut().try_for_each(|column| column.read_batch(length)))?;
                visit(row, length, &columns)?;
                row += length;
            }
        }
        Ok(())
    }

    /// Reads the chosen columns, and tells how each feature is written.
    pub fn read(
        &self,
        schema: &Schema,
        choice: &Choice,
        reading: &Reading,
        console: &Console,
    ) -> Result<(Data, Vec<Style>)> {
        let leaves =
            self.leaves(choice.features.iter().copied().chain(choice.label), "it cannot be a feature or the label")?;
        let features = choice.features.len();
        let style = |&leaf: &usize| match Meaning::of(&self.descriptor().column(leaf)) {
            Meaning::Stored if self.descriptor().column(leaf).physical_type() == parquet::basic::Type::BYTE_ARRAY => {
                reading.decimal
            }
            meaning => Some(meaning.style()),
        };
        // A column of text is settled by its first value: as dates, or else as plain numbers.
        let mut styles: Vec<Option<Style>> = leaves[..features].iter().map(style).collect();
        let total: usize = self.groups.iter().sum();
        let mut data = Data::default();
        data.values.try_reserve_exact(total.saturating_mul(features))?;
        data.labels.try_reserve_exact(if choice.label.is_some() { total } else { 0 })?;
        let mut numbers: HashMap<String, u32> = HashMap::default();
        self.for_batches(&leaves, |first, length, columns| {
            for index in 0..length {
                let mut missing = None;
                for ((column, style), &place) in columns.iter().zip(&mut styles).zip(&choice.features) {
                    let cell = &column.cells[index];
                    *style = style.or_else(|| settle(cell));
                    let style = style.unwrap_or_default();
                    let Some(value) = cell.value(style) else {
                        let text = cell.text(true).unwrap_or_default();
                        let (column, complaint) = (schema.mention(place), number::complaint(&text, style));
                        fail!("row {}, column {column}: {} {complaint}", first + index, quoted(&text))
                    };
                    missing = missing.or(data.push(value).then_some(place));
                }
                if let (Some(column), None) = (columns.get(features), missing) {
                    let label = column.cells[index].label().unwrap_or_default();
                    if let Some(&number) = numbers.get(&*label) {
                        data.labels.push(number);
                    } else if let Some(name) = Some(normalize(&label)).filter(|name| !name.is_empty()) {
                        let number = data.label_names.number(&name)?;
                        numbers.try_reserve(1)?;
                        numbers.insert(label.into_owned(), number);
                        data.labels.push(number);
                    } else {
                        missing = choice.label;
                    }
                }
                match missing {
                    None => data.rows += 1,
                    Some(_) => data.skip(features, missing),
                }
            }
            console.progress("reading", (first + length) as u64, total as u64);
            Ok(())
        })?;
        Ok((data, styles.into_iter().map(Option::unwrap_or_default).collect()))
    }

    /// Refuses a file that cannot be written as text.
    pub fn check_flat(&self) -> Result<Vec<usize>> {
        self.leaves(0..self.leaves.len(), "text cannot hold them, so write a .parquet file with -o, or pass --indices")
    }

    /// Calls `visit` with each of these ascending rows as text.
    pub fn for_rows(
        &self,
        rows: impl Iterator<Item = usize>,
        features: &[usize],
        mut visit: impl FnMut(&[Option<Cow<str>>]) -> Result<()>,
    ) -> Result<()> {
        let leaves = self.check_flat()?;
        let mut is_feature = vec![false; leaves.len()];
        features.iter().for_each(|&column| is_feature[column] = true);
        let mut rows = rows.peekable();
        self.for_batches(&leaves, |first, length, columns| {
            while let Some(row) = rows.next_if(|&row| row < first + length) {
                let cells =
                    columns.iter().zip(&is_feature).map(|(column, &exact)| column.cells[row - first].text(exact));
                visit(&cells.collect::<Vec<_>>())?;
            }
            Ok(())
        })
    }
}

fn settle(cell: &Cell) -> Option<Style> {
    let text = cell.text(true).filter(|text| !number::is_missing(number::trim(text)))?;
    Some(number::evidence(&text).filter(|style| style.is_date()).unwrap_or_default())
}
