//! How well a classifier predicts rows that it has not seen, for many k at once.
//!
//! One search ranks the voters of each row for the largest k, a `sweep` along that ranking `counts` the votes at every k, and
//! `scores` adds up the outcomes. Rows at one place share their search.

mod counts;
mod scores;
mod sweep;

pub use scores::{Confusion, Scores};
use sweep::{LeftOut, Outcomes, Sweep};

use super::batch::Queries;
use super::electorate::Absent;
use super::labels::{Group, SiteLabels};
use super::ranked::{Found, RankedSearch};
use super::{Classifier, WEIGHTS, fit};
use crate::error::check_count;
use crate::input::{FloatVec, Floats, MIXED, select_rows};
use crate::options::check_neighbors;
use crate::runtime::{Run, memory};
use crate::search::Folds;
use crate::{Error, Metric, Options, Points, Result};

/// Unless others are named, k goes up to this.
const USUAL_NEIGHBORS: usize = 15;

/// The score by which the best k is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scoring {
    /// The share of the rows that get their own label.
    #[default]
    Accuracy,
    /// The mean over the labels of that share among their rows, so that a rare label counts as much as a common one.
    BalancedAccuracy,
}

/// Which rows [`score`] predicts, from which others, and with how many neighbours.
#[derive(Debug)]
#[must_use]
pub struct Validation<'a, L> {
    held_out: HeldOut<'a, L>,
    neighbors: Option<&'a [usize]>,
    scoring: Scoring,
}

