//! The cross-safety tree: a kd-tree that stops at cross-safe cells, with the minimal sets of its nodes.
//!
//! No row of another label lies in the cross of a cell, so such a row compares alike with all of the cell's box. A cell
//! therefore stands in a minimal set as one corner, which takes its x and its y from the cell's two relevant points.
//! The only cells that are not cross-safe are single locations, which are their own corners.

use std::ops::Range;

use super::geometry::{Comparable, Point};
use super::slabs::cross_safe;
use super::stopped_tree::{Kind, StoppedTree};
use crate::input::differ;
use crate::runtime::Run;
use crate::runtime::memory::Grow;
use crate::visibility::quadrant::Quadrant;
use crate::{Rectangle, Result};

/// Nodes with fewer cells store no minimal sets, since a query can visit all their cells in constant time.
const STORED_CELLS: usize = 16;

/// A cell in a minimal set.
#[derive(Clone, Copy)]
struct Relevant {
    cell: u32,
    /// How often the label changes along the set, up to this cell.
    changes: u32,
}

pub(super) struct CrossSafetyTree<C> {
    pub tree: StoppedTree<C>,
    rectangle: Rectangle,
    /// The nodes that store their minimal sets, ascending.
    stored: Vec<u32>,
    /// For each quadrant, the minimal sets of those nodes, each in the order of going outwards in x.
    minimal_sets: [MinimalSets; 4],
}

#[derive(Default)]
struct MinimalSets {
    cells: Vec<Relevant>,
    ends: Vec<usize>,
}

impl<C: Comparable> CrossSafetyTree<C> {
    /// The points must have their slabs. They are reordered, but not kept.
    pub fn new(points: &mut [Point<C>], rectangle: Rectangle, run: &Run<'_>) -> Result<Self> {
        run.stage("building the tree", points.len())?;
        let tree = StoppedTree::new(points, run, |points, _| cross_safe(points))?;
        let mut this = Self { tree, rectangle, stored: Vec::new(), minimal_sets: Default::default() };

        let mut first_nodes = Vec::new();
        for (index, node) in this.tree.nodes.iter().enumerate() {
            match node.kind {
                Kind::Leaf { .. } => first_nodes.push(index),
                Kind::Split { .. } => first_nodes.truncate(first_nodes.len() - 1),
            }
            if (index - first_nodes[first_nodes.len() - 1]) / 2 + 1 >= STORED_CELLS {
                this.stored.try_push(index as u32)?;
            }
        }
        for quadrant in Quadrant::ALL {
            run.advance(0)?;
            this.minimal_sets[quadrant.index()] = this.merge_minimal_sets(quadrant)?;
        }
        Ok(this)
    }

    /// Whether a row at `blocker` hides one at `target`, going by this axis, from the corner of the quadrant.
    pub fn blocks(&self, quadrant: Quadrant, axis: usize, blocker: C, target: C) -> bool {
        let order = quadrant.order(axis, blocker, target);
        order.is_lt() || (order.is_eq() && self.rectangle == Rectangle::Closed)
    }

    /// Whether the node's minimal set has a label other than `class` in the upper range, which ends at `limits`.
    /// `None` if the node stores no minimal set.
    pub fn has_other_label(&self, node: usize, quadrant: Quadrant, limits: [Option<C>; 2], class: u32) -> Option<bool> {
        let place = self.stored.binary_search(&(node as u32)).ok()?;
        let sets = &self.minimal_sets[quadrant.index()];
        let set = &sets.cells[place.checked_sub(1).map_or(0, |before| sets.ends[before])..sets.ends[place]];
        let Range { start, end } = self.within(set, |entry| entry.cell, quadrant, limits);
        Some(start < end && (self.class(set[start].cell) != class || set[start].changes != set[end - 1].changes))
    }

    /// The stretch of a minimal set that `limits` do not hide. Along the set x goes outwards and y comes inwards.
    fn within<T>(&self, set: &[T], cell: fn(&T) -> u32, quadrant: Quadrant, limits: [Option<C>; 2]) -> Range<usize> {
        let hidden = |axis: usize, limit: C, entry: &T| {
            self.blocks(quadrant, axis, limit, quadrant.near(&self.tree.nodes[cell(entry) as usize].bounds)[axis])
        };
        let start = limits[1].map_or(0, |limit| set.partition_point(|entry| hidden(1, limit, entry)));
        let end = limits[0].map_or(set.len(), |limit| set.partition_point(|entry| !hidden(0, limit, entry)));
        start..end
    }

    fn class(&self, cell: u32) -> u32 {
        match self.tree.nodes[cell as usize].kind {
            Kind::Leaf { class, .. } => class,
            Kind::Split { .. } => unreachable!("a cell is a leaf"),
        }
    }

    /// Works upwards: a node's minimal set is that of its inner child, and what that child leaves of the outer one's.
    fn merge_minimal_sets(&self, quadrant: Quadrant) -> Result<MinimalSets> {
        let mut sets = MinimalSets::default();
        // The sets of the subtrees that still lack a parent, end to end, and where each starts.
        let (mut cells, mut starts) = (Vec::<u32>::new(), Vec::new());
        for (index, node) in self.tree.nodes.iter().enumerate() {
            let Kind::Split { axis, low } = node.kind else {
                starts.push(cells.len());
                cells.try_push(index as u32)?;
                continue;
            };
            let (axis, across) = (usize::from(axis), 1 - usize::from(axis));
            let (start, middle) = (starts[starts.len() - 2], starts[starts.len() - 1]);
            starts.pop();
            let falls = quadrant.falls(axis);
            let (inner, outer) = if falls { (index - 1, start..middle) } else { (low as usize, middle..cells.len()) };

            let mut limits = [None; 2];
            limits[across] = Some(quadrant.near(&self.tree.nodes[inner].bounds)[across]);
            let kept = self.within(&cells[outer.clone()], |&cell| cell, quadrant, limits);
            cells.drain(outer.start + kept.end..outer.end);
            cells.drain(outer.start..outer.start + kept.start);
            // The inner child comes first after a split on x, and last after a split on y.
            if falls == (axis == 0) {
                cells[start..].rotate_left(if falls { kept.len() } else { middle - start });
            }

            if self.stored.get(sets.ends.len()) == Some(&(index as u32)) {
                let (mut changes, mut previous) = (0, self.class(cells[start]));
                sets.cells.try_extend(cells[start..].iter().map(|&cell| {
                    let class = self.class(cell);
                    changes += u32::from(differ(std::mem::replace(&mut previous, class), class));
                    Relevant { cell, changes }
                }))?;
                sets.ends.try_push(sets.cells.len())?;
            }
        }
        Ok(sets)
    }
}
