//! How two segments are parted that cross because they were rounded: one is bent through an end of the other.
//!
//! The true edges don't cross, so some end is about as near to the other segment as they were moved. Only an end at
//! which the other segment is seen at a right angle or more may be taken. The four ends are the corners of a convex
//! quadrilateral, so there is such an end. Both parts of the bent segment are shorter than it was, and no vertex is
//! new, so bending comes to an end.

use std::cmp::Ordering;

use super::Point;
use crate::geometry::exact::real::{Real, exactly};

/// How the segments may differ from the true edges.
#[derive(Clone, Copy)]
pub(super) struct Rounding {
    /// Lengths are those after these factors.
    pub scale: Point,
    /// On the sphere, the degrees by which a chord may stray from its arc, and the steps of a coordinate in one. In the
    /// plane, 0.
    pub sag: f64,
    pub steps: f64,
}

impl Rounding {
    /// Which of two segments that cross is bent, and through which end of the other.
    pub fn bend(self, segments: [[Point; 2]; 2]) -> (usize, usize) {
        let mut choices = [(0, 0), (0, 1), (1, 0), (1, 1)]
            .map(|(bent, end)| (self.cost(segments[bent], segments[1 - bent][end]), bent, end));
        choices.sort_by(|a, b| a.0.total_cmp(&b.0));
        let is_obtuse = |&(_, bent, end): &(f64, usize, usize)| {
            exactly!(cosine_sign(segments[bent], segments[1 - bent][end], self.scale)).is_le()
        };
        let (_, bent, end) =
            choices.into_iter().find(is_obtuse).expect("a quadrilateral has an angle that is not acute");
        (bent, end)
    }

    /// About half the distance from a point to a segment's line. It is measured from the nearer end, which loses the
    /// fewest digits.
    ///
    /// A chord is right at its ends and sags in between, so there a distance counts less. Otherwise a vertex that lies
    /// beyond many close chords would move them by their ends, one step in each sweep.
    fn cost(self, [a, b]: [Point; 2], point: Point) -> f64 {
        let gap = |from: Point, to: Point| [0, 1].map(|axis| (to[axis] / 2.0 - from[axis] / 2.0) * self.scale[axis]);
        let (along, gaps, size) = (gap(a, b), [gap(a, point), gap(b, point)], |[x, y]: Point| x.abs().max(y.abs()));
        let ([x, y], length) = (gaps[usize::from(size(gaps[1]) < size(gaps[0]))], libm::hypot(along[0], along[1]));
        let [east, north] = along.map(|gap| gap / length);
        let distance = (x * north - y * east).abs();
        if 2.0 * distance >= self.sag {
            return distance;
        }
        // That of the great circle which has this heading on the map.
        let (sin, cos) = libm::sincos(point[1].to_radians());
        let curvature = (sin / cos * east * ((cos * east).powi(2) + 2.0 * north * north)).abs().to_radians();
        distance / (1.0 + self.sag.min(2.0 * curvature * size(gaps[0]) * size(gaps[1])) * self.steps)
    }
}

fn cosine_sign<R: Real>(ends: [Point; 2], point: Point, scale: Point) -> Option<Ordering> {
    let gap = |end: usize, axis: usize| R::from(ends[end][axis]).minus(&point[axis].into()).times(&scale[axis].into());
    gap(0, 0).times(&gap(1, 0)).plus(&gap(0, 1).times(&gap(1, 1))).sign()
}
