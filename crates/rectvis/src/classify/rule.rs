//! How a prediction is made.

use crate::geometry::hilbert::bounding_box;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::input::schema::Schema;
use crate::search::is_wide;
use crate::{Points, Result, Weights};

/// The least and the greatest value of each of two features.
pub(crate) type Extent = [[f64; 2]; 2];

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

    /// The box of checked rows, if it would be the bounds of their regions.
    pub fn extent(self, points: &Points) -> Result<Option<Extent>> {
        let is_needed = (self.space, self.features, self.neighbors) == (Space::Flat(Norm::Euclidean), 2, 1);
        is_needed
            .then(|| Ok(bounding_box(points.unchecked()?.as_chunks().0.iter().map(|at| at.map(|at| at + 0.0)))))
            .transpose()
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
