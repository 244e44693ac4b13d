//! The exact orientation and in-sphere tests, for a simplex of `N` = `D` + 1 finite points in `D` = 2 or 3 dimensions.
//!
//! Let v₀, v₁, … be the offsets of the corners from a query. *Minor* i is the signed volume of the simplex with the
//! query in place of corner i, so the minors are the query's barycentric coordinates, times the simplex's own volume.
//! The *power* Σ |vᵢ|² minorᵢ is that volume times r² − d², for a circumsphere of radius r whose centre lies at distance
//! d from the query. It is positive when the query is inside the sphere of a positively oriented simplex.
//!
//! A sign is taken from the first of four stages that can prove it: floats with a cheap error bound, floats with a
//! tight one, integers of a few words, and big integers. The determinants and the second stage are those of Shewchuk
//! (1997, "Adaptive precision floating-point arithmetic and fast robust geometric predicates"). The last two stages, unlike
//! his, cannot overflow or underflow.

use std::array::from_fn;
use std::cmp::Ordering;

use num_bigint::BigInt;

use super::exact::number::{Estimate, Number, Residue};
use super::exact::{integers, split, two_to};

/// The error of a determinant in floats, over its permanent. A term of the power in three dimensions is rounded most
/// often, 17 times: 5 offsets, 3 steps of a square length, 5 of a minor, their product, and 3 sums. Each errs by at most
/// 2^-53, and the other three parts in twenty cover the rounding of the bound itself.
const ERROR: f64 = 20.0 * two_to(-53);

/// Added to each square length in a cheap bound. Then no product of five underflows, and the bound dwarfs what the
/// determinant may lose to underflow. After an overflow the bound is infinite, and proves nothing.
const FLOOR: f64 = two_to(-180);

/// The first stage: the minors and the power in floats. NaN among the corners makes every answer unsure.
pub(super) struct FloatMinors<const D: usize, const N: usize> {
    minors: [f64; N],
    squares: [f64; N],
    pub power: f64,
}

impl<const D: usize, const N: usize> FloatMinors<D, N> {
    #[inline(always)]
    pub fn new(corners: &[[f64; D]; N], query: &[f64; D]) -> Self {
        let offsets = offsets(corners, query);
        let (minors, squares) = (minors(&offsets), from_fn(|corner| dot(&offsets[corner], &offsets[corner])));
        Self { minors, squares, power: dot(&squares, &minors) }
    }

    /// Whether the power has the right sign, and is not zero.
    ///
    /// By Cauchy and Schwarz, the permanent of a minor is at most √2 times the product of its lengths. So that of the
    /// power is at most √2 Π|vᵢ| Σ|vᵢ|, whose square is at most 8 Π|vᵢ|² Σ|vᵢ|².
    #[inline(always)]
    pub fn is_sure(&self) -> bool {
        let first = self.squares[0] + FLOOR;
        let (product, sum) = (1..N).fold((first, first), |(product, sum), corner| {
            let square = self.squares[corner] + FLOOR;
            (product * square, sum + square)
        });
        self.power * self.power > product * sum * (8.0 * ERROR * ERROR)
    }

    /// Roughly r² − d², which rises along a walk towards the query.
    #[inline(always)]
    pub fn depth(&self) -> f64 {
        self.power / self.minors.iter().sum::<f64>().abs()
    }

    /// The corner whose opposite face the query lies farthest beyond, if it surely does.
    #[inline(always)]
    pub fn exit(&self) -> Option<usize> {
        let (mut corner, mut least) = (0, self.minors[0]);
        for other in 1..N {
            corner = std::hint::select_unpredictable(self.minors[other] < least, other, corner);
            least = if self.minors[other] < least { self.minors[other] } else { least };
        }
        // The square of a minor's permanent is at most 2 Π|vᵢ|² over its own corners, which is less than (Σ|vᵢ|²)^D.
        let sum = self.squares.iter().fold(FLOOR, |sum, square| sum + square);
        (-least * least.abs() > (1..D).fold(sum, |power, _| power * sum) * (ERROR * ERROR)).then_some(corner)
    }
}

/// The sign of the volume of a simplex. In the plane it is positive when the corners run anticlockwise.
#[inline]
pub(crate) fn orientation<const D: usize, const N: usize>(corners: &[[f64; D]; N]) -> Ordering {
    sign::<D, N, false>(corners, &corners[0])
}

/// `Greater` if the query is strictly inside the circumsphere of a positively oriented simplex, and `Equal` if it is on
/// it. The other orientation reverses the answer.
#[inline]
pub(crate) fn in_sphere<const D: usize, const N: usize>(corners: &[[f64; D]; N], query: &[f64; D]) -> Ordering {
    let floats = FloatMinors::new(corners, query);
    if floats.is_sure() { floats.power.total_cmp(&0.0) } else { in_sphere_near_tie(corners, query) }
}

