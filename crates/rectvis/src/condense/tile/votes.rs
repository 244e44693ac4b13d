//! The vote at places with several labels, among points that each stand for many rows.

use std::cmp::Reverse;

use crate::geometry::metric::Geometry;
use crate::input::{Labels, Locations, Member};
use crate::runtime::{Run, memory};
use crate::{Error, Label, Metric, Options, Points, Result};

/// Whether each point has the commonest label of its place, or the least of several. Point `i` is `weights[i]` rows.
pub fn winners<L: Label>(
    points: &Points,
    labels: &[L],
    weights: &[u32],
    metric: Metric,
    options: &Options,
) -> Result<Vec<bool>> {
    if weights.len() != points.rows() {
        return Err(Error::LabelCount { rows: points.rows(), labels: weights.len() });
    }
    let (positions, classes) = (Geometry::of(metric)?.positions(points)?, Labels::new(labels, points.rows())?);
    let locations = Locations::new(&positions, points.features(), Some(classes), &Run::new(options))?;
    let rows = |group: &[Member]| group.iter().map(|member| u64::from(weights[member.row as usize])).sum::<u64>();
    let mut wins = memory::filled(false, points.rows())?;
    for location in 0..locations.len() {
        let best = locations.groups(location).max_by_key(|group| (rows(group), Reverse(labels[group[0].row as usize])));
        best.into_iter().flatten().for_each(|member| wins[member.row as usize] = true);
    }
    Ok(wins)
}
