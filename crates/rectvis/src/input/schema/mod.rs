//! How a model's table was read, so that its queries are read in the same way.
//!
//! The command and the Python package both ask here which columns of a table are the features. Names decide where both
//! sides have them, and otherwise `positions` does. This is no stable interface.

mod description;
mod layout;
pub mod names;
mod places;
mod positions;
pub mod vectors;

pub use description::{DecimalMark, Found, Mismatch, Remark, Schema, listed};
pub use layout::{Content, Layout};
pub use places::{Pair, latitude_longitude};
pub use positions::Sample;
