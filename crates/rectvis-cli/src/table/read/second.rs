//! A reduced table or a test table, read in the terms of the full one.

use super::table::Table;
use crate::failure::Result;
use crate::table::data::rank;
use crate::table::log::Log;
use crate::table::options::{FullTable, ReadOptions, Second, Wanted};
use crate::wording::{listed, quoted};

impl Table {
    /// How to read a table with the same columns. Its layout is its own, so `--skip` and `--encoding` do not carry over.
    pub fn options_for(&self, second: Second, options: ReadOptions) -> ReadOptions {
        let (columns, choice, styles) = (self.columns().clone(), self.choice.clone(), self.styles.clone());
        ReadOptions {
            wanted: Wanted { features: self.feature_names(), aside: Vec::new(), ..options.wanted },
            full: Some(FullTable { second, columns, choice, styles, delimiter: options.delimiter }),
            delimiter: None,
            header: None,
            skip: None,
            encoding: None,
            base: None,
            code_page: self.code_page(),
            ..options
        }
    }

    /// The labels of `other`, numbered as in this table; and the name of each number, where new ones come last.
    pub fn number_labels_of(&self, other: &Self, log: &mut Log) -> Result<(Vec<u32>, Vec<String>)> {
        let mut names = self.data.label_names.clone();
        let numbers = other.label_names().iter().map(|name| names.number(name)).collect::<Result<Vec<_>>>()?;
        let new = &names.as_slice()[self.label_names().len()..];
        if !new.is_empty() {
            let shown = listed(new.iter().map(|name| quoted(name)), new.len(), 5);
            log.warn(format!("{} has labels that {} has not: {shown}", other.name, self.name));
        }
        Ok((other.labels().iter().map(|&label| numbers[label as usize]).collect(), names.as_slice().to_vec()))
    }

    /// The coordinates of both tables, as ranks among those of both.
    pub fn ranked_with(&self, other: &Self) -> Result<[Vec<f64>; 2]> {
        let split = self.values().len();
        let shifted = other.data.remainders.iter().map(|&(index, remainder)| (split + index, remainder));
        let remainders: Vec<_> = self.data.remainders.iter().copied().chain(shifted).collect();
        let mut ranks = [self.values(), other.values()].concat();
        rank(&mut ranks, &remainders, self.features(), |_| true)?;
        let second = ranks.split_off(split);
        Ok([ranks, second])
    }
}
