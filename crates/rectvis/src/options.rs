//! The choices that a caller can make.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;

use crate::runtime::memory;
use crate::{Error, Result};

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

/// The distance of a nearest-neighbour classifier.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Metric {
    /// L2.
    #[default]
    Euclidean,
    /// L1.
    Manhattan,
    /// L∞, after multiplying each axis by its own factor from 1 to `stretch`.
    Chebyshev {
        /// At least 1. Infinity allows any increasing rescaling of each axis.
        stretch: f64,
    },
    /// The distance along a sphere. The two features are latitude and longitude, in that order, in degrees.
    GreatCircle,
    /// The same in radians, as in scikit-learn.
    Haversine,
    /// One minus the cosine of the angle between two rows. A row of zeros is at distance 1 from everything. Only a
    /// [`Classifier`](crate::Classifier) takes it.
    Cosine,
}

/// What to do at a place whose rows have several labels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Conflicts {
    /// Every label stays.
    #[default]
    Keep,
    /// Only the rows of the place's commonest label stay. Among equals that is the least label.
    Commonest,
}

/// How much the vote of a neighbour counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Weights {
    /// All count the same.
    #[default]
    Uniform,
    /// A vote is divided by its distance, and rows at distance 0 take all the weight.
    Distance,
}

/// How much the votes of each class count.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ClassWeights<'a> {
    /// The number of rows, over that of the classes times that of the class's own rows. Their ratios are not rounded.
    Balanced,
    /// One for each distinct label, in the ascending order of those. Each is positive and finite.
    Given(&'a [f64]),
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

/// A choice of [`Options`] that concerns only some operations.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Setting {
    Rectangle,
    Algorithm,
    Maximize,
    Neighbors,
    Weights,
    SampleWeights,
    ClassWeights,
    Within,
    Conflicts,
    Deferred,
    AllRows,
}

/// The settings of a call.
///
/// The threads, the vector instructions and the progress concern every operation, and each other setting says which it
/// concerns. Any other operation does as if it were not set, and logs a warning through the `log` crate.
///
/// ```
/// use rectvis::{Options, Rectangle};
/// let options = Options::new().rectangle(Rectangle::Open).threads(2);
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Options<'a> {
    pub(crate) rectangle: Rectangle,
    pub(crate) algorithm: Algorithm,
    pub(crate) maximize: Option<&'a [bool]>,
    pub(crate) backend: Backend,
    pub(crate) neighbors: usize,
    pub(crate) weights: Weights,
    pub(crate) sample_weights: Option<&'a [f64]>,
    pub(crate) class_weights: Option<ClassWeights<'a>>,
    pub(crate) within: Option<f64>,
    pub(crate) conflicts: Conflicts,
    pub(crate) deferred: bool,
    pub(crate) all_rows: bool,
    pub(crate) threads: usize,
    pub(crate) observer: Option<Observer<'a>>,
    pub(crate) over_budget: Option<&'a AtomicBool>,
}

impl Default for Options<'_> {
    fn default() -> Self {
        Self {
            rectangle: Rectangle::default(),
            algorithm: Algorithm::default(),
            maximize: None,
            backend: Backend::default(),
            neighbors: 1,
            weights: Weights::default(),
            sample_weights: None,
            class_weights: None,
            within: None,
            conflicts: Conflicts::default(),
            deferred: false,
            all_rows: false,
            threads: 0,
            observer: None,
            over_budget: None,
        }
    }
}

impl<'a> Options<'a> {
    /// The closed rectangle, the fastest algorithm, one neighbour, and all cores.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the rule for ties, for visibility.
    pub fn rectangle(self, rectangle: Rectangle) -> Self {
        Self { rectangle, ..self }
    }

    /// Sets the algorithm, for visibility. Rows without labels all participate, so there the instance-optimal one has
    /// nothing to leave out, and only its last step runs, which is the merge.
    pub fn algorithm(self, algorithm: Algorithm) -> Self {
        Self { algorithm, ..self }
    }

