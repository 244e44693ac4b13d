//! Labels: trimmed, compared in NFC, and numbered in order of appearance.

use foldhash::{HashMap, HashMapExt};
use unicode_normalization::UnicodeNormalization;

use super::number::{self, trim};
use crate::console::{Console, listed, quoted};
use crate::failure::Result;

/// The form in which labels and column names are compared.
pub fn normalize(text: &str) -> String {
    let text = trim(text);
    if text.is_ascii() { text.to_owned() } else { text.nfc().collect() }
}

/// The distinct labels. The number of a label is its place in the list.
#[derive(Clone, Debug, Default)]
pub struct LabelNames {
    names: Vec<String>,
    numbers: HashMap<String, u32>,
}

impl LabelNames {
    pub fn number(&mut self, name: &str) -> Result<u32> {
        if let Some(&number) = self.numbers.get(name) {
            return Ok(number);
        }
        self.names.try_reserve(1)?;
        self.numbers.try_reserve(1)?;
        let number = self.names.len() as u32;
        self.names.push(name.to_owned());
        self.numbers.insert(name.to_owned(), number);
        Ok(number)
    }

    pub fn as_slice(&self) -> &[String] {
        &self.names
    }

    /// Points out labels that the user may not have meant to be classes of their own.
    pub fn review(&self, rows: usize, console: &Console) {
        if rows >= 50 && self.names.len() > rows / 2 {
            return console.warn(&format!(
                "most rows have a label of their own ({} labels); is --label right?",
                self.names.len()
            ));
        }
        let some = |test: fn(&str) -> bool| {
            let found: Vec<&String> = self.names.iter().filter(|name| test(name)).collect();
            (!found.is_empty()).then(|| listed(found.iter().map(|name| quoted(name)), found.len(), 5))
        };
        if let Some(names) = some(number::is_missing) {
            console.note(&format!("taken as labels like any other: {names}; only an empty label is missing"));
        }
        if let Some(names) = some(|name| name.contains(char::is_control)) {
            console.warn(&format!("labels hold line breaks or other control characters: {names}"));
        }
        let mut firsts = HashMap::new();
        let mut alike = Vec::new();
        for name in &self.names {
            let first = *firsts.entry(loosely(name)).or_insert(name);
            if first != name {
                alike.push(format!("{} beside {}", quoted(first), quoted(name)));
            }
        }
        if !alike.is_empty() {
            let total = alike.len();
            console
                .warn(&format!("labels that look alike are taken as different classes: {}", listed(alike, total, 5)));
        }
    }
}

/// A form in which labels that differ only in case, spacing, width, a full stop or the spelling of a number are equal.
fn loosely(name: &str) -> String {
    match number::read(&name.replace(',', "."), number::Style::Plain) {
        Some(number::Value::Number(value, remainder)) => format!("{:e} {remainder}", value + 0.0),
        _ => {
            let folded = name.trim_matches(['"', '\'']).trim_end_matches('.').nfkc().collect::<String>().to_lowercase();
            folded.split_whitespace().collect::<Vec<_>>().join(" ")
        }
    }
}
