//! Visibility in any number of features, by pruned tree search.

pub(super) mod sight;
pub(super) mod tree;
