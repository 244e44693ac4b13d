//! What each metric is. Everything that depends on the metric matches [`Geometry`] exhaustively, so a new one fails to
//! compile until every place has an answer.

use std::borrow::Cow;

use super::sphere::{self, AngleUnit};
use crate::{Error, Metric, Points, Result};

/// How the differences on the axes add up to a distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Norm {
    Euclidean,
    Manhattan,
    Chebyshev,
}

/// A checked [`Metric`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Geometry {
    /// One fixed norm.
    Flat(Norm),
    /// Angles between places on a sphere.
    Sphere(AngleUnit),
    /// Every Chebyshev norm whose factors for the axes lie between 1 and this, which is finite and above 1.
    Stretched(f64),
    /// The Chebyshev norm after every increasing rescaling of the axes. Only the order on each axis matters.
    Ordinal,
}

impl Geometry {
    pub fn of(metric: Metric) -> Result<Self> {
        Ok(match metric {
            Metric::Euclidean => Self::Flat(Norm::Euclidean),
            Metric::Manhattan => Self::Flat(Norm::Manhattan),
            Metric::Chebyshev { stretch: 1.0 } => Self::Flat(Norm::Chebyshev),
            Metric::Chebyshev { stretch: f64::INFINITY } => Self::Ordinal,
            Metric::Chebyshev { stretch } if stretch > 1.0 => Self::Stretched(stretch),
            Metric::Chebyshev { stretch } => return Err(Error::Stretch { stretch }),
            Metric::GreatCircle => Self::Sphere(AngleUnit::Degrees),
            Metric::Haversine => Self::Sphere(AngleUnit::Radians),
            Metric::Cosine => {
                return Err(Error::Unsupported {
                    what: "the cosine metric outside a classifier",
                    instead: "fit a classifier, which takes it; or scale the rows and the queries to unit length, \
                              and use the Euclidean metric",
                });
            }
        })
    }

    /// Checks the points, and gives their positions, row after row. Rows are at one place when these are equal.
    pub fn positions<'p>(self, points: &'p Points) -> Result<Cow<'p, [f64]>> {
        match self {
            Self::Flat(_) | Self::Stretched(_) => points.measured().map(Cow::Borrowed),
            Self::Ordinal => points.ordered().map(Cow::Borrowed),
            Self::Sphere(unit) => sphere::positions(points, unit).map(Cow::Owned),
        }
    }
}

/// The maximum in one instruction, where neither is NaN.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
