//! Distances in twice the precision of a float, of four pairs of rows at once. A *twofold* number is the sum of a float and a far
//! smaller one (Dekker, 1971). Below, e = 2^-53, and d is the number of features.

use fearless_simd::{Select, Simd, SimdBase, SimdFloat, f64x4};

use super::exact::two_to;
use super::metric::Norm;
use crate::input::Float;

pub(crate) const LANES: usize = 4;

/// A gap below this may lose bits of its square to underflow.
const TINY: f64 = two_to(-450);

/// Far above all that underflow can take from a sum.
const FLOOR: f64 = two_to(-890);

/// Within this factor of 1, two squared lengths have a product whose error is a float.
const RANGE: f64 = two_to(400);

/// A distance, squared if it is Euclidean, which is at most `error` from `high + low`. The first is that sum, rounded.
#[derive(Clone, Copy)]
pub(crate) struct Twofold<T> {
    pub high: T,
    pub low: T,
    /// 0 if nothing was rounded. It is NaN or infinite if anything overflowed.
    pub error: T,
}

/// A rounded sum, and exactly what it lacks.
#[inline(always)]
pub(crate) fn two_sum<T: Copy + std::ops::Add<Output = T> + std::ops::Sub<Output = T>>(a: T, b: T) -> (T, T) {
    let sum = a + b;
    let of_b = sum - a;
    (sum, (a - (sum - of_b)) + (b - of_b))
}

/// The same for a product, unless it underflows.
#[inline(always)]
fn two_product<S: Simd>(a: f64x4<S>, b: f64x4<S>) -> (f64x4<S>, f64x4<S>) {
    let product = a * b;
    (product, a.mul_sub_precise(b, product))
}

/// The error of a twofold sum of d terms, as a share of the sum of their sizes.
///
/// Each adds at most 4e of that to the low part, which so stays below 4de, and is rounded d times. With the roundings
/// inside the terms that is below 4 (d + 2)² e², and this is over four times as much.
#[inline(always)]
fn share(features: usize) -> f64 {
    ((features + 4) as f64).powi(2) * two_to(-102)
}

