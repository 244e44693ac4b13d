//! What every call needs and no geometry does: threads, progress, cancellation, memory, the floating-point mode
//! and sampling.

mod cancellation;
mod floats;
pub(crate) mod list;
pub(crate) mod memory;
mod ranges;
mod run;

pub(crate) use cancellation::Cancellation;
pub use floats::with_default_floats;
pub(crate) use ranges::{chunks, pieces, scattered};
pub(crate) use run::Run;
