//! The neighbours of a site in up to four dimensions: clip its cell by the bisectors of the sites in the tree, near
//! ones first. A site cuts the cell only if it lies in the circumsphere of a vertex, so a node that reaches into none
//! is skipped.
//!
//! The linear programs of [`clarkson`](super::clarkson) read every site for every cell. Clipping is 5 times as fast on
//! four columns of housing.csv, 10 times on `onehot` at 10,000 × 4, and 27 times on 50,000 rows of a plane in four
//! features. On tables as small as iris and banknote it is 2 to 4 times slower.

mod bases;
mod cell;
mod chords;
mod circumspheres;
mod cofactors;
pub(super) mod witness;

use std::ops::Range;

pub(super) use bases::AffineBases;
use cell::VoronoiCell;
use circumspheres::OffsetBox;

use super::context::{CellContext, CellKind};
use super::nearest::to_node;
use super::scaled_sites::ScaledSites;
use crate::Result;
use crate::geometry::distance::IN_ORDER;
use crate::geometry::kd_tree::{KdTree, ROOT};
use crate::geometry::metric::Norm;
use crate::input::{MIXED, differ};
use crate::runtime::Cancellation;

pub(super) struct Clipper<'a, const N: usize> {
    context: CellContext<'a>,
    bases: &'a AffineBases<'a>,
    cell: VoronoiCell<'a, N>,
    pending: Vec<usize>,
    /// The squared distance, the site and the bisector of each site of a leaf that may cut the cell.
    cutting: Vec<(f64, usize, [f64; N])>,
    cancellation: Cancellation<'a>,
}

/// The sites that may bound a cell.
#[derive(Clone, Copy)]
struct CellSites {
    query: usize,
    /// Those of other classes than this. For [`MIXED`] that is all.
    class: u32,
    /// And perhaps those that are kept.
    kept: bool,
}

impl<'a, const N: usize> Clipper<'a, N> {
    pub fn new(context: CellContext<'a>, bases: &'a AffineBases<'a>) -> Self {
        let (cell, cancellation) = (VoronoiCell::new(context.sites, context.run), Cancellation::new(context.run));
        Self { context, bases, cell, pending: Vec::new(), cutting: Vec::new(), cancellation }
    }

    /// Keeps what the cell of `query` shows to be needed.
    pub fn solve(&mut self, query: usize, kind: CellKind) -> Result<()> {
        let class = if kind == CellKind::Full { MIXED } else { self.context.sites.classes[query] };
        // If the other-class sites span fewer than all axes, so does the cell, and the kept sites cannot clip it.
        let spans_all = self.cell.reset(query, self.bases.without(class, self.context.run)?)?;
        self.clip(CellSites { query, class, kept: spans_all })?;
        self.cell.neighbors().for_each(|site| self.context.keep_across_facet(query, site, kind));
        Ok(())
    }

    fn clip(&mut self, among: CellSites) -> Result<()> {
        let CellContext { sites, tree, kept, .. } = self.context;
        if among.query >= sites.in_range {
            return self.clip_by(0..sites.len(), among);
        }
        let query = sites.site(among.query);
        let matters = |&node: &usize| differ(among.class, sites.node_classes[node]) || among.kept && kept.any_in(node);
        self.pending.clear();
        self.pending.push(ROOT);
        while let Some(node) = self.pending.pop() {
            self.cancellation.poll(16 + self.cell.len())?;
            if !self.cell.may_be_cut_from(&offsets(sites, tree, node, query)) {
                continue;
            }
            if tree.is_leaf(node) {
                self.clip_by(tree.range(node), among)?;
            } else {
                let gap = |child: usize| to_node(sites, tree, child, &query[sites.metric.clone()]);
                let near = 2 * node + usize::from(gap(2 * node + 1) < gap(2 * node));
                self.pending.extend([near ^ 1, near].into_iter().filter(matters));
            }
        }
        self.clip_by(sites.in_range..sites.len(), among)
    }

    fn clip_by(&mut self, range: Range<usize>, among: CellSites) -> Result<()> {
        let CellContext { sites, kept, .. } = self.context;
        self.cutting.clear();
        for site in range {
            if differ(among.class, sites.classes[site]) || among.kept && kept.contains(site) {
                let (bisector, square) = self.cell.bisector(site);
                if self.cell.may_be_cut_by(&bisector) && site != among.query && !self.cell.started_from(site) {
                    self.cutting.push((square, site, bisector));
                }
            }
        }
        self.cutting.sort_unstable_by_key(|entry| entry.0.to_bits());
        for (_, site, bisector) in &self.cutting {
            let doubts = self.cell.insert(*site, bisector)?;
            self.cancellation.poll(500 + self.cell.len() + 10_000 * doubts)?;
        }
        Ok(())
    }
}

/// The box of a node, as seen from the columns of a query site.
#[inline(always)]
fn offsets<const N: usize>(sites: &ScaledSites, tree: &KdTree, node: usize, query: &[f64]) -> OffsetBox<N> {
    let (least, most) = tree.bounds(node);
    let from_query = |to: &[f64]| std::array::from_fn(|at| if at < sites.rank { to[at] - query[at] } else { 0.0 });
    let mut offsets = OffsetBox { least: from_query(least), most: from_query(most) };
    offsets.least[N - 1] = if sites.has_rhs_column() {
        least[sites.width - 1] - query[sites.width - 1]
    } else {
        Norm::Euclidean.to_box::<IN_ORDER>(&query[sites.rank..], (&least[sites.rank..], &most[sites.rank..]))
    };
    offsets
}
