//! One factor for each feature.

use super::Points;
use crate::error::check_count;
use crate::runtime::{memory, with_default_floats};
use crate::{Error, Metric, Result};

/// A way to choose the factor by which each feature is multiplied. No feature is moved, since distances don't change by
/// that.
///
/// ```
/// use rectvis::{Classifier, Metric, Options, Points, Scale};
/// let points = Points::new(&[0.0, 0.0, 1.0, 1000.0], 2)?;
/// let factors = Scale::MinMax.fit(&points)?;
/// assert_eq!(factors, [1.0, 0.001]);
///
/// let model = Classifier::new(&points.scaled(&factors)?, &[7, 9], Metric::Euclidean, &Options::new())?;
/// assert_eq!(model.with_scale(factors)?.predict_one(&[1.0, 100.0])?, &9);
/// # Ok::<(), rectvis::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Scale {
    /// One over the standard deviation, which is the population's, as in scikit-learn.
    Standard,
    /// One over the range.
    MinMax,
    /// These factors, each positive and finite.
    Given(Vec<f64>),
}

impl Scale {
    /// The factors for these points, whatever their order. A constant feature gets 1, unless its factor is given.
    ///
    /// # Errors
    ///
    /// NaN, an infinity or an integer that a float would round; given factors that are not one positive, finite number
    /// for each feature; a spread too extreme for a 64-bit factor; lack of memory.
    pub fn fit(&self, points: &Points) -> Result<Vec<f64>> {
        let (values, features) = (points.measured()?, points.features());
        let column = |feature: usize| values.iter().copied().skip(feature).step_by(features);
        with_default_floats(|| {
            let factors = match self {
                Self::Given(factors) => memory::collect(factors.iter().copied())?,
                _ => memory::collect((0..features).map(|feature| self.factor(column(feature))))?,
            };
            check_count(factors.len(), "scale factors", features, "features")?;
            match (factors.iter().position(|&factor| !factor.is_finite() || factor <= 0.0), self) {
                (None, _) => Ok(factors),
                (Some(column), Self::Given(_)) => Err(Error::Model {
                    cause: format!("a scale factor must be positive and finite, not {}", factors[column]),
                }),
                (Some(column), _) => Err(Error::Spread { column }),
            }
        })
    }

    /// Refuses factors that are fitted to the spread for the cosine, which unlike other metrics depends on the origin.
    #[doc(hidden)]
    pub fn check_for(&self, metric: Metric) -> Result<()> {
        match (self, metric) {
            (Self::Standard | Self::MinMax, Metric::Cosine) => Err(Error::Unsupported {
                what: "a standard or minmax scale with the cosine metric",
                instead: "these scales only multiply, and angles depend on the centre too, so transform the features \
                          first, or give the factors",
            }),
            _ => Ok(()),
        }
    }

    fn factor(&self, column: impl Iterator<Item = f64> + Clone) -> f64 {
        let least = column.clone().fold(f64::INFINITY, f64::min);
        let range = column.clone().fold(f64::NEG_INFINITY, f64::max) - least;
        match self {
            _ if range <= 0.0 => 1.0,
            Self::Standard => 1.0 / (range * deviation(column.map(|value| (value - least) / range))),
            _ => 1.0 / range,
        }
    }
}

/// The standard deviation of values from 0 to 1. The sums are in fixed point, so the order of the rows cannot change it.
fn deviation(values: impl Iterator<Item = f64> + Clone) -> f64 {
    const ONE: f64 = (1u128 << 96) as f64;
    let count = values.clone().count() as f64;
    let average = |term: &dyn Fn(f64) -> f64| {
        values.clone().map(|value| (term(value) * ONE) as u128).sum::<u128>() as f64 / ONE / count
    };
    let mean = average(&|value| value);
    average(&|value| (value - mean) * (value - mean)).sqrt()
}
