//! Tests that run the real binary.

mod awkward;
mod commands;
mod formats;
mod limits;
mod output;
mod random;
mod support;
mod text;
