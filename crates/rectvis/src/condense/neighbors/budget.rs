//! The steps that all threads of a cone search may take together.
//!
//! Each task takes the same steps on any thread, and their sum only grows. So whether a set of tasks runs over the
//! budget does not depend on the threads, though the point at which each is stopped does.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::runtime::Run;
use crate::{Error, Result};

/// About a millisecond of work.
const PERIOD: usize = 1 << 20;

pub(super) struct Budget {
    limit: u64,
    spent: AtomicU64,
}

impl Budget {
    pub fn new(limit: u64) -> Self {
        Self { limit, spent: AtomicU64::new(0) }
    }

    /// The outcome of some tasks, or `None` if they ran over the budget.
    pub fn within<T>(&self, outcome: Result<T>, run: &Run) -> Result<Option<T>> {
        match outcome {
            // A call that was cancelled as well says so again.
            Err(Error::Cancelled) if self.is_spent() => run.advance(0).map(|()| None),
            outcome => outcome.map(Some),
        }
    }

    fn is_spent(&self) -> bool {
        self.spent.load(Relaxed) > self.limit
    }
}

/// Counts one thread's steps. It cancels the task when the call is cancelled or the budget is spent.
pub(super) struct Meter<'a> {
    budget: &'a Budget,
    run: &'a Run<'a>,
    steps: usize,
}

impl<'a> Meter<'a> {
    pub fn new(budget: &'a Budget, run: &'a Run<'a>) -> Self {
        Self { budget, run, steps: 0 }
    }

    /// Counts steps of about a nanosecond.
    #[inline]
    pub fn poll(&mut self, steps: usize) -> Result<()> {
        self.steps += steps;
        if self.steps < PERIOD { Ok(()) } else { self.settle() }
    }

    /// Charges the budget with the steps counted so far. Each task ends with this.
    pub fn settle(&mut self) -> Result<()> {
        self.budget.spent.fetch_add(std::mem::take(&mut self.steps) as u64, Relaxed);
        if self.budget.is_spent() { Err(Error::Cancelled) } else { self.run.advance(0) }
    }
}
