//! Tests that run the real binary.

mod awkward;
mod commands;
mod explain;
mod formats;
mod limits;
mod output;
mod picture;
mod plots;
mod random;
mod support;
mod text;
mod transcripts;
