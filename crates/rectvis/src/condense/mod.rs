//! Condensation: the rows that a nearest-neighbour classifier needs.
//!
//! A row can change a vote of k neighbours only if some closed ball holds it and a row of another label, with fewer
//! than k rows strictly inside. For one neighbour, those are the rows whose Voronoi cells meet a cell of another label.
//! Each method finds them for some metrics, and [`method`] chooses one. Any superset of those rows is the same
//! classifier, so a step may drop what it can prove needless and leave the rest to the next, as [`filter`] does.

mod chebyshev;
mod contact;
mod euclidean;
mod filter;
mod method;
mod neighbors;
mod spherical;
mod subset;
pub mod tile;
mod voronoi;
mod within;

pub(crate) use filter::euclidean as planar_candidates;
pub(crate) use method::Method;
pub use tile::prune;
pub use within::neighbor_distances;

use contact::Contact;
use subset::among;

use crate::conflicts::settle;
use crate::geometry::metric::{Geometry, Norm};
use crate::input::Labels;
use crate::options::{Setting, check_neighbors};
use crate::runtime::{Run, memory};
use crate::{Label, Metric, Options, Points, Result};

/// The rows that a nearest-neighbour classifier needs, ascending.
///
/// For every query point, the set of labels at the nearest distance is the same in these rows as in all rows, ties
/// included. In general position none of them can go; on ties a few more may stay. Of rows with the same location and
/// label only the first is kept, and with a single label one row is kept. So a classifier that counts tied rows can
/// answer otherwise on an exact tie; a [`Classifier`](crate::Classifier) of all the rows keeps those answers too. After
/// adding rows, condense again from the whole table. A step that runs over its budget keeps the rows that it has not
/// decided, and tells [`Options::over_budget`] that the result is not minimal.
///
/// With [`Options::neighbors`] k, the votes of the j nearest rows stay the same for every j up to k, under both
/// weightings, and the first k rows of a location and label may be kept. [`Options::within`] gives the promise only near
/// the rows, and [`Options::conflicts`] says what to do at places with several labels.
///
/// ```
/// use rectvis::{Metric, Options, Points};
/// let points = Points::new(&[0.0, 0.0, 1.0, 0.0, 2.0, 0.0, 3.0, 0.0], 2)?;
/// assert_eq!(rectvis::condense(&points, &[1, 1, 1, 2], Metric::Euclidean, &Options::new())?, [2, 3]);
/// # Ok::<(), rectvis::Error>(())
/// ```
///
/// # Cost
///
/// For one neighbour, O(n log n) on a line, on the sphere (expected), and in the plane under the Euclidean metric
/// (expected) or an infinite stretch. Everything else is O(n²) or more at worst, and grows steeply with the number of
/// features. Rows that span more than 2,048 dimensions are all kept without a search.
///
/// # Errors
///
/// Labels that are not one for each row; NaN; under a fixed metric, an infinity or an integer that a float would round;
/// a latitude out of range; a bad stretch, radius or number of neighbours; a metric that does not work with these
/// features or options; lack of memory; cancellation.
pub fn condense<L: Label>(points: &Points, labels: &[L], metric: Metric, options: &Options) -> Result<Vec<usize>> {
    Run::call("condense", &[Setting::Neighbors, Setting::Within, Setting::Conflicts], options, |run| {
        let (all_labels, features) = (Labels::new(labels, points.rows())?, points.features());
        if (options.neighbors, labels.len()) != (1, 0) {
            check_neighbors(options.neighbors, labels.len())?;
        }
        let (geometry, neighbors) = (Geometry::of(metric)?, options.neighbors);
        let (radius, method) = (options.checked_radius(metric)?, Method::choose(geometry, features, neighbors));
        // After a reduction by radius, an exact pass is optional, and worth its time only in few features.
        let method = if radius.is_some() { method.ok().filter(|_| features <= 3) } else { Some(method?) };
        let exactly = |positions: &[f64], labels: Labels| match method {
            Some(method) => method.needed(positions, features, labels, Contact::Wall, run),
            None => memory::collect(0..labels.len()),
        };
        let solve = |positions: &[f64], labels: Labels| {
            if (neighbors, labels.len()) == (1, 0) {
                return Ok(Vec::new());
            }
            check_neighbors(neighbors, labels.len())?;
            let Some(radius) = radius else { return exactly(positions, labels) };
            let near = within::condense(positions, features, labels, geometry, neighbors, radius, run)?;
            // The exact pass changes no vote of these rows anywhere, so it keeps the guarantee near the data.
            among(&near, positions, features, labels, exactly)
        };
        let positions = geometry.positions(points)?;
        match settle(&positions, features, labels, options.conflicts, run)? {
            None => solve(&positions, all_labels),
            Some(rows) => among(&rows, &positions, features, all_labels, solve),
        }
    })
}

/// The rows that decide some vote, ascending, or `None` where a classifier does better to store them all.
pub(crate) fn voters(
    geometry: Geometry,
    positions: &[f64],
    features: usize,
    labels: Labels,
    neighbors: usize,
    run: &Run,
) -> Result<Option<Vec<usize>>> {
    let method = method_for_voters(geometry, features, neighbors);
    method.map(|method| method.needed(positions, features, labels, Contact::Touch, run)).transpose()
}

/// Whether there are any [`voters`] to find.
pub(crate) fn can_drop_voters(geometry: Geometry, features: usize, neighbors: usize) -> bool {
    method_for_voters(geometry, features, neighbors).is_some()
}

fn method_for_voters(geometry: Geometry, features: usize, neighbors: usize) -> Option<Method> {
    /// Beyond this, or three features, the search takes long and drops little.
    const MAX_NEIGHBORS: usize = 64;
    // In space, the rows for every stretch serve the plain Chebyshev metric.
    let geometry =
        if features == 3 && geometry == Geometry::Flat(Norm::Chebyshev) { Geometry::Ordinal } else { geometry };
    Method::choose(geometry, features, neighbors).ok().filter(|_| features <= 3 && neighbors <= MAX_NEIGHBORS)
}
