//! Writes the lines of a text as they are, with more cells after their last one.

use encoding_rs::{Encoding, UTF_8};

use super::answers::{Answers, NewColumns};
use super::writer::arff_text;
use crate::failure::{Result, fail};
use crate::table::options::Quoting;
use crate::table::read::Table;
use crate::table::text::{Record, SPACES, Text, arff, records};
use crate::wording::quoted;

/// The new columns, spelled in the dialect and the encoding of one file.
pub struct Appender {
    /// The whole header with its line end.
    pub header: Vec<u8>,
    /// The cell of each class, after its separator: in a file with decimal points, and in one with decimal commas.
    classes: [Vec<Vec<u8>>; 2],
    /// What stands on each side of a number with a decimal comma.
    quote: Option<u8>,
    /// The cells of a row that has no answer, and the length of each.
    missing: (Vec<u8>, usize),
    delimiter: u8,
}

impl Appender {
    pub fn new(text: &Text, new: &NewColumns) -> Result<Self> {
        let (layout, delimiter) = (&text.layout, text.layout.dialect.delimiter);
        let after_separator = |cell: &str| Ok([&[delimiter], &spell(text, cell)?[..]].concat());
        let missing: &[u8] = match layout.dialect.quoting {
            Quoting::Arff => b"?",
            Quoting::Doubled(quote) if delimiter == SPACES => &[quote, quote],
            Quoting::None if delimiter == SPACES => b"NA",
            _ => b"",
        };
        let (header, mut fields) = (&layout.header[..], Vec::new());
        let (end, added) = if header.is_empty() {
            (0, Vec::new())
        } else if layout.is_arff() {
            (arff::end_of_attributes(header), declare(text, new)?)
        } else {
            let is_trailing = layout.trailing && layout.dialect.split(header, 0, &mut fields).is_ok();
            let end = fields.get(layout.width - 1).filter(|_| is_trailing).map(|last| last.end(header));
            let names = new.names.iter().map(|name| after_separator(name)).collect::<Result<Vec<_>>>()?;
            (end.unwrap_or(header.len()), names.concat())
        };
        let line_end: &[u8] = if header.is_empty() { b"" } else { b"\n" };
        let classes = |with_commas: bool| {
            let mark = if with_commas && new.is_fraction(0) { "," } else { "." };
            new.labels.iter().map(|label| after_separator(&label.replace('.', mark))).collect::<Result<Vec<_>>>()
        };
        let quote = match layout.dialect.quoting {
            Quoting::Doubled(quote) if delimiter == b',' => Some(quote),
            _ => None,
        };
        // Without quotes, no cell of a file of commas has one.
        let has_room = delimiter != b',' || quote.is_some();
        Ok(Self {
            header: [&header[..end], &added, &header[end..], line_end].concat(),
            classes: [classes(false)?, classes(has_room)?],
            quote,
            missing: ([&[delimiter], missing].concat().repeat(new.names.len()), 1 + missing.len()),
            delimiter,
        })
    }

    /// All the rows of a piece. Where each line is one row it is not split again, which halves the time of `predict`.
    pub fn rows(&self, table: &Table, answers: &Answers) -> Result<Vec<u8>> {
        let text = table.source.text().expect("only text comes in pieces");
        let (rows, with_commas) = (table.data.rows, table.has_commas());
        let (bytes, layout, mut written) = (text.bytes(), &text.layout, Vec::new());
        let longest = self.classes[0].iter().map(Vec::len).fold(self.missing.0.len(), usize::max);
        written.try_reserve(bytes.len() + rows * (longest.min(32) + 1) + 4 * answers.numbers())?;
        // A separator, a weight or a comment may follow the last cell. A row without an answer may be short of cells.
        let is_plain = text.has_only_rows(rows) && !layout.trailing && answers.len() == rows;
        let (mut cursor, mut record) = (text.cursor(), Record::default());
        for row in 0..rows {
            let point = table.data.point(row);
            record = if is_plain { records::line(bytes, record.next) } else { cursor.seek(row)? };
            let last = cursor.fields.get(layout.width - 1).filter(|_| layout.trailing || point.is_none());
            let end = last.map_or(record.end, |last| last.end(bytes));
            written.extend_from_slice(&bytes[record.start..end]);
            if let Some(point) = point {
                self.answer(answers, point, with_commas, &mut written);
            } else {
                written.extend((cursor.fields.len()..layout.width).map(|_| self.delimiter));
                written.extend_from_slice(&self.missing.0);
            }
            if end < record.end && (layout.trailing || cursor.fields.len() == layout.width) {
                written.extend_from_slice(&bytes[end..record.end]);
            }
            written.push(b'\n');
        }
        Ok(written)
    }

