//! The cosine distance, 1 − cos, by which a row of zeros is at distance 1 from everything.
//!
//! A search measures squared chords between unit vectors, which are 2 − 2 cos. Exact comparisons need no root: the square of
//! a cosine is a fraction.

use std::cmp::Ordering;

use num_bigint::{BigInt, Sign};

use super::distance::WIDE;
use super::exact::{ExactSum, integers, rounded, scaled, sign_of_reciprocal_roots, two_to};
use super::metric::Norm;
use crate::input::Float;

/// What makes a row a unit vector: a power of two, so that no square overflows, and then one over the length.
#[derive(Clone, Copy, bytemuck::Zeroable)]
pub(crate) struct Normalizer([f64; 2]);

impl Normalizer {
    #[inline(always)]
    pub fn of<T: Float>(row: &[T]) -> Self {
        let largest = Norm::Chebyshev.total::<WIDE, 0, T>(row, [], |value, []| value);
        if largest == 0.0 {
            return Self([0.0; 2]);
        }
        let power = two_to(-libm::ilogb(largest).clamp(-1000, 1000));
        Self([power, 1.0 / Norm::Euclidean.total::<WIDE, 0, T>(row, [], |value, []| value * power).sqrt()])
    }

    #[inline(always)]
    pub fn apply(self, value: f64) -> f64 {
        value * self.0[0] * self.0[1]
    }

    /// What the squared chord to this row lacks. A row of zeros stays at the origin, which is 1 too near to a unit vector,
    /// and 1 nearer to a query of zeros than all other rows are.
    #[inline(always)]
    pub fn lack(self) -> f64 {
        f64::from(self.0[0] == 0.0)
    }
}

/// How far a unit vector may lie from the true one. With e = 2^-53 the squared length errs by (features + 4) e and its root
/// by half that, and three more roundings follow.
pub(crate) fn vector_error(features: usize) -> f64 {
    (features + 8) as f64 * two_to(-53)
}

/// The square of a cosine, with the cosine's sign.
pub(crate) struct SignedSquare {
    numerator: BigInt,
    /// Positive.
    denominator: BigInt,
}

impl SignedSquare {
    pub fn between(a: &[f64], b: &[f64]) -> Self {
        let dot = |a: &[f64], b: &[f64]| {
            let mut sum = ExactSum::new();
            a.iter().zip(b).for_each(|(&a, &b)| sum.add_product(a, b));
            sum.value()
        };
        let (product, exponent) = dot(a, b);
        if product.sign() == Sign::NoSign {
            return Self { numerator: product, denominator: 1.into() };
        }
        let [(a, a_exponent), (b, b_exponent)] = [dot(a, a), dot(b, b)];
        let (square, shift) = (BigInt::from_biguint(product.sign(), product.magnitude().pow(2)), 2 * exponent);
        let shift = shift - a_exponent - b_exponent;
        Self { numerator: square << shift.max(0), denominator: (a * b) << (-shift).max(0) }
    }

    /// That of one minus a finite `distance`.
    pub fn at_distance(distance: f64) -> Self {
        let [one, distance] = <[BigInt; 2]>::try_from(integers(&[1.0, distance])).expect("two values");
        let cosine = &one - distance;
        Self { numerator: BigInt::from_biguint(cosine.sign(), cosine.magnitude().pow(2)), denominator: one.pow(2) }
    }

    /// Compares the distances that two cosines stand for.
    pub fn compare(&self, other: &Self) -> Ordering {
        (&other.numerator * &self.denominator).cmp(&(&self.numerator * &other.denominator))
    }

    /// The distance, which is not 0, as a float and a power of two. It errs by less than ten roundings.
    pub fn length(&self) -> (f64, i32) {
        let over_denominator = |value: &BigInt| {
            let bits = [value, &self.denominator].map(|value| value.bits() as i32);
            (rounded(value, -bits[0]) / rounded(&self.denominator, -bits[1]), bits[0] - bits[1])
        };
        let (square, exponent) = over_denominator(&self.numerator);
        let sum = 1.0 + scaled(square.abs(), exponent).sqrt();
        if square <= 0.0 {
            return (sum, 0);
        }
        // 1 − cos = sin² / (1 + cos), in which nothing cancels.
        let (sine, exponent) = over_denominator(&(&self.denominator - &self.numerator));
        (sine / sum, exponent)
    }
}

