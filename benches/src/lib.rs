//! What the benchmarks share: their inputs, their clock, and the peers that several of them time.

pub mod cgal;
pub mod inputs;
pub mod measure;
