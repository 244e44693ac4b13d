//! The kd-tree partition from the proof of the lower bound: one tree for each label, split until a box is safe.

use super::cross_safety_tree::CrossSafetyTree;
use super::geometry::{Bounds, Comparable, Point};
use super::range_emptiness::occupied;
use super::stopped_tree::{Step, StoppedTree, walk};
use super::{safety, slabs};
use crate::Result;
use crate::runtime::{Run, memory};

/// The participating points answer the range-emptiness queries, in groups of this size.
const GROUP: usize = 16;

/// Calls `part` with each safe set and each singleton of the partition. The points must have their slabs.
pub(super) fn for_each_part<C: Comparable>(
    points: &mut [Point<C>],
    tree: &CrossSafetyTree<C>,
    participates: &[bool],
    run: &Run<'_>,
    mut part: impl FnMut(&[Point<C>]) -> Result<()>,
) -> Result<()> {
    let participant = |point: &Point<C>| participates[point.row as usize];
    let mut participants = memory::collect(points.iter().copied().filter(participant))?;
    run.stage("measuring entropy", participants.len() + points.len())?;
    let groups = StoppedTree::new(&mut participants, run, |points, _| points.len() <= GROUP)?;
    let is_safe = |points: &[Point<C>]| -> Result<bool> {
        if !slabs::cross_safe(points) || points.iter().any(participant) {
            return Ok(false);
        }
        let Some(queries) = safety::conditions(tree, &Bounds::of(points), points[0].class) else { return Ok(false) };
        Ok(!occupied(&groups, &participants, &queries)?.contains(&false))
    };

    points.sort_unstable_by_key(|point| point.class);
    for label in points.chunk_by_mut(|a, b| a.class == b.class) {
        // A leaf that was not found safe is one location, whose rows become singletons.
        // An error stops the walk too, and is returned from the leaf.
        let safe = std::cell::RefCell::new(Ok(false));
        let stop = |points: &[Point<C>], _| {
            *safe.borrow_mut() = is_safe(points);
            !matches!(*safe.borrow(), Ok(false))
        };
        walk(label, [0, 1], run, stop, |step| match step {
            Step::Leaf(points) if safe.replace(Ok(false))? => part(points),
            Step::Leaf(points) => points.chunks(1).try_for_each(&mut part),
            Step::Join(_) => Ok(()),
        })?;
    }
    Ok(())
}
