//! Converts coordinates and labels of any type to one checked form: rows of `f64`, and a `u32` class for each.
//!
//! The conversion keeps the order of coordinates and the equality of labels exactly. A column that a float would round
//! is replaced by its ranks, and is refused where distances are measured.

mod floats;
mod labels;
mod locations;
mod points;
mod scale;
pub mod schema;

pub(crate) use floats::{Float, FloatVec, Floats, with_floats};
pub use labels::Label;
pub(crate) use labels::{Classes, Labels, MIXED, common_class, differ, join, with_labels};
pub(crate) use locations::{Locations, Member};
pub use points::{Column, Coordinate, MAX_ROWS, Points};
pub(crate) use points::{order_key, select_rows};
pub use scale::Scale;
