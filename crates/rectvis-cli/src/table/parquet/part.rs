//! One Parquet file.

use bytes::Bytes;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::{ColumnDescriptor, SchemaDescriptor};

use super::cells::Meaning;
use super::damage::{damaged, guarded};
use crate::console::quoted;
use crate::failure::{Result, fail};
use crate::table::data::check_rows;
use crate::table::limits::MAX_COLUMNS;

pub struct Part {
    /// Its path within a folder.
    pub name: Option<String>,
    pub reader: SerializedFileReader<Bytes>,
    /// The number of rows in each row group.
    pub groups: Vec<usize>,
    /// For each leaf of the table's schema, its place in this file's.
    pub leaves: Vec<usize>,
}

impl Part {
    pub fn open(bytes: Bytes, name: Option<String>) -> Result<Self> {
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
        match reader.metadata().file_metadata().schema_descr().num_columns() {
            0 => fail!("the Parquet file has no columns"),
            leaves @ ..=MAX_COLUMNS => Ok(Self { name, reader, groups, leaves: (0..leaves).collect() }),
            _ => fail!("there are more columns than the limit of {MAX_COLUMNS}"),
        }
    }

    pub fn descriptor(&self) -> &SchemaDescriptor {
        self.reader.metadata().file_metadata().schema_descr()
    }

    pub fn is_empty(&self) -> bool {
        self.groups.iter().all(|&rows| rows == 0)
    }

    /// Runs `work` on this file, and names it in a failure.
    pub fn guarded<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        guarded(work).map_err(|failure| self.name.iter().fold(failure, |failure, name| failure.within(name)))
    }

    /// Finds the columns of the first part here. They may stand in another order, but must be stored alike.
    pub fn align(&mut self, first: &Self) -> Result<()> {
        let (own, expected) = (self.descriptor().columns(), first.descriptor().columns());
        let storage = |column: &ColumnDescriptor| {
            (column.physical_type(), Meaning::of(column), column.max_def_level(), column.max_rep_level())
        };
        let refuse = |column: &ColumnDescriptor, problem: &str| {
            let [this, first] = [&self.name, &first.name].map(|name| name.as_deref().unwrap_or_default());
            fail!("{first} and {this} are no parts of one table: column {} {problem}", quoted(&column.path().string()))
        };
        let mut leaves = Vec::new();
        for (place, column) in expected.iter().enumerate() {
            let is_same = |&leaf: &usize| own.get(leaf).is_some_and(|other| other.path() == column.path());
            match std::iter::once(place).chain(0..own.len()).find(is_same) {
                None => return refuse(column, "is only in the first"),
                Some(leaf) if storage(&own[leaf]) != storage(column) => {
                    return refuse(column, "has another type in each");
                }
                Some(leaf) => leaves.push(leaf),
            }
        }
        if own.len() > leaves.len() {
            let extra = (0..own.len()).find(|leaf| !leaves.contains(leaf)).unwrap_or_default();
            return refuse(&own[extra], "is only in the second");
        }
        self.leaves = leaves;
        Ok(())
    }
}
