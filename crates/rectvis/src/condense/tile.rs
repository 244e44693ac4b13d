//! One tile's share of a condensation.

use super::filter::{Outside, first_rows, survivors, widen};
use crate::geometry::metric::Geometry;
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
    let geometry = Geometry::of(metric)?;
    if matches!(geometry, Geometry::Sphere(_)) || options.neighbors != 1 || options.within.is_some() {
        let what = "pruning on the sphere, for more than one neighbour or within a radius";
        return Err(Error::Unsupported { what, instead: "condense takes these" });
    }
    geometry.positions(points)?;
    let (plane, _) = survivors(&embed(points)?, labels, metric, Outside::Unknown, &Run::new(options))?;
    Ok(widen(first_rows(&plane, |_| true)))
}
