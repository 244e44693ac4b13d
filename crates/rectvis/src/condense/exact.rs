//! Floats as big integers, for the comparisons that rounding cannot settle.

use num_bigint::BigInt;

/// The finite `values`, each multiplied by one common power of two that makes them all whole.
pub(crate) fn integers(values: &[f64]) -> Vec<BigInt> {
    let parts = || values.iter().map(|&value| split(value));
    let least = parts().filter(|part| part.0 != 0).map(|part| part.1).min().unwrap_or(0);
    parts().map(|(mantissa, exponent)| BigInt::from(mantissa) << (exponent - least).max(0)).collect()
}

/// The mantissa, odd or zero, and the exponent of two.
pub(super) fn split(value: f64) -> (i64, i32) {
    debug_assert!(value.is_finite());
    let bits = value.to_bits();
    let (fraction, biased) = ((bits & ((1 << 52) - 1)) as i64, (bits >> 52 & 0x7ff) as i32);
    let mantissa = if biased == 0 { fraction } else { fraction | 1 << 52 };
    let zeros = mantissa.trailing_zeros().min(52);
    let odd = mantissa >> zeros;
    (if value < 0.0 { -odd } else { odd }, biased.max(1) - 1075 + zeros as i32)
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
