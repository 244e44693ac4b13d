//! The exact nearest rows of a query, for any k. Nothing here knows of labels or votes.
//!
//! A search narrows its candidates in three steps, and each drops a site only if k rows are surely nearer.
//!
//! 1. `traversal` descends a `tree` by branch and bound (Friedman, Bentley and Finkel, 1977), and a batch goes in `packet`s of
//!    eight queries. In more than three features, and for the cosine, `wide` takes their place.
//! 2. `nearest` collects the others by their rounded distances, and keeps all within the rounding error of the k-th.
//! 3. If the caller needs it, exact comparisons then split those into the nearer, the tied and the further; or
//!    `ranking` puts them all in order.
//!
//! `far` keeps the first two steps sharp for a query at a great distance, and `unindexed` needs no tree. `point_tree` is a
//! kd-tree with its points alone, for callers that need only bounds on distances. With `folds`, a search leaves some rows out.

mod far;
mod folds;
mod nearest;
mod packet;
mod point_tree;
mod ranking;
mod sites;
#[cfg(test)]
mod tests;
mod traversal;
mod tree;
mod trimmed_range;
mod unindexed;
mod wide;

pub(crate) use folds::Folds;
pub(crate) use nearest::{INLINE, Nearest, Split, count_rows};
pub(crate) use point_tree::PointTree;
pub(crate) use ranking::{Ranked, Ranker, Ranking};
pub(crate) use sites::{AlongCurve, Room, Sites, is_wide};
pub(crate) use traversal::{Search, checked_position};
pub(crate) use trimmed_range::trimmed_range;
pub(crate) use unindexed::near;
pub(crate) use wide::{Index, MAX_QUERIES, Wide, keep_distinct};
