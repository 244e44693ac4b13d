//! The float32 prefilter: the points in 32-bit floats, sixteen to a vector, to rule most of them out at little cost.
//!
//! A site is ruled out when its distance here exceeds a limit: the search's bound, plus all that rounding can add.

use fearless_simd::{Simd, SimdBase, SimdFloat, SimdMask, f32x16};
use smallvec::SmallVec;

use super::sites::Sites;
use super::trimmed_range::trimmed_range;
use crate::Result;
use crate::geometry::exact::two_to;
use crate::geometry::metric::Norm;
use crate::runtime::memory;

pub(super) const LANES: usize = 16;

/// Values are cut off here, so that no sum overflows. That only shortens distances, so it rules nothing out.
const LARGEST: f64 = two_to(40);

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Lanes([f32; LANES]);

pub(super) struct Prefilter {
    /// For each block of sixteen sites, a vector for each axis.
    blocks: Vec<Lanes>,
    /// A point is moved by this, and then multiplied by `factor`, a power of two, to bring most values near 1.
    centre: Vec<f64>,
    factor: f64,
    /// Above (1 + 2^-24)^(width + 8), which covers every rounding of a distance and of its limit.
    growth: f64,
}

/// A query in 32-bit floats.
pub(super) struct RoundedQuery {
    values: SmallVec<[f32; 128]>,
    /// How much the rounding of the values may add to a length, beyond a share of that length.
    slack: f64,
}

impl Prefilter {
    pub fn new(sites: &Sites) -> Result<Self> {
        let width = sites.width;
        let ranges =
            memory::collect((0..width).map(|axis| trimmed_range(sites.len(), |site| sites.point(site as u32)[axis])))?;
        let spread = ranges.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        let mut prefilter = Self {
            blocks: memory::filled(Lanes([0.0; LANES]), sites.len().div_ceil(LANES) * width)?,
            centre: memory::collect(ranges.iter().map(|[low, high]| low.midpoint(*high)))?,
            factor: if spread > 0.0 { two_to(-libm::ilogb(spread).clamp(-500, 500)) } else { 1.0 },
            growth: ((width + 8) as f64 * two_to(-23)).exp(),
        };
        for site in 0..sites.len() {
            for (axis, &value) in sites.point(site as u32).iter().enumerate() {
                prefilter.blocks[site / LANES * width + axis].0[site % LANES] =
                    prefilter.round(value, prefilter.centre[axis]);
            }
        }
        Ok(prefilter)
    }

    #[inline(always)]
    fn round(&self, value: f64, centre: f64) -> f32 {
        ((value - centre) * self.factor).clamp(-LARGEST, LARGEST) as f32
    }

    #[inline(always)]
    pub fn round_query(&self, norm: Norm, point: &[f64]) -> RoundedQuery {
        let mut values = SmallVec::from_elem(0.0, point.len());
        values.iter_mut().zip(point).zip(&self.centre).for_each(|((to, &at), &centre)| *to = self.round(at, centre));
        // With e just above 2^-24, rounding moves q by e |q| and a site a by e |a| ≤ e (|q| + |q − a|). So it adds
        // 2e |q|, and a share e of the length. The last term covers underflow.
        let length = norm.root(values.iter().fold(0.0, |sum, &value| norm.add(sum, value.into())));
        RoundedQuery { values, slack: length * two_to(-22) + two_to(-50) }
    }

    /// No site within the rounded distance `bound` of the query measures more than this here.
    #[inline(always)]
    pub fn limit(&self, norm: Norm, query: &RoundedQuery, bound: f64) -> f32 {
        norm.power((norm.root(bound) * self.factor + query.slack) * self.growth) as f32
    }

    /// For each of some queries, the distances to the sites of a block.
    #[inline(always)]
    pub fn measure<S: Simd, const N: usize>(
        &self,
        simd: S,
        norm: Norm,
        block: usize,
        width: usize,
        queries: [&RoundedQuery; N],
    ) -> [f32x16<S>; N] {
        let (axes, queries) = (&self.blocks[block * width..][..width], queries.map(|query| &query.values[..width]));
        let mut sums = [f32x16::splat(simd, 0.0); N];
        for (axis, lanes) in axes.iter().enumerate() {
            let values = f32x16::from_slice(simd, &lanes.0);
            for (sum, query) in sums.iter_mut().zip(queries) {
                let gap = values - query[axis];
                *sum = match norm {
                    Norm::Euclidean => gap.mul_add(gap, *sum),
                    Norm::Manhattan => *sum + gap.abs(),
                    Norm::Chebyshev => sum.max(gap.abs()),
                };
            }
        }
        sums
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.blocks[..]) + 8 * self.centre.capacity()
    }
}

/// A bit for each lane that is within the limit.
#[inline(always)]
pub(super) fn lanes_within<S: Simd>(distances: f32x16<S>, limit: f32) -> u32 {
    distances.simd_le(limit).to_bitmask() as u32
}
