//! Small determinants, in floats with a bound on their error and in big integers alike.

use std::ops::{Add, Mul, Neg, Sub};

/// A float, and what it would be if no terms had cancelled. Its error is a small multiple of that.
#[derive(Clone, Copy, Default)]
pub(super) struct Estimate(pub f64, pub f64);

impl Add for Estimate {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0, self.1 + other.1)
    }
}

impl Neg for Estimate {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0, self.1)
    }
}

impl Sub for Estimate {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0, self.1 + other.1)
    }
}

impl Mul for &Estimate {
    type Output = Estimate;
    #[inline(always)]
    fn mul(self, other: Self) -> Estimate {
        Estimate(self.0 * other.0, self.1 * other.1)
    }
}

/// The normal n of the first N - 1 `rows`, for N of 4 or 5: n · x is their determinant with x as the last row.
#[inline(always)]
pub(super) fn cofactors<T, const N: usize>(rows: [&[T; N]; N]) -> [T; N]
where
    T: Default + Add<Output = T> + Sub<Output = T> + Neg<Output = T>,
    for<'a> &'a T: Mul<Output = T>,
{
    let mut twos: [[T; N]; N] = std::array::from_fn(|_| std::array::from_fn(|_| T::default()));
    for i in 0..N {
        for j in i + 1..N {
            twos[i][j] = &rows[0][i] * &rows[1][j] - &rows[0][j] * &rows[1][i];
        }
    }
    let two = |i: usize, j: usize| &rows[2][i] * &rows[3][j] - &rows[2][j] * &rows[3][i];
    std::array::from_fn(
        #[inline(always)]
        |axis| {
            let [i, j, k, l] = [0, 1, 2, 3].map(|column| column + usize::from(column >= axis));
            let minor = if N == 4 {
                &rows[2][i] * &twos[j][k] - &rows[2][j] * &twos[i][k] + &rows[2][k] * &twos[i][j]
            } else {
                &twos[i][j] * &two(k, l) - &twos[i][k] * &two(j, l)
                    + &twos[i][l] * &two(j, k)
                    + &twos[j][k] * &two(i, l)
                    - &twos[j][l] * &two(i, k)
                    + &twos[k][l] * &two(i, j)
            };
            if (N - 1 + axis).is_multiple_of(2) { minor } else { -minor }
        },
    )
}