    #[inline]
    fn answer(&self, answers: &Answers, point: usize, with_commas: bool, written: &mut Vec<u8>) {
        written.extend_from_slice(match answers.class_of(point) {
            Some(class) => &self.classes[usize::from(with_commas)][class],
            None => &self.missing.0[..self.missing.1],
        });
        answers.shares_of(point).iter().for_each(|&share| self.number(share, with_commas, written));
        let (rows, distances) = answers.neighbors_of(point);
        for (&row, &distance) in rows.iter().zip(distances) {
            written.push(self.delimiter);
            written.extend_from_slice(itoa::Buffer::new().format(row).as_bytes());
            self.number(distance, with_commas, written);
        }
    }

    #[inline(always)]
    fn number(&self, number: f64, with_commas: bool, written: &mut Vec<u8>) {
        written.push(self.delimiter);
        match number {
            _ if with_commas => {
                let mut buffer = zmij::Buffer::new();
                let digits = buffer.format(number).bytes().map(|byte| if byte == b'.' { b',' } else { byte });
                written.extend(self.quote.into_iter().chain(digits).chain(self.quote));
            }
            // With one neighbour there are no other shares, and `--proba` is then 1.4 times as fast.
            0.0 => written.extend_from_slice(b"0.0"),
            1.0 => written.extend_from_slice(b"1.0"),
            _ => written.extend_from_slice(zmij::Buffer::new().format(number).as_bytes()),
        }
    }
}

/// The ARFF attributes of the new columns.
fn declare(text: &Text, new: &NewColumns) -> Result<Vec<u8>> {
    let labels = new.labels.iter().map(|label| arff_text(label)).collect::<Vec<_>>().join(",");
    let kinds = std::iter::once(format!("{{{labels}}}")).chain(std::iter::repeat("numeric".into()));
    let lines = new.names.iter().zip(kinds).map(|(name, kind)| format!("@attribute {} {kind}\n", arff_text(name)));
    encode(&lines.collect::<String>(), text.encoded.code_page())
}

fn spell(text: &Text, cell: &str) -> Result<Vec<u8>> {
    let delimiter = text.layout.dialect.delimiter;
    let splits = |byte| byte == delimiter || matches!(byte, b'\n' | b'\r') || byte == b'\t' && delimiter == SPACES;
    let needs_quotes = cell.bytes().any(splits) || cell.is_empty();
    let spelled = match text.layout.dialect.quoting {
        Quoting::Arff => arff_text(cell),
        Quoting::Doubled(quote) if needs_quotes || cell.as_bytes().contains(&quote) => {
            let quote = char::from(quote);
            format!("{quote}{}{quote}", cell.replace(quote, &format!("{quote}{quote}")))
        }
        Quoting::None if needs_quotes => fail!("{} cannot be written without quotes; leave out --quote", quoted(cell)),
        _ => cell.into(),
    };
    encode(&spelled, text.encoded.code_page())
}

fn encode(cell: &str, code_page: Option<&'static Encoding>) -> Result<Vec<u8>> {
    let (bytes, encoding, is_lossy) = code_page.unwrap_or(UTF_8).encode(cell);
    if is_lossy {
        let name = encoding.name();
        fail!("the text seems to be {name}, which cannot spell {}; --encoding {name} writes UTF-8", quoted(cell));
    }
    Ok(bytes.into_owned())
}
