//! The sign of a sum of reciprocal square roots.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint};

/// How the sum of c / √d over the terms (d, c) compares with zero. Each d is positive.
pub(crate) fn sign_of_reciprocal_roots(mut terms: Vec<(BigInt, BigInt)>) -> Ordering {
    terms.sort_unstable();
    let merge = |equal: &[(BigInt, BigInt)]| (equal[0].0.clone(), equal.iter().map(|term| &term.1).sum::<BigInt>());
    let terms: Vec<_> = terms.chunk_by(|a, b| a.0 == b.0).map(merge).filter(|term| term.1 != BigInt::ZERO).collect();
    let Some(largest) = terms.last() else { return Ordering::Equal };
    let first = largest.0.bits() / 2 + 128;
    sign_to(&terms, first).unwrap_or_else(|| {
        if cancel(&terms) {
            return Ordering::Equal;
        }
        (1..).find_map(|doublings| sign_to(&terms, first << doublings)).expect("a sum that is not 0 shows its sign")
    })
}

/// The sign, if so many bits after the point show it. Each root is cut off by less than one unit.
fn sign_to(terms: &[(BigInt, BigInt)], bits: u64) -> Option<Ordering> {
    let one = BigInt::from(1) << (2 * bits);
    let sum: BigInt = terms.iter().map(|(d, c)| (&one / d).sqrt() * c).sum();
    let error: BigUint = terms.iter().map(|term| term.1.magnitude()).sum();
    (*sum.magnitude() > error).then(|| sum.cmp(&BigInt::ZERO))
}

/// Whether the sum is exactly 0.
///
/// If r d is a square s², then c / √d = (c / s) √r. Roots that are not so related are linearly independent over the
/// rationals, so the sum is 0 only if the fractions c / s of each r add up to 0.
fn cancel(terms: &[(BigInt, BigInt)]) -> bool {
    let mut rest: Vec<_> = terms.iter().collect();
    while let Some((r, _)) = rest.first().copied() {
        let (mut numerator, mut denominator) = (BigInt::ZERO, BigInt::from(1));
        rest.retain(|(d, c)| {
            let (square, s) = (r * d, (r * d).sqrt());
            let related = &s * &s == square;
            if related {
                (numerator, denominator) = (&numerator * &s + &denominator * c, &denominator * &s);
            }
            !related
        });
        if numerator != BigInt::ZERO {
            return false;
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sums_that_floats_cannot_tell_from_zero() {
        let sign =
            |terms: &[(i128, i128)]| sign_of_reciprocal_roots(terms.iter().map(|t| (t.0.into(), t.1.into())).collect());
        // 1/3 + 1/6 = 1/2, and 1/√2 = 2/√8.
        assert_eq!(sign(&[(9, 1), (36, 1), (4, -1), (2, 1), (8, -2)]), Ordering::Equal);
        // 1/√d is convex.
        let d = 1 << 120;
        assert_eq!(sign(&[(d - 1, 1), (d + 1, 1), (d, -2)]), Ordering::Greater);
        assert_eq!(sign(&[(d - 1, -1), (d + 1, -1), (d, 2), (5, 3), (5, -3)]), Ordering::Less);
    }
}
