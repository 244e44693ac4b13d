//! What a model with all rows keeps beside its stages, and the search that ranks those rows for many queries.

use std::sync::Arc;

use super::batch::{Queries, positions, slab, wide_task};
use super::labels::{ByRow, Group};
use super::model::Model;
use super::rows::Rows;
use super::sorted::FEW;
use crate::Result;
use crate::geometry::hilbert_sites::Members;
use crate::runtime::{Cancellation, Run, memory};
use crate::search::{AlongCurve, Ranker, Ranking, Wide};

/// So many neighbours take longer than a thread takes to start.
const SHARED: usize = 1 << 13;

/// Queries that are so many sites apart share too little of the tree to descend it together.
const SPARSE: usize = 256;

/// Every row of the training set. A row's *index* is its place among them.
pub(super) struct Roster {
    /// Those of the first stage. In many features every stage has them.
    pub rows: Arc<Rows>,
    /// The indices at each site.
    pub members: Members,
    /// That of each index.
    pub classes: Vec<u32>,
}

/// One query, and every site within its k-th distance.
pub(super) struct Found<'a> {
    /// Its place in the batch.
    pub query: usize,
    pub coordinates: &'a [f64],
    pub position: &'a [f64],
    pub ranking: Ranking<'a>,
}

/// Fills in the answer to one query: some whole numbers and some floats. The last argument is room for its own use.
pub(super) type Answer<'a> = &'a (dyn Fn(&Found, &mut [usize], &mut [f64], &mut Vec<u32>) -> Result<()> + Sync);

/// Some queries, and the room for their answers.
struct Task<'a> {
    queries: Queries<'a>,
    neighbors: u32,
    answer: Answer<'a>,
    numbers: &'a mut [usize],
    floats: &'a mut [f64],
    /// How many of each a query has.
    widths: [usize; 2],
    room: Vec<u32>,
}

impl Roster {
    pub fn new(rows: &Arc<Rows>, members: Members, class: impl Fn(u32) -> u32) -> Result<Self> {
        let classes = memory::collect((0..members.indices.len() as u32).map(class))?;
        Ok(Self { rows: rows.clone(), members, classes })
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
        rows + 4 * (self.members.indices.len() + self.members.starts.len() + self.classes.len())
    }

    /// The answers to all queries, each of so many numbers and floats, from their `neighbors` nearest rows.
    pub fn answer(
        &self,
        model: &Model,
        queries: Queries,
        neighbors: usize,
        (widths, answer): ([usize; 2], Answer),
        run: &Run,
    ) -> Result<(Vec<usize>, Vec<f64>)> {
        let count = queries.len();
        let mut all_numbers = memory::zeros(count.saturating_mul(widths[0]))?;
        let mut all_floats = memory::zeros(count.saturating_mul(widths[1]))?;
        // In many features these searches pay for the index, and use it. A table would not serve them.
        let stage = model.rule.is_wide().then(|| model.stage_for(count, run)).transpose()?;
        let wide = stage.as_ref().and_then(|stage| stage.wide_search());
        let size = match wide {
            Some(wide) => wide_task(wide, count, run),
            None if count.saturating_mul(neighbors + 4) < 2 * SHARED => count,
            None => count.div_ceil(count.div_ceil(slab(&self.rows)).next_multiple_of(run.threads())),
        };
        let (mut numbers, mut floats) = (&mut all_numbers[..], &mut all_floats[..]);
        let tasks = queries.parts(size.max(1)).map(|queries| Task {
            queries,
            neighbors: neighbors as u32,
            answer,
            numbers: numbers.split_off_mut(..queries.len() * widths[0]).unwrap_or_default(),
            floats: floats.split_off_mut(..queries.len() * widths[1]).unwrap_or_default(),
            widths,
            room: Vec::new(),
        });
        let work = run.map("searching", tasks, |mut task| match wide {
            Some(wide) => task.in_many_features(wide, run),
            None => run.alone(|run| task.along_curve(&self.rows, run)).map(|()| 0),
        })?;
        if wide.is_some() {
            model.charge(count, work.iter().sum());
        }
        Ok((all_numbers, all_floats))
    }
}

impl Task<'_> {
    fn along_curve(&mut self, rows: &Rows, run: &Run) -> Result<()> {
        let (search, queries, k, mut scaled) = (&rows.search, self.queries, self.neighbors, Vec::new());
        let (all, features) = (positions(search.sites.space, queries, run)?, queries.features);
        let is_dense = queries.len() >= FEW.max(search.sites.len() / SPARSE);
        let curve = is_dense.then(|| AlongCurve::new(&all, features, run)).transpose()?;
        let positions = curve.as_ref().map_or(&all[..], |curve| &curve.positions[..curve.members.len() * features]);
        let (coordinates, position) =
            (queries.scaled(&mut scaled)?, |index| &positions[index * features..][..features]);
        let (mut answering, mut searching) = (Cancellation::new(run), Cancellation::new(run));
        let answer = &mut |index: usize, ranking: Ranking, work| {
            let alone = [index as u32];
            for &query in curve.as_ref().map_or(&alone[..], |curve| curve.members.at(index)) {
                let query = query as usize;
                self.write(query, &coordinates[query * features..][..features], position(index), ranking)?;
                answering.poll(10 * ranking.len() + k as usize)?;
            }
            answering.poll(work)
        };
        let mut ranker = Ranker::new(run.level, &search.sites, positions, answer);
        let mut add = |index, found: Option<&[u32]>| match found {
            Some(candidates) => ranker.add(index, candidates.iter().copied()).map(|()| 0),
            None => search.nearest(position(index), k, None, |own| ranker.add_nearest(index, own).map(|()| own.work)),
        };
        match curve {
            Some(_) => search.each_candidates(run.level, positions, k, &mut searching, add),
            None => (0..queries.len()).try_for_each(|index| searching.poll(add(index, None)?)),
        }?;
        ranker.finish()
    }

    /// Gives the work of the search.
    fn in_many_features(&mut self, wide: Wide, run: &Run) -> Result<u64> {
        let (mut scaled, mut answering, mut searching) = (Vec::new(), Cancellation::new(run), Cancellation::new(run));
        let (Queries { row, features, .. }, k, values) =
            (self.queries, self.neighbors, self.queries.scaled(&mut scaled)?);
        let answer = &mut |query: usize, ranking: Ranking, work| {
            let position = &values[query * features..][..features];
            self.write(query, position, position, ranking).and_then(|()| answering.poll(work))
        };
        let (mut ranker, poll) =
            (Ranker::new(run.level, &wide.search.sites, values, answer), &mut |work| searching.poll(work));
        wide.each_nearest(run.level, (row, values), k, poll, &mut |query, nearest| ranker.add_nearest(query, nearest))?;
        ranker.finish().map(|()| searching.work())
    }

    #[inline]
    fn write(&mut self, query: usize, coordinates: &[f64], position: &[f64], ranking: Ranking) -> Result<()> {
        let (found, [numbers, floats]) =
            (Found { query: self.queries.row + query, coordinates, position, ranking }, self.widths);
        let floats = &mut self.floats[query * floats..][..floats];
        (self.answer)(&found, &mut self.numbers[query * numbers..][..numbers], floats, &mut self.room)
    }
}
