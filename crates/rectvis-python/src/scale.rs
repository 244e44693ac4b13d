//! `scale`, as the Python API spells it.

use pyo3::prelude::*;
use rectvis::{Metric, Points, Scale};

use crate::call::{self, NameOrNumbers};

pub fn parse(scale: Option<NameOrNumbers>) -> PyResult<Option<Scale>> {
    Ok(match scale {
        None => None,
        Some(NameOrNumbers::Name(name)) if name == "standard" => Some(Scale::Standard),
        Some(NameOrNumbers::Name(name)) if name == "minmax" => Some(Scale::MinMax),
        Some(NameOrNumbers::Name(name)) => {
            return Err(call::unknown("scale", &name, "'standard', 'minmax' or a factor for each feature"));
        }
        Some(NameOrNumbers::Numbers(factors)) => Some(Scale::Given(factors)),
    })
}

/// The factors for some points, if there is a scale, and the points times those.
pub fn apply(scale: Option<Scale>, metric: Metric, points: Points) -> rectvis::Result<(Option<Vec<f64>>, Points)> {
    let Some(scale) = scale else { return Ok((None, points)) };
    let factors = scale.check_for(metric).and_then(|()| scale.fit(&points))?;
    points.scaled(&factors).map(|scaled| (Some(factors), scaled))
}