/// Whether the distance is 0.
pub(crate) fn are_parallel(a: &[f64], b: &[f64]) -> bool {
    let Some(axis) = a.iter().position(|&value| value != 0.0) else { return false };
    // Equal products round alike.
    a.iter().zip(b).all(|(x, y)| x * b[axis] == y * a[axis]) && {
        let cosine = SignedSquare::between(a, b);
        cosine.numerator == cosine.denominator
    }
}

/// How the sum of some votes, each divided by its distance, compares with zero. No distance is 0.
pub(crate) fn sign_of_weighted(votes: impl Iterator<Item = (SignedSquare, BigInt)>) -> Ordering {
    // There are at most k distances, however many rows tie.
    let mut distinct: Vec<(SignedSquare, BigInt)> = Vec::new();
    for (cosine, count) in votes {
        match distinct.binary_search_by(|known| known.0.compare(&cosine)) {
            Ok(at) => distinct[at].1 += count,
            Err(at) => distinct.insert(at, (cosine, count)),
        }
    }
    // With cos² = |n| / d and s = d − |n|, 1 / (1 − cos) = d / √(s²) + n d / √(s² |n| d).
    let mut terms = Vec::new();
    for (SignedSquare { numerator: n, denominator: d }, count) in
        distinct.into_iter().filter(|pair| pair.1 != BigInt::ZERO)
    {
        let size = BigInt::from(n.magnitude().clone());
        let square = (&d - &size).pow(2);
        match n.sign() {
            Sign::NoSign => terms.push((1.into(), count)),
            _ if size == d => terms.push((4.into(), count)),
            _ => terms.extend([(&square * size * &d, n * &d * &count), (square, d * count)]),
        }
    }
    sign_of_reciprocal_roots(terms)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_keep_their_digits() {
        let length = |a: &[f64], b: &[f64]| {
            let (length, exponent) = SignedSquare::between(a, b).length();
            scaled(length, exponent)
        };
        assert_eq!(length(&[1.0, 0.0], &[0.0, 3.0]), 1.0);
        assert_eq!(length(&[1.0, 2.0], &[0.0, 0.0]), 1.0);
        assert_eq!(length(&[1e300, 2e300], &[-5e-324, -1e-323]), 2.0);
        assert!((length(&[1.0, 0.0], &[3.0, 4.0]) - 0.4).abs() < 1e-15);
        assert!((length(&[1.0, 0.0], &[1.0, 1e-100]) / 5e-201 - 1.0).abs() < 1e-15);
    }

    #[test]
    fn weighted_votes_cancel_exactly() {
        let sign = |votes: &[([f64; 2], i128)]| {
            sign_of_weighted(
                votes.iter().map(|(row, count)| (SignedSquare::between(&[1.0, 0.0], row), (*count).into())),
            )
        };
        // The distances are 2/5, 8/5, 1 and 2; and 1 / (1 − 1/√2) + 1 / (1 + 1/√2) = 4.
        assert_eq!(sign(&[([3.0, 4.0], 1), ([-3.0, 4.0], -4)]), Ordering::Equal);
        assert_eq!(sign(&[([6.0, 8.0], 1), ([0.0, 0.0], -2), ([-7.0, 0.0], -1)]), Ordering::Equal);
        assert_eq!(sign(&[([1.0, 1.0], 1), ([-2.0, 2.0], 1), ([0.0, 1.0], -4)]), Ordering::Equal);
        assert_eq!(sign(&[([1.0, 1f64.next_up()], 1), ([-2.0, 2.0], 1), ([0.0, 1.0], -4)]), Ordering::Less);
    }
}
