//! Reads the chosen columns of a file as numbers, and writes its rows back. Nothing here prints: each step leaves its
//! remarks in a [`Log`], and the command shows them.
//!
//! Each part uses only those before it: `cell`, `data`, `options` and `stream`; the formats `text` and `parquet`, which
//! `source` puts behind one interface; `guess`; `read`; `write`.

mod cell;
mod data;
mod guess;
#[cfg(any(test, feature = "fuzzing"))]
pub mod invariants;
mod limits;
mod log;
mod options;
mod parquet;
mod pipeline;
mod read;
mod source;
mod stream;
mod text;
mod write;

pub use cell::{Kind, Style, Typed, normalize};
pub use log::Log;
pub use options::{Aside, Comments, ModelTable, Quoting, ReadOptions, Second, Wanted};
pub use read::{Input, Opened, Table};
pub use stream::is_standard_input;
pub use text::SPACES;
pub use write::{Answered, Answers, Callbacks, Format, Heading, NewColumns, Queries, Request, Shares, Writer, Writes};
