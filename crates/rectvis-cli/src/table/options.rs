//! What is known about a file before it is read: from the flags, from the full table, or from a model.

use std::borrow::Cow;
use std::sync::Arc;

use encoding_rs::Encoding;
use rectvis::schema::names::Index;
use rectvis::schema::{DecimalMark, Schema};
use rectvis::{Classifier, Value};

use super::cell::{Style, number};
use super::data::{Choice, Columns};
use super::log::Log;
use crate::failure::{Result, fail};

/// The columns that the user asked for, by name or by position from 1.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// The list, split at every comma. Empty if it was left out.
    pub features: Vec<String>,
    /// Whether a feature that is named again counts once, and is no mistake.
    pub may_repeat: bool,
    pub label: Option<String>,
    pub needs_label: bool,
    /// Whether the features are a latitude and a longitude, to be found by their names and put in that order.
    pub sphere: bool,
    /// Columns with another use, which no guess takes.
    pub aside: Vec<Aside>,
}

/// A column that a flag names.
#[derive(Clone, Debug)]
pub struct Aside {
    pub flag: &'static str,
    pub column: String,
}

impl Aside {
    pub fn find(&self, columns: &Columns, log: &mut Log) -> Result<usize> {
        let found = columns.find(&self.column, &columns.index(), log);
        if let (Ok(None), "--weight", "uniform" | "distance") = (&found, self.flag, &self.column[..]) {
            fail!("--weight takes a column, and none is named {0}; did you mean --weights {0}?", self.column);
        }
        let found = found.and_then(|found| found.ok_or_else(|| columns.unknown(&self.column)));
        match found.map_err(|failure| failure.within(self.flag))? {
            column if columns.flat().contains(&column) => Ok(column),
            column => {
                fail!("{} needs one value in each row, but column {} has several", self.flag, columns.mention(column))
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quoting {
    None,
    /// This quote, doubled where it stands for itself.
    Doubled(u8),
    /// Either quote, with backslash escapes. Outside quotes, `%` begins a comment.
    Arff,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Comments {
    /// A line that begins with `#` and a space, or with `#` and has not the fields of a row.
    #[default]
    Guess,
    Marked(u8),
    None,
}

/// How to read a file. What is `None` is guessed.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub wanted: Wanted,
    /// Whether a missing value is an error.
    pub strict: bool,
    pub delimiter: Option<u8>,
    pub quoting: Option<Quoting>,
    pub comments: Comments,
    pub header: Option<bool>,
    pub skip: Option<usize>,
    pub decimal: Option<Style>,
    pub encoding: Option<&'static Encoding>,
    /// The index of LIBSVM's first column.
    pub base: Option<usize>,
    /// The code page for text that proves not to be UTF-8, as the full table had it.
    pub code_page: Option<&'static Encoding>,
    /// The table that this one was reduced from or is to test, which settles what this one leaves open.
    pub full: Option<FullTable>,
    /// The model whose queries these are.
    pub model: Option<ModelTable>,
    pub threads: usize,
    /// The bytes that a thread reads at a time.
    pub chunk: Option<usize>,
    /// Whether to leave out the fast path for plain rows, which must change nothing.
    pub no_fast_path: bool,
}

impl ReadOptions {
    /// Whether the user has said anything about a table.
    pub fn has_flags(&self) -> bool {
        self.strict
            || !self.wanted.features.is_empty()
            || self.wanted.label.is_some()
            || self.text_flags().next().is_some()
    }

    /// The flags for reading text that were given.
    pub fn text_flags(&self) -> impl Iterator<Item = &'static str> {
        let flags = [
            ("--delimiter", self.delimiter.is_some()),
            ("--header", self.header == Some(true)),
            ("--no-header", self.header == Some(false)),
            ("--skip", self.skip.is_some()),
            ("--decimal", self.decimal.is_some()),
            ("--comment", self.comments != Comments::Guess),
            ("--quote", self.quoting.is_some()),
            ("--encoding", self.encoding.is_some()),
            ("--base", self.base.is_some()),
        ];
        flags.into_iter().filter_map(|(flag, is_given)| is_given.then_some(flag))
    }

    /// Tells whether the user calls one of some cells by name, or the model does. A row may have a label that is the
    /// name of a feature, so beside numbers one of the model's names is not enough.
    pub fn header_test(&self) -> impl Fn(&[Cow<str>], bool) -> bool {
        let index = |names: &mut dyn Iterator<Item = &String>| {
            let is_position = |asked: &&str| asked.trim().bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
            Index::new(names.map(String::as_str).filter(|asked| !is_position(asked)))
        };
        let aside = self.wanted.aside.iter().map(|aside| &aside.column);
        let asked = index(&mut self.wanted.features.iter().chain(&self.wanted.label).chain(aside));
        let fitted = index(&mut self.model.iter().filter_map(|model| model.schema.names.as_ref()).flatten());
        move |cells, has_numbers| {
            let count = |index: &Index| cells.iter().filter(|cell| !index.find(cell).is_empty()).count();
            let leads = cells.first().is_some_and(|cell| !fitted.find(cell).is_empty());
            count(&asked) > 0 || count(&fitted) > usize::from(has_numbers && !leads)
        }
    }
}

/// What a model knows about the table that it was fitted on.
#[derive(Clone, Debug)]
pub struct ModelTable {
    pub schema: Schema,
    /// Those of its labels that are numbers.
    pub classes: Vec<f64>,
}

impl ModelTable {
    pub fn of(model: &Classifier<Value>) -> Self {
        let number = |class: &Value| number::under_either_mark(&class.to_string());
        Self { schema: model.schema().clone(), classes: model.classes().iter().filter_map(number).collect() }
    }

    /// How a feature was written, if its cells showed that.
    pub fn style(&self, feature: usize) -> Option<Style> {
        match self.schema.marks.as_ref()?[feature] {
            DecimalMark::Unknown => None,
            DecimalMark::Point => Some(Style::Point),
            DecimalMark::Comma => Some(Style::Comma),
        }
    }
}

/// A table that is read in the terms of a *full* one.
#[derive(Clone, Copy, Debug)]
pub enum Second {
    Reduced,
    Test,
}

impl Second {
    /// What messages call it, and the full one.
    pub fn names(self) -> [&'static str; 2] {
        match self {
            Self::Reduced => ["the reduced table", "the full table"],
            Self::Test => ["the test table", "the training table"],
        }
    }
}

/// What was found in the full table.
#[derive(Clone, Debug)]
pub struct FullTable {
    pub second: Second,
    pub columns: Arc<Columns>,
    pub choice: Choice,
    pub styles: Vec<Style>,
    /// The delimiter that the user gave for it.
    pub delimiter: Option<u8>,
}
