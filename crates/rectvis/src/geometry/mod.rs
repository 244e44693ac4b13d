//! The geometry that several operations share.

pub(crate) mod exact;
pub(crate) mod kd_tree;
