//! The stored rows with their table and their tree, and the way of one query through them.

use fearless_simd::{Level, dispatch};

use super::nearest::Nearest;
use super::search::Search;
use super::shortlist::{self, Shortlist};
use super::sites::{Group, Sites};
use super::space::{Space, rounded};
use super::table::{Entry, Region, Table};
use super::vote;
use crate::geometry::metric::Norm;
use crate::geometry::sphere;
use crate::input::MIXED;
use crate::input::schema::Schema;
use crate::runtime::{Cancellation, Run};
use crate::{Error, Result, Weights};

/// The table gets what the rest leaves of these bytes for each stored row, and of those beyond.
const BYTES_PER_ROW: usize = 288;
const BYTES_BEYOND: usize = 56_000;

/// How a prediction is made.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub space: Space,
    pub features: usize,
    pub neighbors: u32,
    pub weights: Weights,
}

impl Rule {
    /// What is known of a table before it has been described.
    pub fn schema(self) -> Schema {
        let pole = match self.space {
            Space::Flat(_) => None,
            Space::Sphere(unit) => Some(unit.max_latitude()),
        };
        Schema { features: self.features, pole, ..Schema::default() }
    }
}

pub(super) struct Model {
    pub rule: Rule,
    pub sites: Sites,
    /// Empty where there are too many features for a table.
    pub region: Region,
    pub table: Option<Table>,
    pub search: Search,
}

impl Model {
    /// A model of some groups, one for each row of the checked `coordinates`. Together they have at least k rows.
    pub fn new(rule: Rule, coordinates: &[f64], groups: &[Group], region: Region, run: &Run) -> Result<Self> {
        let (sites, tree) = Sites::new(rule.space, coordinates, rule.features, groups, run)?;
        let search = Search::new(&sites, tree)?;
        let budget = BYTES_BEYOND + BYTES_PER_ROW * sites.all_groups().len();
        let table =
            Table::new(&sites, rule.neighbors, &region, budget.saturating_sub(sites.nbytes() + search.nbytes()), run)?;
        Ok(Self { rule, sites, region, table, search })
    }

    pub fn nbytes(&self) -> usize {
        size_of::<Self>() + self.sites.nbytes() + self.search.nbytes() + self.table.as_ref().map_or(0, Table::nbytes)
    }

    /// The class of one query.
    #[inline]
    pub fn class(&self, query: &[f64]) -> Result<u32> {
        let mut entries = [self.table.as_ref().map_or(Entry::SEARCH, |table| table.entry(query))];
        if let Some(class) = entries[0].class() {
            return Ok(class);
        }
        let level = Level::new();
        self.shorten(level, query, &mut entries, &[0], false);
        match entries[0].class() {
            Some(class) => Ok(class),
            None => self.settle(level, query, 0, entries[0], &mut [], None),
        }
    }

    /// Gives a class to those of the `open` entries whose list shows it at a glance; only to those where all votes go to
    /// one class, if `unanimous`.
    pub fn shorten(&self, level: Level, queries: &[f64], entries: &mut [Entry], open: &[u8], unanimous: bool) {
        let Rule { space, features, neighbors, weights } = self.rule;
        if neighbors > 1 && (unanimous || weights != Weights::Uniform || neighbors > shortlist::MAX_NEIGHBORS) {
            return;
        }
        let (plane, solid) = (queries.as_chunks::<2>().0, queries.as_chunks::<3>().0);
        match (space, features) {
            (Space::Sphere(unit), _) => {
                self.glance(level, Norm::Euclidean, entries, open, |index| sphere::rough_vector(plane[index], unit))
            }
            (Space::Flat(Norm::Euclidean), 2) => {
                self.glance(level, Norm::Euclidean, entries, open, |index| plane[index])
            }
            (Space::Flat(Norm::Euclidean), 3) => {
                self.glance(level, Norm::Euclidean, entries, open, |index| solid[index])
            }
            (Space::Flat(norm), 1) => self.glance(level, norm, entries, open, |index| [queries[index]]),
            (Space::Flat(norm), 2) => self.glance(level, norm, entries, open, |index| plane[index]),
            (Space::Flat(norm), 3) => self.glance(level, norm, entries, open, |index| solid[index]),
            (Space::Flat(_), _) => {}
        }
    }

    #[inline(always)]
    fn glance<const W: usize>(
        &self,
        level: Level,
        norm: Norm,
        entries: &mut [Entry],
        open: &[u8],
        point: impl Fn(usize) -> [f64; W],
    ) {
        let (Some(table), neighbors) = (&self.table, self.rule.neighbors) else { return };
        let shortlist = Shortlist::<W>::new(&self.sites, norm);
        dispatch!(level, simd => for index in open.iter().map(|&index| usize::from(index)) {
            let Some(list) = table.list(entries[index]) else { continue };
            let class = match neighbors {
                1 => shortlist.nearest(&point(index), list),
                _ => shortlist.majority(simd, &point(index), list, neighbors),
            };
            if class != MIXED {
                entries[index] = Entry::of_class(class).unwrap_or(entries[index]);
            }
        });
    }

    /// Decides a query exactly, from the list of its entry or from the tree. `row` names it in an error.
    pub fn settle(
        &self,
        level: Level,
        query: &[f64],
        row: usize,
        entry: Entry,
        shares: &mut [f64],
        cancellation: Option<&mut Cancellation>,
    ) -> Result<u32> {
        check(query, row)?;
        let place;
        let (position, point): (&[f64], &[f64]) = match self.rule.space {
            Space::Flat(_) => (query, query),
            Space::Sphere(unit) => {
                sphere::check_latitude(query[0], row, unit)?;
                let position = sphere::position([query[0], query[1]], unit);
                place = (position, sphere::unit_vector(position));
                (&place.0, &place.1)
            }
        };
        let mut nearest = Nearest::new(&self.sites, self.rule.neighbors);
        if let Some(list) = self.table.as_ref().and_then(|table| table.list(entry)) {
            for &site in list.as_flattened().iter().filter(|&&site| (site as usize) < self.sites.len()) {
                nearest.offer(site, rounded(self.rule.space.norm(), point, self.sites.point(site)));
            }
        } else {
            self.search.by_tree(level, point, &mut nearest);
        }
        cancellation.map(|cancellation| cancellation.poll(nearest.work)).transpose()?;
        Ok(self.decide(&mut nearest, position, shares))
    }

    pub fn decide(&self, nearest: &mut Nearest, position: &[f64], shares: &mut [f64]) -> u32 {
        // The voters of one neighbour are all at one distance.
        let weights = if self.rule.neighbors == 1 { Weights::Uniform } else { self.rule.weights };
        vote::decide(nearest, position, weights, shares)
    }
}

#[inline]
pub(super) fn check(query: &[f64], row: usize) -> Result<()> {
    match query.iter().position(|value| !value.is_finite()) {
        None => Ok(()),
        Some(column) if query[column].is_nan() => Err(Error::NotANumber { row, column }),
        Some(column) => Err(Error::Infinite { row, column }),
    }
}
