//! Counts the work of a search whose length is not known in advance, and polls for cancellation inside it.

use super::Run;
use crate::Result;

/// About a millisecond of work.
const PERIOD: u64 = 1 << 20;

/// Asks now and then whether the call goes on.
pub(crate) struct Cancellation<'a> {
    run: &'a Run<'a>,
    /// All that has been counted, and the count at which to ask next.
    work: u64,
    next: u64,
}

impl<'a> Cancellation<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        Self { run, work: 0, next: PERIOD }
    }

    /// Counts `work`, in steps of about a nanosecond, and fails if the call is cancelled.
    #[inline]
    pub fn poll(&mut self, work: usize) -> Result<()> {
        self.work += work as u64;
        if self.work < self.next {
            return Ok(());
        }
        self.run.advance(0).inspect(|()| self.next = self.work + PERIOD)
    }

    pub fn work(&self) -> u64 {
        self.work
    }
}
