//! Reads a table in two steps: the first opens the file and chooses its columns, and the second parses those.
//!
//! The format is told from the first bytes, never from the name. A text of queries is read piece by piece, and any
//! other table whole.

mod aside;
mod load;
mod model;
mod open;
mod rounding;
mod second;
mod streaming;
mod table;
mod unsupported;

pub use open::{Input, Opened, StreamedRows};
pub use table::Table;
