//! Visibility in any number of features, by pruned tree search; for the pairs in three, also by a sweep.

pub(super) mod dynamic_tree;
mod pairs;
mod participating;
mod range_count;
mod ranked;
pub(super) mod sight;
mod staircase;
mod strips;
mod sweep;
mod ties;

pub(super) use pairs::PairSearch;
pub(super) use participating::participating;
