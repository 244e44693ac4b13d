//! The boundary in the plane.

use super::bisector::{circumcentre, crossing};
use super::diagram::Diagram;
use super::outline::{Clipper, Outline};
use crate::Result;
use crate::runtime::{Cancellation, Run};

/// In the units before the positive `scale`.
pub(super) fn outline(diagram: &Diagram, scale: [f64; 2], bounds: [f64; 4], run: &Run) -> Result<Outline> {
    let centres = diagram.vertices(run, |a, b, c| c.map_or([f64::NAN; 2], |c| circumcentre([a, b, c], scale)))?;
    // Far to the south the lowest row of sites is nearest, and far to the west the first of those.
    let southmost = diagram.least_class(|a, b| (a[1], a[0]) < (b[1], b[0]));
    let (mut clipper, mut cancellation) = (Clipper::new(bounds, southmost), Cancellation::new(run));
    for edge in &diagram.dual.edges {
        cancellation.poll(50)?;
        let ((sites, sides), mut ends) = (diagram.beside(edge), edge.ends.map(|circle| centres[circle as usize]));
        let ([left, right], crossing) = (sites, |axis, value| crossing(sites, scale, axis, value));
        let heading = [left[1] - right[1], right[0] - left[0]];
        for (end, sense) in ends.iter_mut().zip([-1.0, 1.0]).filter(|(end, _)| end[0].is_nan()) {
            let far = |axis: usize| f64::INFINITY.copysign(sense * heading[axis]);
            *end = [0, 1].map(|axis| if heading[axis] == 0.0 { crossing(1 - axis, 0.0) } else { far(axis) });
            // To close the boundary, a ray due south goes on to the east, with the class of the eastern site above it.
            if heading[0] == 0.0 && end[1] < 0.0 {
                let east = [f64::INFINITY, end[1]];
                clipper.add(if sense > 0.0 { [*end, east] } else { [east, *end] }, sides, |_, _| east[1])?;
            }
        }
        clipper.add(ends, sides, crossing)?;
    }
    drop(centres);
    clipper.close(run)
}
