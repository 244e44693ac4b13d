//! Tests that run the real binary.

mod awkward;
mod commands;
mod explain;
mod fit;
mod flags;
mod formats;
mod frames;
mod guarantees;
mod guesses;
mod hints;
mod limits;
mod nearest;
mod ordinary;
mod output;
mod picture;
mod pipe;
mod plots;
mod predict;
mod queries;
mod quirks;
mod random;
mod sphere;
mod support;
mod text;
mod transcripts;
mod vectors;
