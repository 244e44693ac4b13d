//! Euclidean condensation for one neighbour, in two features or more.

mod planar;

use super::filter::{Outside, first_rows, survivors, widen};
use super::voronoi;
use crate::input::Labels;
use crate::runtime::Run;
use crate::{Metric, Result};

/// The first row of each label at each needed site, ascending; none if there is one label. The values are finite.
pub(super) fn needed(values: &[f64], features: usize, labels: Labels, run: &Run) -> Result<Vec<usize>> {
    if features > 2 {
        return voronoi::needed(values, features, labels, run);
    }
    let points = values.as_chunks().0;
    let (plane, _) = survivors(points, labels, Metric::Euclidean, Outside::Empty, run)?;
    match planar::needed(points, &plane, run)? {
        Some(needed) => Ok(widen(first_rows(&plane, |position| needed[position]))),
        None => without_triangulation(points, labels, &first_rows(&plane, |_| true), run),
    }
}

/// Condenses some rows with the solver for any number of features, which takes all magnitudes.
fn without_triangulation(points: &[[f64; 2]], labels: Labels, rows: &[u32], run: &Run) -> Result<Vec<usize>> {
    let values: Vec<f64> = rows.iter().flat_map(|&row| points[row as usize]).collect();
    let kept = voronoi::needed(&values, 2, Labels::U32(&labels.classes_of(rows)?.into_vec()?), run)?;
    Ok(kept.into_iter().map(|index| rows[index] as usize).collect())
}
