//! Guesses what the flags leave open, from the first rows. A guess that may be wrong leaves a remark.
//!
//! For text, `delimiter` and `header` find the layout, and `number_style` the decimal mark. For any format, `choose`
//! picks the features and the label: as asked for, as a model or the full table had them, or by the rules of `roles`.

pub mod choose;
mod delimiter;
pub mod header;
mod known;
mod number_style;
pub mod profile;
mod roles;
mod vectors;

pub use number_style::{FIRST_ROWS, ProvisionalStyles, StyleEvidence};
