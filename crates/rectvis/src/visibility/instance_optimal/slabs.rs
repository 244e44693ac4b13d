//! Single-label slabs, which make the cross-safety test linear and free of comparisons.

use super::geometry::{Comparable, Point, class_of};
use super::stopped_tree::{Step, walk};
use crate::Result;
use crate::input::{MIXED, differ};
use crate::runtime::Run;

/// Gives each point the number of the widest vertical and horizontal slab around it that holds only its label.
pub(super) fn assign<C: Comparable>(points: &mut [Point<C>], run: &Run<'_>) -> Result<()> {
    run.stage("finding slabs", 2 * points.len())?;
    for axis in 0..2 {
        let (mut slab, mut previous) = (0, MIXED);
        let one_label = |points: &[Point<C>], _| class_of(points) != MIXED;
        walk(points, [axis; 2], run, one_label, |step| {
            let Step::Leaf(points) = step else { return Ok(()) };
            let class = class_of(points);
            slab += u32::from(differ(previous, class));
            previous = class;
            let number = if class == MIXED { MIXED } else { slab };
            points.iter_mut().for_each(|point| point.slab[axis] = number);
            Ok(())
        })?;
    }
    Ok(())
}

/// Whether the cross of the box around `points`, its edges included, holds a single label.
pub(super) fn cross_safe<C>(points: &[Point<C>]) -> bool {
    let slab = points[0].slab;
    !slab.contains(&MIXED) && points.iter().all(|point| point.slab == slab)
}
