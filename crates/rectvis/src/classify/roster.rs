//! What a model with all rows keeps beside its stages, and the search that ranks those rows for many queries.

use std::sync::Arc;

use super::batch::{Queries, positions, slab, wide_task};
use super::labels::{ByRow, Group};
use super::model::Model;
use super::rows::Rows;
use super::sorted::FEW;
use crate::Result;
use crate::geometry::hilbert_sites::Members;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};
use crate::search::{AlongCurve, Nearest, Ranking, Wide};

/// So many neighbours take longer than a thread takes to start.
const SHARED: usize = 1 << 13;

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
    pub ranking: &'a Ranking,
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
    candidates: Vec<u32>,
    ranking: Ranking,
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
            candidates: Vec::new(),
            ranking: Ranking::default(),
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
        let (search, features, k) = (&rows.search, self.queries.features, self.neighbors);
        let (positions, mut scaled) = (positions(search.sites.space, self.queries, run)?, Vec::new());
        let (coordinates, mut cancellation) = (self.queries.scaled(&mut scaled)?, Cancellation::new(run));
        let mut answer = |position: &[f64], queries: &[u32], found: Option<&[u32]>| {
            let mut work = match found {
                Some(candidates) => self.ranking.rank(run.level, &search.sites, position, candidates)?,
                None => search.nearest(position, k, None, |nearest| self.rank(nearest, run))?,
            };
            for query in queries.iter().map(|&query| query as usize) {
                self.write(query, &coordinates[query * features..][..features], position)?;
                // Copies of a query may be many.
                cancellation.poll(std::mem::replace(&mut work, 0) + 10 * self.ranking.len() + k as usize)?;
            }
            Ok(())
        };
        if positions.len() < FEW * features {
            return positions.chunks_exact(features).zip(0..).try_for_each(|(at, query)| answer(at, &[query], None));
        }
        let AlongCurve { positions, members, .. } = AlongCurve::new(&positions, features, run)?;
        let positions = &positions[..members.len() * features];
        search.each_candidates(run.level, positions, k, &mut Cancellation::new(run), |index, found| {
            answer(&positions[index * features..][..features], members.at(index), found).map(|()| 0)
        })
    }

    /// Gives the work of the search.
    fn in_many_features(&mut self, wide: Wide, run: &Run) -> Result<u64> {
        let (mut scaled, mut searching, mut ranking) = (Vec::new(), Cancellation::new(run), Cancellation::new(run));
        let (queries, poll) = ((self.queries.row, self.queries.scaled(&mut scaled)?), &mut |work| searching.poll(work));
        wide.each_nearest(run.level, queries, self.neighbors, poll, &mut |query, nearest| {
            ranking.poll(self.rank(nearest, run)?)?;
            self.write(query, nearest.position, nearest.position)
        })?;
        Ok(searching.work())
    }

    fn rank(&mut self, nearest: &mut Nearest, run: &Run) -> Result<usize> {
        self.candidates.clear();
        self.candidates.try_extend(nearest.candidates().iter().map(|neighbor| neighbor.site))?;
        Ok(nearest.work + self.ranking.rank(run.level, nearest.sites, nearest.position, &self.candidates)?)
    }

    fn write(&mut self, query: usize, coordinates: &[f64], position: &[f64]) -> Result<()> {
        let (found, [numbers, floats]) =
            (Found { query: self.queries.row + query, coordinates, position, ranking: &self.ranking }, self.widths);
        let floats = &mut self.floats[query * floats..][..floats];
        (self.answer)(&found, &mut self.numbers[query * numbers..][..numbers], floats, &mut self.room)
    }
}
