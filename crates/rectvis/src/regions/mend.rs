//! How two segments are parted that cross because they were rounded: one is bent through an end of the other.
//!
//! The true edges don't cross, so some end is about as near to the other segment as they were moved. Only an end at which the other
//! segment is seen at a right angle or more may be taken. The four ends are the corners of a convex quadrilateral, so there is such an
//! end. Both parts of the bent segment are shorter than it was, and no vertex is new, so bending comes to an end.

use std::cmp::Ordering;

use crate::geometry::exact::real::{Real, exactly};

type Point = [f64; 2];

/// Which of two segments that cross is bent, and through which end of the other. Lengths are those after the `scale`.
pub(super) fn bend(segments: [[Point; 2]; 2], scale: Point) -> (usize, usize) {
    let mut choices = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(bent, end)| {
        let point = segments[1 - bent][end];
        (distance(segments[bent], point, scale), bent, end)
    });
    choices.sort_by(|a, b| a.0.total_cmp(&b.0));
    let is_obtuse = |&(_, bent, end): &(f64, usize, usize)| {
        exactly!(cosine_sign(segments[bent], segments[1 - bent][end], scale)).is_le()
    };
    let (_, bent, end) = choices.into_iter().find(is_obtuse).expect("a quadrilateral has an angle that is not acute");
    (bent, end)
}

fn cosine_sign<R: Real>(ends: [Point; 2], point: Point, scale: Point) -> Option<Ordering> {
    let gap = |end: usize, axis: usize| R::from(ends[end][axis]).minus(&point[axis].into()).times(&scale[axis].into());
    gap(0, 0).times(&gap(1, 0)).plus(&gap(0, 1).times(&gap(1, 1))).sign()
}

/// About half the distance from a point to a segment's line. It is measured from the nearer end, which loses the fewest digits.
fn distance([a, b]: [Point; 2], point: Point, scale: Point) -> f64 {
    let gap = |from: Point, to: Point| [0, 1].map(|axis| (to[axis] / 2.0 - from[axis] / 2.0) * scale[axis]);
    let (along, size) = (gap(a, b), |[x, y]: Point| x.abs().max(y.abs()));
    let [from_a, from_b] = [gap(a, point), gap(b, point)];
    let ([x, y], length) =
        (if size(from_a) <= size(from_b) { from_a } else { from_b }, libm::hypot(along[0], along[1]));
    (x * (along[1] / length) - y * (along[0] / length)).abs()
}