/// Like [`in_sphere`], where [`FloatMinors`] are unsure.
#[inline(never)]
pub(super) fn in_sphere_near_tie<const D: usize, const N: usize>(
    corners: &[[f64; D]; N],
    query: &[f64; D],
) -> Ordering {
    sign::<D, N, true>(corners, query)
}

/// The sign of the power, or else of the first minor.
#[inline(always)]
fn sign<const D: usize, const N: usize, const POWER: bool>(corners: &[[f64; D]; N], query: &[f64; D]) -> Ordering {
    let offsets = offsets(corners, query);
    let estimate = |value: f64| Estimate { value, magnitude: value.abs() };
    let estimates = from_fn(|corner| from_fn(|axis| estimate(offsets[corner][axis])));
    let Estimate { value, magnitude } = determinant::<_, D, N, POWER>(&estimates);
    // A product of two offsets that underflows loses at most 2^-1075, and is then multiplied by the term's other offsets.
    let reach = offsets.as_flattened().iter().fold(1.0, |sum, offset| sum + offset.abs());
    let error = ERROR * magnitude + (2..D + 2 * usize::from(POWER)).fold(f64::MIN_POSITIVE, |lost, _| lost * reach);
    if value.abs() > error { value.total_cmp(&0.0) } else { exact_sign::<D, N, POWER>(corners, query, 2.0 * error) }
}

/// The sign of a determinant that is at most `limit` in size, unless that is not finite.
///
/// Integers of a few words halve the time of a triangulation of housing.csv, whose rows lie on a lattice.
#[inline(never)]
fn exact_sign<const D: usize, const N: usize, const POWER: bool>(
    corners: &[[f64; D]; N],
    query: &[f64; D],
    limit: f64,
) -> Ordering {
    if !limit.is_finite() {
        return big_sign::<D, N, POWER>(corners, query);
    }
    let corner_parts: [[(i64, i32); D]; N] = from_fn(|corner| from_fn(|axis| split(corners[corner][axis])));
    let query_parts: [(i64, i32); D] = from_fn(|axis| split(query[axis]));
    // All coordinates are whole multiples of 2^unit, and in that unit the determinant is an integer below 2^bits.
    let exponent = |&(mantissa, exponent): &(i64, i32)| if mantissa == 0 { 1024 } else { exponent };
    let unit = corner_parts.as_flattened().iter().chain(&query_parts).map(exponent).fold(1024, i32::min);
    let bits = (limit.to_bits() >> 52) as i32 - 1022 - unit * (D as i32 + 2 * i32::from(POWER));
    match bits {
        ..=0 => Ordering::Equal,
        1..128 => residue_sign::<D, N, POWER, 2>(&corner_parts, &query_parts, unit),
        128..256 => residue_sign::<D, N, POWER, 4>(&corner_parts, &query_parts, unit),
        256..448 => residue_sign::<D, N, POWER, 7>(&corner_parts, &query_parts, unit),
        _ => big_sign::<D, N, POWER>(corners, query),
    }
}

#[inline(never)]
fn residue_sign<const D: usize, const N: usize, const POWER: bool, const LIMBS: usize>(
    corners: &[[(i64, i32); D]; N],
    query: &[(i64, i32); D],
    unit: i32,
) -> Ordering {
    let whole = |(mantissa, exponent): (i64, i32)| Residue::<LIMBS>::new(mantissa, (exponent - unit).max(0) as u32);
    let corners: [_; N] = from_fn(|corner| from_fn(|axis| whole(corners[corner][axis])));
    determinant::<_, D, N, POWER>(&offsets(&corners, &from_fn(|axis| whole(query[axis])))).sign()
}

#[cold]
fn big_sign<const D: usize, const N: usize, const POWER: bool>(corners: &[[f64; D]; N], query: &[f64; D]) -> Ordering {
    let values = [corners.as_flattened(), query].concat();
    // Only a thread that read a simplex while another wrote it can ask about infinity, and it discards the answer.
    if values.iter().any(|value| value.is_nan()) {
        return Ordering::Equal;
    }
    let mut whole = integers(&values).into_iter();
    let mut point = || from_fn(|_| whole.next().unwrap_or_default());
    let corners: [[BigInt; D]; N] = from_fn(|_| point());
    determinant::<_, D, N, POWER>(&offsets(&corners, &point())).cmp(&BigInt::ZERO)
}

#[inline(always)]
fn determinant<R: Number, const D: usize, const N: usize, const POWER: bool>(offsets: &[[R; D]; N]) -> R {
    if POWER {
        dot(&from_fn(|corner| dot(&offsets[corner], &offsets[corner])), &minors(offsets))
    } else if D == 2 {
        cross(&offsets[1], &offsets[2])
    } else {
        let [b, c, d] = [&offsets[1], &offsets[2], &offsets[N - 1]];
        b[D - 1].times(&cross(c, d)).minus(&c[D - 1].times(&cross(b, d))).plus(&d[D - 1].times(&cross(b, c)))
    }
}

