//! The flags that several commands share, and what they mean.

mod classifier;
mod criteria;
mod flags;
mod one_of;
mod plot;
mod scale;
mod votes;

pub use classifier::{ClassifierFlags, GuaranteeFlags, MetricFlags, count};
pub use criteria::Criteria;
pub use flags::{Common, Label, PENGUINS, RectangleFlag, VisibilityFlags};
pub use one_of::one_of;
pub use plot::PlotFlag;
pub use scale::Factors;
pub use votes::VoteFlags;
