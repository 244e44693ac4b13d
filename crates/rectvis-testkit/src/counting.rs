//! A coordinate that counts its comparisons.

use std::cell::Cell;
use std::cmp::Ordering;

use crate::Table;

pub struct Counting<'a> {
    value: f64,
    comparisons: &'a Cell<u64>,
}

/// The rows of a planar table. Each comparison of two coordinates adds one to `comparisons`.
pub fn points<'a>(table: &Table, comparisons: &'a Cell<u64>) -> Vec<[Counting<'a>; 2]> {
    table.values.as_chunks().0.iter().map(|row| row.map(|value| Counting { value, comparisons })).collect()
}

impl Ord for Counting<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.comparisons.set(self.comparisons.get() + 1);
        self.value.partial_cmp(&other.value).expect("a table holds no NaN")
    }
}

impl PartialOrd for Counting<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Counting<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Counting<'_> {}
