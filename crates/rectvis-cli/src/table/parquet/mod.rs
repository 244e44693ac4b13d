//! Parquet, read column by column, so that unused columns are never decoded. A table is one file or a folder of parts.
//!
//! `read` gives the chosen columns. `copy` writes rows back under their own schema, and `create` makes a new file.

mod categories;
mod cells;
mod copy;
mod create;
mod damage;
mod folder;
mod metadata;
mod part;
mod read;
mod unite;
mod vectors;

use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::Type;
use parquet::file::reader::FileReader;
use parquet::schema::types::SchemaDescriptor;

use crate::failure::{Result, fail};
use crate::table::cell::{Cells, Kind, Visit, normalize};
use crate::table::data::{Column, Columns, Declared, check_rows};
use crate::table::log::Log;
use crate::wording::quoted;
use cells::{Decoder, Meaning};
pub use copy::Added;
pub use create::ParquetWriter;
use folder::PartitionKey;
use metadata::Metadata;
use part::{BATCH_CELLS, Part};
use vectors::Vectors;

/// The most rows of a batch with vectors, so that it stays in the cache.
const BATCH_VECTORS: usize = 64;

pub struct Parquet {
    pub columns: Arc<Columns>,
    /// At least one.
    parts: Vec<Part>,
    descriptor: SchemaDescriptor,
    keys: Vec<PartitionKey>,
    /// Where each column is.
    places: Vec<Place>,
    /// The row groups that have rows.
    groups: Vec<Group>,
    metadata: Metadata,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// Among the leaves of the schema.
    Leaf(usize),
    /// Lists of numbers of this type, in this leaf.
    Vectors(usize, Kind),
    Nested,
    /// Among the keys of a folder.
    Key(usize),
}

#[derive(Clone, Copy)]
pub struct Group {
    part: usize,
    /// Its place in the part.
    index: usize,
    /// The row of the table at which it begins.
    first: usize,
    rows: usize,
}

pub fn is_parquet(bytes: &[u8]) -> bool {
    // A header may begin with these letters too, but no text goes on with a control character.
    bytes.starts_with(b"PAR1") && (bytes.ends_with(b"PAR1") || bytes.get(4).is_some_and(|&byte| byte == 0x15))
}

impl Parquet {
    pub fn open(bytes: Bytes) -> Result<Self> {
        Self::new(vec![Part::open(bytes, None)?], Vec::new())
    }

    pub fn open_folder(path: &Path, log: &mut Log) -> Result<Self> {
        folder::open(path, log).and_then(|(parts, keys)| Self::new(parts, keys))
    }

    fn new(mut parts: Vec<Part>, keys: Vec<PartitionKey>) -> Result<Self> {
        let (mut groups, mut first) = (Vec::new(), 0);
        for (part, sizes) in parts.iter().map(|part| &part.groups).enumerate() {
            for (index, &rows) in sizes.iter().enumerate().filter(|(_, rows)| **rows > 0) {
                groups.push(Group { part, index, first, rows });
                first += rows;
                check_rows(first as u64)?;
            }
        }
        let (descriptor, metadata) = unite::unite(&mut parts)?;
        let fields = descriptor.root_schema().get_fields();
        let mut places = vec![Place::Nested; fields.len()];
        for (leaf, column) in descriptor.columns().iter().enumerate() {
            let root = descriptor.get_column_root_idx(leaf);
            if fields[root].is_primitive() && column.max_rep_level() == 0 {
                places[root] = Place::Leaf(leaf);
            } else if let Some(kind) = vectors::element_kind(&fields[root], column) {
                places[root] = Place::Vectors(leaf, kind);
            }
        }
        places.extend((0..keys.len()).map(Place::Key));
        let mut parquet = Self { columns: Arc::default(), parts, descriptor, keys, places, groups, metadata };
        let all = (0..parquet.places.len()).map(|column| parquet.column(column)).collect();
        parquet.columns = Columns { all, ..Columns::default() }.into();
        Ok(parquet)
    }

    fn rows(&self) -> usize {
        self.groups.last().map_or(0, |last| last.first + last.rows)
    }

    fn name(&self, column: usize) -> &str {
        match self.places[column] {
            Place::Key(key) => &self.keys[key].name,
            _ => self.descriptor.root_schema().get_fields()[column].name(),
        }
    }

    fn column(&self, column: usize) -> Column {
        let declared = match self.places[column] {
            Place::Vectors(_, kind) => Declared::Vectors { are_whole: kind != Kind::Float },
            Place::Nested => Declared::Nested,
            _ if self.metadata.is_index(self.name(column)) => Declared::Index,
            _ if self.meaning(column).style().is_date() => Declared::Dates(None),
            Place::Leaf(_) if self.kind(column) == Some(Kind::Text) => Declared::Text,
            _ => Declared::Nothing,
        };
        Column { name: normalize(self.name(column)), declared }
    }

    fn meaning(&self, column: usize) -> Meaning {
        match self.places[column] {
            Place::Leaf(leaf) => Meaning::of(&self.descriptor.column(leaf)),
            Place::Vectors(..) | Place::Nested | Place::Key(_) => Meaning::Stored,
        }
    }

