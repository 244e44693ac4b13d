//! The weighted vote of a shortlist. One vote of a site weighs the mean of the rows of the class that wins there.

use fearless_simd::prelude::*;
use fearless_simd::{f32x8, mask32x8, u32x8};

use super::super::labels::SiteLabels;
use super::super::shortlist::RANKS;
use crate::Result;
use crate::geometry::exact::{scaled, split, two_to};
use crate::input::MIXED;
use crate::runtime::memory;
use crate::search::trimmed_range;

/// Whole weights are times this, so that most means of a few rows are whole too.
const PARTS: u128 = 720;

/// Fifteen whole weights below this have a sum that 128 bits hold.
const WHOLE: u128 = 1 << 124;

/// Both are empty if there are no weights. Each is in a unit of its own.
#[derive(Default)]
pub(in super::super) struct SiteWeights {
    /// NaN if it is out of range.
    pub rounded: Vec<f32>,
    /// Exactly, or 0 if it is not whole.
    pub whole: Vec<u128>,
}

impl SiteWeights {
    pub(super) fn new(labels: &SiteLabels, sites: usize) -> Result<Self> {
        let Some(all) = &labels.weights else { return Ok(Self::default()) };
        let first = |site: usize| labels.first(site as u32) as usize;
        let (mean, ratio) = (|site| all.means[first(site)], |site| all.ratio(labels.groups[first(site)].class));
        // Each product of a term and the class's numerator, as an integer and an exponent of two.
        let products = |site| {
            let of_class = split(ratio(site).numerator);
            let terms = labels.terms(first(site) as u32).iter().map(|&term| split(term));
            terms.map(move |term| (term.0 as u128 * of_class.0 as u128, term.1 + of_class.1))
        };
        // The units pass over a few extreme weights, which would put the others out of range.
        let light = trimmed_range(sites, |site| mean(site).1.into())[0] as i32;
        let last_bit = trimmed_range(sites, |site| products(site).map(|own| own.1).min().unwrap_or(0).into())[0] as i32;
        let parts = PARTS * trimmed_range(sites, |site| ratio(site).denominator.into())[1] as u128;

        let rounded = |site| {
            let weight = scaled(mean(site).0, mean(site).1 - light);
            if (two_to(-100)..two_to(100)).contains(&weight) { weight as f32 } else { f32::NAN }
        };
        let whole = |site| {
            let sum = products(site).try_fold(0u128, |sum, (product, exponent)| {
                sum.checked_add(product.checked_mul(1u128.checked_shl((exponent - last_bit).try_into().ok()?)?)?)
            });
            let rows = u128::from(labels.groups[first(site)].copies) * u128::from(ratio(site).denominator);
            sum?.checked_mul(parts).filter(|&sum| sum < WHOLE && sum % rows == 0).map(|sum| sum / rows)
        };
        let whole = memory::collect((0..sites).map(|site| whole(site).unwrap_or(0)))?;
        Ok(Self { rounded: memory::collect((0..sites).map(rounded))?, whole })
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.rounded[..]) + size_of_val(&self.whole[..])
    }
}

/// The class whose votes weigh the most in each lane, from a class and its votes for each rank; and the lanes where that is sure.
#[inline(always)]
pub(in super::super) fn weigh<S: Simd>(
    simd: S,
    ballots: &[(u32x8<S>, u32x8<S>)],
    weight: impl Fn(usize) -> f32x8<S>,
) -> (u32x8<S>, mask32x8<S>) {
    let (zero, mut winner) = (f32x8::splat(simd, 0.0), u32x8::splat(simd, MIXED));
    let (mut totals, mut best, mut rival, mut all) = ([zero; RANKS], zero, zero, zero);
    for (rank, &(class, votes)) in ballots.iter().enumerate() {
        let (own, mut before) = (votes.simd_eq(0).select(zero, weight(rank) * votes.to_float::<f32x8<S>>()), zero);
        for (&(earlier, _), &total) in ballots[..rank].iter().zip(&totals) {
            before = earlier.simd_eq(class).select(total, before);
        }
        let total = before + own;
        rival = class.simd_eq(winner).select(rival, rival.max(total.min(best)));
        (totals[rank], winner, best, all) =
            (total, total.simd_gt(best).select(class, winner), best.max(total), all + own);
    }
    // A total has fewer than 20 roundings of 2^-24 each, so two of them err by less than this. Any NaN shows in `all`.
    (winner, (best - rival).simd_gt(all * two_to(-18) as f32))
}

/// The same in whole numbers, from the class, the votes and the weight of each voter; or [`MIXED`] if one has no such weight.
/// Weights such as 0.4 and 0.6 make many close votes, and to leave those to an exact search is up to 5 times as slow.
#[inline(always)]
pub(in super::super) fn weigh_exactly<'w>(voters: impl Iterator<Item = (u32, u32, Option<&'w u128>)>) -> u32 {
    let (mut classes, mut totals, mut best) = ([MIXED; RANKS], [0; RANKS], (0, 0));
    for (class, votes, weight) in voters {
        let Some(weight @ 1..) = weight else { return MIXED };
        let place = classes.iter().position(|&own| own == class || own == MIXED).unwrap_or(0);
        (classes[place], totals[place]) = (class, totals[place] + weight * u128::from(votes));
        best = best.max((totals[place], !class));
    }
    !best.1
}
