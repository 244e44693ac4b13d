//! Writes tables: chosen rows, new rows, or queries with their predictions.
//!
//! Where the format stays, a row is copied as the bytes that it was, so no number is rounded or spelled anew.

mod answered;
mod answers;
mod append;
mod format;
mod queries;
mod rows;
mod writer;

pub use answered::Answered;
pub use answers::{Answers, NewColumns, Request, Shares};
pub use format::{Format, Writes};
pub use queries::{Callbacks, Queries};
pub use writer::{Heading, Writer};
