//! Votes with weights of rows and of classes, in exact fractions.

use std::collections::BTreeMap;

use fastrand::Rng;
use num_bigint::BigInt;

use crate::Table;
use crate::neighbors::{Norm, voters};
use crate::voronoi::integers;

/// Weights in a random style: ones whose sums often tie, or nearly tie, or are beyond the floats.
pub fn random_weights(rng: &mut Rng, count: usize) -> Vec<f64> {
    let style = rng.u8(..9);
    let weight = |_| match style {
        0 | 1 => f64::from(rng.u8(1..4)),
        2 => f64::from(rng.u8(1..4)) / 10.0,
        3 => [1.0, 1f64.next_up(), 1f64.next_down(), 2.0][rng.usize(..4)],
        4 => 1.0 + f64::from(rng.u8(..4)) * 2f64.powi(-24),
        5 => [5e-324, 1e-323, 1e-200, 1.0, 1e200, f64::MAX][rng.usize(..6)],
        6 => [1.0, 2.0, 3.0, 1e-20, 1e40][rng.usize(..5)],
        7 => f64::from((rng.u32(..3) << 24) + rng.u32(1..3)),
        _ => rng.f64() + 0.01,
    };
    (0..count).map(weight).collect()
}

/// The weight of each row times that of its class, all times one factor that makes them whole.
pub struct ExactWeights(Vec<BigInt>);

impl ExactWeights {
    /// `classes` has a weight for each distinct label, in their order. Without them the classes are balanced.
    pub fn new(labels: &[u32], rows: &[f64], classes: Option<&[f64]>) -> Self {
        let mut sizes = BTreeMap::<u32, usize>::new();
        labels.iter().for_each(|&label| *sizes.entry(label).or_default() += 1);
        let all: BigInt = sizes.values().product();
        let balanced = || sizes.values().map(|size| &all / size).collect();
        let classes = BTreeMap::from_iter(sizes.keys().zip(classes.map_or_else(balanced, integers)));
        Self(integers(rows).into_iter().zip(labels).map(|(own, label)| own * &classes[label]).collect())
    }

    /// The winner among the `voting` rows of a table, and each label's share of the votes.
    pub fn vote(
        &self,
        table: &Table,
        voting: &[usize],
        query: &[f64],
        (neighbors, norm): (usize, Norm),
    ) -> (u32, BTreeMap<u32, f64>) {
        let by_row = Table { labels: voting.iter().map(|&row| row as u32).collect(), ..table.select(voting) };
        let near = voters(&by_row, query, neighbors, norm);
        let [nearer, tied] = [0, 1].map(|kind| near.values().map(|counts| counts[kind]).sum::<usize>());
        let mut votes = BTreeMap::<u32, BigInt>::new();
        for (row, own) in near {
            let each = own[0] * tied + own[1] * (neighbors - nearer);
            *votes.entry(table.labels[row as usize]).or_default() += &self.0[row as usize] * each;
        }
        let (all, winner) = (votes.values().sum::<BigInt>(), votes.iter().rev().max_by_key(|vote| vote.1));
        let share = |own: &BigInt| u64::try_from((own << 60) / &all).expect("at most 1") as f64 / 2f64.powi(60);
        (*winner.expect("a voter").0, votes.iter().map(|(&label, own)| (label, share(own))).collect())
    }
}
