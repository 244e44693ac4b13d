//! Distances as people write them, such as `50km`.

use super::space::Space;
use super::sphere::AngleUnit;
use crate::{Error, Metric, Result};

/// The mean radius of the Earth, in kilometres.
pub(crate) const RADIUS: f64 = 6371.0088;
const MILE: f64 = 1.609_344;

impl Metric {
    /// A distance in the metric's own unit. On the sphere the text ends in `km`, `m`, `mi`, `deg` or `rad`, and the radius is
    /// 6371.0088 km. Elsewhere it is a plain number.
    ///
    /// ```
    /// use rectvis::Metric;
    /// assert_eq!(Metric::GreatCircle.parse_distance("0.5deg")?, 0.5);
    /// assert_eq!(Metric::Haversine.parse_distance("6371.0088 km")?, 1.0);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// No number from 0 up; a unit that is missing on the sphere, or given elsewhere.
    pub fn parse_distance(self, text: &str) -> Result<f64> {
        let refused = |cause| Error::Distance { given: text.into(), cause };
        let (lower, unit) = (text.trim().to_ascii_lowercase(), self.angle_unit());
        let radians = unit.map_or(1.0, AngleUnit::radians);
        let degrees = if unit == Some(AngleUnit::Degrees) { 1.0 } else { 1f64.to_degrees() };
        let km = RADIUS * radians;
        let suffixes = [("km", km), ("mi", km / MILE), ("m", 1000.0 * km), ("deg", degrees), ("rad", radians)];
        let suffixed = suffixes.iter().find_map(|&(suffix, factor)| Some((lower.strip_suffix(suffix)?, factor)));
        // As in 5nm, which is not in metres.
        let suffixed = suffixed.filter(|(number, _)| !number.ends_with(char::is_alphabetic) || number.ends_with("inf"));
        let (number, factor) = match (suffixed, unit) {
            (Some(found), Some(_)) => found,
            (None, None) => (&lower[..], 1.0),
            (None, Some(_)) => return Err(refused("needs a unit on the sphere: km, m, mi, deg or rad, as in 50km")),
            (Some(_), None) => return Err(refused(NO_UNIT)),
        };
        let value = number.trim_end().parse().ok().filter(|&value: &f64| value >= 0.0);
        let value = value.ok_or_else(|| refused(NO_DISTANCE))?.abs();
        // A distance that is shown in this unit is then within the limit just if it looks so.
        let near = value / factor;
        let mut candidates = [near.next_up(), near, near.next_down()].into_iter().filter(|_| value > 0.0);
        Ok(candidates.find(|&limit| limit * factor <= value).unwrap_or(near))
    }

    /// On the sphere, the kilometres in one unit of a distance.
    pub fn kilometres(self) -> Option<f64> {
        self.angle_unit().map(|unit| RADIUS * unit.radians())
    }

    fn angle_unit(self) -> Option<AngleUnit> {
        match Space::of_metric(self) {
            Ok(Some(Space::Sphere(unit))) => Some(unit),
            _ => None,
        }
    }
}

const NO_DISTANCE: &str = "is no number from 0 up, such as 1.5";
const NO_UNIT: &str =
    "can have a unit only on the sphere; this metric takes a plain number, in the units of the scaled features";

pub(crate) fn check_distance(distance: f64) -> Result<()> {
    if distance >= 0.0 { Ok(()) } else { Err(Error::Distance { given: distance.to_string(), cause: NO_DISTANCE }) }
}
