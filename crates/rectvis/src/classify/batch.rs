//! Many queries: shared among threads, and taken through a stage by its table, along a curve, or a block at a time.

use std::borrow::Cow;

use super::model::Model;
use super::rows::Rows;
use super::stage::Stage;
use super::table::{BLOCK, Entry, Table};
use super::{sorted, vote};
use crate::Result;
use crate::geometry::space::Space;
use crate::input::{Float, Floats, with_floats};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};
use crate::search::{MAX_QUERIES, Wide, checked_position};

/// The least and the most queries in a task with a table. It answers the most in about the time that a thread takes to start.
const TASK_WITH_TABLE: [usize; 2] = [1 << 11, 1 << 15];

/// The least and the most queries that are sorted together, where there are more.
const SLAB: [usize; 2] = [1 << 16, 1 << 21];

/// So many nanoseconds of scans take longer than a thread takes to start, also if an index spares most of them.
const SHARED_SCANS: usize = 1 << 22;

/// Where the answers to a run of queries go.
pub(super) trait Answers: Send + Sized {
    /// Splits off the room for the first `queries`.
    fn take(&mut self, queries: usize) -> Self;
    /// A zero for each query and class, or nothing if no shares are wanted.
    fn shares(&mut self) -> &mut [f64];
    /// Sets the winners of the queries from `first` on. One may be set again.
    fn set(&mut self, first: usize, classes: &[u32]);
}

/// A slot for each query, and a way to put a class in it.
pub(super) struct Winners<'a, T, F>(pub &'a mut [T], pub &'a F);

impl<T: Send, F: Fn(&mut T, u32) + Sync> Answers for Winners<'_, T, F> {
    fn take(&mut self, queries: usize) -> Self {
        Self(self.0.split_off_mut(..queries).unwrap_or_default(), self.1)
    }

    fn shares(&mut self) -> &mut [f64] {
        &mut []
    }

    fn set(&mut self, first: usize, classes: &[u32]) {
        self.0[first..].iter_mut().zip(classes).for_each(|(slot, &class)| self.1(slot, class));
    }
}

/// A row of zeros for each query, the number of classes, and a slot for each winner, if those are wanted too.
pub(super) struct Shares<'a>(pub &'a mut [f64], pub usize, pub &'a mut [u32]);

impl Answers for Shares<'_> {
    fn take(&mut self, queries: usize) -> Self {
        let winners = self.2.split_off_mut(..queries).unwrap_or_default();
        Self(self.0.split_off_mut(..queries * self.1).unwrap_or_default(), self.1, winners)
    }

    fn shares(&mut self) -> &mut [f64] {
        self.0
    }

    fn set(&mut self, first: usize, classes: &[u32]) {
        self.2.iter_mut().skip(first).zip(classes).for_each(|(slot, &class)| *slot = class);
    }
}

/// Some queries of a call, whose features are to be multiplied by `scale`.
#[derive(Clone, Copy)]
pub(super) struct Queries<'a> {
    pub values: Floats<'a>,
    pub features: usize,
    pub scale: Option<&'a [f64]>,
    /// The row of the first, by which an error names it.
    pub row: usize,
}

impl<'a> Queries<'a> {
    pub fn len(self) -> usize {
        self.values.len() / self.features
    }

    /// Splits off the first `count`, or all.
    fn take(&mut self, count: usize) -> Self {
        let end = count.min(self.len()) * self.features;
        let (values, rest) = (self.values.slice(0..end), self.values.slice(end..self.values.len()));
        let first = Self { values, ..*self };
        (self.values, self.row) = (rest, self.row + first.len());
        first
    }

    pub fn parts(mut self, size: usize) -> impl Iterator<Item = Self> {
        (0..self.len().div_ceil(size)).map(move |_| self.take(size))
    }

    /// In 64 bits, and scaled.
    pub fn scaled<'b>(self, room: &'b mut Vec<f64>) -> Result<&'b [f64]>
    where
        'a: 'b,
    {
        if let (Floats::Double(values), None) = (self.values, self.scale) {
            return Ok(values);
        }
        room.clear();
        with_floats!(self.values, values => room.try_extend(values.iter().map(|value| value.wide())))?;
        if let Some(scale) = self.scale {
            room.iter_mut().zip(scale.iter().cycle()).for_each(|(value, factor)| *value *= factor);
        }
        Ok(room)
    }
}

