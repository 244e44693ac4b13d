//! Places whose rows have several labels.

use std::cmp::Reverse;

use crate::geometry::metric::Geometry;
use crate::input::{Labels, Locations, MIXED};
use crate::runtime::{Run, memory};
use crate::{Conflicts, Label, Metric, Options, Points, Result};

/// The number of places whose rows have more than one label.
///
/// [`condense`](crate::condense) keeps a row of each label at such a place, but not how many there were, so a classifier
/// that breaks ties by a count or by the order of the rows may answer otherwise there. Under [`Conflicts::Keep`] the kept
/// rows have the same such places as all rows, and are far quicker to count. This takes O(n log n).
///
/// ```
/// use rectvis::{Metric, Options, Points};
/// let points = Points::new(&[0.0, 0.0, 0.0, 5.0, 5.0], 1)?;
/// assert_eq!(rectvis::count_conflicts(&points, &[1, 1, 2, 2, 2], Metric::Euclidean, &Options::new())?, 1);
/// # Ok::<(), rectvis::Error>(())
/// ```
///
/// # Errors
///
/// Labels that are not one for each row, coordinates that the metric does not take, lack of memory, and cancellation.
pub fn count_conflicts<L: Label>(points: &Points, labels: &[L], metric: Metric, options: &Options) -> Result<usize> {
    Run::call("count_conflicts", &[], options, |run| {
        let labels = Labels::new(labels, points.rows())?;
        let positions = Geometry::of(metric)?.positions(points)?;
        let locations = Locations::new(&positions, points.features(), Some(labels), run)?;
        Ok(locations.classes.iter().filter(|&&class| class == MIXED).count())
    })
}

/// The rows that are left once `conflicts` are settled, ascending, or `None` if that is all of them.
pub(crate) fn settle<L: Label>(
    positions: &[f64],
    features: usize,
    labels: &[L],
    conflicts: Conflicts,
    run: &Run,
) -> Result<Option<Vec<usize>>> {
    match conflicts {
        Conflicts::Keep => return Ok(None),
        Conflicts::Commonest => {}
    }
    let locations = Locations::new(positions, features, Some(Labels::new(labels, positions.len() / features)?), run)?;
    if !locations.classes.contains(&MIXED) {
        return Ok(None);
    }
    let mut stays = memory::filled(false, labels.len())?;
    for location in 0..locations.len() {
        let commonest =
            locations.groups(location).max_by_key(|rows| (rows.len(), Reverse(labels[rows[0].row as usize])));
        commonest.into_iter().flatten().for_each(|member| stays[member.row as usize] = true);
    }
    memory::collect((0..labels.len()).filter(|&row| stays[row])).map(Some)
}
