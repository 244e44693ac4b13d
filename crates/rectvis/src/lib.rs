//! Exact rectangular visibility, and nearest-neighbour condensation that changes no prediction.
//!
//! ```
//! use std::ops::ControlFlow;
//!
//! use rectvis::{Metric, Options, Points};
//!
//! let rows = [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [3.0, 3.0]];
//! let (points, labels) = (Points::new(rows.as_flattened(), 2)?, [7, 7, 9, 9]);
//! let options = Options::new().threads(2);
//!
//! assert_eq!(rectvis::condense(&points, &labels, Metric::Euclidean, &options)?, [1, 2]);
//! assert_eq!(rectvis::participating(&points, &labels, &options)?, [1, 2]);
//! rectvis::pairs(&points, &labels, &options)?.stream(|batch| {
//!     assert_eq!(batch, [[1, 2]]);
//!     ControlFlow::Continue(())
//! })?;
//! # Ok::<(), rectvis::Error>(())
//! ```

#![deny(missing_docs)]

mod classify;
mod condense;
mod conflicts;
mod error;
mod geometry;
mod input;
mod options;
mod rank;
mod runtime;
mod verify;
mod visibility;

pub use classify::{Classifier, StoredLabel, Value};
pub use condense::{condense, neighbor_distances, prune};
pub use conflicts::count_conflicts;
pub use error::{Error, Result};
pub use input::{Column, Coordinate, Label, MAX_ROWS, Points};
pub use options::{Algorithm, Backend, Conflicts, Metric, Options, Progress, Rectangle, Weights};
pub use verify::{Change, Verification, verify};
pub use visibility::{
    Explanation, Pairs, Round, SafeBox, VisibilityIndex, count_pairs, dominance, explain, graph, pairs, participating,
    participating_by_comparison,
};

#[doc(hidden)]
pub use {condense::tile, visibility::distributed as slabs};
