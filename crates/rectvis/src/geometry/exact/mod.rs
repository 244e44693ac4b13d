//! Exact arithmetic: floats as big integers, for the comparisons that rounding cannot settle.

pub(crate) mod number;
pub(crate) mod real;
mod roots;
mod sum;

use num_bigint::{BigInt, Sign};

use crate::runtime::scattered;

pub(crate) use roots::sign_of_reciprocal_roots;
pub(crate) use sum::ExactSum;

/// The finite `values`, each multiplied by one common power of two that makes them all whole.
pub(crate) fn integers(values: &[f64]) -> Vec<BigInt> {
    let parts = || values.iter().map(|&value| split(value));
    let least = parts().filter(|part| part.0 != 0).map(|part| part.1).min().unwrap_or(0);
    parts().map(|(mantissa, exponent)| BigInt::from(mantissa) << (exponent - least).max(0)).collect()
}

/// The mantissa, odd or zero, and the exponent of two.
pub(crate) fn split(value: f64) -> (i64, i32) {
    debug_assert!(value.is_finite());
    let bits = value.to_bits();
    let (fraction, biased) = ((bits & ((1 << 52) - 1)) as i64, (bits >> 52 & 0x7ff) as i32);
    let mantissa = if biased == 0 { fraction } else { fraction | 1 << 52 };
    let zeros = mantissa.trailing_zeros().min(52);
    let odd = mantissa >> zeros;
    (if value < 0.0 { -odd } else { odd }, biased.max(1) - 1075 + zeros as i32)
}

/// The least e with |value| < 2^e, for a value other than zero.
pub(crate) fn exponent_above(value: f64) -> i32 {
    let (mantissa, exponent) = split(value);
    exponent + 64 - mantissa.unsigned_abs().leading_zeros() as i32
}

/// The median of [`exponent_above`] the largest value of a row, on a sample. Rows of zeros don't count.
pub(crate) fn typical_exponent(values: &[f64], width: usize) -> Option<i32> {
    let rows = values.len() / width;
    let size = |row: usize| values[row * width..][..width].iter().fold(0f64, |most, value| most.max(value.abs()));
    let mut sizes =
        Vec::from_iter(scattered(rows, rows.min(64)).map(size).filter(|&size| size > 0.0).map(exponent_above));
    sizes.sort_unstable();
    sizes.get(sizes.len() / 2).copied()
}

/// 2^exponent, for the exponent of a normal float.
pub(crate) const fn two_to(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// A product as its rounding and the rest, which is exact unless either leaves the floats.
#[inline]
pub(crate) fn two_product(x: f64, y: f64) -> [f64; 2] {
    [x * y, libm::fma(x, y, -(x * y))]
}

/// `value` × 2^exponent, which is exact unless it leaves the normal floats.
#[inline]
pub(crate) fn scaled(value: f64, exponent: i32) -> f64 {
    let exponent = exponent.clamp(-3000, 3000);
    value * two_to(exponent / 3) * two_to(exponent / 3) * two_to(exponent - exponent / 3 * 2)
}

/// `value` × 2^exponent, to a relative error of 2^-52 unless it leaves the normal floats.
pub(crate) fn rounded(value: &BigInt, exponent: i32) -> f64 {
    let dropped = value.bits().saturating_sub(62);
    let head = i64::try_from(value >> dropped).expect("62 bits are left");
    scaled(head as f64, exponent + dropped as i32)
}

/// `value` / 2^exponent, which must be whole.
pub(crate) fn whole(value: f64, exponent: i32) -> BigInt {
    let (mantissa, own) = split(value);
    BigInt::from(mantissa) << (own - exponent).max(0)
}

pub(crate) fn dot(a: &[BigInt], b: &[BigInt]) -> BigInt {
    a.iter().zip(b).filter(|(a, b)| a.sign() != Sign::NoSign && b.sign() != Sign::NoSign).map(|(a, b)| a * b).sum()
}

/// The unit vector along `axis`.
pub(crate) fn unit(len: usize, axis: usize) -> Vec<BigInt> {
    (0..len).map(|index| BigInt::from(u8::from(index == axis))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ratios_survive() {
        assert_eq!(integers(&[0.75, -0.0, -6.0]), [3, 0, -24].map(BigInt::from));
        assert_eq!(integers(&[5e-324, f64::MIN_POSITIVE]), [1, 1i64 << 52].map(BigInt::from));
        assert_eq!(integers(&[5e-324, -1.0])[1], BigInt::from(-1) << 1074);
    }
}
