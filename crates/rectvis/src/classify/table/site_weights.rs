//! The weight of one vote of each site, as a shortlist needs it: the mean of the rows of the class that wins there.

use super::super::labels::SiteLabels;
use crate::Result;
use crate::geometry::exact::{scaled, split, two_to};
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
