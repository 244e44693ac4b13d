//! Tests that run the real binary.

mod awkward;
mod commands;
mod explain;
mod fit;
mod formats;
mod frames;
mod guarantees;
mod guesses;
mod limits;
mod output;
mod picture;
mod plots;
mod predict;
mod quirks;
mod random;
mod sphere;
mod support;
mod text;
mod transcripts;
