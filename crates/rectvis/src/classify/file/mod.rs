//! Saving and loading a classifier.

mod bytes;
mod envelope;
mod parts;
mod version1;
mod version2;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;

use super::{Classifier, StoredLabel};
use crate::options::Setting;
use crate::runtime::memory::Grow;
use crate::runtime::{Draft, Run, with_default_floats};
use crate::{Error, Options, Result};

impl<L: StoredLabel> Classifier<L> {
    /// Writes the model file, which the command and the Python package read too.
    ///
    /// It is written beside `path` and then renamed, so `path` is either whole or untouched, also if the power fails. It
    /// takes 12 bytes for each stored row, and 8 for each of its features, or 4 if those hold every value. A deferred classifier
    /// without [all rows](Options::all_rows) condenses first.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let path = folder.path().join("sizes.model");
    /// let model = Classifier::new(&Points::new(&[1.0, 9.0], 1)?, &[3, 4], Metric::Euclidean, &Options::new())?;
    /// model.save(&path)?;
    /// assert_eq!(Classifier::<u8>::load(&path)?.predict_one(&[8.0])?, &4);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A path that cannot be written, and those of [`to_bytes`](Self::to_bytes).
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        replace(path.as_ref(), &self.to_bytes()?).map_err(|error| failure(path.as_ref(), &error))
    }

    /// Reads a model file, as in the example of [`save`](Self::save), and builds its table on all cores. For each stored row that
    /// takes some microseconds.
    ///
    /// # Errors
    ///
    /// A path that cannot be read; a file that is no model, damaged, cut short or of a newer version; a label that is not
    /// of the type `L`; lack of memory.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, &Options::new())
    }

    /// The same, with the threads and the progress of `options`. It can also be cancelled, or [deferred](Options::deferred).
    pub fn load_with(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let (path, mut bytes) = (path.as_ref(), Vec::new());
        let file = File::open(path).map_err(|error| failure(path, &error))?;
        let read = |most: u64, bytes: &mut Vec<u8>| {
            (&file).take(most).read_to_end(bytes).map_err(|error| failure(path, &error))
        };
        // A large file that is no model is refused unread.
        read(envelope::HEADER as u64, &mut bytes)?;
        let loaded = envelope::header(&bytes)
            .and_then(|(_, length)| {
                // With room for all, one read is enough.
                bytes.make_room(file.metadata().map_or(0, |file| file.len().min(length)) as usize)?;
                read(length, &mut bytes)
            })
            .and_then(|_| Self::from_bytes_with(&bytes, options));
        loaded.map_err(|error| match error {
            Error::Model { cause } => Error::Model { cause: format!("{}: {cause}", path.display()) },
            other => other,
        })
    }

    /// The bytes that [`save`](Self::save) writes.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points, Value};
    /// let model = Classifier::new(&Points::new(&[1.0, 9.0], 1)?, &[false, true], Metric::Euclidean, &Options::new())?;
    /// let copy = Classifier::<Value>::from_bytes(&model.to_bytes()?)?;
    /// assert_eq!(copy.predict_one(&[2.0])?, &Value::Bool(false));
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A label that is NaN or equals another, as [`with_classes`](Self::with_classes) allows; lack of memory.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        with_default_floats(|| envelope::write(|file| version2::write(file, self)))
    }

    /// The classifier of [`to_bytes`](Self::to_bytes), with the cost and the errors of [`load`](Self::load).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_bytes_with(bytes, &Options::new())
    }

    /// The same, with the threads and the progress of `options`. It can also be cancelled, or [deferred](Options::deferred).
    pub fn from_bytes_with(bytes: &[u8], options: &Options) -> Result<Self> {
        Run::call("loading a Classifier", &[Setting::Deferred], options, |run| match envelope::body(bytes)? {
            (1, body) => version1::read(body)?.build(options, run),
            (_, body) => version2::read(body)?.build(options, run),
        })
    }
}

fn failure(path: &Path, error: &io::Error) -> Error {
    Error::Io { path: path.to_owned(), kind: error.kind(), cause: error.to_string() }
}

/// Replaces the file that `path` stands for. A device or a pipe is written to instead.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if fs::metadata(path).is_ok_and(|found| !found.is_file()) {
        return fs::write(path, bytes);
    }
    let draft = Draft::new(path)?;
    draft.file.as_file().write_all(bytes)?;
    draft.commit()
}
