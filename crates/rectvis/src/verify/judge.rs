//! Asks both tables the same query, and keeps the score.

use super::distance::Space;
use super::tree::Tree;
use super::voters::{Query, Voters};
use super::{Change, Verification};
use crate::geometry::sphere;

/// The two tables, and the guarantee that is checked. The full table comes first.
pub(super) struct Comparison<'a> {
    pub trees: [Tree; 2],
    /// The coordinates, as they were given.
    pub values: [&'a [f64]; 2],
    pub features: usize,
    pub neighbors: usize,
    pub radius: Option<f64>,
}

pub(super) struct Judge<'a> {
    comparison: &'a Comparison<'a>,
    /// What each table answered to the last query.
    pub voters: [Voters; 2],
    pub score: Verification,
    /// The distances estimated so far.
    pub work: u64,
}

impl<'a> Judge<'a> {
    pub fn new(comparison: &'a Comparison) -> Self {
        Self { comparison, voters: Default::default(), score: Verification::default(), work: 0 }
    }

    pub fn neighbors(&self) -> usize {
        self.comparison.neighbors
    }

    pub fn radius(&self) -> Option<f64> {
        self.comparison.radius
    }

    /// Scores the query at a site of one table.
    pub fn probe_site(&mut self, space: &Space, side: usize, site: usize) {
        let Comparison { trees, values, features, .. } = self.comparison;
        let query = Query { point: trees[side].point(site), position: trees[side].position(site) };
        self.ask(space, &values[side][trees[side].rows[site] as usize * features..][..*features], query);
    }

    /// Scores the query at a point, unless it has left the range of floats. On the sphere that is the place under it.
    pub fn probe(&mut self, space: &Space, point: &[f64]) {
        if !point.iter().all(|value| value.is_finite()) {
            return;
        }
        let Some(unit) = space.sphere else { return self.ask(space, point, Query { point, position: point }) };
        let latitude = libm::atan2(point[2], libm::hypot(point[0], point[1])) / unit.radians();
        let place = [
            latitude.clamp(-unit.max_latitude(), unit.max_latitude()),
            libm::atan2(point[1], point[0]) / unit.radians(),
        ];
        let position = sphere::position(place, unit);
        self.ask(space, &place, Query { point: &sphere::unit_vector(position), position: &position });
    }

    /// `given` is the query in the coordinates of the tables. It counts only if it is within the radius.
    fn ask(&mut self, space: &Space, given: &[f64], query: Query) {
        let Comparison { ref trees, neighbors, radius, .. } = *self.comparison;
        for (tree, voters) in trees.iter().zip(&mut self.voters) {
            self.work += voters.find(tree, space, query, neighbors);
        }
        let [before, after] = &self.voters;
        let is_near = |radius| {
            before.found.first().is_some_and(|nearest| {
                space.is_within(query.position, trees[0].position(nearest.site), nearest.estimate, radius)
            })
        };
        if !radius.is_none_or(is_near) {
            return;
        }
        self.score.probes += 1;
        let Some(neighbors) = before.first_difference(after, neighbors) else { return };
        let rows = |side: usize| {
            let ballots = self.voters[side].ballots_for(neighbors);
            let mut rows: Vec<_> = ballots.map(|ballot| trees[side].rows[ballot.site] as usize).collect();
            rows.sort_unstable();
            rows
        };
        self.score.changed += 1;
        self.score.example.get_or_insert_with(|| Change {
            query: given.to_vec(),
            factors: space.factors[..given.len()].to_vec(),
            neighbors,
            before: rows(0),
            after: rows(1),
        });
    }
}
