//! A point as a *code* of 16-bit integers, and how far apart the codes of two near points can be.
//!
//! 1. The point is centred, scaled, and drawn into a `ball`. A projection on a convex set lengthens no distance. Call the result v.
//! 2. It is turned: y = A v, in 32-bit floats. There are exactly orthonormal axes Q with |y − Q v| ≤ e |v|.
//! 3. A part of the code has some coordinates of y, and may end with the *rest*: the length of what lies off all axes so far.
//!    Two rests differ by no more than the vectors that they measure, so exact codes are no further apart than their points.
//! 4. Each number is rounded to an integer.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::ball::{Ball, RADIUS};
use super::product::Panels;
use crate::geometry::distance::WIDE;
use crate::geometry::exact::two_to;
use crate::geometry::metric::Norm;

/// Within this e, no code is as long as 2^14. So twice a value, and a difference, fit in 16 bits, and a squared distance is
/// below 2^30.
pub(super) const MAX_ERROR: f64 = two_to(-8);

/// Above every squared distance of codes.
pub(super) const BEYOND: i32 = 1 << 30;

/// The e of the second step, for so many axes with this [defect](super::axes::defect).
///
/// A coordinate is a sum whose terms add up to at most (1 + defect) |v| in size, so each rounding adds 2^-24 of that. Rounding v
/// itself adds one more, and the tenth covers the errors of errors and those of the first step.
pub(super) fn error(defect: f64, axes: usize, width: usize) -> f64 {
    1.1 * (defect + two_to(-24) * ((axes as f64).sqrt() * Panels::roundings(width) as f64 + 1.0))
}

/// A code has a head, and at most two tails.
pub(super) const PARTS: usize = 3;

#[derive(Clone, Debug)]
pub(super) struct Part {
    pub axes: Range<usize>,
    /// Where its integers are in the code. Those beyond the axes are 0, or the last is the rest.
    pub slots: Range<usize>,
    pub has_rest: bool,
}

pub(super) struct Coder {
    pub ball: Ball,
    pub axes: Panels,
    pub error: f64,
    pub parts: Vec<Part>,
}

impl Coder {
    pub fn slots(&self) -> usize {
        self.parts.last().map_or(0, |last| last.slots.end)
    }

    /// Writes a code over zeros, from y and the squared length of v.
    pub fn write(&self, level: Level, turned: &[f32], square: f64, code: &mut [i16]) {
        // |y|² is within (2e + e²) |v|² of its true value. So the square of a rest comes out too large, by less than 6e |v|².
        let mut rest = square * (1.0 + 3.0 * self.error);
        dispatch!(level, _ => {
            for part in &self.parts {
                let own = &turned[part.axes.clone()];
                for (to, &value) in code[part.slots.clone()].iter_mut().zip(own) {
                    *to = nearest_integer(value);
                }
                rest -= Norm::Euclidean.total::<WIDE, 0, f32>(own, [], |value, []| value);
                if part.has_rest {
                    code[part.slots.end - 1] = nearest_integer(rest.max(0.0).sqrt() as f32);
                }
            }
        });
    }

    /// For each part, the margin of codes up to its end. Only its own rest counts in those.
    pub fn margins(&self) -> impl Iterator<Item = Margin> {
        self.parts.iter().map(|part| Margin::new(self.error, part.slots.end, part.has_rest))
    }
}

/// For a value below 2^15 in size. The sum has a last place of 1, so its low bits are the integer.
#[inline(always)]
fn nearest_integer(value: f32) -> i16 {
    (value + 12_582_912.0).to_bits() as i16
}

/// What the steps can add to a distance.
#[derive(Clone, Copy)]
pub(super) struct Margin {
    error: f64,
    of_rests: f64,
    rounding: f64,
}

impl Margin {
    pub fn new(error: f64, slots: usize, has_rest: bool) -> Self {
        // Two numbers move apart by at most 1 as they become integers. The hundredth covers a rest's 32 bits, and underflow.
        Self { error, of_rests: if has_rest { 6.0 * error } else { 0.0 }, rounding: (slots as f64).sqrt() + 0.01 }
    }

    /// The greatest distance between the code of u, of the length `own`, and that of a v at most `reach` from it.
    ///
    /// The rests r and s are not too small, so their product is not. So (r − s)² is too large by no more than r² + s² is.
    #[inline(always)]
    pub fn widen(self, own: f64, reach: f64) -> f64 {
        let other = RADIUS.min(own + reach);
        let exact = if self.of_rests == 0.0 { reach } else { self.with_rests(own, other, reach) };
        // The share of the reach covers the error of the rounded distance that it came from.
        exact + self.error * (own + other + reach) + self.rounding
    }

    /// Inlined, its root would be waited for also where it is not needed: 2% of a query among 2,000 rows.
    #[inline(never)]
    fn with_rests(&self, own: f64, other: f64, reach: f64) -> f64 {
        (reach * reach + self.of_rests * (own * own + other * other)).sqrt()
    }
}
