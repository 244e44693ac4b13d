//! A kd-tree, with the sites rounded for the prefilter in its order. It takes any norm, and rows at any scale.

use fearless_simd::{Level, Simd, dispatch};

use super::prefilter::{Lanes, Prefilter};
use super::scan::{Filtering, Rounded, stretch};
use super::{Open, Poll};
use crate::Result;
use crate::geometry::distance::FAST;
use crate::geometry::kd_tree::KdTree;
use crate::geometry::metric::Norm;
use crate::runtime::{Run, chunks, memory};
use crate::search::folds::to_node;
use crate::search::nearest::Nearest;
use crate::search::sites::Sites;
use crate::search::tree::Tree;

pub(super) struct KdIndex {
    pub tree: Tree,
    /// The site at each of its places.
    pub order: Vec<u32>,
    blocks: Vec<Lanes>,
}

/// Whether descents that `measured` so many sites beat scans of `all`. A site costs the tree about three times as much.
pub(super) fn pays(measured: usize, all: usize) -> bool {
    3 * measured < all
}

impl KdIndex {
    pub fn new(sites: &Sites, prefilter: &Prefilter, run: &Run) -> Result<Self> {
        let (width, mut points) = (sites.width, memory::zeros(sites.len() * sites.width)?);
        points.chunks_exact_mut(width).enumerate().for_each(|(site, point)| sites.write_point(site, point));
        let (tree, order) = KdTree::new(&points, width, 0..width, run)?;
        let mut blocks = prefilter.blocks(sites.len())?;
        let in_order = order.iter().map(|&site| site as usize);
        prefilter.round_sites(run.level, sites, in_order, &mut points[..width], &mut blocks);
        Ok(Self { tree: Tree::of_kd_tree(&tree, width)?, order, blocks })
    }

    fn rounded(&self) -> Rounded<'_> {
        Rounded { blocks: &self.blocks, first: 0, order: &self.order }
    }

    /// Offers every site that may lie within the k-th distance; or, unless `whole`, only the nearest part of the tree.
    pub fn descend(&self, level: Level, prefilter: &Prefilter, nearest: &mut Nearest, whole: bool) {
        let query = &mut Filtering::new(prefilter, nearest);
        match prefilter.norm {
            Norm::Euclidean => dispatch!(level, simd => self.descend_by(simd, Norm::Euclidean, query, whole)),
            Norm::Manhattan => dispatch!(level, simd => self.descend_by(simd, Norm::Manhattan, query, whole)),
            Norm::Chebyshev => dispatch!(level, simd => self.descend_by(simd, Norm::Chebyshev, query, whole)),
        }
    }

    #[inline(always)]
    fn descend_by<S: Simd>(&self, simd: S, norm: Norm, query: &mut Filtering, whole: bool) {
        let (tree, point, without) = (&self.tree, query.nearest.point, query.nearest.without);
        tree.search(
            f64::INFINITY,
            #[inline(always)]
            |node| to_node(without, node, norm.to_box::<FAST>(point, tree.bounds(node))),
            #[inline(always)]
            |node| {
                query.nearest.measured += tree.range(node).len();
                self.rounded().filter(simd, norm, query, tree.range(node));
                if whole { query.nearest.bound } else { -1.0 }
            },
        );
    }

    /// Does the same for many queries at once, by measuring every site. For uniform queries that is 1.6 times as fast as
    /// the tree on the 16 features of the pen digits, and 3 times in 64 features.
    pub fn scan(&self, level: Level, prefilter: &Prefilter, open: Open, poll: Poll) -> Result<()> {
        let Some(sites) = open.first().map(|nearest| nearest.sites) else { return Ok(()) };
        let mut queries = memory::collect(open.into_iter().map(|nearest| {
            // The query's own part of the tree gives a bound that few sites pass.
            self.descend(level, prefilter, nearest, false);
            nearest.rewind();
            Filtering::new(prefilter, nearest)
        }))?;
        chunks(sites.len(), stretch(sites)).try_for_each(|places| {
            self.rounded().scan(level, places.clone(), &mut queries);
            poll(places.len() * sites.width * queries.len() / 32)
        })
    }

    pub fn nbytes(&self) -> usize {
        self.tree.nbytes() + size_of_val(&self.order[..]) + size_of_val(&self.blocks[..])
    }
}
