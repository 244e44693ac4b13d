//! Visibility in any number of features, by pruned tree search.

mod pairs;
mod participating;
mod ranked;
pub(super) mod sight;
mod slabs;
pub(super) mod tree;

pub(super) use pairs::Search;
pub(super) use participating::participating;
