//! The kinds of number in which one determinant is evaluated: first to estimate it, then to bound the error of that
//! estimate, and at last exactly.

use num_bigint::BigInt;

pub(super) trait Ring {
    fn plus(&self, other: &Self) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
}

macro_rules! ring_by_operators {
    ($($type:ty),*) => {$(
        impl Ring for $type {
            #[inline(always)]
            fn plus(&self, other: &Self) -> Self {
                self + other
            }

            #[inline(always)]
            fn minus(&self, other: &Self) -> Self {
                self - other
            }

            #[inline(always)]
            fn times(&self, other: &Self) -> Self {
                self * other
            }
        }
    )*};
}
ring_by_operators!(f64, BigInt);

/// An absolute value. Nothing cancels, so a determinant turns into its permanent: the sum of the sizes of its terms.
pub(super) struct Magnitude(pub f64);

impl Ring for Magnitude {
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        Self(self.0 + other.0)
    }

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        self.plus(other)
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        Self(self.0 * other.0)
    }
}

/// An integer modulo 2^(64 `LIMBS`), low limb first. It gives the sign of any result that is known to be smaller than
/// half the modulus, however large the terms were on the way.
#[derive(Clone, Copy)]
pub(super) struct Residue<const LIMBS: usize>([u64; LIMBS]);

impl<const LIMBS: usize> Residue<LIMBS> {
    /// `mantissa` × 2^`shift`.
    #[inline(always)]
    pub fn new(mantissa: i64, shift: u32) -> Self {
        let (wide, skipped) = (i128::from(mantissa) << (shift % 64), shift as usize / 64);
        Self(std::array::from_fn(|limb| match limb.checked_sub(skipped) {
            None => 0,
            Some(0) => wide as u64,
            Some(1) => (wide >> 64) as u64,
            Some(_) => (wide >> 127) as u64,
        }))
    }

    #[inline(always)]
    pub fn sign(&self) -> std::cmp::Ordering {
        (self.0[LIMBS - 1] as i64).cmp(&0).then(self.0.iter().any(|&limb| limb != 0).cmp(&false))
    }

    #[inline(always)]
    fn sum(&self, other: [u64; LIMBS], mut carry: u128) -> Self {
        Self(std::array::from_fn(|limb| {
            let sum = u128::from(self.0[limb]) + u128::from(other[limb]) + carry;
            carry = sum >> 64;
            sum as u64
        }))
    }
}

impl<const LIMBS: usize> Ring for Residue<LIMBS> {
    #[inline(always)]
    fn plus(&self, other: &Self) -> Self {
        self.sum(other.0, 0)
    }

    #[inline(always)]
    fn minus(&self, other: &Self) -> Self {
        self.sum(std::array::from_fn(|limb| !other.0[limb]), 1)
    }

    #[inline(always)]
    fn times(&self, other: &Self) -> Self {
        let mut product = [0; LIMBS];
        for (shift, &factor) in self.0.iter().enumerate() {
            let mut carry = 0;
            for (limb, &term) in product[shift..].iter_mut().zip(&other.0) {
                let sum = u128::from(factor) * u128::from(term) + u128::from(*limb) + carry;
                (*limb, carry) = (sum as u64, sum >> 64);
            }
        }
        Self(product)
    }
}
