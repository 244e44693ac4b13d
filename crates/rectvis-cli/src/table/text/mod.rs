//! Tables in text: delimited, ARFF and KEEL.

mod arff;
mod delimited;
mod encoding;
mod layout;
mod parse;
mod plain;
mod records;
mod sniff;
mod styles;

use std::borrow::Cow;

use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8};

use super::columns::{Choice, Schema};
use super::coordinate::Style;
use super::data::{Data, EXAMPLES, Tally};
use super::{Reading, unsupported};
use crate::console::{Console, counted, listed};
use crate::failure::{Failure, Result};
use encoding::Encoded;
pub use layout::Comments;
use layout::{Layout, Line};
use parse::{Parser, Refusal};
use records::{Fault, Field, Record};
pub use records::{Quoting, SPACES};
use styles::StyleEvidence;

/// A text file, in which any row can be found again.
pub struct Text {
    encoded: Encoded,
    pub layout: Layout,
    checkpoints: Vec<(usize, usize)>,
}

fn describe(fault: Fault, bytes: &[u8]) -> Failure {
    let joint = if fault.problem.starts_with("column ") { "," } else { ":" };
    Failure::Message(format!("line {}{joint} {}", records::line_number(bytes, fault.at), fault.problem))
}

impl Text {
    /// Reads as far as the first rows.
    pub fn open(bytes: Bytes, reading: &Reading, console: &Console) -> Result<(Self, Schema)> {
        let encoded = Encoded::new(bytes, reading.encoding, reading.code_page)?;
        let is_forced = reading.delimiter.is_some() || reading.skip.is_some();
        let described = if arff::is_arff(&encoded.bytes) && reading.skip.is_none() {
            arff::describe(&encoded, reading.delimiter)
        } else {
            if !is_forced {
                unsupported::refuse_other_text(&encoded.bytes)?;
            }
            delimited::describe(&encoded, reading, console)
        };
        let (layout, schema) = described.map_err(|fault| describe(fault, &encoded.bytes))?;
        Ok((Self { encoded, layout, checkpoints: Vec::new() }, schema))
    }

    /// Reads the chosen columns, and tells how each feature is written.
    pub fn read(
        &mut self,
        schema: &Schema,
        choice: &Choice,
        reading: &Reading,
        console: &Console,
    ) -> Result<(Data, Vec<Style>)> {
        let chunk = reading.chunk.unwrap_or(parse::CHUNK);
        let parse = |styles: &[Style]| {
            Parser { text: self, schema, choice, styles, thorough: reading.thorough }.run(
                chunk,
                reading.threads,
                console,
            )
        };
        let look_at = |rows| StyleEvidence::new(self, &choice.features, rows);
        let mut evidence =
            Some(look_at(styles::FIRST_ROWS)).filter(StyleEvidence::suffices).unwrap_or_else(|| look_at(usize::MAX));
        let mut styles = evidence.styles(reading);
        let mut parsed = parse(&styles);
        if matches!(parsed, Err(Refusal::Cell(_))) {
            evidence = look_at(usize::MAX);
            if evidence.styles(reading) != styles {
                styles = evidence.styles(reading);
                parsed = parse(&styles);
            }
        }
        let parsed = parsed.map_err(|refusal| match refusal {
            Refusal::Cell(fault) | Refusal::Line(fault) => describe(fault, self.bytes()),
            Refusal::Other(failure) => failure,
        })?;

        if let Some(name) = self.code_page().filter(|&encoding| encoding != UTF_8).map(Encoding::name) {
            console.note(&format!("the text is not UTF-8, and is taken as {name} (see --encoding)"));
        }
        if styles.contains(&Style::Comma) && reading.decimal.is_none() {
            console.note("numbers are read with a decimal comma, so 1.234 is over a thousand (see --decimal)");
        }
        if let Some(feature) = evidence.doubtful(&styles) {
            let column = schema.mention(choice.features[feature]);
            console.warn(&format!("the file has decimal commas, but points in column {column} are taken as decimal points; if they mark thousands, pass --decimal comma"));
        }
        if self.layout.comments == Comments::Guess {
            if let Some(lines) = self.lines(&parsed.comments) {
                console.note(&format!(
                    "skipped {} ({lines}; see --comment)",
                    counted(parsed.comments.count, "comment line")
                ));
            }
            if let Some(lines) = self.lines(&parsed.hashed) {
                console.warn(&format!("lines that begin with # are taken as rows ({lines}); --comment '#' skips them"));
            }
        }
        if let Some(lines) = self.lines(&parsed.swallowing) {
            console.warn(&format!(
                "a quoted field runs over lines that look like rows (from {lines}); if its quotes are stray, pass --quote none"
            ));
        }
        self.checkpoints = parsed.checkpoints;
        let (rows, skipped) = (parsed.data.rows, &parsed.data.skipped);
        if rows >= 2
            && skipped.last() != Some(&(rows as u32 - 1))
            && self.is_total(rows - 1)?
            && !self.is_total(rows - 2)?
        {
            let line = self.line_of(rows - 1)?;
            console.warn(&format!("line {line} looks like a total, but is taken as a row; if it is one, remove it"));
        }
        Ok((parsed.data, styles))
    }

    fn is_total(&self, row: usize) -> Result<bool> {
        let mut cursor = self.cursor();
        cursor.seek(row)?;
        let says = |field: &Field, word: &str| field.bytes.trim_ascii().eq_ignore_ascii_case(word.as_bytes());
        Ok(cursor
            .fields
            .iter()
            .any(|field| ["total", "totals", "grand total", "sum"].iter().any(|word| says(field, word))))
    }

    fn lines(&self, offsets: &Tally<usize>) -> Option<String> {
        let numbers = offsets.first.iter().map(|&at| records::line_number(self.bytes(), at).to_string());
        let noun = if offsets.count == 1 { "line" } else { "lines" };
        (offsets.count > 0).then(|| format!("{noun} {}", listed(numbers, offsets.count, EXAMPLES)))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.encoded.bytes
    }

    pub fn code_page(&self) -> Option<&'static Encoding> {
        self.encoded.code_page()
    }

    /// Whether the file began with a byte-order mark.
    pub fn is_marked(&self) -> bool {
        self.encoded.marked
    }

    /// The text that a field stands for.
    pub fn cell<'a>(&self, field: Field<'a>) -> Cow<'a, str> {
        self.encoded.decode(self.layout.dialect.unescape(field))
    }

    /// Whether a field is the mark that ARFF or KEEL has for no value.
    pub fn is_null(&self, field: Field) -> bool {
        self.layout.is_arff() && !field.quoted && matches!(field.bytes.trim_ascii(), b"?" | b"<null>")
    }

    /// The line on which a row begins, from 1.
    pub fn line_of(&self, row: usize) -> Result<usize> {
        Ok(records::line_number(self.bytes(), self.cursor().seek(row)?.start))
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor { text: self, row: 0, at: self.layout.body, fields: Vec::new() }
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

impl Cursor<'_> {
    fn advance(&mut self) -> std::result::Result<Option<Record>, Fault> {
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
