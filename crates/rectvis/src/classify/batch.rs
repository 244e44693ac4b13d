//! Many queries: shared among threads, and taken through the model a block at a time.

use super::model::{Model, check};
use super::nearest::Nearest;
use super::table::{BLOCK, Entry};
use super::vote::give;
use crate::Result;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};

/// The table answers so many queries in about the time that a thread takes to start.
const TASK_WITH_TABLE: usize = 1 << 15;

/// So many queries of a block try the tree, to choose between it and a scan for the rest.
const TRIALS: usize = 4;

/// So many queries are scanned together, between two polls for cancellation.
const SCANNED: usize = 64;

/// Where the answers to a run of queries go.
pub(super) trait Answers: Send + Sized {
    /// Whether the shares of the votes are wanted, and not just the winner.
    const SHARES: bool;

    /// Parts with the room for the first `queries`.
    fn take(&mut self, queries: usize) -> Self;
    /// A zero for each class, or nothing if no shares are wanted.
    fn shares(&mut self, query: usize) -> &mut [f64];
    /// Sets the answers of the first queries, whose votes all go to one class unless they were given [`shares`](Self::shares).
    fn set(&mut self, classes: &[u32]);
}

/// A slot for each query, and a way to put a class in it.
pub(super) struct Winners<'a, T, F>(pub &'a mut [T], pub &'a F);

impl<T: Send, F: Fn(&mut T, u32) + Sync> Answers for Winners<'_, T, F> {
    const SHARES: bool = false;

    fn take(&mut self, queries: usize) -> Self {
        Self(self.0.split_off_mut(..queries).unwrap_or_default(), self.1)
    }

    fn shares(&mut self, _: usize) -> &mut [f64] {
        &mut []
    }

    fn set(&mut self, classes: &[u32]) {
        self.0.iter_mut().zip(classes).for_each(|(slot, &class)| self.1(slot, class));
    }
}

/// A row of zeros for each query, and the number of classes.
pub(super) struct Shares<'a>(pub &'a mut [f64], pub usize);

impl Answers for Shares<'_> {
    const SHARES: bool = true;

    fn take(&mut self, queries: usize) -> Self {
        Self(self.0.split_off_mut(..queries * self.1).unwrap_or_default(), self.1)
    }

    fn shares(&mut self, query: usize) -> &mut [f64] {
        &mut self.0[query * self.1..][..self.1]
    }

    fn set(&mut self, classes: &[u32]) {
        for (shares, &class) in self.0.chunks_exact_mut(self.1).zip(classes) {
            // A winner that was counted has a share already.
            if shares[class as usize] == 0.0 {
                give(shares, class, 1.0);
            }
        }
    }
}

/// Answers every query, after multiplying its features by `scale`. An error names the first bad one.
pub(super) fn answer<A: Answers>(
    model: &Model,
    queries: &[f64],
    scale: Option<&[f64]>,
    mut answers: A,
    run: &Run,
) -> Result<()> {
    let features = model.rule.features;
    let size = if model.table.is_some() { TASK_WITH_TABLE } else { BLOCK };
    let parts = queries.chunks(size * features).map(|queries| (queries, answers.take(queries.len() / features)));
    run.map_with("predicting", parts.enumerate(), Vec::new, |scaled, (task, (queries, mut answers))| {
        let mut worker = Worker { model, run, cancellation: Cancellation::new(run), classes: [0; BLOCK] };
        for (block, mut queries) in queries.chunks(BLOCK * features).enumerate() {
            if let Some(scale) = scale {
                scaled.clear();
                scaled.try_extend(queries.iter().zip(scale.iter().cycle()).map(|(value, factor)| value * factor))?;
                queries = scaled;
            }
            let count = queries.len() / features;
            let mut answers = answers.take(count);
            worker.block(queries, task * size + block * BLOCK, A::SHARES, &mut answers)?;
            answers.set(&worker.classes[..count]);
        }
        Ok(())
    })?;
    Ok(())
}

/// The part of [`Answers`] that the exact paths need, so that they are compiled once.
trait Room {
    fn room(&mut self, query: usize) -> &mut [f64];
}

impl<A: Answers> Room for A {
    fn room(&mut self, query: usize) -> &mut [f64] {
        self.shares(query)
    }
}

struct Worker<'a> {
    model: &'a Model,
    run: &'a Run<'a>,
    cancellation: Cancellation<'a>,
    /// The winners of the block.
    classes: [u32; BLOCK],
}

impl Worker<'_> {
    /// Decides a block of queries, the first of which is `row`.
    fn block(&mut self, queries: &[f64], row: usize, shares: bool, room: &mut dyn Room) -> Result<()> {
        let (model, level, features) = (self.model, self.run.level, self.model.rule.features);
        let mut entries = [Entry::SEARCH; BLOCK];
        let mut settle = |index: usize, entry| {
            let query = &queries[index * features..][..features];
            model.settle(level, query, row + index, entry, room.room(index), Some(&mut self.cancellation))
        };
        let Some(table) = &model.table else {
            if features > super::table::MAX_FEATURES {
                return self.wide_block(queries, row, room);
            }
            for index in 0..queries.len() / features {
                self.classes[index] = settle(index, Entry::SEARCH)?;
            }
            return Ok(());
        };
        let mut open = table.entries(level, queries, &mut entries);
        model.shorten(level, queries, &mut entries, open.indices(), shares);
        open.retain(|index| entries[index].class().is_none());
        self.classes = entries.map(|entry| entry.class().unwrap_or(0));
        for index in open.iter() {
            self.classes[index] = settle(index, entries[index])?;
        }
        Ok(())
    }

    /// The same in many features, where space is flat.
    fn wide_block(&mut self, queries: &[f64], row: usize, room: &mut dyn Room) -> Result<()> {
        let (model, level, features) = (self.model, self.run.level, self.model.rule.features);
        queries.chunks_exact(features).zip(row..).try_for_each(|(query, row)| check(query, row))?;
        let (count, mut done, mut measured) = (queries.len() / features, 0, 0);
        let mut finish = |index: usize, nearest: &mut Nearest| {
            self.classes[index] = model.decide(nearest, &queries[index * features..][..features], room.room(index));
            self.cancellation.poll(nearest.work)
        };
        // A site costs the tree about three times what it costs a scan.
        while done < count && (done < TRIALS || 3 * measured < done * model.sites.len()) {
            let mut nearest = Nearest::new(&model.sites, model.rule.neighbors);
            measured += model.search.by_tree(level, &queries[done * features..][..features], &mut nearest);
            finish(done, &mut nearest)?;
            done += 1;
        }
        for points in queries[done * features..].chunks(SCANNED * features) {
            let new = |_| Nearest::new(&model.sites, model.rule.neighbors);
            let mut nearest = memory::collect((0..points.len() / features).map(new))?;
            model.search.by_scan(level, points, &mut nearest)?;
            for nearest in &mut nearest {
                finish(done, nearest)?;
                done += 1;
            }
        }
        Ok(())
    }
}
