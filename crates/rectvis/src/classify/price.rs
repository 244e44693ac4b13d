//! What the next stage of a model will cost, in the steps in which searches count their work: about a nanosecond each.
//!
//! The figures are those of the costlier real files. A price that is off only loses time, and changes no answer.

use super::rows::Rows;
use super::rule::DecisionRule;
use super::table;
use crate::condense::can_drop_voters;
use crate::geometry::metric::Norm;
use crate::geometry::space::Space;
use crate::input::differ;

/// What a search in a batch is taken to cost until it has been counted, and for how many queries that guess counts.
pub(super) const QUERY: u64 = 40;
pub(super) const PRIOR: u64 = 256;

/// So many scans of stored rows cost about as much as their tree.
pub(super) const SCANS: u64 = 8;

/// Condensation and the table together. Condensed rows alone are no faster to search: they leave hollows.
pub(super) fn of_both(rule: DecisionRule, rows: &Rows, training_rows: usize) -> Option<u64> {
    let (sites, k) = (rows.sites().len() as u64, u64::from(rule.neighbors));
    if !rule.space.geometry().is_some_and(|geometry| can_drop_voters(geometry, rule.features, rule.neighbors as usize))
    {
        return of_table(rule, sites);
    }
    // The curve crosses a boundary about as often as every fourth row beside it.
    let crossings = rows.labels.classes.windows(2).filter(|pair| differ(pair[0], pair[1])).count() as u64;
    let stored = sites.min(4 * crossings * (k + 1) / 2);
    let [each_site, each_stored] = match (rule.features, k) {
        (..=2, 1) if rule.space == Space::Flat(Norm::Euclidean) => [300, 500],
        (..=2, 1) => [1_500, 3_000],
        (..=2, _) => [150 * (k + 5), 1_250 * (k + 5)],
        (_, 1) => [2_500, 2_000],
        _ => [2_500 * (k + 5), 1_000 * (k + 5)],
    };
    Some(150 * training_rows as u64 + sites * each_site + stored * each_stored + of_table(rule, stored)?)
}

/// The table of so many sites, if there can be one.
pub(super) fn of_table(rule: DecisionRule, sites: u64) -> Option<u64> {
    let each = if rule.features <= 2 { 1_500 } else { 4_500 } + 300 * u64::from(rule.neighbors);
    table::serves(rule.features, rule.neighbors).then_some((sites + 200) * each)
}
