//! The first step of reading: tells the format of a file, and chooses its columns.

use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::unsupported;
use super::unsupported::MODEL;
use crate::failure::{Failure, Result};
use crate::table::data::{Choice, Columns};
use crate::table::guess::{choose, header};
use crate::table::log::Log;
use crate::table::options::ReadOptions;
use crate::table::parquet::{Parquet, is_parquet};
use crate::table::source::Source;
use crate::table::stream::{IN_MEMORY, Stream, is_standard_input};
use crate::table::text::{Encoded, Pieces, Text, arff, libsvm};

/// A file, a folder or standard input, of which nothing has been read.
pub struct Input {
    /// What messages call it.
    pub name: String,
    pub(in crate::table) path: PathBuf,
    /// `None` for a folder.
    pub(in crate::table) stream: Option<Stream>,
}

/// A file whose rows are yet to be parsed.
pub struct Opened {
    pub name: String,
    pub(in crate::table) source: Source,
    pub(in crate::table) choice: Choice,
    /// For a text that is streamed, of which `source` may be only the start.
    pub(in crate::table) rows: Option<StreamedRows>,
}

pub struct StreamedRows {
    pub pieces: Pieces,
    /// The same again, if they were asked for twice.
    pub again: Option<Pieces>,
    /// Whether the layout was told from the few rows of an idle pipe.
    pub is_early: bool,
}

impl Input {
    pub fn open(path: &Path) -> Result<Self> {
        let name = if is_standard_input(path) { "standard input".into() } else { path.display().to_string() };
        let is_folder = !is_standard_input(path) && path.is_dir();
        let stream = (!is_folder).then(|| Stream::open(path)).transpose().map_err(|failure| failure.within(&name))?;
        Ok(Self { name, path: path.to_owned(), stream })
    }

    /// Takes all the bytes of a model file. Any other input stays unread.
    pub fn take_model(&mut self, log: &mut Log) -> Result<Option<Bytes>> {
        let placed = |failure: Failure| failure.within(&self.name);
        let start = self.stream.as_mut().map(|stream| stream.peek(MODEL.len())).transpose().map_err(placed)?;
        let model = self.stream.take_if(|_| start.is_some_and(|start| start == MODEL));
        model.map(|stream| stream.whole(IN_MEMORY, log)).transpose().map_err(placed)
    }
}

impl Opened {
    pub fn whole(input: Input, options: &ReadOptions, log: &mut Log) -> Result<Self> {
        let source = match input.stream {
            Some(stream) => open_whole(stream, options, log),
            None => Parquet::open_folder(&input.path, log).map(|parquet| Source::Parquet(parquet.into())),
        };
        let opened = source.and_then(|source| Self::new(&input.name, source, options, log));
        opened.map_err(|failure| failure.within(&input.name))
    }

    /// The name of the file, and its columns.
    pub fn heading(&self) -> (&str, &Columns) {
        (&self.name, self.source.columns())
    }

    pub fn new(name: &str, mut source: Source, options: &ReadOptions, log: &mut Log) -> Result<Self> {
        let choice = choose::choose(name, &mut source, options, log)?;
        Ok(Self { name: name.to_owned(), source, choice, rows: None })
    }
}

fn open_whole(stream: Stream, options: &ReadOptions, log: &mut Log) -> Result<Source> {
    let bytes = stream.whole(IN_MEMORY, log)?;
    unsupported::refuse_known_format(&bytes)?;
    Ok(match is_parquet(&bytes) {
        true => Source::Parquet(Parquet::open(bytes)?.into()),
        false => Source::Text(open_text(bytes, options, log)?.into()),
    })
}

/// Reads as far as the first rows.
pub fn open_text(bytes: Bytes, options: &ReadOptions, log: &mut Log) -> Result<Text> {
    let encoded = Encoded::new(bytes, options.encoding, options.code_page)?;
    let is_forced = options.delimiter.is_some() || options.skip.is_some();
    let described = if arff::is_arff(&encoded.bytes) && options.skip.is_none() {
        arff::describe(&encoded, options.delimiter)
    } else if !is_forced && libsvm::is_libsvm(&encoded.bytes, options) {
        libsvm::describe(&encoded.bytes, options, log)
    } else {
        if !is_forced {
            unsupported::refuse_other_text(&encoded.bytes)?;
        }
        header::describe(&encoded, options, log)
    };
    Text::new(encoded, described)
}
