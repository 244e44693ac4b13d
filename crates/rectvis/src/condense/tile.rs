//! One tile's share of a condensation.

use super::check;
use super::filter::{Outside, first_rows, survivors, widen};
use crate::input::Labels;
use crate::rank::embed;
use crate::runtime::Run;
use crate::{Error, Label, Metric, Options, Points, Result};

/// One tile's share of [`condense`](crate::condense), for a planar table that is too large to condense at once.
///
/// The rows of other tiles must lie outside this tile's bounding box, or on its edge. The result holds, ascending, row 0
/// and every row that `condense` could keep of the whole table, whatever the other tiles hold. So condensing what is left
/// of all tiles gives the same locations and labels as condensing the whole.
pub fn prune<L: Label>(points: &Points, labels: &[L], metric: Metric, options: &Options) -> Result<Vec<usize>> {
    let labels = Labels::new(labels, points.rows())?;
    if points.features() > 2 {
        let instead = "condense takes any number under the Euclidean metric";
        return Err(Error::Planar { operation: "pruning", features: points.features(), instead });
    }
    check(points, metric)?;
    let (plane, _) = survivors(&embed(points), labels, metric, Outside::Unknown, &Run::new(options))?;
    Ok(widen(first_rows(&plane, |_| true)))
}
