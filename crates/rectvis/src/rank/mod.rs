//! The ranked plane and its radix sort, which visibility and condensation both use.

mod buckets;
mod by_counting;
mod by_radix;
mod distinct;
mod plane;
mod quantiser;
mod radix;
mod row_set;

use std::borrow::Cow;

pub(crate) use distinct::Distinct;
pub(crate) use plane::{Axis, Plane, Row};
pub(crate) use row_set::{Copies, RowSet};

use crate::runtime::memory;
use crate::{Points, Result};

/// Points of one or two features as points of the plane, unchecked. One feature goes on the diagonal, where it makes
/// no ties and all rules mean what they do on a line.
pub(crate) fn embed<'a>(points: &'a Points) -> Result<Cow<'a, [[f64; 2]]>> {
    Ok(match points.features() {
        1 => Cow::Owned(memory::collect(points.unchecked().iter().map(|&value| [value; 2]))?),
        _ => Cow::Borrowed(points.unchecked().as_chunks().0),
    })
}
