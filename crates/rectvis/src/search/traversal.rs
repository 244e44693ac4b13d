//! The ways in which queries meet the sites, and the descent of the tree by one query.

use fearless_simd::Level;

use super::far::CoreBox;
use super::nearest::Nearest;
use super::packet;
use super::prefilter::Prefilter;
use super::sites::{CURVE_FEATURES, Distinct, Sites};
use super::tree::Tree;
use super::wide::Wide;
use crate::geometry::distance::FAST;
use crate::geometry::hilbert_sites::Members;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::geometry::sphere;
use crate::runtime::{Cancellation, chunks, memory};
use crate::{Error, Result};

/// So many queries of a batch try the tree, to choose between it and a scan for the rest.
const TRIALS: usize = 4;

/// So many queries are scanned in one pass.
const SCANNED: usize = 64;

pub(crate) struct Search {
    pub sites: Sites,
    pub(super) tree: Tree,
    /// Beyond [`CURVE_FEATURES`].
    prefilter: Option<Prefilter>,
    core: Option<CoreBox>,
}

impl Search {
    /// Each member of a site stands for some `copies` of a row, which fit in 32 bits together.
    pub fn new(space: Space, distinct: Distinct, members: &Members, copies: impl Fn(u32) -> u32) -> Result<Self> {
        let (sites, tree) = Sites::new(space, distinct, members, copies)?;
        let prefilter = (sites.features > CURVE_FEATURES).then(|| Prefilter::new(&sites)).transpose()?;
        Ok(Self { prefilter, core: CoreBox::new(&sites, &tree)?, tree, sites })
    }

    /// Hands the `neighbors` nearest rows of a [position](checked_position) to `answer`.
    ///
    /// A caller that has `candidates`, with every site within the k-th distance among them, spares it the tree.
    #[inline]
    pub fn nearest<T>(
        &self,
        level: Level,
        position: &[f64],
        neighbors: u32,
        candidates: Option<&[u32]>,
        answer: impl FnOnce(&mut Nearest) -> T,
    ) -> T {
        let sites = &self.sites;
        let point = match sites.space {
            Space::Flat(_) => position,
            Space::Sphere(_) => &sphere::unit_vector([position[0], position[1]]),
        };
        let mut nearest = Nearest::new(sites, position, point, neighbors);
        if let Some(candidates) = candidates {
            for &site in candidates.iter().filter(|&&site| (site as usize) < sites.len()) {
                nearest.offer(site, sites.space.norm().between::<FAST>(point, sites.point(site)));
            }
        } else {
            self.by_tree(level, &mut nearest);
        }
        answer(&mut nearest)
    }

    /// Finds the candidates of positions in up to [`CURVE_FEATURES`] features. It is fast if they are in a curve's order.
    ///
    /// `answer` takes each one's index and its candidates: every site within the k-th distance, and any that rounding cannot
    /// tell from those. It takes `None` where the position needs a search of its own, and gives the work that it did.
    pub fn each_candidates(
        &self,
        level: Level,
        positions: &[f64],
        neighbors: u32,
        cancellation: &mut Cancellation,
        answer: impl FnMut(usize, Option<&[u32]>) -> usize,
    ) -> Result<()> {
        packet::search(self, level, positions, neighbors, cancellation, answer)
    }

    /// [`nearest`](Self::nearest) for some hundred queries in a flat space, the first of which is `row`. `answer` also gets
    /// each one's index.
    pub fn each_nearest(
        &self,
        level: Level,
        (row, queries): (usize, &[f64]),
        neighbors: u32,
        answer: &mut dyn FnMut(usize, &mut Nearest) -> Result<()>,
    ) -> Result<()> {
        let (sites, features) = (&self.sites, self.sites.features);
        let (count, mut done, mut measured) = (queries.len() / features, 0, 0);
        let query = |index: usize| &queries[index * features..][..features];
        (0..count).try_for_each(|index| check_finite(query(index), row + index))?;
        let new = |index| Nearest::new(sites, query(index), query(index), neighbors);
        // A site costs the tree about three times what it costs a scan.
        while done < count && (done < TRIALS || 3 * measured < done * sites.len()) {
            let mut nearest = new(done);
            self.by_tree(level, &mut nearest);
            measured += nearest.measured;
            answer(done, &mut nearest)?;
            done += 1;
        }
        for pass in chunks(count - done, SCANNED).map(|pass| done + pass.start..done + pass.end) {
            let mut nearest = memory::collect(pass.clone().map(new))?;
            self.by_scan(level, &mut nearest)?;
            pass.zip(&mut nearest).try_for_each(|(index, nearest)| answer(index, nearest))?;
        }
        Ok(())
    }

    /// Offers every site that may lie within the k-th distance.
    pub(super) fn by_tree(&self, level: Level, nearest: &mut Nearest) {
        let (norm, point) = (self.sites.space.norm(), nearest.point);
        match (self.far_from(point), self.wide(), point.len()) {
            (Some(core), ..) => core.search(&self.tree, nearest),
            (_, Some(wide), _) => wide.descend(level, nearest, true),
            (.., 1) => self.descend::<1>(norm, nearest),
            (.., 2) => self.descend::<2>(norm, nearest),
            _ => self.descend::<3>(norm, nearest),
        }
        nearest.work += nearest.measured * (2 + point.len() / 8) + 100;
    }

    /// Does the same for many queries at once, by measuring every site where there is a prefilter.
    pub(super) fn by_scan(&self, level: Level, nearest: &mut [Nearest]) -> Result<()> {
        let (wide, mut scanned) = (self.wide(), memory::with_capacity(nearest.len())?);
        for nearest in nearest {
            match (&wide, self.far_from(nearest.point)) {
                (Some(_), None) => scanned.push(nearest),
                _ => self.by_tree(level, nearest),
            }
        }
        wide.map_or(Ok(()), |wide| wide.scan(level, scanned))
    }

    fn wide(&self) -> Option<Wide<'_>> {
        self.prefilter.as_ref().map(|prefilter| Wide { sites: &self.sites, tree: &self.tree, prefilter })
    }

    fn descend<const W: usize>(&self, norm: Norm, nearest: &mut Nearest) {
        let (point, points, boxes) =
            (&nearest.point[..W], self.sites.values.as_chunks::<W>().0, self.tree.boxes::<W>());
        self.tree.search(
            f64::INFINITY,
            #[inline(always)]
            |node| norm.to_box::<FAST>(point, (&boxes[node][0], &boxes[node][1])),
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
        let filters =
            self.prefilter.as_ref().map_or(0, Prefilter::nbytes) + self.core.as_ref().map_or(0, CoreBox::nbytes);
        self.sites.nbytes() + self.tree.nbytes() + filters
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
fn check_finite(query: &[f64], row: usize) -> Result<()> {
    match query.iter().position(|value| !value.is_finite()) {
        None => Ok(()),
        Some(column) if query[column].is_nan() => Err(Error::NotANumber { row, column }),
        Some(column) => Err(Error::Infinite { row, column }),
    }
}
