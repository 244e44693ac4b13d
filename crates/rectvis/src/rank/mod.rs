//! Reduces points of the plane to rank space, for visibility and condensation.
//!
//! Each coordinate is replaced by its rank, and rows at one location are joined. That keeps every comparison of two
//! coordinates, and so every answer that depends only on their order. [`Plane`] holds the result. It is built by
//! comparison sorts, or by radix sorts on short keys: of whole words for few rows, and in buckets for many. Those keys
//! never reverse the order of two values, and equal keys are ordered by comparing the values, so all three give the
//! same plane.

mod buckets;
mod by_counting;
mod by_radix;
mod distinct;
mod plane;
mod quantiser;
mod radix;
mod row_set;

use std::borrow::Cow;

pub(crate) use distinct::dense_ranks;
pub(crate) use plane::{Axis, Plane, Row};
pub(crate) use row_set::{Copies, RowSet};

use crate::runtime::memory;
use crate::{Points, Result};

/// Points of one or two features as points of the plane, unchecked. One feature goes on the diagonal, where it makes
/// no ties and all rules mean what they do on a line.
pub(crate) fn embed<'a>(points: &'a Points) -> Result<Cow<'a, [[f64; 2]]>> {
    Ok(match points.features() {
        1 => Cow::Owned(memory::collect(points.unchecked()?.iter().map(|&value| [value; 2]))?),
        _ => Cow::Borrowed(points.unchecked()?.as_chunks().0),
    })
}
