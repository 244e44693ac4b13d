//! Distances in floats, and bounds on them that only ever err towards keeping a row.
//!
//! A *measure* is the rounded distance between scaled points, or its square where that saves a root. With d features
//! and u = 2^-53, each of its terms is rounded at most three times and added at most d times, and no term is negative.
//! So its relative error is below (d + 4)u, beside what underflows. The scale rules out an overflow.
//!
//! On the sphere the distance is the chord, which orders places as the angle does and obeys the triangle inequality.

use std::borrow::Cow;
use std::f64::consts::PI;

use crate::geometry::exact::scaled;
use crate::geometry::metric::{Geometry, Norm};
use crate::geometry::sphere::{self, AngleUnit};
use crate::{Error, Result};

/// The scale brings the largest coordinate near 2 to this power, far from both ends of the floats even when squared.
const LARGEST_EXPONENT: i32 = 400;
/// More than underflow can add to a distance or take from it: the root of 2^-1074 for each of 2^32 features is 1e-157.
const UNDERFLOW: f64 = 1e-150;

/// More than the chord between two unit vectors can differ from that between their ideal places.
const CHORD_ERROR: f64 = 1e-13;

/// A metric, a scale and the radius of the guarantee.
#[derive(Clone, Copy)]
pub(super) struct Gauge {
    pub features: usize,
    norm: Norm,
    sphere: Option<AngleUnit>,
    /// Coordinates are multiplied by 2 to this power.
    exponent: i32,
    /// (2d + 16)u: the error of a measure, with room for the few roundings of each bound below.
    error: f64,
    /// The absolute error of a distance, scaled.
    slack: f64,
    /// 2R, scaled.
    diameter: f64,
}

impl Gauge {
    /// The gauge for some positions, and the points that it measures in their place.
    pub fn new(geometry: Geometry, positions: &[f64], features: usize) -> Result<(Self, Cow<'_, [f64]>)> {
        let (norm, sphere, features, values) = match geometry {
            Geometry::Flat(norm) => (norm, None, features, Cow::Borrowed(positions)),
            Geometry::Sphere(unit) => (Norm::Euclidean, Some(unit), 3, Cow::Owned(sphere::unit_vectors(positions)?)),
            Geometry::Stretched(_) | Geometry::Ordinal => {
                let instead = "a stretch stands for many metrics at once, so choose a fixed one";
                return Err(Error::Unsupported { what: "measuring distances with a stretch", instead });
            }
        };
        let largest = values.iter().map(|value| value.abs().to_bits()).max().unwrap_or(0);
        let exponent = LARGEST_EXPONENT - ((largest >> 52) as i32 - 1023);
        let slack = sphere.map_or(UNDERFLOW, |_| scaled(CHORD_ERROR, exponent));
        let error = (features + 8) as f64 * f64::EPSILON;
        Ok((Self { features, norm, sphere, exponent, error, slack, diameter: 0.0 }, values))
    }

    pub fn with_radius(self, radius: f64) -> Self {
        let chord = |unit: AngleUnit| 2.0 * libm::sin((radius * unit.radians()).min(PI) / 2.0) + CHORD_ERROR;
        Self { diameter: 2.0 * self.scale(self.sphere.map_or(radius, chord)), ..self }
    }

    #[inline]
    pub fn scale(&self, value: f64) -> f64 {
        scaled(value, self.exponent)
    }

    /// The distance that a measure stands for, in the caller's units.
    pub fn unscaled_distance(&self, measure: f64) -> f64 {
        let distance = scaled(self.distance(measure), -self.exponent);
        self.sphere.map_or(distance, |unit| 2.0 * libm::asin((distance / 2.0).min(1.0)) / unit.radians())
    }

    /// The measure between two points.
    #[inline(always)]
    pub fn between(&self, a: &[f64], b: &[f64]) -> f64 {
        self.total(a.iter().zip(b).map(|(a, b)| (a - b).abs()))
    }

    /// The measure from a point to a box. Rounding is monotone, so it is at most that to any point of the box.
    #[inline(always)]
    pub fn gap(&self, point: &[f64], (low, high): (&[f64], &[f64])) -> f64 {
        self.total(point.iter().zip(low).zip(high).map(|((at, low), high)| greater(greater(low - at, at - high), 0.0)))
    }

    /// A measure such that every smaller one is surely a distance below `clearance` − 2R. It is 0 if there is none.
    pub fn cover_radius(&self, clearance: f64) -> f64 {
        self.measure_below(self.distance_below(clearance) - self.diameter)
    }

    /// A measure such that every greater one is surely a distance above `last_voter` + 2R.
    pub fn voter_radius(&self, last_voter: f64) -> f64 {
        self.measure_above(self.distance_above(last_voter) + self.diameter)
    }

    /// How far a search for the clearance must go on, once it has found another label at `found`.
    ///
    /// Stopping early gives a lower bound, which is safe. Far from other labels, where a site has many rows to cover it,
    /// giving up a quarter of the cover radius costs few rows and saves most of the search. `spacing` is the measure to
    /// some near site.
    pub fn search_limit(&self, found: f64, spacing: f64) -> f64 {
        let room = self.distance(found) - self.diameter;
        if room <= 0.0 {
            return 0.0;
        }
        found.min(self.measure(self.diameter + greater(0.75 * room, 4.0 * self.distance(spacing))))
    }

    /// A bound on the clearance of a site that is `apart` from one of its label, whose own is at least `clearance`.
    ///
    /// That is the triangle inequality. It gives `None` where it would give up more than a third of the cover radius.
    #[inline]
    pub fn borrowed_clearance(&self, clearance: f64, apart: f64) -> Option<f64> {
        let (clearance, apart) = (self.distance_below(clearance), self.distance_above(apart));
        (3.0 * apart < clearance - self.diameter).then(|| self.measure_below(clearance - apart))
    }

    fn distance_below(&self, measure: f64) -> f64 {
        self.distance(measure) * (1.0 - self.error) - self.slack
    }

    fn distance_above(&self, measure: f64) -> f64 {
        self.distance(measure) * (1.0 + self.error) + self.slack
    }

    fn measure_below(&self, distance: f64) -> f64 {
        self.measure(greater(distance * (1.0 - self.error) - self.slack, 0.0))
    }

    fn measure_above(&self, distance: f64) -> f64 {
        self.measure(distance * (1.0 + self.error) + self.slack)
    }

    fn distance(&self, measure: f64) -> f64 {
        if self.norm == Norm::Euclidean { measure.sqrt() } else { measure }
    }

    fn measure(&self, distance: f64) -> f64 {
        if self.norm == Norm::Euclidean { distance * distance } else { distance }
    }

    #[inline(always)]
    fn total(&self, terms: impl Iterator<Item = f64>) -> f64 {
        match self.norm {
            Norm::Manhattan => terms.sum(),
            Norm::Euclidean => terms.map(|term| term * term).sum(),
            Norm::Chebyshev => terms.fold(0.0, greater),
        }
    }
}

/// Unlike `f64::max`, one instruction.
#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
