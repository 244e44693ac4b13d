//! What every call needs and no geometry does: threads, progress, cancellation, memory and sampling.

mod cancellation;
pub(crate) mod list;
pub(crate) mod memory;
mod ranges;
mod run;

pub(crate) use cancellation::Cancellation;
pub(crate) use ranges::{chunks, pieces, scattered};
pub(crate) use run::Run;
