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
    pub fn number_labels_of(&self, other: &Self, second: Second, log: &mut Log) -> Result<(Vec<u32>, Vec<String>)> {
        let mut names = self.data.label_names.clone();
        // A reduced table has the very rows of the full one, but a test table may come from another writer.
        if let Second::Test = second
            && let taken @ [_, ..] = &names.accept_spellings(other.label_names())[..]
        {
            let pairs = taken.iter().map(|[own, known]| format!("{} as {}", quoted(own), quoted(known)));
            log.note(format!("labels of {} are taken by their value: {}", other.name, listed(pairs, taken.len(), 5)));
        }
        let numbers = other.label_names().iter().map(|name| names.number(name)).collect::<Result<Vec<_>>>()?;
        let new = &names.as_slice()[self.label_names().len()..];
        if !new.is_empty() {
            let shown = listed(new.iter().map(|name| quoted(name)), new.len(), 5);
            log.warn(format!("{} has labels that {} has not: {shown}", other.name, self.name));
        }
        Ok((other.labels().iter().map(|&label| numbers[label as usize]).collect(), names.as_slice().to_vec()))
    }

    /// Warns of the indices of a LIBSVM table that are no columns of this one.
    pub fn report_stray_features_of(&self, other: &Self, log: &mut Log) {
        let (index, is_sparse) =
            (self.columns().index(), other.source.text().is_some_and(|text| text.layout.sparse.is_some()));
        let stray = Vec::from_iter(other.columns().names().filter(|name| is_sparse && index.find(name).is_empty()));
        if !stray.is_empty() {
            log.warn(format!(
                "{} has indices that {} has not, which are left out: {}; both must count from the same base",
                other.name,
                self.name,
                listed(stray.iter().map(|&name| name.to_owned()), stray.len(), 5)
            ));
        }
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