    /// The type of a flat column, unless it is one that only text can spell, such as a decimal or a date.
    pub fn kind(&self, column: usize) -> Option<Kind> {
        match self.places[column] {
            Place::Leaf(leaf) => self.meaning(column).kind(self.descriptor.column(leaf).physical_type()),
            Place::Vectors(..) | Place::Nested => None,
            Place::Key(key) => Some(self.keys[key].kind),
        }
    }

    /// Whether a column holds numbers as decimal digits, which a float may round.
    pub fn has_decimal_digits(&self, column: usize) -> bool {
        matches!(self.meaning(column), Meaning::Decimal { .. }) || self.kind(column) == Some(Kind::Text)
    }

    /// Whether a leaf is a flat column of text that a data frame holds as categories.
    fn is_categorical(&self, leaf: usize) -> bool {
        let root = self.descriptor.get_column_root_idx(leaf);
        self.places[root] == Place::Leaf(leaf)
            && self.descriptor.column(leaf).physical_type() == Type::BYTE_ARRAY
            && self.metadata.is_categorical(self.name(root))
    }

    /// Where a row is, as the user would look for it.
    pub fn place(&self, row: usize) -> String {
        let group = self.groups.get(self.groups.partition_point(|group| group.first + group.rows <= row));
        match group.and_then(|group| self.parts[group.part].name.as_ref()) {
            Some(part) => format!("row {row} (in {part})"),
            None => format!("row {row}"),
        }
    }

    /// The row and the length of the first vector of a column that is neither null nor empty.
    pub fn first_vector(&self, column: usize) -> Result<Option<(usize, usize)>> {
        self.for_batches(&[column], |first, rows, decoders| {
            let [Decoder::Vectors(vectors)] = decoders else { return Ok(None) };
            Ok((0..rows).find_map(|row| Some((first + row, vectors.length(row).filter(|&length| length > 0)?))))
        })
    }

    fn refuse_nested(&self, columns: &[usize], advice: &str) -> Result<()> {
        match columns.iter().find(|&&column| self.places[column] == Place::Nested) {
            Some(&column) => fail!("column {} holds lists or records; {advice}", quoted(self.name(column))),
            None => Ok(()),
        }
    }

    /// Refuses a file that cannot be written as text. The refusal ends in `instead`.
    pub fn check_flat(&self, instead: &str) -> Result<()> {
        let advice = format!("text cannot hold them, so write a .parquet file with -o{instead}");
        self.refuse_nested(&Vec::from_iter(0..self.places.len()), &advice)
    }

    /// Decodes these columns, and calls `visit` with the first row and the length of each batch, until it gives something.
    fn for_batches<T>(
        &self,
        columns: &[usize],
        mut visit: impl FnMut(usize, usize, &[Decoder]) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let has_vectors = columns.iter().any(|&column| self.columns.has_vectors(column));
        let step =
            (BATCH_CELLS / columns.len().max(1)).clamp(16, if has_vectors { BATCH_VECTORS } else { BATCH_CELLS });
        for group in &self.groups {
            let part = &self.parts[group.part];
            let mut cells = part.guarded(|| {
                let reader = part.reader.get_row_group(group.index)?;
                let open = |&column: &usize| match self.places[column] {
                    Place::Leaf(leaf) if !part.leaves[leaf].is_all_null => {
                        Ok(Decoder::stored(reader.get_column_reader(part.leaves[leaf].index)?, self.meaning(column)))
                    }
                    Place::Vectors(leaf, _) => {
                        let (own, field) = (&part.leaves[leaf], self.descriptor.get_column_root(leaf));
                        let reader = reader.get_column_reader(own.index)?;
                        Ok(Decoder::Vectors(Vectors::new(reader, field, &self.descriptor.column(leaf), own)))
                    }
                    Place::Key(key) => Ok(Decoder::constant(self.keys[key].cell(group.part))),
                    Place::Leaf(_) | Place::Nested => Ok(Decoder::constant(cells::Cell::Null)),
                };
                columns.iter().map(open).collect::<Result<Vec<_>>>()
            })?;
            for start in (0..group.rows).step_by(step) {
                let length = step.min(group.rows - start);
                part.guarded(|| cells.iter_mut().try_for_each(|column| column.read_batch(length)))?;
                if let Some(found) = visit(group.first + start, length, &cells)? {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    /// The first thing that `find` gives for a row's number and some of its flat columns as text.
    pub fn find_map<T>(&self, columns: &[usize], mut find: impl FnMut(usize, Cells) -> Option<T>) -> Result<Option<T>> {
        self.for_batches(columns, |first, length, columns| {
            let cells = |row: usize| columns.iter().map(|column| column.text(row, true)).collect::<Vec<_>>();
            Ok((0..length).find_map(|row| find(first + row, &cells(row))))
        })
    }

    /// Calls `visit` with each of these ascending rows as text.
    pub fn for_rows(&self, rows: impl Iterator<Item = usize>, features: &[usize], visit: Visit) -> Result<()> {
        self.check_flat("")?;
        let mut is_feature = vec![false; self.places.len()];
        features.iter().for_each(|&column| is_feature[column] = true);
        let mut rows = rows.peekable();
        self.for_batches(&Vec::from_iter(0..self.places.len()), |first, length, columns| {
            while let Some(row) = rows.next_if(|&row| row < first + length) {
                let cells = columns.iter().zip(&is_feature).map(|(column, &exact)| column.text(row - first, exact));
                visit(&cells.collect::<Vec<_>>())?;
            }
            Ok(None::<()>)
        })?;
        Ok(())
    }
}
