//! Signs and correctly rounded quotients of polynomials in floats. A formula is written once, for any [`Real`], and is
//! tried on [`Ball`]s. Only what they leave open, such as a zero or a tie, needs [`Dyadic`] numbers.

use std::cmp::Ordering;

use num_bigint::BigInt;

use super::number::Number;
use super::{scaled, split, two_product, two_to};
use crate::geometry::twofold::two_sum;

pub(crate) trait Real: Number + From<f64> {
    /// `None` if that is not known.
    fn sign(&self) -> Option<Ordering>;

    /// The float nearest to the quotient, which may be infinite. `None` if that is not known, or the divisor is zero.
    fn over(&self, divisor: &Self) -> Option<f64>;
}

/// A number that is at most `radius` from `high + low`, and the first is that sum, rounded. Overflow leaves NaN or an
/// infinite radius, which decide nothing. Radii are rounded too, so whoever uses one doubles it.
#[derive(Clone, Copy)]
pub(crate) struct Ball {
    high: f64,
    low: f64,
    radius: f64,
}

/// Far above all that underflow can take from a product, and so large that radii don't underflow.
const FLOOR: f64 = two_to(-500);

impl Ball {
    /// With e = 2^-53, the caller's `rest` lacks at most 8 e² of `size`: it is a sum of terms of e `size`, rounded up
    /// to four times, and perhaps without one of e² `size`.
    #[inline(always)]
    fn new(head: f64, rest: f64, size: f64, radius: f64) -> Self {
        let (high, low) = two_sum(head, rest);
        Self { high, low, radius: radius + size * two_to(-102) }
    }

    /// More than its distance from `high`.
    #[inline(always)]
    fn doubt(&self) -> f64 {
        2.0 * (self.radius + self.low.abs())
    }
}

impl From<f64> for Ball {
    #[inline(always)]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0, radius: 0.0 }
    }
}

impl Number for Ball {
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        let (sum, carry) = two_sum(self.high, other.high);
        // The difference of two floats is exact, however near they are.
        let size = if self.low == 0.0 && other.low == 0.0 { 0.0 } else { self.high.abs() + other.high.abs() };
        Self::new(sum, carry + (self.low + other.low), size, self.radius + other.radius)
    }

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        self.plus(&Self { high: -other.high, low: -other.low, radius: other.radius })
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let [product, carry] = two_product(self.high, other.high);
        let radius = (self.high.abs() + self.radius) * other.radius + other.high.abs() * self.radius + FLOOR;
        Self::new(product, carry + (self.high * other.low + self.low * other.high), product.abs(), radius)
    }
}

impl Real for Ball {
    #[inline(always)]
    fn sign(&self) -> Option<Ordering> {
        (self.high.abs() > self.doubt()).then(|| self.high.total_cmp(&0.0))
    }

    #[inline(always)]
    fn over(&self, divisor: &Self) -> Option<f64> {
        let (first, size) = (self.high / divisor.high, divisor.high.abs());
        let remainder = self.minus(&divisor.times(&first.into()));
        let step = remainder.high / divisor.high;
        let (nearest, rest) = two_sum(first, step);
        // The true step is the remainder over the divisor, which is at least 3/4 of `size`. The last two terms cover
        // rounding.
        let error = (remainder.doubt() + step.abs() * divisor.doubt()) / size + step.abs() * two_to(-50) + FLOOR;
        let is_sure = nearest + (rest + error) == nearest && nearest + (rest - error) == nearest;
        (is_sure && size > 2.0 * divisor.doubt()).then_some(nearest)
    }
}

/// An integer times a power of two.
pub(crate) struct Dyadic(BigInt, i32);

impl Dyadic {
    /// The two integers for one power of two.
    fn aligned(&self, other: &Self) -> ([BigInt; 2], i32) {
        let least = self.1.min(other.1);
        ([self, other].map(|number| &number.0 << (number.1 - least)), least)
    }
}

impl From<f64> for Dyadic {
    fn from(value: f64) -> Self {
        let (mantissa, exponent) = split(value);
        Self(mantissa.into(), if mantissa == 0 { 0 } else { exponent })
    }
}

