//! What the benchmarks share: their inputs, their clock, and the peers that several of them time.

pub mod cgal;
pub mod inputs;
pub mod measure;

// The library's own crate is published, and can reach no file outside its folder.
#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct Manual;