/// Answers every query. An error names the first bad one.
pub(super) fn answer(model: &Model, mut queries: Queries, mut answers: impl Answers, run: &Run) -> Result<()> {
    loop {
        if let Some(stage) = model.last() {
            return through(stage, queries, answers, run).map(drop);
        }
        let stage = match queries.len() {
            1 if queries.row == 0 && !model.is_due(1) => model.stage_for_one(queries.scaled(&mut Vec::new())?, run)?,
            coming => model.stage_for(coming, run)?,
        };
        // A long batch goes in growing rounds, since its own queries show best what the rest will cost.
        let round = if queries.len() < 2 * slab(&stage.rows) { usize::MAX } else { run.threads() * slab(&stage.rows) };
        let round = round.max(3 * queries.row);
        let now = queries.take(if queries.len() / 2 < round || stage.price.is_none() { usize::MAX } else { round });
        model.charge(now.len(), through(&stage, now, answers.take(now.len()), run)?);
        if queries.len() == 0 {
            return Ok(());
        }
    }
}

/// The more queries a site has, the more of its search each shares with its neighbours along the curve.
pub(super) fn slab(rows: &Rows) -> usize {
    (2 * rows.sites().len()).clamp(SLAB[0], SLAB[1])
}

/// How many slabs a batch is cut into: equally many for each thread, or one that they share.
fn slabs(stage: &Stage, queries: usize, run: &Run) -> usize {
    // A thread of its own makes up for a thin slab, since it never waits for the others.
    let thinnest = slab(&stage.rows) / 6;
    if queries < 2 * thinnest || queries < run.threads() * thinnest {
        return 1;
    }
    (queries / slab(&stage.rows) / run.threads()).max(1) * run.threads()
}

/// Answers the queries at one stage, and gives the work of its searches.
fn through(stage: &Stage, queries: Queries, mut answers: impl Answers, run: &Run) -> Result<u64> {
    if let Some(wide) = stage.wide_search() {
        return in_many_features(stage, wide, queries, answers, run);
    }
    let [least, most] = TASK_WITH_TABLE;
    let size = match &stage.table {
        Some(_) if queries.len() <= most || run.threads() == 1 => most,
        Some(_) => (queries.len() / (16 * run.threads())).next_multiple_of(BLOCK).clamp(least, most),
        None => match slabs(stage, queries.len(), run) {
            1 => return along_curve(stage, queries, answers, run),
            slabs => queries.len().div_ceil(slabs),
        },
    };
    let parts = queries.parts(size).map(|queries| (queries, answers.take(queries.len())));
    let work = run.map("predicting", parts, |(queries, answers)| match &stage.table {
        Some(table) => by_table(stage, table, queries, answers, run).map(|()| 0),
        None => run.alone(|run| along_curve(stage, queries, answers, run)),
    })?;
    Ok(work.iter().sum())
}

fn along_curve(stage: &Stage, queries: Queries, mut answers: impl Answers, run: &Run) -> Result<u64> {
    let positions = positions(stage.rule.space, queries, run)?;
    let shares = answers.shares();
    let rows = memory::collect(shares.chunks_exact_mut((shares.len() / queries.len().max(1)).max(1)))?;
    let (winners, work) = sorted::winners(stage, &positions, rows, run)?;
    answers.set(0, &winners);
    Ok(work)
}

/// Checks the queries, and gives their positions.
pub(super) fn positions<'a>(space: Space, queries: Queries<'a>, run: &Run) -> Result<Cow<'a, [f64]>> {
    if let (Space::Flat(_), None, Floats::Double(values)) = (space, queries.scale, queries.values)
        && values.iter().fold(true, |all, value| all & value.is_finite())
    {
        return Ok(Cow::Borrowed(values));
    }
    const TASK: usize = 1 << 13;
    let (features, mut positions) = (queries.features, memory::zeros(queries.values.len())?);
    let tasks = queries.parts(TASK).zip(positions.chunks_mut(TASK * features));
    run.share(tasks, Vec::new, |room, (queries, positions)| {
        let each = queries.scaled(room)?.chunks_exact(features).zip(positions.chunks_exact_mut(features));
        for (row, (query, position)) in (queries.row..).zip(each) {
            position.copy_from_slice(checked_position(space, (row, query), &mut [0.0; 2])?);
        }
        run.advance(0)
    })?;
    Ok(Cow::Owned(positions))
}

