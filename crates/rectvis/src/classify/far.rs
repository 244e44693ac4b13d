//! Queries so far from the sites that their rounded distances to them would all be alike.

use super::nearest::Nearest;
use super::sites::Sites;
use super::space::{Space, add, rounded, total};
use crate::Result;
use crate::geometry::exact::two_to;
use crate::geometry::kd_tree::{KdTree, ROOT};
use crate::geometry::metric::{Norm, larger};
use crate::runtime::{memory, scattered};

/// Beyond so many widths of a box, the distances to what it holds agree in their first twelve bits.
const FAR: f64 = two_to(12);
const SAMPLE: usize = 64;

/// The bounding box of the sites, without those that are themselves far from the others.
pub(super) struct Core {
    floor: Vec<f64>,
    ceiling: Vec<f64>,
    norm: Norm,
    /// A query is far from this distance on.
    limit: f64,
}

impl Core {
    /// `None` where distances cannot be split as [`excess`](Self::excess) does.
    pub fn new(sites: &Sites) -> Result<Option<Self>> {
        let Space::Flat(norm @ (Norm::Euclidean | Norm::Manhattan)) = sites.space else { return Ok(None) };
        let point = |site: usize| sites.point(site as u32);
        let quartiles = memory::collect((0..sites.width).map(|axis| {
            let mut values = Vec::from_iter(scattered(sites.len(), sites.len().min(SAMPLE)).map(|at| point(at)[axis]));
            values.sort_unstable_by(f64::total_cmp);
            [1, 2, 3].map(|quarter| values[quarter * values.len() / 4])
        }))?;
        let reach = FAR * quartiles.iter().map(|[low, _, high]| high - low).fold(0.0, f64::max);
        let is_inner = |site: &&[f64]| site.iter().zip(&quartiles).all(|(at, [_, mid, _])| (at - mid).abs() <= reach);
        let has_inner = reach > 0.0 && (0..sites.len()).map(point).any(|site| is_inner(&site));

        let mut floor = memory::filled(f64::INFINITY, sites.width)?;
        let mut ceiling = memory::filled(f64::NEG_INFINITY, sites.width)?;
        for site in (0..sites.len()).map(point).filter(|site| !has_inner || is_inner(site)) {
            for ((floor, ceiling), &at) in floor.iter_mut().zip(&mut ceiling).zip(site) {
                (*floor, *ceiling) = (floor.min(at), ceiling.max(at));
            }
        }
        let limit = add(norm, 0.0, FAR * rounded(Norm::Chebyshev, &floor, &ceiling));
        Ok(Some(Self { floor, ceiling, norm, limit }))
    }

    #[inline(always)]
    pub fn is_far(&self, point: &[f64]) -> bool {
        gap(self.norm, (&self.floor, &self.ceiling), point) > self.limit
    }

    /// Offers every site that may lie within the k-th distance of `point`. Gives the number of sites that it measured.
    pub fn search(&self, tree: &KdTree, point: &[f64], nearest: &mut Nearest) -> usize {
        let (sites, mut measured) = (nearest.sites, 0);
        let mut visit = |nearest: &mut Nearest, leaf: usize, is_inner: bool| {
            for site in tree.range(leaf).map(|site| site as u32) {
                let at = sites.point(site);
                match (self.holds((at, at)), is_inner) {
                    (true, true) => nearest.offer(site, self.excess((at, at), point)),
                    (false, false) => nearest.offer(site, rounded(self.norm, point, at)),
                    _ => {}
                }
            }
            measured += tree.range(leaf).len();
            nearest.reach
        };
        tree.search_above(
            0,
            f64::INFINITY,
            |node| self.excess(tree.bounds(node), point),
            |at| visit(nearest, at, true),
        );
        if !self.holds(tree.bounds(ROOT)) {
            // Of the core, only its own k nearest can vote. They now meet the other sites, on the common measure.
            nearest.measure_anew(|site| rounded(self.norm, point, sites.point(site)));
            let to_outer = |node: usize| match tree.bounds(node) {
                // No reach lets NaN pass, not even an infinite one.
                bounds if self.holds(bounds) => f64::NAN,
                bounds => gap(self.norm, bounds, point),
            };
            tree.search_above(0, nearest.reach, to_outer, |leaf| visit(nearest, leaf, false));
        }
        measured
    }

    fn holds(&self, (least, most): (&[f64], &[f64])) -> bool {
        (0..least.len()).all(|axis| self.floor[axis] <= least[axis] && most[axis] <= self.ceiling[axis])
    }

    /// How much further the core's part of a box is than c, the point of the core that is nearest to the query.
    ///
    /// On each axis c lies between the query and the box, t from one and g from the other. So the excess is the sum of g,
    /// or, for squares, of g (g + 2t). No term is negative, so the sum errs as little as a distance does.
    fn excess(&self, (least, most): (&[f64], &[f64]), point: &[f64]) -> f64 {
        let term = |axis: usize| {
            let (at, c) = (point[axis], point[axis].clamp(self.floor[axis], self.ceiling[axis]));
            let g = (c.clamp(least[axis], most[axis]) - c).abs();
            if self.norm == Norm::Euclidean && g > 0.0 { g * g + 4.0 * (g * (at / 2.0 - c / 2.0).abs()) } else { g }
        };
        (0..point.len()).map(term).sum()
    }

    pub fn nbytes(&self) -> usize {
        2 * size_of_val(&self.floor[..])
    }
}

/// The rounded distance to a box. It errs no more than that to a site.
#[inline(always)]
pub(super) fn gap(norm: Norm, (least, most): (&[f64], &[f64]), point: &[f64]) -> f64 {
    total(norm, [point, least, most], |[at, least, most]| larger(larger(least - at, at - most), 0.0))
}
