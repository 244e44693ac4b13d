//! From the outcome of each row to the scores.

use num_bigint::BigUint;

use super::Scoring;
use super::sweep::Outcomes;
use crate::Result;
use crate::geometry::exact::two_to;
use crate::runtime::memory::{self, Grow};

/// What [`score`](crate::score) found. The *rows* are those that were predicted: with a test table, its own.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores<L> {
    /// The numbers of neighbours that were tried, ascending.
    pub neighbors: Vec<usize>,
    /// For each of those, the share of the rows that got their own label.
    pub accuracy: Vec<f64>,
    /// For each of those, the mean of that share over the labels that the rows have. Equal fractions give equal floats.
    pub balanced_accuracy: Vec<f64>,
    /// The least number of neighbours with the highest score. All that follows is at this number.
    pub best: usize,
    /// The distinct labels, also those of a test table, ascending.
    pub classes: Vec<L>,
    /// The entries of the confusion table that are not 0, by label and then by prediction.
    pub confusion: Vec<Confusion>,
    /// For each row, the index of its prediction in `classes`.
    pub predictions: Vec<u32>,
    /// For each row, the share of the votes that its own label got. A row with a small one may be mislabelled.
    pub label_shares: Vec<f64>,
}

/// How many rows of one label got one prediction. Both are indices in [`Scores::classes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Confusion {
    /// The rows' own label.
    pub label: u32,
    /// What they were predicted to be.
    pub prediction: u32,
    /// Their number.
    pub rows: usize,
}

impl<L> Scores<L> {
    /// `truths` has the class of each row.
    pub(super) fn new(
        (classes, truths): (Vec<L>, Vec<u32>),
        outcomes: Vec<Outcomes>,
        neighbors: &[usize],
        scoring: Scoring,
    ) -> Result<Self> {
        let (tried, mut sizes) = (neighbors.len(), sizes(&truths)?);
        // Classes of one size count alike in both scores, and there are few sizes however many classes there are.
        let mut distinct = memory::collect(sizes.iter().copied().filter(|&size| size > 0))?;
        distinct.sort_unstable();
        let present = distinct.len();
        distinct.dedup();
        let places = memory::collect(sizes.iter().map(|size| distinct.partition_point(|other| other < size)))?;
        let mut misses = memory::zeros::<u32>(tried.saturating_mul(distinct.len()))?;
        for (&row, winners) in outcomes.iter().flat_map(|own| own.rows.iter().zip(own.winners.chunks_exact(tried))) {
            let truth = truths[row as usize];
            let own = &mut misses[places[truth as usize] * tried..][..tried];
            own.iter_mut().zip(winners).for_each(|(misses, &winner)| *misses += u32::from(winner != truth));
        }
        let misses = |at: usize| misses.iter().skip(at).step_by(tried);
        let hits = |at: usize| truths.len() - misses(at).sum::<u32>() as usize;
        let accuracy = memory::collect((0..tried).map(|at| hits(at) as f64 / truths.len() as f64))?;

        let common: BigUint = distinct.iter().product();
        let (units, all) = (memory::collect(distinct.iter().map(|&size| &common / size))?, &common * present);
        let lost = |at: usize| misses(at).zip(&units).map(|(&misses, unit)| unit * misses).sum::<BigUint>();
        let balanced_accuracy = memory::collect((0..tried).map(|at| rounded(&all - lost(at), &all)))?;

        let chosen = if scoring == Scoring::Accuracy { &accuracy } else { &balanced_accuracy };
        let at = (0..tried).fold(0, |best, at| if chosen[at] > chosen[best] { at } else { best });
        let (mut label_shares, mut predictions) = (memory::filled(1.0, truths.len())?, truths);
        let mut wrong = Vec::new();
        for Outcomes { rows, winners, shares } in outcomes {
            for (index, row) in rows.into_iter().map(|row| row as usize).enumerate() {
                let (truth, winner) = (predictions[row], winners[index * tried + at]);
                (predictions[row], label_shares[row]) = (winner, shares[index * tried + at]);
                if winner != truth {
                    wrong.try_push([truth, winner])?;
                    sizes[truth as usize] -= 1;
                }
            }
        }
        wrong.sort_unstable();
        let right = (0..).zip(sizes).filter(|own| own.1 > 0).map(|(class, rows)| ([class; 2], rows));
        let entries = wrong.chunk_by(|a, b| a == b).map(|equal| (equal[0], equal.len())).chain(right);
        let mut confusion =
            memory::collect(entries.map(|([label, prediction], rows)| Confusion { label, prediction, rows }))?;
        confusion.sort_unstable_by_key(|entry| (entry.label, entry.prediction));
        let (best, neighbors) = (neighbors[at], memory::collect(neighbors.iter().copied())?);
        Ok(Self { neighbors, accuracy, balanced_accuracy, best, classes, confusion, predictions, label_shares })
    }

    /// The class with the fewest rows and their number, if another has so many more that accuracy says little about it.
    #[doc(hidden)]
    pub fn rare_class(&self) -> Option<(usize, usize)> {
        let size = |own: &[Confusion]| (own[0].label as usize, own.iter().map(|entry| entry.rows).sum::<usize>());
        let sizes = || self.confusion.chunk_by(|a, b| a.label == b.label).map(size);
        sizes().min_by_key(|own| own.1).filter(|rare| sizes().any(|common| 2 * common.1 > 5 * rare.1))
    }
}

/// How often each number up to the greatest occurs.
pub(super) fn sizes(numbers: &[u32]) -> Result<Vec<usize>> {
    let mut sizes = memory::zeros(numbers.iter().max().map_or(0, |&last| last as usize + 1))?;
    numbers.iter().for_each(|&number| sizes[number as usize] += 1);
    Ok(sizes)
}

/// The float nearest to a fraction that is 0, or from 2^-62 to 1. The last bit of the quotient tells of any remainder.
fn rounded(part: BigUint, all: &BigUint) -> f64 {
    let shifted = part << 120u8;
    let quotient = u128::try_from(&shifted / all).expect("the fraction is at most 1");
    (quotient | u128::from(all * quotient != shifted)) as f64 * two_to(-120)
}
