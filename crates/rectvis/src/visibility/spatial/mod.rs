//! Visibility in any number of features.
//!
//! A blocker hides a box of targets. A traversal of a kd-tree, near side first, meets every blocker before what it
//! hides, so it can skip hidden nodes and still meet exactly the visible sites. `participating` stops each search at
//! the first site of another class, and tries the `strips` before the tree. `pairs` searches in full: by the tree or,
//! in three features, by a `sweep`, which is several times as fast. Under the open rule, `ties` counts in bulk the
//! pairs with no room for a blocker.

pub(super) mod dynamic_tree;
mod expansion;
mod finder;
mod pairs;
mod participating;
mod range_count;
mod ranked;
mod strips;
mod sweep;
mod ties;
pub(super) mod traversal;

pub(super) use pairs::PairSearch;
pub(super) use participating::participating;