#[inline(always)]
fn minors<R: Number, const D: usize, const N: usize>(offsets: &[[R; D]; N]) -> [R; N] {
    const { assert!((D == 2 || D == 3) && N == D + 1) };
    if D == 2 {
        return from_fn(|corner| cross(&offsets[(corner + 1) % 3], &offsets[(corner + 2) % 3]));
    }
    let [a, b, c, d] = [&offsets[0], &offsets[1], &offsets[2], &offsets[N - 1]];
    let [ab, ac, ad, bc, bd, cd] = [cross(a, b), cross(a, c), cross(a, d), cross(b, c), cross(b, d), cross(c, d)];
    let [az, bz, cz, dz] = [&a[D - 1], &b[D - 1], &c[D - 1], &d[D - 1]];
    from_fn(
        #[inline(always)]
        |corner| match corner {
            0 => bz.times(&cd).minus(&cz.times(&bd)).plus(&dz.times(&bc)),
            1 => cz.times(&ad).minus(&az.times(&cd)).minus(&dz.times(&ac)),
            2 => az.times(&bd).minus(&bz.times(&ad)).plus(&dz.times(&ab)),
            _ => bz.times(&ac).minus(&az.times(&bc)).minus(&cz.times(&ab)),
        },
    )
}

#[inline(always)]
fn offsets<R: Number, const D: usize, const N: usize>(corners: &[[R; D]; N], query: &[R; D]) -> [[R; D]; N] {
    from_fn(|corner| from_fn(|axis| corners[corner][axis].minus(&query[axis])))
}

/// The determinant of the first two coordinates of two vectors.
#[inline(always)]
fn cross<R: Number, const D: usize>(a: &[R; D], b: &[R; D]) -> R {
    a[0].times(&b[1]).minus(&a[1].times(&b[0]))
}

#[inline(always)]
pub(crate) fn dot<R: Number, const LEN: usize>(a: &[R; LEN], b: &[R; LEN]) -> R {
    let mut sum = a[0].times(&b[0]);
    for index in 1..LEN {
        sum = sum.plus(&a[index].times(&b[index]));
    }
    sum
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::random::for_seeds;

    use super::*;
    use crate::geometry::exact::scaled;

    /// Points on a coarse lattice or a sphere tie, or nearly so once they are rounded.
    fn assert_stages_agree<const D: usize, const N: usize>() {
        for_seeds(20_000, |rng| {
            let (step, shift) = ([1.0, 0.1, 1e9 / 7.0][rng.usize(..3)], [0.0, 1e-17, 1e-9, 0.3, 1e6][rng.usize(..5)]);
            let exponent = [0, 0, rng.i32(-1074..960)][rng.usize(..3)];
            let stretch: [i32; D] = from_fn(|_| [0, 0, 0, rng.i32(-600..0)][rng.usize(..4)]);
            // A shear keeps a volume small while its terms grow.
            let (round, shear) = (rng.bool(), f64::from([0, 0, rng.i32(1 << 13..1 << 16)][rng.usize(..3)]));
            let mut point = || {
                let mut at: [f64; D] = from_fn(|_| f64::from(rng.i32(-2..3)));
                (0..2).for_each(|axis| at[axis] += shear * at[1 - axis]);
                let length = if round { dot(&at, &at).sqrt().max(1.0) } else { 1.0 };
                from_fn(|axis| scaled(at[axis] / length * step + shift, exponent + stretch[axis]))
            };
            let (corners, query): ([[f64; D]; N], _) = (from_fn(|_| point()), point());
            assert_eq!(in_sphere(&corners, &query), big_sign::<D, N, true>(&corners, &query));
            assert_eq!(orientation(&corners), big_sign::<D, N, false>(&corners, &corners[0]));
            if let Some(exit) = FloatMinors::new(&corners, &query).exit() {
                let replaced: [_; N] = from_fn(|corner| if corner == exit { query } else { corners[corner] });
                assert_eq!(orientation(&replaced), Ordering::Less);
            }
        });
    }

    #[test]
    fn every_stage_agrees_with_big_integers() {
        assert_stages_agree::<2, 3>();
        assert_stages_agree::<3, 4>();
        // The largest term of this volume underflows before its last factor.
        let [tiny, huge] = [two_to(-600), two_to(700)];
        assert!(orientation(&[[0.0; 3], [1.0, 0.0, huge], [tiny, 0.0, 1.0], [0.0, tiny, 0.0]]).is_gt());
    }
}
