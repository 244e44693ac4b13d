//! The angles between places, to a few ulps. They come from latitudes and longitudes, since positions have lost digits
//! that a short arc needs.

use std::f64::consts::PI;

use super::AngleUnit;
use crate::geometry::exact::two_to;
use crate::geometry::twofold::two_sum;

/// Below so many radians, the terms that the series here leave out are less than 2^-56 of their sums.
const SMALL: f64 = two_to(-5);

/// The arcs from one checked place.
pub(crate) struct Arcs<'a> {
    from: &'a [f64],
    unit: AngleUnit,
    /// The sine and the cosine of its latitude.
    latitude: (f64, f64),
}

impl<'a> Arcs<'a> {
    pub fn new(from: &'a [f64], unit: AngleUnit) -> Self {
        Self { from, unit, latitude: unit.sin_cos(from[0]) }
    }

    /// The angle to another, in their unit.
    ///
    /// Its half has the squared sine sin²(Δφ/2) + cos φ₁ cos φ₂ sin²(Δλ/2), in which nothing cancels. The second cosine does,
    /// but only near a pole, where the first term is the larger. Beyond a right angle the arcsine would lose digits, so there
    /// the angle to the antipode is taken.
    #[inline]
    pub fn to(&self, place: &[f64]) -> f64 {
        let (rise, run) = self.half_difference(self.from[0], place[0]);
        let ((sin, cos), (across, along)) = (self.latitude, self.half_difference(self.from[1], place[1]));
        let cosines = cos * (cos * (run - rise) * (run + rise) + 2.0 * sin * rise * run);
        let square = rise * rise + cosines * across * across;
        let to_antipode = || self.half_difference(self.from[0], -place[0]).0.powi(2) + cosines * along * along;
        2.0 * if square <= 0.5 { arcsine(square) } else { PI / 2.0 - arcsine(to_antipode()) } / self.unit.radians()
    }

    /// The sine and the cosine of half of a − b.
    #[inline(always)]
    fn half_difference(&self, a: f64, b: f64) -> (f64, f64) {
        let (high, low) = two_sum(a / 2.0, b / -2.0);
        if high.abs() * self.unit.radians() < SMALL {
            return self.sin_cos(high);
        }
        // Across the date line the sine is small, and needs what the difference has lost.
        let ((sin, cos), (low_sin, low_cos)) = (self.unit.sin_cos(high), self.sin_cos(low));
        (sin * low_cos + cos * low_sin, cos * low_cos - sin * low_sin)
    }

    #[inline(always)]
    fn sin_cos(&self, angle: f64) -> (f64, f64) {
        let x = angle * self.unit.radians();
        if x.abs() >= SMALL {
            return self.unit.sin_cos(angle);
        }
        let sin = x + x * series(x * x, [-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0, 1.0 / 362_880.0]);
        (sin, 1.0 + series(x * x, [-1.0 / 2.0, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40_320.0]))
    }
}

/// From the square of a sine.
#[inline(always)]
fn arcsine(square: f64) -> f64 {
    let x = square.max(0.0).sqrt();
    let terms = [1.0 / 6.0, 3.0 / 40.0, 5.0 / 112.0, 35.0 / 1152.0, 63.0 / 2816.0];
    if x < SMALL { x + x * series(square, terms) } else { libm::asin(x) }
}

/// The sum of x, x² and so on, each times its factor. Most neighbours are near, so this is what their arcs cost.
#[inline(always)]
fn series<const N: usize>(x: f64, factors: [f64; N]) -> f64 {
    factors.iter().rfold(0.0, |sum, factor| (sum + factor) * x)
}