/// In each lane a query and a row, all of one length.
pub(crate) type Pairs<'a, T> = ([&'a [f64]; LANES], [&'a [T]; LANES]);

#[inline(always)]
fn column<S: Simd, T: Float>(simd: S, rows: &[&[T]; LANES], axis: usize) -> f64x4<S> {
    f64x4::from_slice(simd, &[rows[0][axis].wide(), rows[1][axis].wide(), rows[2][axis].wide(), rows[3][axis].wide()])
}

#[inline(always)]
pub(crate) fn flat<S: Simd, T: Float>(simd: S, norm: Norm, (queries, rows): Pairs<T>) -> Twofold<f64x4<S>> {
    let zero = f64x4::splat(simd, 0.0);
    // `lost` gathers the bits of all that is rounded off.
    let (mut high, mut low, mut lost) = (zero, zero, zero.to_bits());
    for axis in 0..queries[0].len() {
        let (gap, rest) = two_sum(column(simd, &rows, axis), -column(simd, &queries, axis));
        let (term, small) = match norm {
            Norm::Euclidean => two_product(gap, gap),
            Norm::Manhattan | Norm::Chebyshev => (gap.abs(), gap.simd_lt(0.0).select(-rest, rest)),
        };
        if norm == Norm::Chebyshev {
            let is_wider = term.simd_gt(high) | term.simd_eq(high) & small.simd_gt(low);
            (high, low) = (is_wider.select(term, high), is_wider.select(small, low) + rest * 0.0);
            continue;
        }
        let (sum, carry) = two_sum(high, term);
        let (mut small, first) = two_sum(small, carry);
        if norm == Norm::Euclidean {
            small = (gap + gap).mul_add(rest, small);
            lost |= rest.to_bits() | gap.abs().simd_lt(TINY).select(gap, zero).to_bits();
        }
        let (lows, second) = two_sum(low, small);
        (high, low, lost) = (sum, lows, lost | first.to_bits() | second.to_bits());
    }
    let (high, low) = two_sum(high, low);
    let error = f64x4::from_bits(lost).simd_eq(0.0).select(zero, high * share(queries[0].len()) + FLOOR);
    // What overflows leaves NaN in the low part.
    Twofold { high, low, error: error + low * 0.0 }
}

/// One minus the cosine.
#[inline(always)]
pub(crate) fn cosine<S: Simd, T: Float>(simd: S, (queries, rows): Pairs<T>) -> Twofold<f64x4<S>> {
    let mut sums = [(f64x4::splat(simd, 0.0), f64x4::splat(simd, 0.0)); 3];
    let mut overlap = f64x4::splat(simd, 0.0);
    for axis in 0..queries[0].len() {
        let (a, b) = (column(simd, &queries, axis), column(simd, &rows, axis));
        sums = [add_product(sums[0], a, a), add_product(sums[1], b, b), add_product(sums[2], a, b)];
        overlap = overlap.max(a.abs().min(b.abs()));
    }
    let (a, b, dot) = (two_sum(sums[0].0, sums[0].1), two_sum(sums[1].0, sums[1].1), two_sum(sums[2].0, sums[2].1));
    let (square, square_low) = two_product(a.0, b.0);
    let root = square.sqrt();
    let root_low = ((-root).mul_add_precise(root, square) + square_low + a.0 * b.1 + a.1 * b.0) / (root + root);
    let cosine = dot.0 / root;
    let cosine_low = ((-cosine).mul_add_precise(root, dot.0) + dot.1 - cosine * root_low) / root;
    let (high, low) = two_sum(f64x4::splat(simd, 1.0), -cosine);
    let (high, low) = two_sum(high, low - cosine_low);
    // The sizes of the terms of the dot product add up to at most the root, so the three sums move the cosine by half
    // a share in all. The steps after them add less than 100 e², which is a quarter of the least share.
    let is_in_range = a.0.min(b.0).simd_gt(1.0 / RANGE) & a.0.max(b.0).simd_lt(RANGE);
    let [error, unknown, zero] = [2.0 * share(queries[0].len()), f64::NAN, 0.0].map(|value| f64x4::splat(simd, value));
    let error = is_in_range.select(error, unknown) + low * 0.0;
    // Most pairs of sparse rows have no feature in common, and so are at distance 1 exactly.
    let is_apart = overlap.simd_eq(0.0);
    Twofold {
        high: is_apart.select(zero + 1.0, high),
        low: is_apart.select(zero, low),
        error: is_apart.select(zero, error),
    }
}

#[inline(always)]
fn add_product<S: Simd>((high, low): (f64x4<S>, f64x4<S>), a: f64x4<S>, b: f64x4<S>) -> (f64x4<S>, f64x4<S>) {
    let (term, small) = two_product(a, b);
    let (sum, carry) = two_sum(high, term);
    (sum, low + (small + carry))
}

impl<S: Simd> Twofold<f64x4<S>> {
    /// The least float that is not below the distance. NaN where the error leaves that open.
    ///
    /// The distance is within half an ulp of `high`, or if `is_squared` within 0.86 of its rounded root, and an error of a
    /// sixteenth of their difference leaves it within one. So only the sign of that difference is needed.
    #[inline(always)]
    pub fn ceiling(self, is_squared: bool) -> f64x4<S> {
        let rounded = if is_squared { self.high.sqrt() } else { self.high };
        let excess = if is_squared { (-rounded).mul_add_precise(rounded, self.high) + self.low } else { self.low };
        let ceiling = excess.simd_gt(0.0).select(f64x4::from_bits(rounded.to_bits() + 1), rounded);
        let is_sure = excess.abs().simd_ge(self.error * 16.0) & self.error.simd_lt(f64::INFINITY);
        is_sure.select(ceiling, f64x4::splat(rounded.simd, f64::NAN))
    }
}

impl Twofold<f64> {
    /// How two distances compare, if their errors leave no doubt.
    #[inline]
    pub fn compare(&self, other: &Self) -> Option<std::cmp::Ordering> {
        let (errors, difference) = (self.error + other.error, (self.high - other.high) + (self.low - other.low));
        if errors == 0.0 {
            return (self.high, self.low).partial_cmp(&(other.high, other.low));
        }
        // An error that is not 0 is far above the rounding of this difference, where that is small.
        (difference.abs() > 2.0 * errors).then(|| difference.total_cmp(&0.0))
    }
}
