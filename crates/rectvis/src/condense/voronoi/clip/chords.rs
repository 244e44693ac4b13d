//! A second bound for the nodes of a tree whose sites lie along a curve: a chord, and how far they stray from it.
//!
//! A sphere that is tangent to a curve reaches into about √n of its boxes, but comes near only log n of its chords. On
//! 200,000 rows of `helix` that is 5 times as fast.

use std::array::from_fn;

use super::circumspheres::Circumsphere;
use crate::Result;
use crate::condense::voronoi::scaled_sites::ScaledSites;
use crate::geometry::kd_tree::{KdTree, ROOT};
use crate::runtime::{Cancellation, Run, memory};

/// Each site of a node is `middle` + t `half` + e, with |t| ≤ 1, and with e no larger than `stray` on any axis.
#[derive(Clone, Copy)]
pub(super) struct Chord {
    middle: [f64; 3],
    half: [f64; 3],
    stray: [f64; 3],
}

impl Chord {
    /// The chord of each node whose sites lie near one. None has any unless the axes are three exact features.
    pub fn of_nodes(sites: &ScaledSites, tree: &KdTree, run: &Run) -> Result<Vec<Option<Self>>> {
        let (mut chords, mut cancellation) = (memory::filled(None, tree.nodes())?, Cancellation::new(run));
        if (sites.width, sites.rank) == (3, 3) && sites.is_unrounded() {
            for (node, chord) in chords.iter_mut().enumerate().skip(ROOT) {
                cancellation.poll(10 * tree.range(node).len())?;
                *chord = Self::of(sites, tree, node);
            }
        }
        Ok(chords)
    }

    /// It joins the outermost sites on the node's widest axis.
    fn of(sites: &ScaledSites, tree: &KdTree, node: usize) -> Option<Self> {
        let ((least, most), members) = (tree.bounds(node), tree.range(node).map(|site| sites.site(site)));
        let along = (0..3).max_by(|&a, &b| (most[a] - least[a]).total_cmp(&(most[b] - least[b])))?;
        let end = |value: f64| members.clone().find(|at| at[along] == value);
        let (from, to) = (end(least[along])?, end(most[along])?);
        let (middle, half): ([f64; 3], [f64; 3]) =
            (from_fn(|axis| (from[axis] + to[axis]) / 2.0), from_fn(|axis| (to[axis] - from[axis]) / 2.0));
        if half[along] == 0.0 {
            return None;
        }
        let mut stray = [0f64; 3];
        for at in members {
            let share = ((at[along] - middle[along]) / half[along]).clamp(-1.0, 1.0);
            stray = from_fn(|axis| stray[axis].max((at[axis] - middle[axis] - share * half[axis]).abs()));
        }
        // Each of the three roundings above errs by at most half an epsilon of about this sum.
        let stray: [f64; 3] = from_fn(|axis| stray[axis] + 2.0 * f64::EPSILON * (stray[axis] + half[axis].abs()));
        (stray.iter().sum::<f64>() < half[along] / 2.0).then_some(Self { middle, half, stray })
    }

    /// A lower bound on the value of a vertex at the sites of the node, or NaN.
    ///
    /// At an offset v the value is at least n·v + w|v|² − Σ errorᵢ |vᵢ|, where n is the middle of the normal's intervals, and
    /// w ≥ 0 is the least factor of the rhs. The first two terms are convex, so they lie above their tangent plane at the
    /// middle of the chord. The terms of an axis sum to at most 2 (|nᵢ| + 2w reachᵢ) reachᵢ in size, and none is rounded 16
    /// times, each by half an epsilon. Exact features leave no slack, and nothing to underflow.
    #[inline(always)]
    pub fn lower(&self, sphere: &Circumsphere<4>, query: &[f64]) -> f64 {
        let (curvature, mut lower, mut slope) = (sphere.normal[3][0], 0.0, 0.0);
        for (axis, &[least, most]) in sphere.normal[..3].iter().enumerate() {
            let (normal, offset) = ((least + most) / 2.0, self.middle[axis] - query[axis]);
            let gradient = normal + 2.0 * curvature * offset;
            let reach = offset.abs() + self.half[axis].abs() + self.stray[axis];
            let error = most - least + 16.0 * f64::EPSILON * (normal.abs() + 2.0 * curvature * reach);
            lower += (normal + curvature * offset) * offset - gradient.abs() * self.stray[axis] - error * reach;
            slope += gradient * self.half[axis];
        }
        lower - f64::abs(slope)
    }
}