#[derive(Debug)]
enum HeldOut<'a, L> {
    Rows,
    Groups(&'a [u32]),
    Test(&'a Points<'a>, &'a [L]),
}

impl<'a, L> Validation<'a, L> {
    /// Each row is predicted from all the others, among which are its copies.
    pub fn leave_one_out() -> Self {
        Self { held_out: HeldOut::Rows, neighbors: None, scoring: Scoring::default() }
    }

    /// Each row is predicted from the rows of the other groups. `groups` has any number for the group of each row.
    pub fn leave_groups_out(groups: &'a [u32]) -> Self {
        Self { held_out: HeldOut::Groups(groups), ..Self::leave_one_out() }
    }

    /// The rows of another table are predicted from all the rows. It may have labels of its own, which no row gets.
    pub fn test(points: &'a Points<'a>, labels: &'a [L]) -> Self {
        Self { held_out: HeldOut::Test(points, labels), ..Self::leave_one_out() }
    }

    /// The numbers of neighbours to try, in any order. Without this they are 1 to 15, as far as there are rows to vote.
    pub fn neighbors(self, neighbors: &'a [usize]) -> Self {
        Self { neighbors: Some(neighbors), ..self }
    }

    /// Sets the score by which the best of those is chosen.
    pub fn scoring(self, scoring: Scoring) -> Self {
        Self { scoring, ..self }
    }

    /// The numbers of neighbours, ascending, where there are so many `rows` and perhaps `folds`.
    fn checked_neighbors(&self, rows: usize, folds: Option<&[u32]>) -> Result<Vec<usize>> {
        let (largest, left_out) = match (&self.held_out, folds) {
            (HeldOut::Test(..), _) => (0, ""),
            (_, None) => (1, "a row"),
            (_, Some(folds)) => (scores::sizes(folds)?.into_iter().max().unwrap_or(0), "the largest group"),
        };
        let voters = rows.saturating_sub(largest);
        let mut all = match self.neighbors {
            Some(given) => memory::collect(given.iter().copied())?,
            None => Vec::from_iter(1..=voters.clamp(1, USUAL_NEIGHBORS)),
        };
        all.sort_unstable();
        all.dedup();
        let [least, most] = [all.first(), all.last()].map(|neighbors| neighbors.copied().unwrap_or(0));
        if largest > 0 && most > voters {
            return Err(Error::FewVoters { neighbors: most, rows: voters, left_out });
        }
        check_neighbors(least, rows).and(check_neighbors(most, rows)).map(|()| all)
    }
}

/// The accuracy of a [`Classifier`] on rows that it has not seen, for several numbers of neighbours.
///
/// Each prediction is exactly that of a classifier that is fitted without the row, or without its group. The weights of `options`
/// apply to the votes, and balanced ones are those of all the rows. In a score each row counts once.
///
/// ```
/// use rectvis::{Metric, Options, Points, Validation};
/// let (points, labels) = (Points::new(&[0, 1, 2, 3, 4, 10, 11, 12], 1)?, ["a", "a", "b", "a", "a", "b", "b", "b"]);
/// let validation = Validation::leave_one_out().neighbors(&[1, 3, 7]);
/// let found = rectvis::score(&points, &labels, Metric::Euclidean, &validation, &Options::new())?;
///
/// assert_eq!((found.accuracy, found.best), (vec![0.875, 0.875, 0.0], 1));
/// // Row 2 is the suspect: none of its votes went to its own label.
/// assert_eq!((found.classes[found.predictions[2] as usize], found.label_shares[2]), ("a", 0.0));
/// # Ok::<(), rectvis::Error>(())
/// ```
///
/// # Cost
///
/// One search of each distinct row for the largest k, however many groups there are. A row whose voters do not all have its
/// label takes 12 bytes for each k.
///
/// # Errors
///
/// Those of [`Classifier::new`]; more neighbours than rows are left to vote; groups that are not one for each row; a test table
/// that is empty, or that [`Classifier::predict`] would refuse.
pub fn score<L: Ord + Clone>(
    points: &Points,
    labels: &[L],
    metric: Metric,
    validation: &Validation<L>,
    options: &Options,
) -> Result<Scores<L>> {
    Run::call("score", &WEIGHTS, options, |run| {
        if labels.len() != points.rows() {
            return Err(Error::LabelCount { rows: points.rows(), labels: labels.len() });
        } else if labels.is_empty() {
            return Err(Error::Model { cause: "a score needs rows, and there are none".into() });
        }
        let folds = match validation.held_out {
            HeldOut::Groups(groups) => {
                check_count(groups.len(), "groups given", labels.len(), "rows")?;
                Some(fit::number(groups)?.1)
            }
            _ => None,
        };
        let neighbors = validation.checked_neighbors(labels.len(), folds.as_deref())?;
        let (classes, numbers) = fit::number(labels)?;
        let Options { weights, sample_weights, class_weights, .. } = *options;
        let fitting = Options { weights, sample_weights, class_weights, ..options.general() };
        let fitting = fitting.neighbors(neighbors[neighbors.len() - 1]).all_rows(true).deferred(true);
        let model = Classifier::numbered(points, &numbers, metric, &fitting)?;
        let sweep = Sweep::new(&model, &neighbors)?;

        let HeldOut::Test(queries, test_labels) = validation.held_out else {
            let outcomes = match folds {
                Some(folds) => without_folds(&sweep, &folds, run),
                None => without_rows(&sweep, run),
            };
            return Scores::new((classes, numbers), outcomes?, &neighbors, validation.scoring);
        };
        let (own, mut truths) = fit::number(test_labels)?;
        let fitted =
            memory::collect(own.iter().map(|label| classes.binary_search(label).map_or(MIXED, |at| at as u32)))?;
        let mut outcomes = on_test(&model, &sweep, queries, (&truths, &fitted), run).map_err(Error::in_test)?;
        let (all, places) = fit::number(&memory::collect(classes.iter().chain(&own))?)?;
        truths.iter_mut().for_each(|class| *class = places[classes.len() + *class as usize]);
        outcomes.iter_mut().flat_map(|own| &mut own.winners).for_each(|class| *class = places[*class as usize]);
        Scores::new((memory::collect(all.into_iter().cloned())?, truths), outcomes, &neighbors, validation.scoring)
    })
}

fn search<'a>(sweep: &Sweep<'a>, values: Floats<'a>, neighbors: usize) -> RankedSearch<'a> {
    let queries = Queries { values, features: sweep.model.rule.features, scale: None, row: 0 };
    RankedSearch { model: sweep.model, rows: &sweep.roster.rows, queries, neighbors }
}

/// Each site is a query, and finds one row more than vote.
fn without_rows(sweep: &Sweep, run: &Run) -> Result<Vec<Outcomes>> {
    let roster = sweep.roster;
    let answer = |found: &Found, outcomes: &mut _, room: &mut _| {
        let rows = (roster.members.at(found.query), |row| roster.classes[row as usize]);
        sweep.decide(found, rows, LeftOut::Each(found.query as u32), outcomes, room)
    };
    let search = search(sweep, roster.rows.all_stored(), sweep.most() + 1);
    search.each((search.stage(run)?.as_deref(), None), |_| Outcomes::default(), answer, run)
}

/// Each part of a fold is a query.
fn without_folds(sweep: &Sweep, folds: &[u32], run: &Run) -> Result<Vec<Outcomes>> {
    let (roster, features) = (sweep.roster, sweep.model.rule.features);
    let mut folds = Folds::new(&roster.members, folds)?;
    let group = |row: u32| Group { class: roster.classes[row as usize], copies: 1, row };
    let parts = &SiteLabels::new(&folds.members, group, roster.weighing.as_deref())?;
    let sites = memory::collect(folds.parts.iter().map(|part| part[0] as usize))?;
    let repeated = match roster.rows.all_stored() {
        _ if sites.len() == roster.members.len() => None,
        Floats::Single(all) => Some(FloatVec::Single(select_rows(all, features, &sites)?)),
        Floats::Double(all) => Some(FloatVec::Double(select_rows(all, features, &sites)?)),
    };
    let search = search(sweep, repeated.as_ref().map_or(roster.rows.all_stored(), FloatVec::floats), sweep.most());
    let stage = search.stage(run)?;
    folds.mark_nodes(&roster.rows.search, stage.as_ref().and_then(|stage| stage.wide_search()))?;
    let answer = |found: &Found, outcomes: &mut _, room: &mut _| {
        let absent = Absent::Fold { fold: folds.parts[found.query][1], folds: &folds, parts };
        let rows = (folds.members.at(found.query), |row| roster.classes[row as usize]);
        sweep.decide(found, rows, LeftOut::Same(absent), outcomes, room)
    };
    search.each((stage.as_deref(), Some(&folds)), |_| Outcomes::default(), answer, run)
}

/// Each row of the test table is a query. It has a label, and that has a class of the model or [`MIXED`].
fn on_test(
    model: &Classifier<u32>,
    sweep: &Sweep,
    queries: &Points,
    (labels, classes): (&[u32], &[u32]),
    run: &Run,
) -> Result<Vec<Outcomes>> {
    if labels.len() != queries.rows() {
        return Err(Error::LabelCount { rows: queries.rows(), labels: labels.len() });
    } else if labels.is_empty() {
        return Err(Error::Model { cause: "there is no row to predict".into() });
    }
    model.check_features(queries.features())?;
    let answer = |found: &Found, outcomes: &mut _, room: &mut _| {
        let rows = (&[found.query as u32][..], |row| classes[labels[row as usize] as usize]);
        sweep.decide(found, rows, LeftOut::Same(Absent::Nobody), outcomes, room)
    };
    let search = search(sweep, queries.unrounded()?, sweep.most());
    search.each((search.stage(run)?.as_deref(), None), |_| Outcomes::default(), answer, run)
}
