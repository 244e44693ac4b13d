//! An open file of either kind, and its rows as text.

use std::borrow::Cow;
use std::ops::ControlFlow;
use std::path::Path;

use bytes::Bytes;

use super::columns::Schema;
use super::parquet::{self, Parquet};
use super::reading::Reading;
use super::source::{self, IN_MEMORY, Stream};
use super::text::Text;
use super::unsupported;
use crate::console::Console;
use crate::failure::Result;

pub enum Source {
    Text(Box<Text>),
    Parquet(Box<Parquet>),
}

pub fn is_folder(path: &Path) -> bool {
    !source::is_standard_input(path) && path.is_dir()
}

impl Source {
    pub fn open(path: &Path, reading: &Reading, console: &Console) -> Result<(Self, Schema)> {
        if is_folder(path) {
            return Parquet::open_folder(path, console)
                .map(|(parquet, schema)| (Self::Parquet(parquet.into()), schema));
        }
        Self::new(Stream::open(path)?.whole(IN_MEMORY, console)?, reading, console)
    }

    pub fn new(bytes: Bytes, reading: &Reading, console: &Console) -> Result<(Self, Schema)> {
        unsupported::refuse_known_format(&bytes)?;
        if parquet::is_parquet(&bytes) {
            Parquet::open(bytes).map(|(parquet, schema)| (Self::Parquet(parquet.into()), schema))
        } else {
            Text::open(bytes, reading, console).map(|(text, schema)| (Self::Text(text.into()), schema))
        }
    }

    /// Calls `visit` with some flat columns of each row, until it breaks.
    pub fn scan(&self, columns: &[usize], visit: impl FnMut(&[Option<Cow<str>>]) -> ControlFlow<()>) -> Result<()> {
        match self {
            Self::Text(text) => text.scan(columns, visit),
            Self::Parquet(parquet) => parquet.scan(columns, visit),
        }
    }

    /// Calls `visit` with each of these ascending rows. The `features` are spelled so that they read back the same.
    pub fn for_rows(
        &self,
        rows: impl Iterator<Item = usize>,
        features: &[usize],
        visit: impl FnMut(&[Option<Cow<str>>]) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Text(text) => text.for_rows(rows, features, visit),
            Self::Parquet(parquet) => parquet.for_rows(rows, features, visit),
        }
    }

    /// Where a row is, as the user would look for it.
    pub fn place(&self, row: usize) -> Result<String> {
        match self {
            Self::Text(text) => Ok(format!("line {}", text.line_of(row)?)),
            Self::Parquet(parquet) => Ok(parquet.place(row)),
        }
    }
}
