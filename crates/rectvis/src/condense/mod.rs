//! Condensation: the rows that a nearest-neighbour classifier needs.

mod chebyshev;
mod euclidean;
mod filter;
mod tile;
mod voronoi;

pub use tile::prune;

use crate::input::Labels;
use crate::rank::Copies;
use crate::rank::embed;
use crate::runtime::Run;
use crate::visibility::{Rule, seeing};
use crate::{Algorithm, Error, Label, Metric, Options, Points, Result};

/// The rows that a 1-nearest-neighbour classifier needs, ascending.
///
/// For every query point, the set of labels at the nearest distance is the same in these rows as in all rows, ties
/// included. In general position none of them can go; on ties a few more may stay. Of rows with the same location and
/// label only the first is kept, and with a single label one row is kept. Nothing is promised for k > 1 neighbours.
///
/// ```
/// use rectvis::{Metric, Options, Points};
/// let points = Points::new(&[0.0, 0.0, 1.0, 0.0, 2.0, 0.0, 3.0, 0.0], 2)?;
/// assert_eq!(rectvis::condense(&points, &[1, 1, 1, 2], Metric::Euclidean, &Options::new())?, [2, 3]);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn condense<L: Label>(points: &Points, labels: &[L], metric: Metric, options: &Options) -> Result<Vec<usize>> {
    needed(points, Labels::new(labels, points.rows())?, metric, &Run::new(options))
}

fn needed(points: &Points, labels: Labels, metric: Metric, run: &Run) -> Result<Vec<usize>> {
    check(points, metric)?;
    // On a line, every metric has the same nearest neighbours.
    let kept = if points.features() == 1 || needs_only_order(metric) {
        seeing(points, labels, Rule::HalfOpen, Copies::First, Algorithm::Auto, run)?
    } else {
        match metric {
            Metric::Euclidean => euclidean::needed(points.unchecked(), points.features(), labels, run)?,
            Metric::Manhattan => chebyshev::needed_by_manhattan(&embed(points), labels, run)?,
            Metric::Chebyshev { stretch } => chebyshev::needed(&embed(points), labels, stretch, run)?,
        }
    };
    Ok(if kept.is_empty() && points.rows() > 0 { vec![0] } else { kept })
}

fn needs_only_order(metric: Metric) -> bool {
    metric == Metric::Chebyshev { stretch: f64::INFINITY }
}

fn check(points: &Points, metric: Metric) -> Result<()> {
    let planar = |operation| {
        let instead = "the Euclidean metric, and the Chebyshev metric with any stretch, work on any number";
        Err(Error::Planar { operation, features: points.features(), instead })
    };
    match metric {
        Metric::Chebyshev { stretch } if stretch.is_nan() || stretch < 1.0 => Err(Error::Stretch { stretch }),
        _ if needs_only_order(metric) => points.ordered().map(drop),
        Metric::Chebyshev { .. } if points.features() > 2 => planar("the Chebyshev metric with a finite stretch"),
        Metric::Manhattan if points.features() > 2 => planar("the Manhattan metric"),
        _ => points.measured().map(drop),
    }
}
