//! The flags that several commands take.

use std::path::{Path, PathBuf};

use clap::builder::PossibleValue;
use clap::{ArgAction, Args, ValueHint};
use encoding_rs::Encoding;
use rectvis::Algorithm::{self, Auto, InstanceOptimal, Merge};
use rectvis::{Classifier, Options, Rectangle, Value};

use super::one_of::one_of;
use crate::failure::Failure;
use crate::output::is_same_file;
use crate::table::{Comments, Quoting, ReadOptions, SPACES, Style, Wanted};

/// The table and the columns in the examples of `--help`.
pub const PENGUINS: &str = "examples/penguins.csv --features bill_length_mm,flipper_length_mm --label species";

const GUESSES: &str = "Reading text (each is guessed if left out)";

/// What every command that reads a table takes.
#[derive(Args)]
pub struct Common {
    /// The table: delimited text, ARFF, KEEL, LIBSVM, Parquet or a folder of it; gzipped or not; - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,

    /// The columns of coordinates, by name, by position from 1, or as a range such as 2-8; a Parquet column of lists is so many features
    #[arg(long, value_name = "A,B,..", value_delimiter = ',', display_order = 0)]
    features: Vec<String>,

    /// What to do with a row that lacks a feature, or a label where one is needed
    #[arg(long, default_value = "skip", action = ArgAction::Set, value_parser = one_of([("skip", false), ("error", true)]))]
    missing: bool,

    /// Write to this file, in the format of its extension, instead of standard output
    #[arg(short, long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: Option<PathBuf>,

    /// Use at most this many threads [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,

    /// Print no summary, notes, warnings or progress
    #[arg(short, long)]
    pub quiet: bool,

    /// The character between fields, or tab, or space for any run of spaces and tabs
    #[arg(long, value_name = "CHAR", value_parser = delimiter, help_heading = GUESSES)]
    delimiter: Option<u8>,

    /// The first line names the columns
    #[arg(long, help_heading = GUESSES, conflicts_with = "no_header")]
    header: bool,

    /// The first line is a row
    #[arg(long, help_heading = GUESSES)]
    no_header: bool,

    /// The number of lines above the table
    #[arg(long, value_name = "LINES", help_heading = GUESSES)]
    skip: Option<usize>,

    /// The decimal mark; the other one may then mark thousands
    #[arg(long, value_name = "MARK", value_parser = one_of(decimal_marks()), help_heading = GUESSES)]
    decimal: Option<Style>,

    /// The character that begins a comment line, or none
    #[arg(long, value_name = "CHAR", value_parser = comments, help_heading = GUESSES)]
    comment: Option<Comments>,

    /// The character around quoted fields, or none [default: "]
    #[arg(long, value_name = "CHAR", value_parser = quoting, help_heading = GUESSES)]
    quote: Option<Quoting>,

    /// The character encoding, such as utf-8, utf-16le, windows-1252 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = GUESSES)]
    encoding: Option<&'static Encoding>,

    /// The index of the first feature in LIBSVM
    #[arg(long, value_name = "0|1", value_parser = clap::value_parser!(u8).range(..=1), help_heading = GUESSES)]
    base: Option<u8>,
}

#[derive(Args)]
pub struct Label {
    /// The column of labels, by name or by position from 1
    #[arg(long, value_name = "COLUMN", display_order = 0)]
    label: Option<String>,
}

#[derive(Args)]
pub struct RectangleFlag {
    /// Whether a row on the edge of a rectangle blocks the view (closed) or not (open)
    #[arg(long, default_value = "closed", display_order = 1)]
    #[arg(value_parser = one_of([("closed", Rectangle::Closed), ("open", Rectangle::Open)]))]
    pub rectangle: Rectangle,
}

/// What `points` and `pairs` take.
#[derive(Args)]
pub struct VisibilityFlags {
    #[command(flatten)]
    pub label: Label,
    #[command(flatten)]
    rule: RectangleFlag,
    /// How to solve it; all give the same answer
    #[arg(long, default_value = "auto", display_order = 1)]
    #[arg(value_parser = one_of([("auto", Auto), ("instance-optimal", InstanceOptimal), ("merge", Merge)]))]
    algorithm: Algorithm,
}

impl Common {
    pub fn threads(&self) -> usize {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.map_or(cores, |threads| cores.min(threads.into()))
    }

    /// The model that the file's `bytes` hold, with nothing built yet.
    pub fn load_model(&self, bytes: &[u8]) -> crate::failure::Result<Classifier<Value>> {
        Classifier::from_bytes_with(bytes, &Options::new().deferred(true).threads(self.threads()))
            .map_err(|error| Failure::from(error).within(&self.file.display().to_string()))
    }

    pub fn would_replace(&self, file: &Path) -> bool {
        self.output.as_ref().is_some_and(|path| path.as_os_str() != "-" && is_same_file(path, file))
    }

    /// How to read the file. Without `label`, no label is read.
    pub fn read_options(&self, label: Option<&Label>) -> ReadOptions {
        let (needs_label, label) = (label.is_some(), label.and_then(|flag| flag.label.clone()));
        ReadOptions {
            wanted: Wanted { features: self.features.clone(), label, needs_label, ..Wanted::default() },
            strict: self.missing,
            delimiter: self.delimiter,
            quoting: self.quote,
            comments: self.comment.unwrap_or_default(),
            header: (self.header || self.no_header).then_some(self.header),
            skip: self.skip,
            decimal: self.decimal,
            encoding: self.encoding,
            base: self.base.map(usize::from),
            threads: self.threads(),
            ..ReadOptions::default()
        }
    }
}

impl VisibilityFlags {
    pub fn options<'a>(&self, options: Options<'a>) -> Options<'a> {
        options.rectangle(self.rule.rectangle).algorithm(self.algorithm)
    }
}

fn decimal_marks() -> [(PossibleValue, Style); 2] {
    [(PossibleValue::new("point").alias("."), Style::Point), (PossibleValue::new("comma").alias(","), Style::Comma)]
}

fn character(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        &[byte] if !matches!(byte, b'\n' | b'\r') => Ok(byte),
        _ => Err("expected one ASCII character"),
    }
}

fn delimiter(text: &str) -> Result<u8, &'static str> {
    match text {
        "tab" | "\\t" => Ok(b'\t'),
        "space" => Ok(SPACES),
        "comma" => Ok(b','),
        "semicolon" => Ok(b';'),
        "bar" => Ok(b'|'),
        _ => character(text),
    }
}

fn comments(text: &str) -> Result<Comments, &'static str> {
    if text == "none" { Ok(Comments::None) } else { character(text).map(Comments::Marked) }
}

fn quoting(text: &str) -> Result<Quoting, &'static str> {
    if text == "none" { Ok(Quoting::None) } else { character(text).map(Quoting::Doubled) }
}

fn encoding(text: &str) -> Result<&'static Encoding, &'static str> {
    let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    known(text)
        .or_else(|| known(&text.replace('-', "")))
        .ok_or("not an encoding of the WHATWG standard, such as windows-1252")
}
