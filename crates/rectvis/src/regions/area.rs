//! The areas of polygons, as they are written.

use super::subdivision::Polygon;
use crate::geometry::units::RADIUS;

/// In the square of the coordinates' unit.
pub(super) fn flat(polygon: &Polygon) -> f64 {
    // Measured from a ring's first vertex, the terms are of the size of the ring, wherever it lies.
    let of_ring = |ring: &Vec<[f64; 2]>| -> f64 {
        let height = |end: [f64; 2]| end[1] / 2.0 - ring[0][1] / 2.0;
        ring.windows(2).map(|ends| (ends[0][0] - ends[1][0]) * (height(ends[0]) + height(ends[1]))).sum()
    };
    finished(polygon.iter().map(of_ring).sum())
}

/// In square kilometres: the integral of the sine of the latitude along the rings, whose segments are straight in
/// degrees.
pub(super) fn spherical(polygon: &Polygon) -> f64 {
    let of_ring = |ring: &Vec<[f64; 2]>| -> f64 {
        let (base, (sin, cos)) = (ring[0][1], libm::sincos(ring[0][1].to_radians()));
        let term = |ends: &[[f64; 2]]| {
            let middle = ((ends[0][1] - base) + (ends[1][1] - base)).to_radians() / 2.0;
            let ((rise, run), half) = (libm::sincos(middle / 2.0), (ends[1][1] - ends[0][1]).to_radians() / 2.0);
            // From the ring's first latitude to the segment's middle, the sine gains this. Its mean is less by the
            // factor sin h / h.
            let gain = 2.0 * rise * (cos * run - sin * rise);
            let loss = if half.abs() < 0.01 {
                half * half * (1.0 / 6.0 - half * half / 120.0)
            } else {
                1.0 - libm::sin(half) / half
            };
            (ends[0][0] - ends[1][0]) * (gain - (sin + gain) * loss)
        };
        ring.windows(2).map(term).sum()
    };
    finished(polygon.iter().map(of_ring).sum::<f64>().to_radians() * RADIUS * RADIUS)
}

/// Overflow leaves NaN, and the rounding of a sliver's terms may leave less than 0.
fn finished(sum: f64) -> f64 {
    if sum.is_finite() { sum.max(0.0) } else { f64::INFINITY }
}
