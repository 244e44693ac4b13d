//! Exact sums of products of floats, on the stack.

use std::cmp::Ordering;

use num_bigint::BigInt;

use super::split;

/// The least bit of a product of two floats is 2^-2148.
const LEAST_EXPONENT: i32 = -2 * 1074;

/// The least bit of a product lies below 2^2048, so 4,196 bits above the lowest, and the product spans three digits.
const DIGITS: usize = 4196 / 64 + 3;

/// A sum in digits of 64 bits. Carries wait in the upper half of each digit, which has room for 2^63 terms.
pub(crate) struct ExactSum {
    digits: [i128; DIGITS],
    /// The digits that have been touched.
    used: (usize, usize),
}

impl ExactSum {
    #[inline]
    pub fn new() -> Self {
        Self { digits: [0; DIGITS], used: (DIGITS, 0) }
    }

    /// Adds a × b. Both are finite.
    #[inline]
    pub fn add_product(&mut self, a: f64, b: f64) {
        if a == 0.0 || b == 0.0 {
            return;
        }
        let ((a, a_exponent), (b, b_exponent)) = (split(a), split(b));
        let (product, bit) = (i128::from(a) * i128::from(b), (a_exponent + b_exponent - LEAST_EXPONENT) as usize);
        let (digit, shift) = (bit / 64, bit % 64);
        // In two's complement the lower digits are positive, and the top one has the sign.
        let upper = product >> (64 - shift);
        self.digits[digit] += i128::from((product as u64) << shift);
        self.digits[digit + 1] += i128::from(upper as u64);
        self.digits[digit + 2] += upper >> 64;
        self.used = (self.used.0.min(digit), self.used.1.max(digit + 3));
    }

    /// The sum, as an integer and an exponent of two.
    pub fn value(&self) -> (BigInt, i32) {
        let least = self.used.0.min(self.used.1);
        let whole = self.digits[least..self.used.1].iter().rfold(BigInt::ZERO, |sum, &digit| (sum << 64) + digit);
        let zeros = whole.trailing_zeros().unwrap_or(0);
        (whole >> zeros, 64 * least as i32 + zeros as i32 + LEAST_EXPONENT)
    }

    /// How the sum compares with zero.
    pub fn sign(&self) -> Ordering {
        let (mut carry, mut rest) = (0, 0);
        for digit in &self.digits[self.used.0.min(self.used.1)..self.used.1] {
            carry += digit;
            rest |= carry as u64;
            carry >>= 64;
        }
        carry.cmp(&0).then(rest.cmp(&0))
    }
}

#[cfg(test)]
mod tests {
    use super::super::integers;
    use super::*;

    #[test]
    fn signs_equal_those_of_big_integers() {
        let mut rng = fastrand::Rng::with_seed(0);
        let extremes = [0.0, 5e-324, f64::MIN_POSITIVE, 0.1, 1.0, 3.0, 1e150, 2f64.powi(1023), f64::MAX];
        for _ in 0..3000 {
            let mut value = || extremes[rng.usize(..extremes.len())] * [1.0, -1.0, 0.3][rng.usize(..3)];
            let [a, b, c, d, e, f] = [(); 6].map(|()| value());
            // The first product cancels, however large it is.
            let factors = [a, b, c, d, e, f, -b, a];
            let mut sum = ExactSum::new();
            factors.chunks(2).for_each(|pair| sum.add_product(pair[0], pair[1]));
            let exact: BigInt = integers(&factors).chunks(2).map(|pair| &pair[0] * &pair[1]).sum();
            assert_eq!(sum.sign(), exact.cmp(&BigInt::ZERO), "{factors:?}");
        }
    }
}