    /// Says for each feature whether greater is better, for Pareto fronts, their ranks and dominance. By default
    /// smaller is.
    pub fn maximize(self, features: &'a [bool]) -> Self {
        Self { maximize: Some(features), ..self }
    }

    /// Limits the vector instructions.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Sets k, the number of neighbours that vote: from 1 to the number of rows. It concerns fitting, condensing,
    /// pruning and verifying. A fitted classifier keeps its own.
    pub fn neighbors(self, neighbors: usize) -> Self {
        Self { neighbors, ..self }
    }

    /// Sets how a classifier weighs the votes, when it is fitted or scored. Condensation serves both weightings at once.
    pub fn weights(self, weights: Weights) -> Self {
        Self { weights, ..self }
    }

    /// Multiplies the vote of each row by its weight, when a classifier is fitted or scored. There is one for each row, positive
    /// and finite. They don't change which rows are nearest, so the same rows are stored.
    ///
    /// ```
    /// use rectvis::{ClassWeights, Classifier, Metric, Options, Points};
    /// let (points, labels, options) = (Points::new(&[0, 1, 2], 1)?, ["a", "b", "b"], Options::new().neighbors(3));
    /// let heavy = Classifier::new(&points, &labels, Metric::Euclidean, &options.sample_weights(&[6.0, 1.0, 1.0]))?;
    /// assert_eq!(heavy.predict_proba(&points, &options)?[..2], [0.75, 0.25]);
    ///
    /// let even = Classifier::new(&points, &labels, Metric::Euclidean, &options.class_weights(ClassWeights::Balanced))?;
    /// assert_eq!(even.predict_proba(&points, &options)?[..2], [0.5, 0.5]);
    /// assert_eq!((even.class_weights(), even.has_sample_weights()), (Some(vec![1.5, 0.75]), false));
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    pub fn sample_weights(self, weights: &'a [f64]) -> Self {
        Self { sample_weights: Some(weights), ..self }
    }

    /// Likewise multiplies each vote by the weight of its class.
    pub fn class_weights(self, weights: ClassWeights<'a>) -> Self {
        Self { class_weights: Some(weights), ..self }
    }

    /// Weakens the guarantee to the queries at most `radius` from some row, which lets far more rows go.
    ///
    /// The radius is in the units of the coordinates. At 0 the guarantee covers the rows themselves. It concerns
    /// condensing and verifying.
    pub fn within(self, radius: f64) -> Self {
        Self { within: Some(radius), ..self }
    }

    /// Sets what happens at a place whose rows have several labels, for condensing, pruning and verifying.
    pub fn conflicts(self, conflicts: Conflicts) -> Self {
        Self { conflicts, ..self }
    }

