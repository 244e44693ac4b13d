//! The syntax of tables in text: delimited, ARFF, KEEL and LIBSVM. Given a layout, it splits and parses the rows.
//!
//! No row is copied or indexed in full. The offset of one in every few is kept, and the others are found from there.

mod anomalies;
pub mod arff;
pub mod encoding;
mod fast_path;
mod layout;
pub mod libsvm;
mod parse;
mod pieces;
pub mod records;
mod sparse;

use std::borrow::Cow;
use std::sync::Arc;

use crate::failure::{Failure, Result};
use crate::table::cell::{Cells, DatePattern, Visit, number, trim};
use crate::table::data::{Columns, Declared};
pub use anomalies::Anomalies;
pub use encoding::Encoded;
pub use layout::Layout;
use layout::Line;
pub use parse::{Parser, Refusal};
pub use pieces::{Pieces, after_last_line};
pub use records::{Dialect, Fault, Field, Record, SPACES};

/// A text file or a piece of one, in which any row can be found again.
pub struct Text {
    pub encoded: Encoded,
    pub layout: Layout,
    pub columns: Arc<Columns>,
    /// The lines of the file that come before this text, and whether any of them is a row.
    lines_above: usize,
    continues: bool,
    /// The line ends in it, if it is a piece.
    line_ends: Option<usize>,
    /// The numbers and offsets of some rows, ascending.
    checkpoints: Vec<(usize, usize)>,
    /// What was unusual in the rows, by line.
    pub anomalies: Anomalies,
}

impl Text {
    /// A whole file, or the start of one, as it has been `described`.
    pub fn new(encoded: Encoded, described: std::result::Result<(Layout, Columns), Fault>) -> Result<Self> {
        let (layout, columns) =
            described.map_err(|fault| fault.on_line(records::line_number(&encoded.bytes, fault.at)))?;
        let (columns, checkpoints, anomalies) = (columns.into(), Vec::new(), Anomalies::default());
        Ok(Self { encoded, layout, columns, lines_above: 0, continues: false, line_ends: None, checkpoints, anomalies })
    }

    pub fn line_at(&self, offset: usize) -> usize {
        self.lines_above + records::line_number(self.bytes(), offset)
    }

    fn describe(&self, fault: Fault) -> Failure {
        fault.on_line(self.line_at(fault.at))
    }

    /// Whether a record stands where the rows of the file begin.
    fn is_first(&self, record: Record) -> bool {
        record.start == self.layout.body && !self.continues
    }

    pub fn bytes(&self) -> &[u8] {
        &self.encoded.bytes
    }

    /// The text that a field stands for.
    fn cell<'a>(&self, field: Field<'a>) -> Cow<'a, str> {
        self.encoded.decode(self.layout.dialect.unescape(field))
    }

    /// The pattern that is declared for the dates of a column.
    pub fn pattern(&self, column: usize) -> Option<&DatePattern> {
        let Declared::Dates(pattern) = &self.columns.all.get(column)?.declared else { return None };
        pattern.as_ref()
    }

    /// The text of a feature's field, in ISO 8601 if it has a declared pattern. The error is a complaint about it.
    pub fn coordinate<'a>(&self, field: Field<'a>, column: usize) -> std::result::Result<Cow<'a, str>, String> {
        let cell = self.cell(field);
        match self.pattern(column) {
            Some(pattern) if !number::is_missing(trim(&cell)) => pattern.rewrite(trim(&cell)).map(Cow::from),
            _ => Ok(cell),
        }
    }

    /// Whether a field is the mark that ARFF or KEEL has for no value.
    fn is_null(&self, field: Field) -> bool {
        self.layout.is_arff() && !field.quoted && matches!(field.bytes.trim_ascii(), b"?" | b"<null>")
    }

    /// The line on which a row begins, from 1.
    pub fn line_of(&self, row: usize) -> Result<usize> {
        Ok(self.line_at(self.cursor().seek(row)?.start))
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { text: self, row: 0, at: self.layout.body, fields: Vec::new() }
    }

    /// The first thing that `find` gives for a row's number and some of its cells. The text need not have been read.
    pub fn find_map<T>(&self, columns: &[usize], mut find: impl FnMut(usize, Cells) -> Option<T>) -> Result<Option<T>> {
        let (mut cursor, mut cells) = (self.cursor(), Vec::new());
        while cursor.advance().map_err(|fault| self.describe(fault))?.is_some() {
            let field = |&column: &usize| cursor.fields.get(column).filter(|&&field| !self.is_null(field));
            cells.clear();
            cells.extend(columns.iter().map(|column| field(column).map(|&field| self.cell(field))));
            if let Some(found) = find(cursor.row - 1, &cells) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Calls `visit` with each of these ascending rows. Dates of a declared pattern become ISO 8601 in the `features`.
    pub fn for_rows(&self, rows: impl Iterator<Item = usize>, features: &[usize], visit: Visit) -> Result<()> {
        let (mut cursor, mut cells) = (self.cursor(), Vec::new());
        for row in rows {
            cursor.seek(row)?;
            cells.clear();
            cells.extend(cursor.fields.iter().map(|&field| (!self.is_null(field)).then(|| self.cell(field))));
            cells.resize(self.layout.width, None);
            for &column in features.iter().filter(|&&column| self.pattern(column).is_some()) {
                cells[column] = cells[column].take().and_then(|_| self.coordinate(cursor.fields[column], column).ok());
            }
            visit(&cells)?;
        }
        Ok(())
    }
}

/// Walks forward through the rows.
pub struct Cursor<'a> {
    text: &'a Text,
    /// The row that comes next, and an offset at or before it.
    row: usize,
    at: usize,
    /// The fields of the last row found. A row of bare separators may have too few.
    pub fields: Vec<Field<'a>>,
}

impl<'a> Cursor<'a> {
    pub fn advance(&mut self) -> std::result::Result<Option<Record>, Fault> {
        while self.at < self.text.bytes().len() {
            let (line, record) = self.text.layout.line(self.text.bytes(), self.at, &mut self.fields)?;
            self.at = record.next;
            if matches!(line, Line::Row | Line::Bare) {
                self.row += 1;
                return Ok(Some(record));
            }
        }
        Ok(None)
    }

    /// Goes on to a later row of a file that has been read.
    pub fn seek(&mut self, row: usize) -> Result<Record> {
        let checkpoints = &self.text.checkpoints;
        if row > self.row + 8 {
            let nearest = checkpoints[..checkpoints.partition_point(|checkpoint| checkpoint.0 <= row)].last();
            (self.row, self.at) =
                nearest.map_or((self.row, self.at), |&checkpoint| checkpoint.max((self.row, self.at)));
        }
        loop {
            match self.advance() {
                Ok(Some(record)) if self.row > row => return Ok(record),
                Ok(Some(_)) => {}
                _ => return Err(Failure::Message("the input changed while it was being read".into())),
            }
        }
    }
}
