//! Condensation: the rows that a nearest-neighbour classifier needs.

mod exact;
mod verify;

pub use verify::{Change, Verification, verify};