    /// Lets a [`Classifier`](crate::Classifier) that is fitted or loaded pay as it goes. It starts as a search tree, and
    /// condenses its rows and builds its table only when its queries have cost as much as those will. No answer changes.
    ///
    /// ```
    /// use rectvis::{Classifier, Metric, Options, Points};
    /// let options = Options::new().deferred(true);
    /// let model = Classifier::new(&Points::new(&[0, 1, 2, 9], 1)?, &[5, 5, 5, 6], Metric::Euclidean, &options)?;
    /// assert_eq!(model.predict_one(&[7.0])?, &6);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    pub fn deferred(self, deferred: bool) -> Self {
        Self { deferred, ..self }
    }

    /// Makes a [`Classifier`](crate::Classifier) that is fitted keep every row, also in its file, so that it can name the
    /// [nearest](crate::Classifier::nearest) ones. Its labels are the same, and come as fast.
    pub fn all_rows(self, all_rows: bool) -> Self {
        Self { all_rows, ..self }
    }

    /// Uses at most this many threads; 0 means one for each core. No thread outlives the call.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Calls `observer` often, from any thread. If it breaks, the call ends with [`Cancelled`](crate::Error::Cancelled).
    pub fn progress(self, observer: &'a (dyn Fn(Progress) -> ControlFlow<()> + Sync)) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// Sets `flag` if a step of condensing or fitting runs over its budget, and keeps the rows that it has not decided.
    ///
    /// Every guarantee still holds, but the result is not minimal. Budgets count steps, so the same input gives the same
    /// rows with any threads and on any machine. No call clears the flag, and without one nothing is reported.
    ///
    /// ```
    /// use rectvis::{Metric, Options, Points};
    /// let not_minimal = std::sync::atomic::AtomicBool::new(false);
    /// let (points, options) = (Points::new(&[0.0, 1.0, 2.0], 1)?, Options::new().over_budget(&not_minimal));
    /// assert_eq!(rectvis::condense(&points, &[1, 1, 2], Metric::Euclidean, &options)?, [1, 2]);
    /// assert!(!not_minimal.into_inner());
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    pub fn over_budget(self, flag: &'a AtomicBool) -> Self {
        Self { over_budget: Some(flag), ..self }
    }

    /// Those of the settings that concern every operation.
    pub(crate) fn general(&self) -> Self {
        Self { backend: self.backend, threads: self.threads, observer: self.observer, ..Self::default() }
    }

    /// Warns of each setting that is not at its default, and is not among those that `operation` heeds.
    pub(crate) fn report_unheeded(&self, operation: &str, heeded: &[Setting]) {
        let default = Self::default();
        for (setting, name, is_set) in [
            (Setting::Rectangle, "rectangle", self.rectangle != default.rectangle),
            (Setting::Algorithm, "algorithm", self.algorithm != default.algorithm),
            (Setting::Maximize, "maximize", self.maximize.is_some()),
            (Setting::Neighbors, "neighbors", self.neighbors != default.neighbors),
            (Setting::Weights, "weights", self.weights != default.weights),
            (Setting::SampleWeights, "sample_weights", self.sample_weights.is_some()),
            (Setting::ClassWeights, "class_weights", self.class_weights.is_some()),
            (Setting::Within, "within", self.within != default.within),
            (Setting::Conflicts, "conflicts", self.conflicts != default.conflicts),
            (Setting::Deferred, "deferred", self.deferred != default.deferred),
            (Setting::AllRows, "all_rows", self.all_rows != default.all_rows),
        ] {
            if is_set && !heeded.contains(&setting) {
                log::warn!("Options::{name} has no effect on {operation}");
            }
        }
    }

    /// For each feature, the factor that makes smaller better.
    pub(crate) fn signs(&self, features: usize) -> Result<Vec<f64>> {
        match self.maximize {
            None => memory::filled(1.0, features),
            Some(given) if given.len() != features => Err(Error::Directions { given: given.len(), features }),
            Some(given) => memory::collect(given.iter().map(|&greater| if greater { -1.0 } else { 1.0 })),
        }
    }

    /// The radius of the guarantee, if it has one.
    pub(crate) fn checked_radius(&self, metric: Metric) -> Result<Option<f64>> {
        match (self.within, metric) {
            (Some(radius), _) if radius.is_nan() || radius < 0.0 => Err(Error::Radius { radius }),
            (Some(_), Metric::Chebyshev { stretch }) if stretch != 1.0 => Err(Error::Unsupported {
                what: "a radius together with a stretch",
                instead: "a stretch changes distances, so no radius has one meaning; leave one of them out",
            }),
            (within, _) => Ok(within),
        }
    }
}

pub(crate) fn check_neighbors(neighbors: usize, rows: usize) -> Result<()> {
    if (1..=rows).contains(&neighbors) { Ok(()) } else { Err(Error::Neighbors { neighbors, rows }) }
}

impl fmt::Debug for Options<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("rectangle", &self.rectangle)
            .field("algorithm", &self.algorithm)
            .field("maximize", &self.maximize)
            .field("backend", &self.backend)
            .field("neighbors", &self.neighbors)
            .field("weights", &self.weights)
            .field("sample_weights", &self.sample_weights.map(<[f64]>::len))
            .field("class_weights", &self.class_weights)
            .field("within", &self.within)
            .field("conflicts", &self.conflicts)
            .field("deferred", &self.deferred)
            .field("all_rows", &self.all_rows)
            .field("threads", &self.threads)
            .finish_non_exhaustive()
    }
}
