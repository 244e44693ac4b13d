//! Labels: trimmed, compared in NFC, and numbered in sort order once all are known.

use std::cmp::Ordering;

use foldhash::{HashMap, HashMapExt};
use unicode_normalization::UnicodeNormalization;

use crate::failure::Result;
use crate::memory;
use crate::table::cell::{Coordinate, Style, number};
use crate::table::log::Log;
use crate::wording::{listed, quoted};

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
        self.numbers.insert(memory::string(name)?, number);
        self.names.push(memory::string(name)?);
        Ok(number)
    }

    /// Takes each of these names for the only label that is the same number or truth value, where it is none itself. Gives
    /// those that it took so, each with that label.
    pub fn accept_spellings(&mut self, others: &[String]) -> Vec<[String; 2]> {
        let value = |name: &str| {
            let number = numeric_key(name).map(|(value, rest)| ((value + 0.0).to_bits(), rest));
            number.map(Ok).or(number::boolean(name).map(Err))
        };
        let mut only = HashMap::new();
        for (number, own) in (0..).zip(&self.names).filter_map(|(number, name)| Some((number, value(name)?))) {
            only.entry(own).and_modify(|first| *first = None).or_insert(Some(number));
        }
        let mut taken = Vec::new();
        for name in others {
            if let Some(number) =
                value(name).and_then(|own| *only.get(&own)?).filter(|_| !self.numbers.contains_key(name))
            {
                self.numbers.insert(name.clone(), number);
                taken.push([name.clone(), self.names[number as usize].clone()]);
            }
        }
        taken
    }

    pub fn as_slice(&self) -> &[String] {
        &self.names
    }

    /// Sorts the names, and renumbers `labels` to match. They sort as numbers if all are numbers and `may_be_numbers`,
    /// and otherwise by code point.
    pub fn sort(&mut self, labels: &mut [u32], may_be_numbers: bool) -> Result<()> {
        let by_value = may_be_numbers && self.names.iter().all(|name| numeric_key(name).is_some());
        let key = |name: &str| if by_value { numeric_key(name) } else { None };
        self.names.sort_unstable_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal).then(a.cmp(b)));
        let mut renumbered = memory::collect(self.names.iter().map(|_| 0))?;
        for (name, new) in self.names.iter().zip(0..) {
            let number = self.numbers.get_mut(name).expect("each name has a number");
            renumbered[std::mem::replace(number, new) as usize] = new;
        }
        labels.iter_mut().for_each(|label| *label = renumbered[*label as usize]);
        Ok(())
    }

    /// Points out labels that the user may not have meant to be classes of their own.
    pub fn review(&self, rows: usize, log: &mut Log) {
        if rows >= 50 && self.names.len() > rows / 2 {
            return log
                .warn(format!("most rows have a label of their own ({} labels); is --label right?", self.names.len()));
        }
        let some = |test: fn(&str) -> bool| {
            let found: Vec<&String> = self.names.iter().filter(|name| test(name)).collect();
            (!found.is_empty()).then(|| listed(found.iter().map(|name| quoted(name)), found.len(), 5))
        };
        if let Some(names) = some(number::is_missing) {
            log.note(format!("taken as labels like any other: {names}; only an empty label is missing"));
        }
        if let Some(names) = some(|name| name.contains(char::is_control)) {
            log.warn(format!("labels hold line breaks or other control characters: {names}"));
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
            log.warn(format!("labels that look alike are taken as different classes: {}", listed(alike, total, 5)));
        }
    }
}

/// The nearest float, and what a long integer has beyond it.
fn numeric_key(name: &str) -> Option<(f64, i128)> {
    let value = name.parse::<f64>().ok().filter(|value| !value.is_nan())?;
    Some((value, name.parse::<i128>().map_or(0, |exact| exact - value as i128)))
}

/// A form in which labels that differ only in case, spacing, width, a full stop or the spelling of a number are equal.
fn loosely(name: &str) -> String {
    match number::read(&name.replace(',', "."), Style::Plain) {
        Some(Coordinate::Number(value, remainder)) => format!("{:e} {remainder}", value + 0.0),
        _ => {
            let folded = name.trim_matches(['"', '\'']).trim_end_matches('.').nfkc().collect::<String>().to_lowercase();
            folded.split_whitespace().collect::<Vec<_>>().join(" ")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::LabelNames;

    fn sorted(text: &str, may_be_numbers: bool) -> String {
        let mut names = LabelNames::default();
        let mut labels: Vec<u32> = text.split(' ').map(|name| names.number(name).unwrap()).collect();
        names.sort(&mut labels, may_be_numbers).unwrap();
        assert!(labels.iter().map(|&label| &names.as_slice()[label as usize]).eq(text.split(' ')));
        names.as_slice().join(" ")
    }

    #[test]
    fn labels_sort_as_numbers_only_if_all_are_numbers() {
        assert_eq!(sorted("10 9 -1 +2 1.0 1 9", true), "-1 1 1.0 +2 9 10");
        assert_eq!(sorted("10 9", false), "10 9");
        assert_eq!(sorted("10 9 b B nan", true), "10 9 B b nan");
        assert_eq!(sorted("-9007199254740992 -9007199254740993", true), "-9007199254740993 -9007199254740992");
    }
}
