//! Between floats and big integers.

use num_bigint::{BigInt, Sign};

use crate::condense::exact::split;

/// 2^exponent, for the exponent of a normal float.
pub(super) const fn two_to(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// `value` × 2^exponent, which is exact unless it leaves the normal floats.
#[inline]
pub(super) fn scaled(value: f64, exponent: i32) -> f64 {
    let exponent = exponent.clamp(-3000, 3000);
    value * two_to(exponent / 3) * two_to(exponent / 3) * two_to(exponent - exponent / 3 * 2)
}

/// `value` × 2^exponent, to a relative error of 2^-52 unless it leaves the normal floats.
pub(super) fn rounded(value: &BigInt, exponent: i32) -> f64 {
    let dropped = value.bits().saturating_sub(62);
    let head = i64::try_from(value >> dropped).expect("62 bits are left");
    scaled(head as f64, exponent + dropped as i32)
}

/// `value` / 2^exponent, which must be whole.
pub(super) fn whole(value: f64, exponent: i32) -> BigInt {
    let (mantissa, own) = split(value);
    BigInt::from(mantissa) << (own - exponent).max(0)
}

pub(super) fn dot(a: &[BigInt], b: &[BigInt]) -> BigInt {
    a.iter().zip(b).filter(|(a, b)| a.sign() != Sign::NoSign && b.sign() != Sign::NoSign).map(|(a, b)| a * b).sum()
}

/// The unit vector along `axis`.
pub(super) fn unit(len: usize, axis: usize) -> Vec<BigInt> {
    (0..len).map(|index| BigInt::from(u8::from(index == axis))).collect()
}
