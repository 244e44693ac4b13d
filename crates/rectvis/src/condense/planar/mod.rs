//! Condensation in the plane under a fixed metric: drop what a grid proves needless, then solve the rest exactly.
//!
//! Any superset of the needed rows is the same classifier and needs the same rows, so the steps may be repeated.

mod cells;
mod chebyshev;
mod euclidean;
mod filter;
mod ruler;
mod site_tree;

use cells::Reach;
use filter::{Left, Outside, filter};

use crate::input::{Classes, Labels};
use crate::run::Run;
use crate::visibility::planar::Plane;
use crate::{Metric, Result};

/// The rows needed under a metric with a finite stretch, ascending; none if there is one label. The points are finite.
pub(super) fn condense(points: &[[f64; 2]], labels: Labels, metric: Metric, run: &Run) -> Result<Vec<usize>> {
    let (plane, fillers) = survivors(points, labels, metric, Outside::Empty, run)?;
    let (plane, needed) = match metric {
        Metric::Euclidean => match euclidean::needed(points, &plane, run)? {
            Some(needed) => (plane, needed),
            None => return without_triangulation(points, labels, &first_rows(&plane, |_| true), run),
        },
        Metric::Chebyshev { stretch } => {
            let needed = chebyshev::needed(points, &plane, &fillers, ruler::Frame::Upright, stretch, run)?;
            (plane, needed)
        }
        Metric::Manhattan => {
            let turned = ruler::turn(points, &plane, run)?;
            let needed = chebyshev::needed(points, &turned, &fillers, ruler::Frame::Turned, 1.0, run)?;
            (turned, needed)
        }
    };
    Ok(widen(first_rows(&plane, |position| needed[position])))
}

/// The rows of one tile that may be needed, ascending.
pub(super) fn prune(points: &[[f64; 2]], labels: Labels, metric: Metric, run: &Run) -> Result<Vec<usize>> {
    Ok(widen(first_rows(&survivors(points, labels, metric, Outside::Unknown, run)?.0, |_| true)))
}

/// The sites that the filter leaves, and some rows among them that are not needed.
fn survivors(
    points: &[[f64; 2]],
    labels: Labels,
    metric: Metric,
    outside: Outside,
    run: &Run,
) -> Result<(Plane, Vec<u32>)> {
    let (classes, reach) = (labels.classes(), Reach::of(metric));
    let rank = |rows: &[u32]| {
        let (left, mut gathered) = (rows.iter().map(|&row| points[row as usize]).collect::<Vec<_>>(), Vec::new());
        classes.gather(rows.iter().map(|&row| row as usize), &mut gathered);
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
    let Left { rows, fillers } = filter(points, &classes, Some(first_rows(&plane, |_| true)), reach, outside, run)?;
    Ok((rank(&rows)?, fillers))
}

/// The first row of each label at the chosen sites, ascending.
fn first_rows(plane: &Plane, chosen: impl Fn(usize) -> bool) -> Vec<u32> {
    let positions = (0..plane.len()).filter(|&position| chosen(position));
    let mut rows: Vec<u32> = positions.flat_map(|position| plane.parts(position).map(|(_, rows)| rows[0])).collect();
    rows.sort_unstable();
    rows
}

fn widen(rows: Vec<u32>) -> Vec<usize> {
    rows.into_iter().map(|row| row as usize).collect()
}

/// Condenses some rows with the solver for any number of features, which takes all magnitudes.
fn without_triangulation(points: &[[f64; 2]], labels: Labels, rows: &[u32], run: &Run) -> Result<Vec<usize>> {
    let values: Vec<f64> = rows.iter().flat_map(|&row| points[row as usize]).collect();
    let kept = super::euclidean(&values, 2, Labels::U32(&labels.classes_of(rows).into_vec()), run)?;
    Ok(kept.into_iter().map(|index| rows[index] as usize).collect())
}
