//! The distance kernels, in floats.
//!
//! A *rounded distance* is the norm of a difference as floats give it, squared if it is Euclidean. With d features and
//! e = 2^-53, a term is rounded at most three times and added at most d times, and no term is negative. So the relative
//! error is below (d + 4) e in any order of summation, beside what underflows.

use super::metric::{Norm, larger};
use crate::input::Float;

/// Each kernel takes its number of partial sums. Several let it vectorise, which is twice as fast in 64 features.
pub(crate) const FAST: usize = 4;

/// Enough to keep vector units busy, where there are dozens of features.
pub(crate) const WIDE: usize = 16;

/// One sum, axis after axis.
pub(crate) const IN_ORDER: usize = 1;

impl Norm {
    /// Adds the gap on one more axis to a rounded distance.
    #[inline(always)]
    pub fn add(self, distance: f64, gap: f64) -> f64 {
        match self {
            Self::Euclidean => distance + gap * gap,
            Self::Manhattan => distance + gap.abs(),
            Self::Chebyshev => larger(distance, gap.abs()),
        }
    }

    /// The length that a rounded distance stands for.
    #[inline(always)]
    pub fn root(self, distance: f64) -> f64 {
        if self == Self::Euclidean { distance.sqrt() } else { distance }
    }

    /// The rounded distance that stands for a length.
    #[inline(always)]
    pub fn power(self, length: f64) -> f64 {
        if self == Self::Euclidean { length * length } else { length }
    }

    /// The rounded distance between two points.
    #[inline(always)]
    pub fn between<const SUMS: usize>(self, a: &[f64], b: &[f64]) -> f64 {
        self.total::<SUMS, 1, f64>(a, [b], |a, [b]| a - b)
    }

    /// The rounded distance from a point to a box. Rounding is monotone, so it is at most that to any point of the box.
    #[inline(always)]
    pub fn to_box<const SUMS: usize>(self, point: &[f64], (least, most): (&[f64], &[f64])) -> f64 {
        self.total::<SUMS, 2, f64>(point, [least, most], |at, [least, most]| larger(larger(least - at, at - most), 0.0))
    }

    /// The rounded distance whose gap on each axis is a function of that axis's values.
    #[inline(always)]
    pub fn total<const SUMS: usize, const N: usize, T: Float>(
        self,
        first: &[T],
        rows: [&[f64]; N],
        gap: impl Fn(f64, [f64; N]) -> f64,
    ) -> f64 {
        // Each norm gets a loop of its own, also where the caller learns it only at run time.
        match self {
            Self::Euclidean => Self::Euclidean.sum::<SUMS, N, T>(first, rows, gap),
            Self::Manhattan => Self::Manhattan.sum::<SUMS, N, T>(first, rows, gap),
            Self::Chebyshev => Self::Chebyshev.sum::<SUMS, N, T>(first, rows, gap),
        }
    }

    /// In plain loops, since the compiler does not always inline the closure of an iterator.
    #[inline(always)]
    #[allow(clippy::needless_range_loop)]
    fn sum<const SUMS: usize, const N: usize, T: Float>(
        self,
        first: &[T],
        rows: [&[f64]; N],
        gap: impl Fn(f64, [f64; N]) -> f64,
    ) -> f64 {
        let (width, first) = (first.len(), first.as_chunks::<SUMS>());
        let rows = rows.map(|row| row[..width].as_chunks::<SUMS>());
        let mut distance = 0.0;
        if width >= SUMS {
            let mut sums = [0.0; SUMS];
            for chunk in 0..width / SUMS {
                for lane in 0..SUMS {
                    sums[lane] =
                        self.add(sums[lane], gap(first.0[chunk][lane].wide(), rows.map(|row| row.0[chunk][lane])));
                }
            }
            distance = sums[0];
            for &sum in &sums[1..] {
                distance = if self == Self::Chebyshev { larger(distance, sum) } else { distance + sum };
            }
        }
        for axis in 0..width % SUMS {
            distance = self.add(distance, gap(first.1[axis].wide(), rows.map(|row| row.1[axis])));
        }
        distance
    }
}
