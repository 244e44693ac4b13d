//! Bounds on true distances from rounded ones, which only ever err towards keeping a row.
//!
//! The points are scaled by a power of two, which rules out an overflow. On the sphere the distance is the chord, which
//! orders places as the angle does and obeys the triangle inequality. A *length* is a distance that is not squared.

use std::f64::consts::PI;

use crate::geometry::exact::scaled;
use crate::geometry::metric::{Geometry, larger};
use crate::geometry::space::Space;
use crate::runtime::Run;
use crate::search::PointTree;
use crate::{Error, Result};

/// The scale brings the largest coordinate near 2 to this power, far from both ends of the floats even when squared.
const LARGEST_EXPONENT: i32 = 400;
/// More than underflow can add to a distance or take from it: the root of 2^-1074 for each of 2^32 features is 1e-157.
const UNDERFLOW: f64 = 1e-150;

/// More than the chord between two unit vectors can differ from that between their ideal places.
const CHORD_ERROR: f64 = 1e-13;

/// A metric, a scale and the radius of the guarantee.
#[derive(Clone, Copy)]
pub(super) struct DistanceBounds {
    space: Space,
    features: usize,
    /// Coordinates are multiplied by 2 to this power.
    exponent: i32,
    /// (2d + 16) 2^-53 for points of d values: the error of a rounded distance, with room for the few roundings of each bound below.
    error: f64,
    /// The absolute error of a distance, scaled.
    slack: f64,
    /// 2R, scaled.
    diameter: f64,
}

impl DistanceBounds {
    /// The bounds for the distances among some positions.
    pub fn new(geometry: Geometry, positions: &[f64], features: usize, radius: f64) -> Result<Self> {
        let space = Space::of(geometry).ok_or(Error::Unsupported {
            what: "measuring distances with a stretch",
            instead: "a stretch stands for many metrics at once, so choose a fixed one",
        })?;
        let (largest, radius) = match space {
            Space::Flat(_) | Space::Cosine => {
                (positions.iter().map(|value| value.abs().to_bits()).max().unwrap_or(0), radius)
            }
            Space::Sphere(unit) => {
                (1f64.to_bits(), 2.0 * libm::sin((radius * unit.radians()).min(PI) / 2.0) + CHORD_ERROR)
            }
        };
        let exponent = LARGEST_EXPONENT - ((largest >> 52) as i32 - 1023);
        let slack = if let Space::Sphere(_) = space { scaled(CHORD_ERROR, exponent) } else { UNDERFLOW };
        let error = (space.width(features) + 8) as f64 * f64::EPSILON;
        Ok(Self { space, features, exponent, error, slack, diameter: 2.0 * scaled(radius, exponent) })
    }

    /// The scaled points of `len` rows of the positions. Also returns the index that `row` has for each of them.
    pub fn points(
        &self,
        positions: &[f64],
        len: usize,
        row: impl Fn(usize) -> usize,
        run: &Run,
    ) -> Result<(PointTree, Vec<u32>)> {
        let write = |index: usize, point: &mut [f64]| {
            let position = &positions[row(index) * self.features..][..self.features];
            self.space.write_point(position, point, |value| scaled(value, self.exponent));
        };
        PointTree::new(self.space.norm(), len, self.space.width(self.features), write, run)
    }

    /// The length that a rounded distance stands for, in the caller's units.
    pub fn unscaled_length(&self, distance: f64) -> f64 {
        let length = scaled(self.space.norm().root(distance), -self.exponent);
        match self.space {
            Space::Flat(_) | Space::Cosine => length,
            Space::Sphere(unit) => 2.0 * libm::asin((length / 2.0).min(1.0)) / unit.radians(),
        }
    }

    /// A rounded distance such that every smaller one is surely below `clearance` − 2R. It is 0 if there is none.
    pub fn cover_radius(&self, clearance: f64) -> f64 {
        self.distance_below(self.length_below(clearance) - self.diameter)
    }

    /// A rounded distance such that every greater one is surely above `last_voter` + 2R.
    pub fn voter_radius(&self, last_voter: f64) -> f64 {
        self.space.norm().power((self.length_above(last_voter) + self.diameter) * (1.0 + self.error) + self.slack)
    }

    /// How far a search for the clearance must go on, once it has found another label at `found`.
    ///
    /// Stopping early gives a lower bound, which is safe. Far from other labels, where a site has many rows to cover it,
    /// giving up a quarter of the cover radius costs few rows and saves most of the search. `spacing` is the rounded
    /// distance to some near site.
    pub fn search_limit(&self, found: f64, spacing: f64) -> f64 {
        let norm = self.space.norm();
        let room = norm.root(found) - self.diameter;
        if room <= 0.0 {
            return 0.0;
        }
        found.min(norm.power(self.diameter + larger(0.75 * room, 4.0 * norm.root(spacing))))
    }

    /// A bound on the clearance of a site that is `apart` from one of its label, whose own is at least `clearance`.
    ///
    /// That is the triangle inequality. It gives `None` where it would give up more than a third of the cover radius.
    #[inline]
    pub fn inferred_clearance(&self, clearance: f64, apart: f64) -> Option<f64> {
        let (clearance, apart) = (self.length_below(clearance), self.length_above(apart));
        (3.0 * apart < clearance - self.diameter).then(|| self.distance_below(clearance - apart))
    }

    fn length_below(&self, distance: f64) -> f64 {
        self.space.norm().root(distance) * (1.0 - self.error) - self.slack
    }

    fn length_above(&self, distance: f64) -> f64 {
        self.space.norm().root(distance) * (1.0 + self.error) + self.slack
    }

    fn distance_below(&self, length: f64) -> f64 {
        self.space.norm().power(larger(length * (1.0 - self.error) - self.slack, 0.0))
    }
}
