//! The bounds of regions: west, south, east and north.

use crate::{Error, Result};

fn refused<T>(cause: impl Into<String>) -> Result<T> {
    Err(Error::Bounds { cause: cause.into() })
}

pub(super) fn flat(given: [f64; 4]) -> Result<[f64; 4]> {
    checked(given, given[0] < given[2], "W must be less than E, and S less than N")
}

/// The `extent` of the rows before their `scale`, and a twentieth more on each side.
pub(super) fn around(extent: Option<[[f64; 2]; 2]>, scale: [f64; 2]) -> Result<[f64; 4]> {
    let Some([low, high]) = extent else {
        return refused("this model is from before models knew the box of their rows; give bounds, or fit it again");
    };
    let [[west, east], [south, north]] = [0, 1].map(|axis| {
        let [low, high] = [low, high].map(|corner| (corner[axis] / scale[axis]).clamp(f64::MIN, f64::MAX));
        let margin = if (high - low).is_finite() { (high - low) / 20.0 } else { high / 20.0 - low / 20.0 };
        [(low - margin).max(f64::MIN) + 0.0, (high + margin).min(f64::MAX) + 0.0]
    });
    if west == east || south == north {
        let feature = if west == east { "first" } else { "second" };
        return refused(format!("all rows agree in the {feature} feature, so their box has no area; give bounds"));
    }
    Ok([west, south, east, north])
}

/// The `given` ones, or the whole sphere.
pub(super) fn spherical(given: Option<[f64; 4]>) -> Result<[f64; 4]> {
    let bounds = given.unwrap_or([-180.0, -90.0, 180.0, 90.0]);
    let [west, south, east, north] =
        checked(bounds, !boxes(bounds).is_empty(), "W and E must be different meridians, and S less than N")?;
    if west.abs().max(east.abs()) > 180.0 || south < -90.0 || north > 90.0 {
        return refused(format!(
            "the bounds {} are not on the sphere: W and E are longitudes from -180 to 180 degrees, and S and N latitudes \
             from -90 to 90. To cross the antimeridian, let W exceed E",
            spelled(bounds)
        ));
    }
    Ok([west, south, east, north])
}

/// The parts of bounds on the sphere on each side of the antimeridian, from west to east.
pub(super) fn boxes([west, south, east, north]: [f64; 4]) -> Vec<[f64; 4]> {
    let spans = if west <= east { vec![[west, east]] } else { vec![[west, 180.0], [-180.0, east]] };
    spans.into_iter().filter(|[west, east]| west != east).map(|[west, east]| [west, south, east, north]).collect()
}

fn checked(bounds: [f64; 4], is_wide: bool, rule: &str) -> Result<[f64; 4]> {
    if !bounds.iter().all(|bound| bound.is_finite()) {
        refused(format!("the bounds {} are not finite", spelled(bounds)))
    } else if !is_wide || bounds[1] >= bounds[3] {
        refused(format!("the bounds {} are empty: in W,S,E,N, {rule}", spelled(bounds)))
    } else {
        Ok(bounds.map(|bound| bound + 0.0))
    }
}

fn spelled(bounds: [f64; 4]) -> String {
    bounds.map(|bound| format!("{bound:?}").trim_end_matches(".0").to_owned()).join(",")
}
