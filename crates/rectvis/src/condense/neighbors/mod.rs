//! Condensation for more than one neighbour.

use crate::input::Labels;
use crate::runtime::Run;
use crate::{Error, Result};

const UNSUPPORTED: Error =
    Error::Unsupported { what: "condensing for more than one neighbour", instead: "a classifier takes any number" };

pub(super) fn needed(_: &[f64], _features: usize, _: Labels, _neighbors: usize, _: &Run) -> Result<Vec<usize>> {
    Err(UNSUPPORTED)
}

pub(super) fn needed_on_sphere(_: &[[f64; 2]], _: Labels, _neighbors: usize, _: &Run) -> Result<Vec<usize>> {
    Err(UNSUPPORTED)
}
