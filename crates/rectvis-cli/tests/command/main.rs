//! Tests that run the real binary.

mod awkward;
mod commands;
mod explain;
mod fit;
mod formats;
mod guarantees;
mod limits;
mod output;
mod picture;
mod plots;
mod random;
mod sphere;
mod support;
mod text;
mod transcripts;
