//! Exact rectangular visibility, and nearest-neighbour condensation that changes no prediction.

#![deny(missing_docs)]

mod condense;
mod error;
mod input;
mod instance_optimal;
mod memory;
mod options;
mod pulse;
mod run;
mod visibility;

pub use condense::{Change, Verification, condense, prune, verify};
pub use error::{Error, Result};
pub use input::{Column, Coordinate, Label, MAX_ROWS, Points};
pub use instance_optimal::{Explanation, Round, SafeBox, explain, participating_by_comparison};
pub use options::{Algorithm, Backend, Metric, Options, Progress, Rectangle};
pub use visibility::{Pairs, VisibilityIndex, count_pairs, dominance, graph, pairs, participating};

#[doc(hidden)]
pub use visibility::slabs;
