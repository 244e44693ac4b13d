//! One call's threads, SIMD level, progress and cancellation.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, JoinHandle};

use fearless_simd::Level;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::{memory, with_default_floats};
use crate::options::{Observer, Setting};
use crate::{Backend, Error, Options, Progress, Result};

/// The context of one call. Its threads start on first use and end with it, so a forked process inherits none.
pub(crate) struct Run<'a> {
    pub level: Level,
    requested: usize,
    threads: OnceLock<usize>,
    pool: OnceLock<Pool>,
    observer: Option<Observer<'a>>,
    progress: Mutex<Progress>,
    cancelled: AtomicBool,
    over_budget: Option<&'a AtomicBool>,
}

/// More threads than this only cost time to start.
const MAX_THREADS: usize = 256;

impl<'a> Run<'a> {
    /// Every public `operation` does its `work` through this. It uses only these `settings` of the `options`.
    pub fn call<T>(operation: &str, settings: &[Setting], options: &Options<'a>, work: impl FnOnce(&Self) -> T) -> T {
        options.report_unheeded(operation, settings);
        with_default_floats(|| work(&Self::new(options)))
    }

    pub fn new(options: &Options<'a>) -> Self {
        Self {
            level: level(options.backend),
            requested: options.threads,
            threads: OnceLock::new(),
            pool: OnceLock::new(),
            observer: options.observer,
            progress: Mutex::new(Progress { stage: "checking", done: 0, total: 0 }),
            cancelled: AtomicBool::new(false),
            over_budget: options.over_budget,
        }
    }

    /// The number of threads. Asking the system takes some microseconds, so tiny inputs should not ask.
    pub fn threads(&self) -> usize {
        *self.threads.get_or_init(|| match self.requested {
            0 => thread::available_parallelism().map_or(1, usize::from),
            threads => threads.min(MAX_THREADS),
        })
    }

    /// Begins a stage of `total` steps.
    pub fn stage(&self, stage: &'static str, total: usize) -> Result<()> {
        self.report(stage, 0, total)
    }

    /// Says how far a stage has come, where its length is not known in advance.
    pub fn report(&self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        *lock(&self.progress) = Progress { stage, done: done as u64, total: total as u64 };
        self.advance(0)
    }

    /// Reports `steps` more steps of the stage, and fails if the call is cancelled. Call it every few milliseconds.
    pub fn advance(&self, steps: usize) -> Result<()> {
        let Some(observer) = self.observer else { return Ok(()) };
        let mut progress = lock(&self.progress);
        progress.done = progress.total.min(progress.done + steps as u64);
        if self.cancelled.load(Relaxed) || observer(*progress).is_break() {
            self.cancelled.store(true, Relaxed);
            return Err(Error::Cancelled);
        }
        Ok(())
    }

    /// Says that a step has run over its budget and kept rows undecided. Only a caller who has asked hears of it.
    pub fn over_budget(&self) {
        if let Some(flag) = self.over_budget {
            flag.store(true, Relaxed);
        }
    }

    /// A stage with one step for each task. The results keep the order of the tasks; a lone task starts no thread.
    pub fn map<T: Send, R: Send>(
        &self,
        stage: &'static str,
        tasks: impl IntoIterator<Item = T>,
        work: impl Fn(T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.map_with(stage, tasks, || (), |(), task| work(task))
    }

    /// Like [`map`](Self::map), with scratch space for each thread.
    pub fn map_with<T: Send, R: Send, S>(
        &self,
        stage: &'static str,
        tasks: impl IntoIterator<Item = T>,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let tasks = memory::collect(tasks)?;
        self.stage(stage, tasks.len())?;
        self.work_through(tasks, scratch, |scratch, task| {
            let result = work(scratch, task)?;
            self.advance(1)?;
            Ok(result)
        })
    }

    /// Like [`map_with`](Self::map_with), inside the present stage: `work` reports its own steps.
    pub fn share<T: Send, R: Send, S>(
        &self,
        tasks: impl IntoIterator<Item = T>,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        self.work_through(memory::collect(tasks)?, scratch, work)
    }

    /// Does two things inside the present stage, on two threads if they are `long` enough for that.
    pub fn join<A: Send, B: Send>(
        &self,
        long: bool,
        first: impl FnOnce() -> Result<A> + Send,
        second: impl FnOnce() -> Result<B> + Send,
    ) -> Result<(A, B)> {
        let (mut a, mut b) = (None, None);
        let tasks: [Box<dyn FnOnce() + Send>; 2] = [Box::new(|| a = Some(first())), Box::new(|| b = Some(second()))];
        let queue = Mutex::new(tasks.into_iter());
        let next = || lock(&queue).next();
        self.on_threads(1 + usize::from(long), &|| std::iter::from_fn(next).for_each(|task| task()));
        drop(queue);
        let (a, b) = a.zip(b).expect("both have run");
        Ok((a?, b?))
    }

    /// Does a part of one task on its own thread. It can be cancelled, but its stages are not reported.
    pub fn alone<T>(&self, work: impl FnOnce(&Run) -> T) -> T {
        let observer = |_| self.advance(0).map_or(ControlFlow::Break(()), ControlFlow::Continue);
        work(&Run { level: self.level, ..Run::new(&Options::new().threads(1).progress(&observer)) })
    }

    fn work_through<T: Send, R: Send, S>(
        &self,
        tasks: Vec<T>,
        scratch: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, T) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let count = tasks.len();
        let mut results: Vec<Option<Result<R>>> = memory::collect(tasks.iter().map(|_| None))?;
        let queue = Mutex::new(tasks.into_iter().zip(&mut results));
        let failed = AtomicBool::new(false);
        self.on_threads(count, &|| {
            let mut own = None;
            while !failed.load(Relaxed) {
                let Some((task, slot)) = lock(&queue).next() else { break };
                let result = work(own.get_or_insert_with(&scratch), task);
                failed.fetch_or(result.is_err(), Relaxed);
                *slot = Some(result);
            }
        });
        drop(queue);
        // Tasks start in order, so the first error here is the one that a single thread would have met.
        memory::try_collect(results.into_iter().flatten())
    }

    /// Runs `worker` on up to `most` threads, this one among them. If the system refuses threads, this one does all.
    fn on_threads(&self, most: usize, worker: &(dyn Fn() + Sync)) {
        if most <= 1 || self.threads() == 1 {
            return worker();
        }
        let Some(pool) = &self.pool.get_or_init(|| Pool::new(self.threads() - 1)).workers else { return worker() };
        pool.in_place_scope(|scope| {
            for _ in 1..most.min(self.threads()) {
                scope.spawn(|_| worker());
            }
            worker();
        });
    }
}

/// Threads that have ended when this has been dropped. Rayon's own pool only tells them to.
struct Pool {
    /// `None` if the system refused a thread.
    workers: Option<ThreadPool>,
    handles: Vec<JoinHandle<()>>,
}

impl Pool {
    fn new(threads: usize) -> Self {
        let mut handles = Vec::new();
        let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|worker| {
            handles.push(thread::Builder::new().spawn(|| worker.run())?);
            Ok(())
        });
        Self { workers: builder.build().ok(), handles }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.workers = None;
        // The panic of a task has reached the caller through its scope already.
        self.handles.drain(..).for_each(|handle| drop(handle.join()));
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn level(backend: Backend) -> Level {
    match backend {
        Backend::Widest => Level::new(),
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        Backend::Avx2 => Level::new().as_avx2().map_or(Level::baseline(), Level::Avx2),
        _ => Level::baseline(),
    }
}
