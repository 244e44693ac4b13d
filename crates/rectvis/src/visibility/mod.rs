//! Rectangular visibility.

mod index;
pub(crate) mod spatial;

pub use index::VisibilityIndex;
