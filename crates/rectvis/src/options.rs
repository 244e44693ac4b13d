//! The choices that a caller can make.

use std::fmt;
use std::ops::ControlFlow;

/// Which rows block the view between two others. Without ties the two rules agree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Rectangle {
    /// A row blocks when it lies between the two on every axis, ends included.
    #[default]
    Closed,
    /// A row blocks when it lies strictly between the two on every axis.
    Open,
}

/// How visibility is solved. All algorithms give the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Algorithm {
    /// The fastest: filter, radix ranking and vector scan in the plane, tree search beyond it.
    #[default]
    Auto,
    /// The algorithm of Cardinal, Dallant and Iacono: O(n(H+1)) for structural entropy H. Planar.
    InstanceOptimal,
    /// Two comparison sorts, then divide and conquer: O(n log n) on every input. Planar.
    Merge,
}

/// The distance of the nearest-neighbour classifier that condensation must preserve.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// L2.
    #[default]
    Euclidean,
    /// L1. Planar.
    Manhattan,
    /// L∞, after multiplying each axis by its own factor from 1 to `stretch`.
    Chebyshev {
        /// At least 1. Infinity allows any increasing rescaling of each axis; a finite stretch is planar.
        stretch: f64,
    },
}

/// The widest vector instructions that a call may use. All give the same answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The widest that the processor has, found at run time.
    #[default]
    Widest,
    /// AVX2 where the processor has it, and otherwise [`Portable`](Self::Portable).
    Avx2,
    /// Only what every processor of the compilation target has.
    Portable,
}

/// How far a call has come. A call passes through several stages, each counting from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// A word or two for people to read, such as `"ranking"`. The set of stages may change.
    pub stage: &'static str,
    /// The steps of this stage that are done.
    pub done: u64,
    /// The steps that this stage has.
    pub total: u64,
}

pub(crate) type Observer<'a> = &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync);

/// The settings of a call. An operation ignores those that do not concern it.
///
/// ```
/// use rectvis::{Options, Rectangle};
/// let options = Options::new().rectangle(Rectangle::Open).threads(2);
/// ```
#[derive(Clone, Copy, Default)]
#[must_use]
pub struct Options<'a> {
    pub(crate) rectangle: Rectangle,
    pub(crate) algorithm: Algorithm,
    pub(crate) backend: Backend,
    pub(crate) threads: usize,
    pub(crate) observer: Option<Observer<'a>>,
}

impl<'a> Options<'a> {
    /// The closed rectangle, the fastest algorithm, and all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the rule for ties.
    pub fn rectangle(self, rectangle: Rectangle) -> Self {
        Self { rectangle, ..self }
    }

    /// Sets the algorithm.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Limits the vector instructions.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Uses at most this many threads; 0 means one for each core. No thread outlives the call.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Calls `observer` often, from any thread. If it breaks, the call ends with [`Cancelled`](crate::Error::Cancelled).
    pub fn progress(self, observer: &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync)) -> Self {
        Self { observer: Some(observer), ..self }
    }
}

impl fmt::Debug for Options<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("rectangle", &self.rectangle)
            .field("algorithm", &self.algorithm)
            .field("backend", &self.backend)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
