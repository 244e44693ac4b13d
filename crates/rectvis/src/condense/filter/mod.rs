//! The grid filter for two features: from the labels in the cells of a grid, it proves most rows needless.
//!
//! A row is needed only if it has a *witness*: a closed ball that holds it and a row of another label, with fewer than
//! k rows strictly inside. A small witness joins nearby cells, and a large one covers a connected set of nearly empty
//! cells. [`candidates`] finds the cells where either is possible, and the rows of all others can go. That gives no
//! other row a witness: a ball that had k rows strictly inside, and holds two labels, still has k. So any superset of
//! the needed rows needs the same rows, and the filter may be applied again to what it leaves.
//!
//! On one machine, [`refine`] lays a grid, and then finer ones where rows are dense. Under Dask, each partition takes a
//! [census](crate::geometry::census) of one shared [`SquareGrid`].

mod candidates;
mod grid;
mod reach;
mod refine;

pub use candidates::Outside;
pub use grid::SquareGrid;

use crate::input::{Classes, Labels};
use crate::rank::Plane;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};
use crate::{Metric, Result};
use refine::{GridFilter, sort_distinct};

/// One dropped row in so many is put back as a *filler*. Otherwise the rows on the rim of a dropped region would make
/// their empty-box queries right across it, which takes up to 1.3 times as long in all.
const FILLER_STEP: usize = 251;

/// The rows that a Euclidean classifier with so many neighbours may need, ascending.
///
/// This serves for [positions](crate::geometry::sphere) on the sphere too. There the outside of a disc is also a ball,
/// but it is connected and reaches the grid's ring, so it counts as a large witness like any other.
pub(crate) fn euclidean(points: &[[f64; 2]], classes: &Classes, neighbors: usize, run: &Run) -> Result<Vec<u32>> {
    GridFilter { points, classes, metric: Metric::Euclidean, neighbors, run }.apply(None, Outside::Empty)
}

/// The sites that one neighbour may need, ranked, and the fillers among their rows. Row 0 is always there.
pub(super) fn ranked(
    points: &[[f64; 2]],
    labels: Labels,
    metric: Metric,
    outside: Outside,
    run: &Run,
) -> Result<(Plane, Vec<u32>)> {
    // What all tiles of a large table leave must fit one machine, so it has to grow more slowly than the table.
    let step = FILLER_STEP.max(if outside == Outside::Unknown { 2 * points.len().isqrt() + 1 } else { 0 });
    let filter = GridFilter { points, classes: &labels.classes()?, metric, neighbors: 1, run };
    let filter_and_rank = |among: Option<Vec<u32>>| {
        let mut fillers = match &among {
            Some(rows) => memory::collect(rows.iter().copied().step_by(step))?,
            None => memory::collect((0..points.len() as u32).step_by(step))?,
        };
        let mut rows = filter.apply(among, outside)?;
        fillers.retain(|row| rows.binary_search(row).is_err());
        rows.try_extend(fillers.iter().copied())?;
        sort_distinct(&mut rows, points.len())?;
        let left = memory::collect(rows.iter().map(|&row| points[row as usize]))?;
        let mut plane = Plane::by_radix(&left, &labels.classes_of(&rows)?, run)?;
        plane.renumber(&rows);
        Ok(((plane, fillers), rows.len()))
    };
    let (first, rows) = filter_and_rank(None)?;
    // With many copies the grid was too fine for the sites, and proved little. Trying again without them gains 2.4
    // times on a lattice with five rows to a site.
    Ok(if 3 * first.0.len() > rows { first } else { filter_and_rank(Some(first_rows(&first.0, |_| true)?))?.0 })
}

/// The first row of each label at the chosen sites, ascending.
pub(super) fn first_rows(plane: &Plane, chosen: impl Fn(usize) -> bool) -> Result<Vec<u32>> {
    let positions = (0..plane.len()).filter(|&position| chosen(position));
    let mut rows = memory::collect(positions.flat_map(|position| plane.parts(position).map(|(_, rows)| rows[0])))?;
    rows.sort_unstable();
    Ok(rows)
}

pub(super) fn widen(rows: &[u32]) -> Result<Vec<usize>> {
    memory::collect(rows.iter().map(|&row| row as usize))
}
