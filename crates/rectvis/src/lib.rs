//! A fast exact nearest-neighbour [`Classifier`], condensation that changes no prediction except on exact ties,
//! rectangular visibility and Pareto fronts.
//!
//! ```
//! use rectvis::{Classifier, Metric, Options, Points};
//!
//! let rows = [[0.0, 0.0], [1.0, 1.0], [2.0, 2.0], [3.0, 3.0]];
//! let (points, labels, options) = (Points::new(rows.as_flattened(), 2)?, [7, 7, 9, 9], Options::new());
//!
//! let model = Classifier::new(&points, &labels, Metric::Euclidean, &options)?;
//! assert_eq!(model.predict_one(&[0.0, 2.0])?, &7);
//! assert_eq!(rectvis::condense(&points, &labels, Metric::Euclidean, &options)?, [1, 2]);
//! assert_eq!(rectvis::pairs(&points, &labels, &options)?.count()?, 1);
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
mod regions;
mod runtime;
mod search;
mod verify;
mod visibility;

pub use classify::{Classifier, Confusion, Neighbors, Scores, Scoring, StoredLabel, Validation, Value, score};
pub use condense::{condense, neighbor_distances, prune};
pub use conflicts::count_conflicts;
pub use error::{Error, Result};
pub use input::{Column, Coordinate, Label, MAX_ROWS, Points, Scale};
pub use options::{Algorithm, Backend, ClassWeights, Conflicts, Metric, Options, Progress, Rectangle, Weights};
pub use regions::{Edge, Region, Regions, regions};
pub use verify::{Change, Verification, verify};
pub use visibility::{
    Explanation, Pairs, Round, SafeBox, VisibilityIndex, count_pairs, dominance, explain, graph, pairs, pareto,
    pareto_ranks, participating, participating_by_comparison,
};

#[doc(hidden)]
pub use {
    classify::{Outputs, Poll, Preparation, QueryPath, Weighting},
    condense::tile,
    input::schema,
    regions::{check_regions, regions_of_numbers},
    runtime::{Draft, with_default_floats},
    visibility::distributed as slabs,
};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Manual;
