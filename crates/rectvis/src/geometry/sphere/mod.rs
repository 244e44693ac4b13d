//! Places on the sphere.
//!
//! Sines cannot be exact. So each place is mapped once to a *position*: two floats (u, v), its stereographic projection
//! from the south pole. From there on the place is the point (2u, 2v, 1 − s) / (1 + s), with s = u² + v², which lies
//! exactly on the unit sphere and less than 10^-14 radians from the ideal one. Caps become discs, half-planes and the
//! outsides of discs. The squared chord from q to a is 4 |q − a|² / ((1 + |q|²)(1 + |a|²)).
//!
//! Model files store latitudes and longitudes, so this map is a part of their meaning and must never change. It uses
//! only `libm` and IEEE arithmetic, which agree on every machine.

pub(crate) mod arcs;
pub(crate) mod hull;

use std::f64::consts::{FRAC_PI_2, PI};

use super::exact::two_to;
use crate::runtime::memory;
use crate::{Error, Points, Result};

/// A bound on the distance from [`unit_vector`] to the exact point.
///
/// With e = 2^-53, 1 + s has a relative error of at most 3e. So x and y, which are at most 1, err by 4e, and z, whose
/// numerator errs by 3e (1 + s), by 7e. That makes 9e in all, and this is 16e.
pub(crate) const VECTOR_ERROR: f64 = two_to(-49);

/// The position of the south pole, 2^-59 radians from it. No other latitude comes that near.
const SOUTH_POLE: [f64; 2] = [two_to(60), 0.0];

/// Smaller coordinates become 0, which keeps all in the range where the planar predicates are fast.
const NEGLIGIBLE: f64 = two_to(-100);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum AngleUnit {
    Degrees,
    Radians,
}

impl AngleUnit {
    /// The radians in one unit.
    pub fn radians(self) -> f64 {
        match self {
            Self::Degrees => PI / 180.0,
            Self::Radians => 1.0,
        }
    }

    /// The greatest latitude. A right angle in 32-bit floats is a little more than π/2, and is let through.
    pub fn max_latitude(self) -> f64 {
        match self {
            Self::Degrees => 90.0,
            Self::Radians => f64::from(std::f32::consts::FRAC_PI_2),
        }
    }

    /// The sine and the cosine. Angles that name the same direction give the same bits.
    fn sin_cos(self, angle: f64) -> (f64, f64) {
        match self {
            Self::Radians if angle.abs() == PI => (0.0, -1.0),
            Self::Radians if angle.abs() == FRAC_PI_2 => (angle.signum(), 0.0),
            Self::Radians => libm::sincos(angle),
            Self::Degrees => {
                // Whole turns and quarter turns come off without rounding.
                let angle = wrap_degrees(angle);
                let quarters = (angle / 90.0 + 2.5) as i32 - 2;
                let (sin, cos) = libm::sincos((angle - 90.0 * f64::from(quarters)) * self.radians());
                [(sin, cos), (cos, -sin), (-sin, -cos), (-cos, sin)][(quarters & 3) as usize]
            }
        }
    }
}

/// The same direction, from −180 to 180 degrees, without rounding.
pub(crate) fn wrap_degrees(angle: f64) -> f64 {
    let angle = if angle.abs() > 360.0 { angle % 360.0 } else { angle };
    if angle.abs() > 180.0 { angle - 360f64.copysign(angle) } else { angle }
}

/// The position of a place, whose latitude is in range and whose longitude is finite.
pub(crate) fn position([latitude, longitude]: [f64; 2], unit: AngleUnit) -> [f64; 2] {
    let (sin, cos) = unit.sin_cos(latitude);
    if cos == 0.0 && sin < 0.0 {
        return SOUTH_POLE;
    }
    // Two forms of tan(45° − latitude / 2), of which the one without cancellation is taken.
    let radius = if sin >= 0.0 { cos / (1.0 + sin) } else { (1.0 - sin) / cos };
    let (sin, cos) = unit.sin_cos(longitude);
    [radius * cos, radius * sin].map(|value| if value.abs() < NEGLIGIBLE { 0.0 } else { value })
}

/// The point of a position on the unit sphere, to within [`VECTOR_ERROR`].
#[inline]
pub(crate) fn unit_vector([u, v]: [f64; 2]) -> [f64; 3] {
    let square = u * u + v * v;
    [2.0 * u, 2.0 * v, 1.0 - square].map(|value| value / (1.0 + square))
}

/// The unit vectors of positions, row after row.
pub(crate) fn unit_vectors(positions: &[f64]) -> Result<Vec<f64>> {
    Ok(memory::collect(positions.as_chunks().0.iter().map(|&position| unit_vector(position)))?.into_flattened())
}

/// Checks that the points are latitudes and longitudes, and gives them.
pub(crate) fn places<'p>(points: &'p Points, unit: AngleUnit) -> Result<&'p [[f64; 2]]> {
    if points.features() != 2 {
        return Err(Error::SphereFeatures { features: points.features() });
    }
    let places = points.measured()?.as_chunks().0;
    places.iter().enumerate().try_for_each(|(row, place)| check_latitude(place[0], row, unit))?;
    Ok(places)
}

/// Checks the points, and gives their positions, row after row.
pub(crate) fn positions(points: &Points, unit: AngleUnit) -> Result<Vec<f64>> {
    Ok(memory::collect(places(points, unit)?.iter().map(|&place| position(place, unit)))?.into_flattened())
}

#[inline]
pub(crate) fn check_latitude(value: f64, row: usize, unit: AngleUnit) -> Result<()> {
    if value.abs() <= unit.max_latitude() {
        return Ok(());
    }
    let hint = match unit {
        AngleUnit::Degrees => "is not from -90 to 90 degrees; are latitude and longitude swapped? Latitude comes first",
        AngleUnit::Radians => {
            "is not from -pi/2 to pi/2; haversine takes radians, and great-circle takes degrees. Or are latitude and \
             longitude swapped? Latitude comes first"
        }
    };
    Err(Error::Latitude { row, value, hint })
}

#[cfg(test)]
mod tests {
    use super::AngleUnit::{Degrees, Radians};
    use super::*;

    #[test]
    fn one_place_has_one_position() {
        for (a, b) in [(180.0, -180.0), (45.0, -315.0), (0.0, 360.0), (-135.0, 945.0), (-0.0, 360.0 * two_to(80))] {
            assert_eq!(position([12.5, a], Degrees), position([12.5, b], Degrees));
        }
        assert_eq!(position([0.3, PI], Radians), position([0.3, -PI], Radians));
        for sign in [1.0, -1.0] {
            assert_eq!(position([90.0 * sign, 3.0], Degrees), position([FRAC_PI_2 * sign, -2.0], Radians));
        }
    }

    #[test]
    fn positions_are_near_the_ideal_points() {
        let mut rng = fastrand::Rng::with_seed(0);
        for case in 0..2000 {
            let latitude = if case % 2 == 0 { 180.0 * rng.f64() } else { 0.1f64.powi(rng.i32(0..16)) } - 90.0;
            let place = [latitude, 720.0 * rng.f64() - 360.0];
            let [(sin, cos), (y, x)] = place.map(|angle| angle.to_radians().sin_cos());
            for (place, unit) in [(place, Degrees), (place.map(f64::to_radians), Radians)] {
                let found = unit_vector(position(place, unit));
                assert!(found.iter().zip([cos * x, cos * y, sin]).all(|(a, b)| (a - b).abs() < 4e-15), "{place:?}");
            }
        }
    }
}
