//! The flags that several commands share, and what they mean.

mod classifier;
mod flags;
mod plot;
mod scale;

pub use classifier::{ClassifierFlags, GuaranteeFlags};
pub use flags::{Algorithm, Common, Label, Rectangle};
pub use plot::PlotFlag;
pub use scale::Factors;
