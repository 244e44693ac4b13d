//! The query of the cross-safety tree: is a cross-safe box safe?
//!
//! Each quadrant takes O(√n log n), and at most one range-emptiness query.

use super::cross_safety_tree::CrossSafetyTree;
use super::geometry::{Bounds, Comparable};
use super::range_emptiness::RangeQuery;
use super::stopped_tree::Kind;
use crate::visibility::quadrant::Quadrant;

/// Tests a cross-safe box of the label `class`. `None` means that it is not safe. Otherwise it is safe exactly when
/// each of the returned queries holds a point, of any subset that has all the participating ones.
pub(super) fn conditions<C: Comparable>(
    tree: &CrossSafetyTree<C>,
    bounds: &Bounds<C>,
    class: u32,
) -> Option<Vec<RangeQuery<C>>> {
    let root = tree.tree.root()?;
    let mut queries = Vec::new();
    for quadrant in Quadrant::ALL {
        let corner = quadrant.far(bounds);
        let mut search = QuadrantQuery { tree, quadrant, corner, class, occupied: true, corner_cell: None };
        search.visit(root, [None; 2]).ok()?;
        // The emptiness query is asked only if its answer matters.
        if let Some(box_point) = search.corner_cell {
            search.occupied = false;
            if search.visit(root, [None; 2]).is_err() {
                queries.push(RangeQuery::new(quadrant, corner, box_point));
            }
        }
    }
    Some(queries)
}

/// The quadrant's minimal set holds another label.
struct OtherLabel;

struct QuadrantQuery<'a, C> {
    tree: &'a CrossSafetyTree<C>,
    quadrant: Quadrant,
    /// The lower range is all that lies strictly beyond this on both axes.
    corner: [C; 2],
    class: u32,
    /// Whether to assume that the cell around the corner has a point in the lower range.
    occupied: bool,
    /// The box-point of that cell, once it is met.
    corner_cell: Option<[C; 2]>,
}

impl<C: Comparable> QuadrantQuery<'_, C> {
    /// Searches a node's points in the lower range. The upper range ends at `limits`, beyond which all is hidden.
    /// Returns the x and the y from which these points hide those of later nodes, if they hide anything new.
    fn visit(&mut self, index: usize, limits: [Option<C>; 2]) -> Result<Option<[C; 2]>, OtherLabel> {
        let (tree, quadrant, corner) = (self.tree, self.quadrant, self.corner);
        let node = &tree.tree.nodes[index];
        let (near, box_point) = (quadrant.near(&node.bounds), quadrant.far(&node.bounds));
        let beyond = |at: [C; 2], axis: usize| quadrant.order(axis, at[axis], corner[axis]).is_gt();
        let hidden = |axis: usize| limits[axis].is_some_and(|limit| tree.blocks(quadrant, axis, limit, near[axis]));
        if (0..2).any(|axis| !beyond(box_point, axis) || hidden(axis)) {
            return Ok(None);
        }
        let sides_crossed = (0..2).filter(|&axis| !beyond(near, axis)).count();
        match node.kind {
            Kind::Leaf { class, .. } if class != self.class => Err(OtherLabel),
            // A side of the lower range runs through a row of the box's label, so it cuts only cells of that label.
            Kind::Leaf { .. } if sides_crossed < 2 => Ok(Some(box_point)),
            Kind::Leaf { .. } => {
                self.corner_cell = Some(box_point);
                Ok(self.occupied.then_some(box_point))
            }
            Kind::Split { axis, low } => {
                if sides_crossed == 0
                    && let Some(other_label) = tree.has_other_label(index, quadrant, limits, self.class)
                {
                    return if other_label { Err(OtherLabel) } else { Ok(Some(near)) };
                }
                self.visit_children([low as usize, index - 1], axis.into(), limits)
            }
        }
    }

    /// The inner child goes first, since it can hide points of the outer one but not the other way round.
    fn visit_children(
        &mut self,
        [low, high]: [usize; 2],
        axis: usize,
        mut limits: [Option<C>; 2],
    ) -> Result<Option<[C; 2]>, OtherLabel> {
        let (quadrant, across) = (self.quadrant, 1 - axis);
        let (inner, outer) = if quadrant.falls(axis) { (high, low) } else { (low, high) };
        let Some(first) = self.visit(inner, limits)? else { return self.visit(outer, limits) };
        limits[across] = Some(limits[across].map_or(first[across], |old| quadrant.nearer(across, old, first[across])));
        let second = self.visit(outer, limits)?;
        Ok(Some(second.map_or(first, |second| [0, 1].map(|axis| quadrant.nearer(axis, first[axis], second[axis])))))
    }
}