/// The queries of one task in many features. Where a batch is worth sharing, the threads get equally many tasks.
pub(super) fn wide_task(wide: Wide, queries: usize, run: &Run) -> usize {
    let threads = if queries.saturating_mul(wide.scan_work()) < SHARED_SCANS { 1 } else { run.threads() };
    queries.div_ceil(queries.div_ceil(MAX_QUERIES).next_multiple_of(threads).max(1)).max(1)
}

fn in_many_features(stage: &Stage, wide: Wide, queries: Queries, mut answers: impl Answers, run: &Run) -> Result<u64> {
    let (rule, labels) = (stage.rule, &stage.rows.labels);
    let parts = queries.parts(wide_task(wide, queries.len(), run)).map(|part| (part, answers.take(part.len())));
    let work = run.map_with("predicting", parts, Vec::new, |scaled, (queries, mut answers)| {
        let (mut classes, mut cancellation, shares) = ([0; MAX_QUERIES], Cancellation::new(run), answers.shares());
        let (room, values) = (shares.len() / queries.len(), queries.scaled(scaled)?);
        let poll = &mut |work| cancellation.poll(work);
        wide.each_nearest(run.level, (queries.row, values), (rule.neighbors, None), poll, &mut |index, nearest| {
            classes[index] = vote::decide(rule, labels, nearest, &mut shares[index * room..][..room]);
            Ok(())
        })?;
        answers.set(0, &classes[..queries.len()]);
        Ok(cancellation.work())
    })?;
    Ok(work.iter().sum())
}

/// The queries that a table has no list for: their indices, ascending, and their positions.
#[derive(Default)]
struct Unlisted(Vec<usize>, Vec<f64>);

fn by_table(stage: &Stage, table: &Table, queries: Queries, mut answers: impl Answers, run: &Run) -> Result<()> {
    let (mut scaled, mut unlisted, mut cancellation) = (Vec::new(), Unlisted::default(), Cancellation::new(run));
    let room = answers.shares().len() / queries.len();
    for block in queries.parts(BLOCK) {
        let (first, values) = (block.row - queries.row, block.scaled(&mut scaled)?);
        let shares = &mut answers.shares()[first * room..][..block.len() * room];
        let classes = look_up(stage, table, (block.row, values), shares, &mut unlisted, &mut cancellation, run)?;
        answers.set(first, &classes[..block.len()]);
    }
    let Unlisted(rows, positions) = unlisted;
    let all = answers.shares().chunks_exact_mut(room.max(1)).zip(queries.row..);
    let mut wanted = rows.iter().peekable();
    let shares = memory::collect(all.filter(|(_, row)| wanted.next_if_eq(&row).is_some()).map(|(shares, _)| shares))?;
    let (winners, _) = run.alone(|run| sorted::winners(stage, &positions, shares, run))?;
    rows.iter().zip(winners).for_each(|(row, class)| answers.set(row - queries.row, &[class]));
    Ok(())
}

/// The winners of a block of queries, the first of which is `row`, and their shares if there is room for those.
fn look_up(
    stage: &Stage,
    table: &Table,
    (row, queries): (usize, &[f64]),
    shares: &mut [f64],
    unlisted: &mut Unlisted,
    cancellation: &mut Cancellation,
    run: &Run,
) -> Result<[u32; BLOCK]> {
    let (features, level, mut entries) = (stage.rule.features, run.level, [Entry::SEARCH; BLOCK]);
    let room = shares.len() / (queries.len() / features);
    let mut open = table.entries(level, queries, &mut entries);
    stage.try_shortlists(level, queries, &mut entries, open.indices(), room > 0);
    open.retain(|index| entries[index].class().is_none());
    for (shares, entry) in shares.chunks_exact_mut(room.max(1)).zip(&entries) {
        entry.class().inspect(|&class| shares[class as usize] = 1.0);
    }
    let mut classes = entries.map(|entry| entry.class().unwrap_or(0));
    for index in open.iter() {
        let place = &mut [0.0; 2];
        let position =
            checked_position(stage.rule.space, (row + index, &queries[index * features..][..features]), place)?;
        let Some(list) = table.list(entries[index]) else {
            unlisted.0.try_push(row + index)?;
            unlisted.1.try_extend(position.iter().copied())?;
            continue;
        };
        let (class, work) = stage.vote(position, Some(list.as_flattened()), &mut shares[index * room..][..room]);
        classes[index] = cancellation.poll(work).map(|()| class)?;
    }
    Ok(classes)
}
