//! What a model with all rows keeps beside its stages.

use std::sync::Arc;

use super::labels::{ByRow, Group};
use super::rows::Rows;
use super::weights::Weighing;
use crate::Result;
use crate::geometry::hilbert_sites::Members;
use crate::runtime::memory;

/// Every row of the training set. A row's *index* is its place among them.
pub(super) struct Roster {
    /// Those of the first stage. In many features every stage has them.
    pub rows: Arc<Rows>,
    /// The indices at each site.
    pub members: Members,
    /// That of each index.
    pub classes: Vec<u32>,
    pub weighing: Option<Arc<Weighing>>,
}

impl Roster {
    pub fn new(
        rows: &Arc<Rows>,
        members: Members,
        class: impl Fn(u32) -> u32,
        weighing: Option<Arc<Weighing>>,
    ) -> Result<Self> {
        let classes = memory::collect((0..members.indices.len() as u32).map(class))?;
        Ok(Self { rows: rows.clone(), members, classes, weighing })
    }

    pub fn len(&self) -> usize {
        self.classes.len()
    }

    /// Each row as a group of its own.
    pub fn by_row(&self) -> Result<ByRow> {
        let groups = self.classes.iter().zip(0..).map(|(&class, row)| (Group { class, copies: 1, row }, 0));
        let mut groups = memory::collect(groups)?;
        for site in 0..self.members.len() {
            self.members.at(site).iter().for_each(|&index| groups[index as usize].1 = site as u32);
        }
        Ok(groups)
    }

    /// The bytes that it takes beside a stage with these rows.
    pub fn nbytes(&self, beside: &Arc<Rows>) -> usize {
        let rows = if Arc::ptr_eq(&self.rows, beside) { 0 } else { self.rows.nbytes() };
        let weights = self.weighing.as_deref().map_or(0, Weighing::nbytes);
        rows + weights + 4 * (self.members.indices.len() + self.members.starts.len() + self.classes.len())
    }
}
