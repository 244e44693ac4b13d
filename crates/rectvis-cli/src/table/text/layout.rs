//! How a text file is laid out, and what each of its lines is.

use std::ops::Range;

use super::records::{self, Dialect, Fault, Field, Quoting, Record, SPACES};
use crate::console::{counted, quoted};

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    /// The header line, or all the declarations of an ARFF file, without the last line end. Empty if there is none.
    pub header: Range<usize>,
    /// The offset at which the rows begin.
    pub body: usize,
    pub width: usize,
    /// Whether a row may end in one more separator than the width needs.
    pub trailing: bool,
    pub comments: Comments,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Comments {
    /// A line that begins with `#` and a space, or with `#` and has not the fields of a row.
    #[default]
    Guess,
    Marked(u8),
    None,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Line {
    Blank,
    Comment,
    /// Nothing but separators. It has a row number, as it has in a data frame.
    Bare,
    Row,
}

impl Layout {
    pub fn is_arff(&self) -> bool {
        self.dialect.quoting == Quoting::Arff
    }

    /// Reads the line or record at `at`. For a [`Line::Row`], `fields` has one entry for each column.
    #[inline(always)]
    pub fn line<'a>(&self, text: &'a [u8], at: usize, fields: &mut Vec<Field<'a>>) -> Result<(Line, Record), Fault> {
        let first = text[at..].iter().find(|&&byte| byte != b' ').copied();
        let comment = match self.comments {
            Comments::Guess => first == Some(b'#') && !self.is_row(text, at, fields),
            Comments::Marked(mark) => first == Some(mark),
            Comments::None => false,
        };
        if comment {
            return Ok((Line::Comment, records::line(text, at)));
        } else if first == Some(b'{') && self.is_arff() {
            return Err(Fault::new(at, "this is sparse ARFF, which rectvis does not read; save it with every value"));
        }
        let record = self.dialect.split(text, at, fields)?;
        if self.is_arff() && self.dialect.delimiter == SPACES && fields.iter().any(Field::has_bare_comma) {
            Err(Fault::new(at, "the row has a comma, but the first row parts its values by spaces; use one of the two"))
        } else if fields.iter().all(Field::is_blank) {
            Ok((if fields.len() == 1 && !record.quoted { Line::Blank } else { Line::Bare }, record))
        } else if self.fit(fields) {
            Ok((Line::Row, record))
        } else {
            Err(self.ragged(at, fields))
        }
    }

    /// Whether a line that begins with `#` is a row.
    #[cold]
    fn is_row<'a>(&self, text: &'a [u8], at: usize, fields: &mut Vec<Field<'a>>) -> bool {
        !text[at..].trim_ascii_start().starts_with(b"# ")
            && self.dialect.split(text, at, fields).is_ok()
            && self.fit(fields)
    }

    #[inline(always)]
    fn fit(&self, fields: &mut Vec<Field>) -> bool {
        if self.trailing && fields.len() == self.width + 1 {
            fields.pop_if(|last| last.is_blank());
        }
        fields.len() == self.width
    }

    #[cold]
    fn ragged(&self, at: usize, fields: &[Field]) -> Fault {
        let found = fields.len();
        let content = match fields {
            [only] => format!(" ({})", quoted(&String::from_utf8_lossy(only.bytes))),
            _ => String::new(),
        };
        let model = if self.header.is_empty() { "the first row" } else { "the header" };
        let advice = match found > self.width {
            _ if self.is_arff() => "",
            true => "; a field that holds the separator needs quotes (see also --delimiter and --skip)",
            false => "; complete the line or remove it (see also --delimiter and --comment)",
        };
        Fault::new(
            at,
            format!("the row has {}{content}, but {model} has {}{advice}", counted(found, "field"), self.width),
        )
    }
}
