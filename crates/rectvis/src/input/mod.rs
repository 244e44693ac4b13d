//! The door: coordinates and labels of any type become one checked form.

mod labels;
mod locations;
mod points;
mod scale;
pub mod schema;

pub use labels::Label;
pub(crate) use labels::{Classes, Labels, MIXED, common_class, differ, join, with_labels};
pub(crate) use locations::{Locations, Member};
pub use points::{Column, Coordinate, MAX_ROWS, Points};
pub(crate) use points::{order_key, select_rows};
pub use scale::Scale;
