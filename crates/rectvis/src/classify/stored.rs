//! The rows of a model file, before they have a tree.

use super::labels::Group;
use super::rows::Rows;
use super::rule::DecisionRule;
use super::stage::Stage;
use super::table::Region;
use super::weights::Weighing;
use crate::Result;
use crate::input::select_rows;
use crate::runtime::Run;
use crate::search::{checked_position, near};

/// Checked groups in the order of their rows, and the place of each.
pub(super) struct Stored {
    pub rule: DecisionRule,
    pub coordinates: Vec<f64>,
    /// Where they differ from the coordinates.
    pub positions: Option<Vec<f64>>,
    pub groups: Vec<Group>,
    pub weighing: Option<Weighing>,
    pub region: Region,
}

impl Stored {
    /// The stage of all these rows.
    pub fn indexed(&self, run: &Run) -> Result<Stage> {
        let (rows, _) =
            Rows::new(self.rule, self.places(), |index| self.groups[index as usize], self.weighing.as_ref(), run)?;
        Ok(Stage::condensed(self.rule, rows.into(), self.region.clone()))
    }

    /// A stage that answers just this query: it has all rows that can vote on it.
    pub fn for_one(&self, query: &[f64], run: &Run) -> Result<Stage> {
        let (rule, room, [coordinates, positions]) = (self.rule, &mut [0.0; 2], self.places());
        let near = near(rule.space, positions, checked_position(rule.space, (0, query), room)?, rule.neighbors)?;
        let kept = [select_rows(coordinates, rule.features, &near)?, select_rows(positions, rule.features, &near)?];
        let (group, weighing) = (|index| self.groups[near[index as usize]], self.weighing.as_ref());
        let weighing = weighing.map(|all| all.select(&near)).transpose()?;
        let (rows, _) = Rows::new(rule, [&kept[0], &kept[1]], group, weighing.as_ref(), run)?;
        Ok(Stage::condensed(rule, rows.into(), Region::new()))
    }

    fn places(&self) -> [&[f64]; 2] {
        [&self.coordinates, self.positions.as_deref().unwrap_or(&self.coordinates)]
    }

    pub fn nbytes(&self) -> usize {
        size_of_val(&self.coordinates[..])
            + size_of_val(&self.groups[..])
            + self.weighing.as_ref().map_or(0, Weighing::nbytes)
    }
}
