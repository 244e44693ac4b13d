//! The 32-bit coordinates in which the children of a cell are pruned, and how far a comparison in them can err.
//!
//! Let u = 2^-24. The sites have the offsets p and a from an origin, and the child has the centre c and the half-widths h.
//!
//! For Euclid's norm a site's *size* is the sum of |p| (|p| + 2|c| + 2h) over the axes. The terms of a comparison sum to at
//! most the two sizes, and each takes at most 10 roundings. The origin is a candidate, so that the sites of a tight
//! cluster are still told apart from far away.
//!
//! For the other norms the origin is the parent's centre, and a size is the distance from c. An offset from c errs by 2u
//! of itself and of c. The terms sum to at most twice the sizes and the norm of h, and each takes at most 8 roundings.

use crate::geometry::exact::two_to;
use crate::geometry::metric::{Norm, larger};
use crate::geometry::space::Space;
use crate::geometry::sphere::AngleUnit;
use crate::search::Sites;

/// The centre and the half-widths of a box of queries.
pub(super) type Bounds = ([f64; 3], [f64; 3]);

/// Offsets are cut off here, far beyond the cell, so that no square overflows. That only brings a site nearer to all of
/// the cell, so it may still be dropped by the others, but it must not count as dominating them.
pub(super) const LARGEST: f32 = two_to(60) as f32;

/// The origin is no further from the cell, so that what is cut off lies beyond both.
const FURTHEST: f64 = two_to(40);

/// It is the nearest of about so many candidates.
const SAMPLE: usize = 8;

/// Coordinates in which a cell's greatest half-width is 1.
#[derive(Default)]
pub(super) struct Frame {
    origin: [f64; 3],
    scale: f64,
}

/// A box that holds a child, in its parent's frame.
pub(super) struct CellBox {
    pub centre: [f32; 3],
    /// On the sphere, the directions east, north and up, in which the centre is given too.
    pub axes: Option<[[f32; 3]; 3]>,
    pub half: [f32; 3],
    /// A comparison errs by less than `share` of the two sites' sizes, and `error`.
    pub share: f32,
    pub error: f32,
}

impl Frame {
    pub fn new(sites: &Sites, bounds: Bounds, candidates: &[u32]) -> Self {
        let (centre, half) = match sites.space {
            Space::Flat(_) | Space::Cosine => bounds,
            Space::Sphere(unit) => on_sphere(unit, bounds).0,
        };
        let (mut origin, scale) = (centre, 1.0 / half.into_iter().fold(0.0, larger));
        if sites.space == Space::Flat(Norm::Euclidean) {
            let mut least = FURTHEST / scale;
            for point in candidates.iter().step_by(candidates.len() / SAMPLE + 1).map(|&site| sites.point(site)) {
                let gap =
                    point.iter().zip(centre).fold(0.0, |gap, (value, centre)| larger(gap, (value - centre).abs()));
                if gap < least {
                    (least, origin) = (gap, [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0)));
                }
            }
        }
        Self { origin, scale }
    }

    #[inline(always)]
    pub fn offset(&self, axis: usize, value: f64) -> f32 {
        (((value - self.origin[axis]) * self.scale) as f32).clamp(-LARGEST, LARGEST)
    }

    pub fn child(&self, space: Space, bounds: Bounds) -> CellBox {
        let scaled = |(centre, half): Bounds| {
            ([0, 1, 2].map(|axis| (centre[axis] - self.origin[axis]) * self.scale), half.map(|half| half * self.scale))
        };
        let length = |offset: [f64; 3]| offset.iter().fold(0.0, |sum, &gap| space.norm().add(sum, gap));
        let narrow = |values: [f64; 3]| values.map(|value| value as f32);
        let (centre, half, axes, share, error) = match space {
            Space::Cosine => unreachable!("a wide rule has no table"),
            Space::Flat(norm) => {
                let ((centre, half), share) = (scaled(bounds), two_to(-19));
                let own = if norm == Norm::Euclidean { 0.0 } else { length(centre) + length(half) };
                // The last term covers what underflows.
                (centre, half, None, share, share * own + two_to(-100))
            }
            // Here the origin is the parent's centre. Let L be |p|² + |c|² + |h|². Turning an offset moves it by 8u of its
            // length, and so a comparison by 32uL. An offset is within v = 2^-45 of its ideal point, which moves it by
            // 2vl + v² ≤ r l² + 2v²/r for some l² ≤ 3L. With r = 2^-22 that is 12uL, beside the last term.
            Space::Sphere(unit) => {
                let ((bounds, axes), share) = (on_sphere(unit, bounds), two_to(-17));
                let ([x, y, z], half) = scaled(bounds);
                let centre = axes.map(|axis| axis[0] * x + axis[1] * y + axis[2] * z);
                let error = share * (length(centre) + length(half)) + two_to(-66) * self.scale * self.scale;
                (centre, half, Some(axes.map(narrow)), share, error)
            }
        };
        CellBox { centre: narrow(centre), axes, half: narrow(half), share: share as f32, error: error as f32 }
    }
}

/// A box that holds the unit vectors of some latitudes and longitudes, and its axes.
///
/// A place that is a in latitude and b in longitude from the centre, with c the cosine of its own latitude and s the
/// sine of the centre's, lies c sin b to the east, sin a + c s (1 − cos b) to the north, and at most
/// (1 − cos a) + c² (1 − cos b) down. Here c is bounded over the cell, sin x by x, and 1 − cos x by x²/2. Queries are
/// within 2^-45 of their ideal points, and the box grows by that.
fn on_sphere(unit: AngleUnit, (centre, half): Bounds) -> (Bounds, [[f64; 3]; 3]) {
    let [(sin, cos), (y, x)] = [0, 1].map(|axis| libm::sincos(centre[axis] * unit.radians()));
    let [a, b] = [0, 1].map(|axis| half[axis] * unit.radians());
    let (up, c) = ([cos * x, cos * y, sin], (cos.abs() + a).min(1.0));
    let half = [c * b, a + c * sin.abs() * b * b / 2.0, (a * a + c * c * b * b) / 2.0].map(|half| half + two_to(-45));
    ((up, half), [[-y, x, 0.0], [-sin * x, -sin * y, cos], up])
}
