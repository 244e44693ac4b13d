//! The search that ranks all the rows of a model for many queries.

use std::sync::Arc;

use super::batch::{Queries, positions, slab, wide_task};
use super::model::Model;
use super::rows::Rows;
use super::sorted::FEW;
use super::stage::Stage;
use crate::Result;
use crate::runtime::{Cancellation, Run, memory};
use crate::search::{AlongCurve, Folds, Nearest, Ranker, Ranking, Wide};

/// So many neighbours take longer than a thread takes to start.
const SHARED: usize = 1 << 13;

/// Queries that are so many sites apart share too little of the tree to descend it together.
const SPARSE: usize = 256;

/// One query, and every site within its k-th distance.
pub(super) struct Found<'a> {
    /// Its place in the batch.
    pub query: usize,
    pub coordinates: &'a [f64],
    pub position: &'a [f64],
    pub ranking: Ranking<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct RankedSearch<'a> {
    pub model: &'a Model,
    /// Those of the model's roster.
    pub rows: &'a Rows,
    pub queries: Queries<'a>,
    pub neighbors: usize,
}

type Answer<'a> = &'a mut dyn FnMut(&Found) -> Result<()>;

impl RankedSearch<'_> {
    /// In many features these searches pay for the index, and use it. A table would not serve them.
    pub fn stage(self, run: &Run) -> Result<Option<Arc<Stage>>> {
        self.model.rule.is_wide().then(|| self.model.stage_for(self.queries.len(), run)).transpose()
    }

    /// Answers every query, and gives the results of the tasks. With `folds` the queries are their parts, and each leaves its own
    /// fold out.
    ///
    /// `task` gives the result to be filled in for so many queries. `answer` also has room for its own use.
    pub fn each<T: Send, R: Default>(
        self,
        (stage, folds): (Option<&Stage>, Option<&Folds>),
        mut task: impl FnMut(Queries) -> T,
        answer: impl Fn(&Found, &mut T, &mut R) -> Result<()> + Sync,
        run: &Run,
    ) -> Result<Vec<T>> {
        let (count, wide) = (self.queries.len(), stage.and_then(Stage::wide_search));
        let size = match wide {
            Some(wide) => wide_task(wide, count, run),
            None if count.saturating_mul(self.neighbors + 4) < 2 * SHARED => count,
            None => count.div_ceil(count.div_ceil(slab(self.rows)).next_multiple_of(run.threads())),
        };
        let tasks = self.queries.parts(size.max(1)).map(|queries| (Self { queries, ..self }, task(queries)));
        let done = run.map_with("searching", tasks, R::default, |room, (search, mut result)| {
            let answer = &mut |found: &Found| answer(found, &mut result, room);
            let work = match wide {
                Some(wide) => search.in_many_features(wide, folds, answer, run),
                None => run.alone(|run| search.along_curve(folds, answer, run)).map(|()| 0),
            };
            work.map(|work| (result, work))
        })?;
        if wide.is_some() {
            self.model.charge(count, done.iter().map(|task| task.1).sum());
        }
        memory::collect(done.into_iter().map(|task| task.0))
    }

    fn along_curve(self, folds: Option<&Folds>, answer: Answer, run: &Run) -> Result<()> {
        let (search, queries, k, mut scaled) = (&self.rows.search, self.queries, self.neighbors as u32, Vec::new());
        let (all, features) = (positions(search.sites.space, queries, run)?, queries.features);
        // The parts of folds are in the curve's order already, and those at one site have other voters each.
        let is_dense = folds.is_none() && queries.len() >= FEW.max(search.sites.len() / SPARSE);
        let curve = is_dense.then(|| AlongCurve::new(&all, features, run)).transpose()?;
        let positions = curve.as_ref().map_or(&all[..], |curve| &curve.positions[..curve.members.len() * features]);
        let (coordinates, position) =
            (queries.scaled(&mut scaled)?, |index| &positions[index * features..][..features]);
        let (mut answering, mut searching) = (Cancellation::new(run), Cancellation::new(run));
        let answer = &mut |index: usize, ranking: Ranking, work| {
            let alone = [index as u32];
            for &query in curve.as_ref().map_or(&alone[..], |curve| curve.members.at(index)) {
                let (query, coordinates) = (query as usize, &coordinates[query as usize * features..][..features]);
                answer(&Found { query: queries.row + query, coordinates, position: position(index), ranking })?;
                answering.poll(10 * ranking.len() + k as usize)?;
            }
            answering.poll(work)
        };
        let mut ranker = Ranker::new(run.level, &search.sites, positions, answer);
        let mut add = |index, found: Option<&[u32]>| match found {
            Some(candidates) => ranker.add(index, candidates.iter().copied()).map(|()| 0),
            None => {
                let without = folds.map(|folds| folds.without(queries.row + index));
                search.nearest_without(position(index), k, without, |own| {
                    ranker.add_nearest(index, own).map(|()| own.work)
                })
            }
        };
        match curve {
            Some(_) => search.each_candidates(run.level, positions, k, &mut searching, add),
            None => (0..queries.len()).try_for_each(|index| searching.poll(add(index, None)?)),
        }?;
        ranker.finish()
    }

    /// Gives the work of the search.
    fn in_many_features(self, wide: Wide, folds: Option<&Folds>, answer: Answer, run: &Run) -> Result<u64> {
        let (mut scaled, mut answering, mut searching) = (Vec::new(), Cancellation::new(run), Cancellation::new(run));
        let (Queries { row, features, .. }, values) = (self.queries, self.queries.scaled(&mut scaled)?);
        let answer = &mut |query: usize, ranking: Ranking, work| {
            let position = &values[query * features..][..features];
            answer(&Found { query: row + query, coordinates: position, position, ranking })?;
            answering.poll(work)
        };
        let (mut ranker, poll) =
            (Ranker::new(run.level, &wide.search.sites, values, answer), &mut |work| searching.poll(work));
        let add = &mut |query, nearest: &mut Nearest| ranker.add_nearest(query, nearest);
        wide.each_nearest(run.level, (row, values), (self.neighbors as u32, folds), poll, add)?;
        ranker.finish().map(|()| searching.work())
    }
}
