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
use super::roster::Roster;
use super::rule::DecisionRule;
use super::stage::{Preparation, QueryPath, Stage};
use super::stored::Stored;
use super::weights::Ratio;
use crate::runtime::Run;
use crate::{Backend, Error, Options, Result};

pub(super) enum State {
    /// Loaded, and asked too little so far to pay for a tree.
    Stored(Stored),
    Indexed(Arc<Stage>),
}

impl State {
    fn stage(&self) -> std::result::Result<&Arc<Stage>, &Stored> {
        match self {
            Self::Stored(stored) => Err(stored),
            Self::Indexed(stage) => Ok(stage),
        }
    }
}

pub(super) struct Model {
    pub rule: DecisionRule,
    /// If it was fitted with all rows.
    pub roster: Option<Roster>,
    pub has_sample_weights: bool,
    pub class_weights: Option<Arc<Vec<Ratio>>>,
    /// The vector instructions for single queries, which come without options.
    pub level: Level,
    /// Those of the fit, for a build that comes without options.
    threads: usize,
    backend: Backend,
    deferred: bool,
    state: ArcSwap<State>,
    /// Its stage, once that is the last. Reading this writes nothing and allocates nothing.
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
    pub fn new(state: State, roster: Option<Roster>, options: &Options, run: &Run) -> Self {
        let (rule, last) = (state.stage().map_or_else(|stored| stored.rule, |stage| stage.rule), OnceBox::new());
        if let Some(stage) = state.stage().ok().filter(|stage| stage.preparation == Preparation::Tabulated) {
            last.get_or_init(|| Box::new(stage.clone()));
        }
        let weights = match state.stage() {
            Ok(stage) => stage.rows.labels.weights.as_ref().map(|own| (own.has_rows, own.classes.clone())),
            Err(stored) => stored.weighing.as_ref().map(|own| (own.rows.is_some(), own.classes.clone())),
        };
        let (has_sample_weights, class_weights) = weights.unwrap_or_default();
        Self {
            rule,
            roster,
            has_sample_weights,
            class_weights,
            level: run.level,
            threads: options.threads,
            backend: options.backend,
            deferred: options.deferred,
            state: ArcSwap::from_pointee(state),
            last,
            queries: AtomicU64::new(0),
            work: AtomicU64::new(0),
            builder: AtomicU32::new(0),
        }
    }

    pub fn options(&self) -> Options<'static> {
        Options::new().threads(self.threads).backend(self.backend).deferred(self.deferred)
    }

    /// The stage, if no other will follow.
    #[inline(always)]
    pub fn last(&self) -> Option<&Stage> {
        self.last.get().map(|stage| &**stage)
    }

    pub fn preparation(&self) -> Preparation {
        self.state.load().stage().map_or(Preparation::Condensed, |stage| stage.preparation)
    }

    /// Those that it has now.
    pub fn nbytes(&self) -> usize {
        self.state.load().stage().map_or_else(Stored::nbytes, |stage| {
            stage.nbytes() + self.roster.as_ref().map_or(0, |roster| roster.nbytes(&stage.rows))
        })
    }

    /// Counts the work that some queries have cost.
    pub fn charge(&self, queries: usize, work: u64) {
        self.queries.fetch_add(queries as u64, Relaxed);
        self.work.fetch_add(work, Relaxed);
    }

    /// Whether the searches so far, and those of the `coming` queries, pay for a build that no one has claimed.
    pub fn is_due(&self, coming: usize) -> bool {
        let pays = self.state.load().stage().map_or_else(|_| !self.scans(), |stage| self.pays(stage, coming));
        pays && self.builder.load(Relaxed) != std::process::id()
    }

    fn scans(&self) -> bool {
        self.queries.load(Relaxed) < price::SCANS
    }

    fn pays(&self, stage: &Stage, coming: usize) -> bool {
        let (queries, work) = (self.queries.load(Relaxed), self.work.load(Relaxed));
        // A few costly queries say little of the others.
        let each = (work + price::PRIOR * price::QUERY) / (queries + price::PRIOR);
        let each = stage.wide_search().map_or(each, |wide| each.max(wide.scan_work() as u64));
        stage.price.is_some_and(|price| work.saturating_add(each.saturating_mul(coming as u64)) >= price)
    }

    /// The present stage. Stored rows get their tree first; if another caller is building that, this one does too.
    fn stage(&self, run: &Run) -> Result<Arc<Stage>> {
        match self.state.load_full().stage() {
            Ok(stage) => Ok(stage.clone()),
            Err(stored) => Ok(self.publish(stored.indexed(run)?)),
        }
    }

    /// A stage for one query, which has been scaled. This buys nothing but a tree.
    pub fn stage_for_one(&self, query: &[f64], run: &Run) -> Result<Arc<Stage>> {
        match self.state.load().stage() {
            Ok(stage) => Ok(stage.clone()),
            Err(stored) if self.scans() => stored.for_one(query, run).map(Arc::new),
            Err(_) => self.stage(run),
        }
    }

    /// The class of such a query and what found it, on this thread.
    pub fn class_so_far(&self, query: &[f64]) -> Result<(u32, QueryPath)> {
        let stage = self.stage_for_one(query, &Run::new(&self.options().threads(1)))?;
        let (class, path, work) = stage.class(self.level, query)?;
        self.charge(1, work as u64);
        Ok((class, path))
    }

    /// The stage for the `coming` queries. It is built first if it is due.
    pub fn stage_for(&self, coming: usize, run: &Run) -> Result<Arc<Stage>> {
        let stage = self.stage(run)?;
        let Some(_claim) = self.pays(&stage, coming).then(|| self.claim()).flatten() else { return Ok(stage) };
        // Another caller may have ended its build before this claim.
        drop(stage);
        let mut stage = self.stage(run)?;
        while self.pays(&stage, coming) {
            stage = match stage.next(run) {
                Ok(next) => self.publish(next),
                Err(Error::OutOfMemory { .. }) => {
                    // The old stage answers as well, and searches must pay for another try.
                    self.queries.store(0, Relaxed);
                    self.work.store(0, Relaxed);
                    break;
                }
                Err(error) => return Err(error),
            };
        }
        Ok(stage)
    }

    /// A stage that is prepared at least so far. If another caller is building that, this one does too.
    pub fn at_least(&self, preparation: Preparation, run: &Run) -> Result<Arc<Stage>> {
        let (mut stage, mut claim) = (self.stage(run)?, None);
        while stage.preparation < preparation {
            claim = claim.or_else(|| self.claim());
            stage = self.publish(stage.next(run)?);
        }
        Ok(stage)
    }

    fn claim(&self) -> Option<Claim<'_>> {
        let own = std::process::id();
        let claimed = self.builder.fetch_update(AcqRel, Acquire, |builder| (builder != own).then_some(own));
        claimed.ok().map(|_| Claim(&self.builder))
    }

    /// Gives this stage, or a later one that another caller has published. The one that it replaces is freed when its last
    /// query is answered.
    fn publish(&self, stage: Stage) -> Arc<Stage> {
        let (preparation, new) = (stage.preparation, Arc::new(State::Indexed(stage.into())));
        let is_later = |old: &State| old.stage().is_ok_and(|old| old.preparation >= preparation);
        self.state.rcu(|old| if is_later(old) { old } else { &new }.clone());
        let Ok(stage) = self.state.load().stage().cloned() else { unreachable!("a stage has been published") };
        if stage.preparation == Preparation::Tabulated {
            self.last.get_or_init(|| Box::new(stage.clone()));
        }
        stage
    }
}
