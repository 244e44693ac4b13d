//! What is known about a file before it is read: from the flags, from the full table, or from a model.

use encoding_rs::Encoding;

use super::coordinate::Style;
use super::model::ModelFeatures;
use super::names::loosely;
use super::reduced::FullTable;
use super::text::{Comments, Quoting};

/// The columns that the user asked for, by name or by position from 1.
#[derive(Clone, Debug, Default)]
pub struct Wanted {
    /// The list, split at every comma. Empty if it was left out.
    pub features: Vec<String>,
    pub label: Option<String>,
    pub needs_label: bool,
    /// Whether the features are a latitude and a longitude, to be found by their names and put in that order.
    pub sphere: bool,
}

/// How to read a file. What is `None` is guessed.
#[derive(Clone, Debug, Default)]
pub struct Reading {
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
    /// The code page for text that proves not to be UTF-8, as the full table had it.
    pub code_page: Option<&'static Encoding>,
    /// The table that this one was reduced from, which settles what this one leaves open.
    pub full: Option<FullTable>,
    /// The model whose queries these are.
    pub model: Option<ModelFeatures>,
    pub threads: usize,
    /// The bytes that a thread reads at a time.
    pub chunk: Option<usize>,
    /// Whether to leave out the quick way through plain rows, which must change nothing.
    pub thorough: bool,
}

impl Reading {
    /// The names that the full table or the model has for the features.
    pub fn known_features(&self) -> Vec<String> {
        match (&self.full, &self.model) {
            (Some(full), _) => full.feature_names(),
            (_, Some(model)) => model.names.clone().unwrap_or_default(),
            _ => Vec::new(),
        }
    }

    /// Whether the user or the model calls a column by this name.
    pub fn names(&self, name: &str) -> bool {
        let (name, Wanted { features, label, .. }) = (loosely(name), &self.wanted);
        let of_model = self.model.iter().filter_map(|model| model.names.as_ref()).flatten();
        let is_position = |asked: &&String| asked.trim().bytes().all(|byte| byte.is_ascii_digit() || byte == b'-');
        let mut asked = features.iter().chain(label).chain(of_model).filter(|asked| !is_position(asked));
        !name.is_empty() && asked.any(|asked| loosely(asked) == name)
    }
}
