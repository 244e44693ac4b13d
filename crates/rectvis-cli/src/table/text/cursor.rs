//! Finds the rows of a text again.

use super::Text;
use super::layout::Line;
use super::records::{Fault, Field, Record};
use crate::failure::{Failure, Result};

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
    pub fn new(text: &'a Text) -> Self {
        Self { text, row: 0, at: text.layout.body, fields: Vec::new() }
    }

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