impl Number for Dyadic {
    fn plus(&self, other: &Self) -> Self {
        let ([a, b], exponent) = self.aligned(other);
        Self(a + b, exponent)
    }

    fn minus(&self, other: &Self) -> Self {
        let ([a, b], exponent) = self.aligned(other);
        Self(a - b, exponent)
    }

    fn times(&self, other: &Self) -> Self {
        Self(&self.0 * &other.0, self.1 + other.1)
    }
}

impl Real for Dyadic {
    fn sign(&self) -> Option<Ordering> {
        Some(self.0.cmp(&BigInt::ZERO))
    }

    fn over(&self, divisor: &Self) -> Option<f64> {
        let (above, below) = (self.0.magnitude(), Some(divisor.0.magnitude()).filter(|below| below.bits() > 0)?);
        // In units of 2^unit the quotient has 56 or 57 bits. The last is set if anything remains, so that it is no
        // false tie.
        let shift = 56 + below.bits() as i32 - above.bits() as i32;
        let (above, below, unit) = (above << shift.max(0), below << (-shift).max(0), self.1 - divisor.1 - shift);
        let whole = &above / &below;
        let bits = u64::try_from(&whole).ok()? | u64::from(&whole * below != above);
        let dropped = (11 - bits.leading_zeros() as i32).max(-1074 - unit).clamp(1, 63);
        let to_even = (1 << (dropped - 1)) - 1 + (bits >> dropped & 1);
        let size = scaled(((bits + to_even) >> dropped) as f64, unit + dropped);
        Some(if self.0.sign() == divisor.0.sign() { size } else { 0.0 - size })
    }
}

/// The value of a generic `formula`, whose divisors are not zero.
macro_rules! exactly {
    ($formula:ident($($argument:expr),*)) => {
        $formula::<$crate::geometry::exact::real::Ball>($($argument),*)
            .or_else(|| $formula::<$crate::geometry::exact::real::Dyadic>($($argument),*))
            .expect("no divisor is zero")
    };
}
pub(crate) use exactly;

#[cfg(test)]
mod tests {
    use rectvis_testkit::random::for_seeds;

    use super::*;

    fn quotient<R: Real>(values: [f64; 6]) -> Option<f64> {
        let [a, b, c, d, e, f] = values.map(R::from);
        let (first, second) = (a.minus(&b).times(&c), d.plus(&e).times(&f));
        first.times(&a).minus(&second.times(&d)).over(&first.plus(&second))
    }

    #[test]
    fn a_quotient_of_two_floats_is_rounded_as_the_processor_does() {
        for_seeds(20_000, |rng| {
            let mut value =
                || scaled(f64::from(rng.i32(-9..9)) + [0.0, rng.f64()][rng.usize(..2)], rng.i32(-1074..1019));
            let [a, b] = [value(), [value(), 2.0, -4.0][rng.usize(..3)]];
            assert_eq!(Dyadic::from(a).over(&b.into()), (b != 0.0).then_some(a / b), "{a:e} / {b:e}");
            let sum = Dyadic::from(a).plus(&a.next_up().into());
            assert_eq!(sum.over(&1.0.into()), Some(a + a.next_up()));
        });
    }

    #[test]
    fn what_balls_decide_is_right() {
        for_seeds(20_000, |rng| {
            let (exponent, is_ordinary) = ([0, rng.i32(-400..400)][rng.usize(..2)], rng.u8(..4) == 0);
            let noise = [0.0, 1e-16, 1e-15, 1e-30][rng.usize(..4)];
            let mut value = || f64::from(rng.i32(-2..3)) / [1.0, 10.0][rng.usize(..2)] + noise * rng.f64();
            let values = [(); 6].map(|()| scaled(value(), exponent));
            let values = if is_ordinary { [(); 6].map(|()| rng.f64()) } else { values };
            let found = quotient::<Ball>(values);
            assert!(found.is_none() && !is_ordinary || found == quotient::<Dyadic>(values), "{values:?}");
        });
    }
}
