//! The grid filter for a fixed metric in the plane: it drops what it can prove needless, and ranks the rest.
//!
//! Any superset of the needed rows is the same classifier and needs the same rows, so the steps may be repeated.

mod cells;
mod tiles;

use cells::Reach;
pub(super) use tiles::Outside;
use tiles::{Left, filter};

use crate::input::{Classes, Labels};
use crate::rank::Plane;
use crate::runtime::{Run, memory};
use crate::{Metric, Result};

/// The rows that a Euclidean classifier with so many neighbours may need, ascending. It serves for the sphere too.
pub(super) fn threatened(points: &[[f64; 2]], classes: &Classes, neighbors: usize, run: &Run) -> Result<Vec<u32>> {
    let reach = Reach { neighbors, ..Reach::of(Metric::Euclidean) };
    Ok(filter(points, classes, None, reach, Outside::Empty, run)?.rows)
}

/// The sites that the filter leaves, and some rows among them that are not needed.
pub(super) fn survivors(
    points: &[[f64; 2]],
    labels: Labels,
    metric: Metric,
    outside: Outside,
    run: &Run,
) -> Result<(Plane, Vec<u32>)> {
    let (classes, reach) = (labels.classes()?, Reach::of(metric));
    let rank = |rows: &[u32]| {
        let (left, mut gathered) =
            (memory::collect(rows.iter().map(|&row| points[row as usize]))?, memory::with_capacity(rows.len())?);
        classes.gather(rows.iter().map(|&row| row as usize), &mut gathered)?;
        let mut plane = Plane::by_radix(&left, &Classes::Numbered(gathered), run)?;
        plane.renumber(rows);
        Ok(plane)
    };
    let Left { rows, fillers } = filter(points, &classes, None, reach, outside, run)?;
    let plane = rank(&rows)?;
    // Many copies make the grid finer than the locations are dense, and then it proves little.
    if 3 * plane.len() > rows.len() {
        return Ok((plane, fillers));
    }
    let Left { rows, fillers } = filter(points, &classes, Some(first_rows(&plane, |_| true)?), reach, outside, run)?;
    Ok((rank(&rows)?, fillers))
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
