//! Queries so far from the sites that their rounded distances to them would all be alike.
//!
//! The search would then compare every site exactly. So the part that all distances share is left out, and the sites are
//! ordered by their *excess* over it, which floats hold to full precision. At 10^20 widths from 20,000 random sites that
//! makes the command 16 times as fast.

use super::nearest::Nearest;
use super::sites::{Room, Sites};
use super::tree::Tree;
use crate::Result;
use crate::geometry::distance::FAST;
use crate::geometry::exact::two_to;
use crate::geometry::kd_tree::ROOT;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::runtime::{memory, scattered};

/// Beyond so many widths of a box, the distances to what it holds agree in their first twelve bits.
const FAR: f64 = two_to(12);
const SAMPLE: usize = 64;

/// The *core*: the bounding box of the sites, without those that are themselves far from the others.
pub(super) struct CoreBox {
    floor: Vec<f64>,
    ceiling: Vec<f64>,
    norm: Norm,
    /// A query is far from this distance on.
    limit: f64,
}

impl CoreBox {
    /// `None` where distances cannot be split as [`excess`](Self::excess) does.
    pub fn new(sites: &Sites, tree: &Tree) -> Result<Option<Self>> {
        let Space::Flat(norm @ (Norm::Euclidean | Norm::Manhattan)) = sites.space else { return Ok(None) };
        let quartiles = memory::collect((0..sites.features).map(|axis| {
            let mut values =
                Vec::from_iter(scattered(sites.len(), sites.len().min(SAMPLE)).map(|at| sites.value(at, axis)));
            values.sort_unstable_by(f64::total_cmp);
            [1, 2, 3].map(|quarter| values[quarter * values.len() / 4])
        }))?;
        let extent = FAR * quartiles.iter().map(|[low, _, high]| high - low).fold(0.0, f64::max);
        let is_inner = |site: &[f64]| site.iter().zip(&quartiles).all(|(at, [_, mid, _])| (at - mid).abs() <= extent);
        let (all, room) = (0..sites.len() as u32, &mut Room::new());
        let has_inner = extent > 0.0 && all.clone().any(|site| is_inner(sites.position(site, room)));

        let (least, most) = tree.bounds(ROOT);
        let (mut floor, mut ceiling) =
            (memory::collect(least.iter().copied())?, memory::collect(most.iter().copied())?);
        if has_inner && !(is_inner(least) && is_inner(most)) {
            floor.fill(f64::INFINITY);
            ceiling.fill(f64::NEG_INFINITY);
            for site in all {
                let inner = Some(sites.position(site, room)).filter(|site| is_inner(site)).unwrap_or_default();
                for ((floor, ceiling), &at) in floor.iter_mut().zip(&mut ceiling).zip(inner) {
                    (*floor, *ceiling) = (floor.min(at), ceiling.max(at));
                }
            }
        }
        let limit = norm.power(FAR * Norm::Chebyshev.between::<FAST>(&floor, &ceiling));
        Ok(Some(Self { floor, ceiling, norm, limit }))
    }

    #[inline(always)]
    pub fn is_far(&self, point: &[f64]) -> bool {
        self.norm.to_box::<FAST>(point, (&self.floor, &self.ceiling)) > self.limit
    }

    /// If there are sites outside the core, a rounded distance from a point that falls short of all inside it.
    pub fn short_of_core(&self, tree: &Tree, point: &[f64]) -> Option<f64> {
        let to_core = || self.norm.to_box::<FAST>(point, (&self.floor, &self.ceiling));
        (!self.holds(tree.bounds(ROOT))).then(|| to_core().min(f64::MAX) / 2.0)
    }

    /// Offers every site that may lie within the k-th distance. The tree has them in this `order`, or if that is empty in
    /// their own.
    pub fn search(&self, tree: &Tree, order: &[u32], nearest: &mut Nearest) {
        let (sites, point) = (nearest.sites, nearest.point);
        let visit = |nearest: &mut Nearest, leaf: usize, is_inner: bool| {
            let room = &mut Room::new();
            for site in tree.range(leaf).map(|at| order.get(at).map_or(at as u32, |&site| site)) {
                let at = sites.position(site, room);
                match (self.holds((at, at)), is_inner) {
                    (true, true) => nearest.offer(site, self.excess((at, at), point)),
                    (false, false) => nearest.offer(site, self.norm.between::<FAST>(point, at)),
                    _ => {}
                }
            }
            nearest.measured += tree.range(leaf).len();
            nearest.bound
        };
        tree.search(f64::INFINITY, |node| self.excess(tree.bounds(node), point), |at| visit(nearest, at, true));
        if !self.holds(tree.bounds(ROOT)) {
            // Of the core, only its own k nearest can be among the k nearest of all.
            nearest.measure_anew(|site| self.norm.between::<FAST>(point, sites.position(site, &mut Room::new())));
            let to_outer = |node: usize| match tree.bounds(node) {
                // No bound lets NaN pass, not even an infinite one.
                bounds if self.holds(bounds) => f64::NAN,
                bounds => self.norm.to_box::<FAST>(point, bounds),
            };
            tree.search(nearest.bound, to_outer, |leaf| visit(nearest, leaf, false));
        }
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
