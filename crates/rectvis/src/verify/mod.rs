//! Compares two tables as nearest-neighbour classifiers, by exact queries. It shares no geometry with `condense`.
//!
//! Where two classifiers differ, some voter is in only one of the tables. So the probes go to those rows, to the walls
//! that their cells have with other labels, and then along the decision boundary of each table. `probing` has the plan,
//! and `budget` keeps to it. `wall` finds walls for round balls, and `polytope` for the others.
//! Only `judge`, with `voters` and `distance`, decides what is reported; all else just proposes queries.

mod ball;
mod budget;
mod cell;
mod chebyshev;
mod distance;
mod facets;
mod judge;
mod manhattan;
mod polytope;
mod probing;
mod projection;
mod scales;
mod shadow;
mod tree;
mod voters;
mod wall;

use std::collections::HashMap;

use crate::conflicts::settle;
use crate::geometry::metric::Geometry;
use crate::input::Labels;
use crate::options::Setting;
use crate::options::check_neighbors;
use crate::runtime::{Run, chunks, memory};
use crate::{Error, Label, Metric, Options, Points, Result};
use judge::Comparison;
use tree::{Table, Tree};

/// What [`verify`] found.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// The number of queries tried.
    pub probes: u64,
    /// The number of them that the tables answer differently.
    pub changed: u64,
    /// The first query that changed.
    pub example: Option<Change>,
    /// Whether nothing changed, but the search ran out of effort before it had been to every row and through every
    /// dropped row's cell. It is false for tables with the same rows, which cannot differ.
    pub cut_short: bool,
}

/// A query that the two tables answer differently.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The query point, in the coordinates of the tables.
    pub query: Vec<f64>,
    /// What each axis was multiplied by. All are 1 unless the metric has a stretch.
    pub factors: Vec<f64>,
    /// The least number of neighbours whose votes differ.
    pub neighbors: usize,
    /// That many nearest rows of the full table, and those that tie with the last; ascending.
    ///
    /// A tie shows no more rows of a label than could vote, so for one neighbour there is one row for each label. Rows
    /// with the same location and label are given as the first of them, repeated.
    pub before: Vec<usize>,
    /// The same for the reduced table.
    pub after: Vec<usize>,
}

impl Verification {
    fn add(&mut self, other: Self) {
        self.probes += other.probes;
        self.changed += other.changed;
        self.example = self.example.take().or(other.example);
    }
}

/// Looks for a query on which the reduced table is not the same nearest-neighbour classifier as the full one.
///
/// A query has changed when the set of labels at the nearest distance differs. With [`Options::neighbors`] k, it has
/// changed when the j nearest rows, for some j up to k, can give a count of votes in one table that they cannot give in
/// the other, however a tie falls. [`Options::within`] admits only the queries that near to a row of the full table, and
/// [`Options::conflicts`] is applied to the full table first, as [`condense`](crate::condense) does.
///
/// Distances are compared exactly, so a reported change is real. A pass is evidence, not proof. The queries lie at every
/// row, near the decision boundaries of both tables, and far outside the data; with a stretch, under several factors for
/// the axes. Under every metric, an optimisation looks for a wall between each dropped row and each kept row of another
/// label, and chooses the factors that such a wall needs. The reduced table need not be a subset. Every metric works with
/// any number of neighbours, every flat one in any number of features, and threads do not change the result.
///
/// ```
/// use rectvis::{Metric, Options, Points, verify};
/// let full = Points::new(&[0.0, 1.0, 3.0], 1)?;
/// let reduced = Points::new(&[0.0, 3.0], 1)?;
/// let found = verify(&full, &[0, 0, 1], &reduced, &[0, 1], Metric::Euclidean, &Options::new())?;
/// assert!(found.changed > 0);
/// # Ok::<(), rectvis::Error>(())
/// ```
///
/// # Cost
///
/// Sorting and indexing both tables, and then a budget that does not depend on the metric or the number of neighbours:
/// a billion steps, and 1,000 distances for each distinct row of either table. A step is about one distance in two
/// features, so the first part takes some seconds of one thread. It is counted and not timed, so results repeat.
/// The queries at the rows are part of the budget, and with many neighbours or features it may not reach them all.
/// [`Verification::cut_short`] says whether it was enough. Tables with the same rows get only a short look at those.
///
/// # Errors
///
/// Labels that are not one for each row; NaN, an infinity or an integer that a float would round; a latitude out of
/// range; tables with different numbers of features; a bad stretch, radius or number of neighbours; lack of memory;
/// cancellation. A fault of the reduced table is wrapped in [`Error::Reduced`].
pub fn verify<L: Label>(
    points: &Points<'_>,
    labels: &[L],
    reduced_points: &Points<'_>,
    reduced_labels: &[L],
    metric: Metric,
    options: &Options<'_>,
) -> Result<Verification> {
    Run::call("verify", &[Setting::Neighbors, Setting::Within, Setting::Conflicts], options, |run| {
        let in_reduced = |error| Error::Reduced { cause: Box::new(error) };
        let both_labels = [
            Labels::new(labels, points.rows())?,
            Labels::new(reduced_labels, reduced_points.rows()).map_err(in_reduced)?,
        ];
        let (features, neighbors) = (points.features(), options.neighbors);
        if reduced_points.features() != features {
            return Err(Error::ReducedFeatures { found: reduced_points.features(), expected: features });
        }
        let geometry = Geometry::of(metric)?;
        let radius = options.checked_radius(metric)?.filter(|radius| radius.is_finite());
        let positions = [geometry.positions(points)?, geometry.positions(reduced_points).map_err(in_reduced)?];
        let values = [points.measured()?, reduced_points.measured().map_err(in_reduced)?];

        let settled = settle(&positions[0], features, labels, options.conflicts, run)?;
        if neighbors != 1 {
            check_neighbors(neighbors, settled.as_ref().map_or(labels.len(), Vec::len))?;
        }
        let (labels, on_sphere) = (number(both_labels, run)?, matches!(geometry, Geometry::Sphere(_)));
        let mut trees = run.map("indexing", [(0, settled.as_deref()), (1, None)], |(side, rows)| {
            let positions = if on_sphere { &positions[side] } else { values[side] };
            Tree::new(&Table { positions, features, on_sphere, labels: &labels[side], rows }, neighbors, run)
        })?;
        let trees = [trees.remove(0), trees.remove(0)];
        let spaces = scales::spaces(geometry, &trees[0], features);
        let stretch = scales::stretch(geometry);
        probing::search(&Comparison { trees, values, features, neighbors, radius, stretch }, &spaces, run)
    })
}

/// Numbers the labels of both tables from 0.
fn number(labels: [Labels; 2], run: &Run) -> Result<[Vec<u32>; 2]> {
    let mut numbers = HashMap::new();
    let mut numbered = [memory::with_capacity(labels[0].len())?, memory::with_capacity(labels[1].len())?];
    for (labels, numbered) in labels.iter().zip(&mut numbered) {
        for rows in chunks(labels.len(), 1 << 18) {
            run.advance(0)?;
            labels.number(rows, &mut numbers, numbered)?;
        }
    }
    Ok(numbered)
}
