//! How a prediction is made.

use crate::Weights;
use crate::geometry::space::Space;
use crate::input::schema::Schema;
use crate::search::is_wide;

#[derive(Clone, Copy)]
pub(super) struct DecisionRule {
    pub space: Space,
    pub features: usize,
    pub neighbors: u32,
    pub weights: Weights,
}

impl DecisionRule {
    /// Whether every distinct row is stored, and searched for without a curve or a table.
    pub fn is_wide(self) -> bool {
        is_wide(self.space, self.features)
    }

    /// What is known of a table before it has been described.
    pub fn schema(self) -> Schema {
        let pole = match self.space {
            Space::Flat(_) | Space::Cosine => None,
            Space::Sphere(unit) => Some(unit.max_latitude()),
        };
        Schema { features: self.features, pole, ..Schema::default() }
    }
}
