//! The rounded distance to a site that no bound has ruled out, from the rows as they are held.

use std::ops::Range;

use fearless_simd::{Level, Simd, SimdBase, SimdFloat, dispatch, f64x8};

use crate::geometry::metric::{Norm, larger};
use crate::input::{Float, with_floats};
use crate::search::nearest::Nearest;

const LANES: usize = 8;

/// Measures some sites, and offers them. No distance is less than that between the points.
#[inline(never)]
pub(super) fn refine(level: Level, nearest: &mut Nearest, sites: Range<u32>) {
    dispatch!(level, simd => for site in sites {
        let (sites, point) = (nearest.sites, nearest.point);
        let distance = with_floats!(sites.stored(site), row => match (sites.normalizer(site), sites.space.norm()) {
            (Some(unit), _) => between(simd, Norm::Euclidean, row, point, |value| unit.apply(value)) + unit.lack(),
            (None, Norm::Euclidean) => between(simd, Norm::Euclidean, row, point, |value| value),
            (None, Norm::Manhattan) => between(simd, Norm::Manhattan, row, point, |value| value),
            (None, Norm::Chebyshev) => between(simd, Norm::Chebyshev, row, point, |value| value),
        });
        nearest.offer(site, distance);
    });
}

/// [`Norm::between`], in lanes that the compiler does not find by itself. That is twice as fast in 128 features.
#[inline(always)]
fn between<S: Simd, T: Float>(simd: S, norm: Norm, row: &[T], point: &[f64], apply: impl Fn(f64) -> f64) -> f64 {
    let ((row, row_rest), (point, point_rest)) = (row.as_chunks::<LANES>(), point.as_chunks::<LANES>());
    let (mut sums, mut others) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
    for (row, point) in row.iter().zip(point) {
        let mut own = [0.0; LANES];
        for lane in 0..LANES {
            own[lane] = apply(row[lane].wide());
        }
        let gaps = f64x8::from_slice(simd, &own) - f64x8::from_slice(simd, point);
        // Two sums take turns, so that neither waits for the other.
        (others, sums) = match norm {
            Norm::Euclidean => (gaps.mul_add(gaps, sums), others),
            Norm::Manhattan => (sums + gaps.abs(), others),
            Norm::Chebyshev => (sums.max(gaps.abs()), others),
        };
    }
    let rest = row_rest.iter().zip(point_rest).fold(0.0, |sum, (own, at)| norm.add(sum, apply(own.wide()) - at));
    if norm == Norm::Chebyshev {
        larger(sums.max(others).reduce_max(), rest)
    } else {
        (sums + others).reduce_sum() + rest
    }
}
