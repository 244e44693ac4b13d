//! The ways in which queries meet the sites, and the descent of the tree by one query.

use fearless_simd::Level;

use super::far::CoreBox;
use super::folds::{Without, to_node};
use super::nearest::Nearest;
use super::packet;
use super::sites::Sites;
use super::tree::Tree;
use crate::geometry::distance::FAST;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::geometry::sphere;
use crate::input::FloatVec;
use crate::runtime::Cancellation;
use crate::{Error, Result};

pub(crate) struct Search {
    pub sites: Sites,
    /// For wide sites, a lone leaf.
    pub(super) tree: Tree,
    core: Option<CoreBox>,
}

impl Search {
    /// Takes the positions and the depths of [`AlongCurve`](super::AlongCurve). `copies` has the rows at each site, which fit
    /// in 32 bits together, and then a 0.
    pub fn along_curve(space: Space, curve: (Vec<f64>, &[u8]), copies: Vec<u32>) -> Result<Self> {
        let (sites, tree) = Sites::along_curve(space, curve, copies)?;
        Ok(Self { core: CoreBox::new(&sites, &tree)?, tree, sites })
    }

    /// The same for the positions and the bounds of [`keep_distinct`](super::keep_distinct). Only [`Wide`](super::Wide)
    /// searches these.
    pub fn wide(space: Space, positions: FloatVec, bounds: &[f64], copies: Vec<u32>) -> Result<Self> {
        let sites = Sites::wide(space, bounds.len() / 2, positions, copies)?;
        let tree = Tree::of_one_leaf(sites.len(), bounds)?;
        Ok(Self { core: CoreBox::new(&sites, &tree)?, tree, sites })
    }

    /// Hands the `neighbors` nearest rows of a [position](checked_position) to `answer`.
    ///
    /// A caller that has `candidates`, with every site within the k-th distance among them, spares it the tree.
    #[inline]
    pub fn nearest<T>(
        &self,
        position: &[f64],
        neighbors: u32,
        candidates: Option<&[u32]>,
        answer: impl FnOnce(&mut Nearest) -> T,
    ) -> T {
        let Some(candidates) = candidates else { return self.nearest_without(position, neighbors, None, answer) };
        let (sites, room) = (&self.sites, &mut [0.0; 3]);
        let mut nearest = Nearest::new(sites, position, self.point(position, room), neighbors);
        for &site in candidates.iter().filter(|&&site| (site as usize) < sites.len()) {
            nearest.offer(site, sites.space.norm().between::<FAST>(nearest.point, sites.point(site)));
        }
        answer(&mut nearest)
    }

    /// The same by the tree, and perhaps `without` the rows of one fold.
    #[inline]
    pub fn nearest_without<T>(
        &self,
        position: &[f64],
        neighbors: u32,
        without: Option<Without>,
        answer: impl FnOnce(&mut Nearest) -> T,
    ) -> T {
        let room = &mut [0.0; 3];
        let mut nearest = Nearest::new(&self.sites, position, self.point(position, room), neighbors);
        nearest.without = without;
        self.by_tree(&mut nearest);
        answer(&mut nearest)
    }

    #[inline(always)]
    fn point<'p>(&self, position: &'p [f64], room: &'p mut [f64; 3]) -> &'p [f64] {
        let Space::Sphere(_) = self.sites.space else { return position };
        *room = sphere::unit_vector([position[0], position[1]]);
        room
    }

    /// Finds the candidates of positions that are not wide. It is fast if they are in a curve's order.
    ///
    /// `answer` takes each one's index and its candidates: every site within the k-th distance, and any that rounding cannot
    /// tell from those. It takes `None` where the position needs a search of its own, and gives the work that it did.
    pub fn each_candidates(
        &self,
        level: Level,
        positions: &[f64],
        neighbors: u32,
        cancellation: &mut Cancellation,
        answer: impl FnMut(usize, Option<&[u32]>) -> Result<usize>,
    ) -> Result<()> {
        packet::search(self, level, positions, neighbors, cancellation, answer)
    }

    /// Offers every site that may lie within the k-th distance.
    pub(super) fn by_tree(&self, nearest: &mut Nearest) {
        let (norm, point) = (self.sites.space.norm(), nearest.point);
        match (self.far_from(point), point.len()) {
            (Some(core), _) => core.search(&self.tree, &[], nearest),
            (_, 1) => self.descend::<1>(norm, nearest),
            (_, 2) => self.descend::<2>(norm, nearest),
            _ => self.descend::<3>(norm, nearest),
        }
        nearest.work += 2 * nearest.measured + 100;
    }

    fn descend<const W: usize>(&self, norm: Norm, nearest: &mut Nearest) {
        let (point, points, boxes) =
            (&nearest.point[..W], self.sites.values.as_chunks::<W>().0, self.tree.boxes::<W>());
        let without = nearest.without;
        self.tree.search(
            f64::INFINITY,
            #[inline(always)]
            |node| to_node(without, node, norm.to_box::<FAST>(point, (&boxes[node][0], &boxes[node][1]))),
            #[inline(always)]
            |leaf| {
                let sites = self.tree.range(leaf);
                nearest.measured += sites.len();
                sites.for_each(|site| nearest.offer(site as u32, norm.between::<FAST>(point, &points[site])));
                nearest.bound
            },
        );
    }

    #[inline(always)]
    pub(super) fn far_from(&self, point: &[f64]) -> Option<&CoreBox> {
        self.core.as_ref().filter(|core| core.is_far(point))
    }

    pub fn nbytes(&self) -> usize {
        self.sites.nbytes() + self.tree.nbytes() + self.core.as_ref().map_or(0, CoreBox::nbytes)
    }
}

/// Checks a query, which `row` names in an error, and gives its position. On the sphere that is written to `room`.
#[inline(always)]
pub(crate) fn checked_position<'q>(
    space: Space,
    (row, query): (usize, &'q [f64]),
    room: &'q mut [f64; 2],
) -> Result<&'q [f64]> {
    check_finite(query, row)?;
    let Space::Sphere(unit) = space else { return Ok(query) };
    sphere::check_latitude(query[0], row, unit)?;
    *room = sphere::position([query[0], query[1]], unit);
    Ok(room)
}

#[inline]
pub(super) fn check_finite(query: &[f64], row: usize) -> Result<()> {
    match query.iter().position(|value| !value.is_finite()) {
        None => Ok(()),
        Some(column) if query[column].is_nan() => Err(Error::NotANumber { row, column }),
        Some(column) => Err(Error::Infinite { row, column }),
    }
}
