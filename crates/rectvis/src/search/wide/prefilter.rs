//! The float32 prefilter: the points in 32-bit floats, sixteen to a vector, to rule most of them out at little cost.
//!
//! A site is ruled out when its distance here exceeds a limit: the search's bound, plus all that rounding can add.

use fearless_simd::{Level, Simd, SimdBase, SimdFloat, SimdMask, dispatch, f32x16};
use smallvec::SmallVec;

use crate::Result;
use crate::geometry::distance::FAST;
use crate::geometry::exact::two_to;
use crate::geometry::metric::Norm;
use crate::runtime::{memory, scattered};
use crate::search::sites::Sites;
use crate::search::trimmed_range::trimmed_range;

pub(super) const LANES: usize = 16;

/// Values are cut off here, so that no sum overflows. That only shortens distances, so it rules nothing out.
const LARGEST: f64 = two_to(40);

/// So many sites show where the values of an axis lie.
const SAMPLE: usize = 256;

#[derive(Clone, Copy, bytemuck::Zeroable)]
#[repr(align(64))]
pub(super) struct Lanes(pub [f32; LANES]);

pub(super) struct Prefilter {
    pub norm: Norm,
    /// A point is moved by this median, and then multiplied by `factor`, a power of two, to bring most values near 1.
    pub centre: Vec<f64>,
    pub factor: f64,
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
        let sample = Vec::from_iter(scattered(sites.len(), sites.len().min(SAMPLE)));
        let mut spread = 0f64;
        let centre = memory::collect((0..sites.width).map(|axis| {
            let mut values = Vec::from_iter(sample.iter().map(|&site| sites.value(site, axis)));
            let [low, high] = trimmed_range(values.len(), |at| values[at]);
            spread = spread.max(high - low);
            *values.select_nth_unstable_by(sample.len() / 2, f64::total_cmp).1
        }))?;
        Ok(Self {
            norm: sites.space.norm(),
            centre,
            factor: if spread > 0.0 { two_to(-libm::ilogb(spread).clamp(-500, 500)) } else { 1.0 },
            growth: ((sites.width + 8) as f64 * two_to(-23)).exp(),
        })
    }

    /// Room for so many sites: for each block of sixteen, a vector for each axis.
    pub fn blocks(&self, sites: usize) -> Result<Vec<Lanes>> {
        memory::zeros(sites.div_ceil(LANES) * self.centre.len())
    }

    /// Fills the blocks from the first on. `point` is room for one.
    pub fn round_sites(
        &self,
        level: Level,
        sites: &Sites,
        chosen: impl Iterator<Item = usize>,
        point: &mut [f64],
        blocks: &mut [Lanes],
    ) {
        for (place, site) in chosen.enumerate() {
            self.round_site(level, sites, site, point);
            let block = &mut blocks[place / LANES * point.len()..][..point.len()];
            block.iter_mut().zip(&*point).for_each(|(lanes, &value)| lanes.0[place % LANES] = value as f32);
        }
    }

    fn round_site(&self, level: Level, sites: &Sites, site: usize, point: &mut [f64]) {
        dispatch!(level, _ => {
            sites.write_point(site, point);
            for (value, &centre) in point.iter_mut().zip(&self.centre) {
                *value = centred(*value, centre, self.factor);
            }
        });
    }

    #[inline(always)]
    pub fn round_query(&self, point: &[f64]) -> RoundedQuery {
        let mut values = SmallVec::from_elem(0.0, point.len());
        for ((to, &at), &centre) in values.iter_mut().zip(point).zip(&self.centre) {
            *to = centred(at, centre, self.factor) as f32;
        }
        // With e just above 2^-24, rounding moves q by e |q| and a site a by e |a| ≤ e (|q| + |q − a|). So it adds
        // 2e |q|, and a share e of the length. The last term covers underflow.
        let length = self.norm.root(self.norm.total::<FAST, 0, f32>(&values, [], |value, []| value));
        RoundedQuery { values, slack: length * two_to(-22) + two_to(-50) }
    }

    /// No site within the rounded distance `bound` of the query measures more than this here.
    #[inline(always)]
    pub fn limit(&self, query: &RoundedQuery, bound: f64) -> f32 {
        self.norm.power((self.norm.root(bound) * self.factor + query.slack) * self.growth) as f32
    }

    pub fn nbytes(&self) -> usize {
        8 * self.centre.capacity()
    }
}

/// A value from the centre, times a factor of at least 2^-600. So a difference that overflows was to be cut off anyway.
#[inline(always)]
pub(super) fn centred(value: f64, centre: f64, factor: f64) -> f64 {
    ((value - centre) * factor).clamp(-LARGEST, LARGEST)
}

/// For each of some queries, the distances to the sites of a block.
#[inline(always)]
pub(super) fn measure<S: Simd, const N: usize>(
    simd: S,
    norm: Norm,
    block: &[Lanes],
    queries: [&RoundedQuery; N],
) -> [f32x16<S>; N] {
    let queries = queries.map(|query| &query.values[..block.len()]);
    let mut sums = [f32x16::splat(simd, 0.0); N];
    for (axis, lanes) in block.iter().enumerate() {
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

/// A bit for each lane that is within the limit.
#[inline(always)]
pub(super) fn lanes_within<S: Simd>(distances: f32x16<S>, limit: f32) -> u32 {
    distances.simd_le(limit).to_bitmask() as u32
}
