//! Condensation with a guarantee near the data.

use crate::input::Labels;
use crate::runtime::Run;
use crate::{Error, Metric, Result};

pub(super) fn condense(_: &[f64], _: usize, _: Labels, _: Metric, _: usize, _: f64, _: &Run) -> Result<Vec<usize>> {
    Err(Error::Unsupported { what: "a guarantee within a radius", instead: "leave the radius out" })
}
