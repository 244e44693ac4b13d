//! A model is at one of three stages: a search of all rows, a search of the condensed rows, or those with a table.
//!
//! Condensation keeps every row that can vote, and the table drops a candidate only where it cannot. So all stages give
//! the same answers, and the choice among them is free. A deferred model counts the work of its searches, and builds the
//! next stage once that reaches the stage's `price`. The total is then within a small factor of the best choice in hindsight.
//!
//! No caller ever waits for another, since a forked child or the holder of an interpreter's lock would wait for ever. One
//! claims a build, the others go on with the old stage, and only a finished stage is published.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};

use arc_swap::ArcSwap;
use fearless_simd::Level;
use once_cell::race::OnceBox;

use super::price;
use super::rule::DecisionRule;
use super::stage::{Preparation, Stage};
use crate::runtime::Run;
use crate::{Error, Options, Result};

pub(super) struct Model {
    pub rule: DecisionRule,
    /// The vector instructions for single queries, which come without options.
    pub level: Level,
    /// Those of the fit, for a build that comes without options.
    pub options: Options<'static>,
    current: ArcSwap<Stage>,
    /// The same once it is the last. Reading this writes nothing and allocates nothing.
    last: OnceBox<Arc<Stage>>,
    /// The queries that were searched for, and the work that they cost.
    queries: AtomicU64,
    work: AtomicU64,
    /// The process that has claimed a build, or 0. A forked child has not inherited the thread, so it may claim anew.
    builder: AtomicU32,
}

/// The right to build, which goes back however the build ends.
struct Claim<'a>(&'a AtomicU32);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.store(0, Release);
    }
}

impl Model {
    pub fn new(stage: Stage, options: &Options, run: &Run) -> Self {
        let stage = Arc::new(stage);
        let model = Self {
            rule: stage.rule,
            level: run.level,
            options: Options::new().threads(options.threads).backend(options.backend),
            current: ArcSwap::new(stage.clone()),
            last: OnceBox::new(),
            queries: AtomicU64::new(0),
            work: AtomicU64::new(0),
            builder: AtomicU32::new(0),
        };
        model.publish(stage);
        model
    }

    /// The stage, if no other will follow.
    #[inline(always)]
    pub fn last(&self) -> Option<&Stage> {
        self.last.get().map(|stage| &**stage)
    }

    pub fn current(&self) -> Arc<Stage> {
        self.current.load_full()
    }

    /// Counts the work that some queries have cost.
    pub fn charge(&self, queries: usize, work: u64) {
        self.queries.fetch_add(queries as u64, Relaxed);
        self.work.fetch_add(work, Relaxed);
    }

    /// Whether the searches so far, and those of the `coming` queries, pay for the next stage, which no one is building.
    pub fn is_due(&self, coming: usize) -> bool {
        self.pays(&self.current.load(), coming) && self.builder.load(Relaxed) != process()
    }

    fn pays(&self, stage: &Stage, coming: usize) -> bool {
        let (queries, work) = (self.queries.load(Relaxed), self.work.load(Relaxed));
        // A few costly queries say little of the others.
        let each = (work + price::PRIOR * price::QUERY) / (queries + price::PRIOR);
        stage.price.is_some_and(|price| work.saturating_add(each.saturating_mul(coming as u64)) >= price)
    }

    /// The stage for the `coming` queries. It is built first if it is due.
    pub fn stage_for(&self, coming: usize, run: &Run) -> Result<Arc<Stage>> {
        let Some(_claim) = self.is_due(coming).then(|| self.claim()).flatten() else { return Ok(self.current()) };
        loop {
            let stage = self.current();
            if !self.pays(&stage, coming) {
                return Ok(stage);
            }
            match stage.next(run) {
                Ok(next) => self.publish(next.into()),
                Err(Error::OutOfMemory { .. }) => {
                    // The old stage answers as well, and searches must pay for another try.
                    self.queries.store(0, Relaxed);
                    self.work.store(0, Relaxed);
                    return Ok(stage);
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// A stage that is prepared at least so far. If another caller is building that, this one does too.
    pub fn at_least(&self, preparation: Preparation, run: &Run) -> Result<Arc<Stage>> {
        let (mut stage, mut claim) = (self.current(), None);
        while stage.preparation < preparation {
            claim = claim.or_else(|| self.claim());
            self.publish(stage.next(run)?.into());
            stage = self.current();
        }
        Ok(stage)
    }

    fn claim(&self) -> Option<Claim<'_>> {
        let own = process();
        let claimed = self.builder.fetch_update(AcqRel, Acquire, |builder| (builder != own).then_some(own));
        claimed.ok().map(|_| Claim(&self.builder))
    }

    /// The stage that it replaces is freed when its last query is answered.
    fn publish(&self, stage: Arc<Stage>) {
        self.current.rcu(|old| if old.preparation < stage.preparation { &stage } else { old }.clone());
        if stage.preparation == Preparation::Tabulated {
            self.last.get_or_init(|| Box::new(self.current()));
        }
    }
}

fn process() -> u32 {
    std::process::id()
}
