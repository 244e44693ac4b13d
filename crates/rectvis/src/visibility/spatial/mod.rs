//! Visibility in any number of features, by pruned tree search.

pub(super) mod dynamic_tree;
mod pairs;
mod participating;
mod ranked;
pub(super) mod sight;
mod strips;

pub(super) use pairs::PairSearch;
pub(super) use participating::participating;
