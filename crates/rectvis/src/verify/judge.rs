//! Asks both tables the same query, and keeps the score.

use super::distance::Space;
use super::tree::Tree;
use super::{Change, Verification};

pub(super) struct Judge<'a> {
    /// The full table, then the reduced one.
    trees: &'a [Tree; 2],
    /// What each answered to the last query.
    pub nearest: [Vec<usize>; 2],
    pub score: Verification,
    /// The distances estimated so far.
    pub work: u64,
}

impl<'a> Judge<'a> {
    pub fn new(trees: &'a [Tree; 2]) -> Self {
        Self { trees, nearest: Default::default(), score: Verification::default(), work: 0 }
    }

    /// Scores one query, unless it has left the range of floats.
    pub fn probe(&mut self, space: &Space, query: &[f64]) {
        if !query.iter().all(|value| value.is_finite()) {
            return;
        }
        for (tree, nearest) in self.trees.iter().zip(&mut self.nearest) {
            self.work += tree.nearest_labels(space, query, nearest);
        }
        self.score.probes += 1;
        let labels = |side: usize| self.nearest[side].iter().map(move |&site| (side, site));
        let label = |(side, site): (usize, usize)| self.trees[side].labels[site];
        if labels(0).map(label).ne(labels(1).map(label)) {
            let rows = |side: usize| {
                let mut rows: Vec<_> = self.nearest[side].iter().map(|&s| self.trees[side].rows[s] as usize).collect();
                rows.sort_unstable();
                rows
            };
            self.score.changed += 1;
            self.score.example.get_or_insert_with(|| Change {
                query: query.to_vec(),
                factors: space.factors.clone(),
                before: rows(0),
                after: rows(1),
            });
        }
    }
}
