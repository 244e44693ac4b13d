//! The flags that several commands share, and what they mean.

mod flags;
mod metric;
mod plot;
mod scale;

pub use flags::{Algorithm, Common, Label, Rectangle};
pub use metric::{Distance, is_any_stretch};
pub use plot::PlotFlag;
