//! One call into the library: its options, the GIL, Ctrl-C, and its errors as exceptions.

use std::io;
use std::ops::ControlFlow;
use std::sync::{Mutex, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use numpy::PyReadonlyArray1;
use pyo3::exceptions::{PyKeyError, PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;
use rectvis::{Algorithm, ClassWeights, Conflicts, Error, Metric, Options, Rectangle, Weights};

/// Taking the GIL back can mean a wait of 5 ms for another thread, so signals are looked for only this often.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(100);

/// The options of a call, as the Python API spells them. No threads means one for each core.
#[derive(FromPyObject)]
pub struct Settings<'py> {
    rectangle: String,
    algorithm: String,
    threads: usize,
    neighbors: usize,
    within: Option<f64>,
    conflicts: String,
    weights: String,
    all_rows: bool,
    sample_weight: Option<PyReadonlyArray1<'py, f64>>,
    class_weight: Option<NameOrNumbers>,
}

#[derive(FromPyObject)]
pub enum NameOrNumbers {
    Name(String),
    Numbers(Vec<f64>),
}

impl Settings<'_> {
    /// [`run`] with these options.
    pub fn run<R: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Options) -> rectvis::Result<R> + Send,
    ) -> PyResult<R> {
        let mut options = Options::new()
            .rectangle(rectangle(&self.rectangle)?)
            .algorithm(algorithm(&self.algorithm)?)
            .threads(self.threads)
            .neighbors(self.neighbors)
            .conflicts(conflicts(&self.conflicts)?)
            .weights(weights(&self.weights)?)
            .all_rows(self.all_rows);
        if let Some(weights) = &self.sample_weight {
            options = options.sample_weights(weights.as_slice()?);
        }
        let options = match &self.class_weight {
            None => options,
            Some(NameOrNumbers::Numbers(weights)) => options.class_weights(ClassWeights::Given(weights)),
            Some(NameOrNumbers::Name(name)) if name == "balanced" => options.class_weights(ClassWeights::Balanced),
            Some(NameOrNumbers::Name(name)) => return Err(unknown("class_weight", name, "'balanced' or a dict")),
        };
        run(py, self.within.map_or(options, |radius| options.within(radius)), work)
    }
}

/// Does `work` without the GIL. An exception from a signal handler cancels it.
pub fn run<R: Send>(
    py: Python<'_>,
    options: Options,
    work: impl FnOnce(&Options) -> rectvis::Result<R> + Send,
) -> PyResult<R> {
    let (caller, checked, raised) = (thread::current().id(), Mutex::new(Instant::now()), OnceLock::new());
    // Python runs signal handlers only on its own thread, which takes its share of every stage.
    let observer = |_| {
        let mut checked = checked.lock().unwrap_or_else(PoisonError::into_inner);
        if thread::current().id() == caller && checked.elapsed() >= SIGNAL_INTERVAL {
            if let Some(Err(exception)) = Python::try_attach(|py| py.check_signals()) {
                raised.get_or_init(|| exception);
                return ControlFlow::Break(());
            }
            *checked = Instant::now();
        }
        ControlFlow::Continue(())
    };
    let options = options.progress(&observer);
    let result = py.detach(|| work(&options));
    raised.into_inner().map_or_else(|| result.map_err(exception), Err)
}

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::TooManyPairs { pairs } => PyMemoryError::new_err(format!(
            "the result has {pairs} pairs ({:.1} GiB), too many to hold in memory; count_pairs counts labelled pairs \
             without listing them, and the rectvis command streams pairs to a file",
            pairs as f64 * size_of::<[usize; 2]>() as f64 / f64::from(1 << 30),
        )),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        Error::Io { kind, ref path, ref cause } => match errno(&error, kind) {
            // Python chooses the subclass by the number.
            Some(errno) => {
                let cause = cause.split(" (os error ").next().unwrap_or(cause);
                PyOSError::new_err((errno, cause.to_owned(), path.clone().into_os_string()))
            }
            None => io::Error::new(kind, error.to_string()).into(),
        },
        Error::Weight { .. } => PyValueError::new_err(format!("in sample_weight, {error}")),
        Error::NoSuchId { .. } => PyKeyError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

fn errno(error: &Error, kind: io::ErrorKind) -> Option<i32> {
    const EACCES: i32 = 13;
    // The library itself refuses to replace a read-only file.
    error.raw_os_error().filter(|_| cfg!(unix)).or((kind == io::ErrorKind::PermissionDenied).then_some(EACCES))
}

pub fn rectangle(name: &str) -> PyResult<Rectangle> {
    match name {
        "closed" => Ok(Rectangle::Closed),
        "open" => Ok(Rectangle::Open),
        _ => Err(unknown("rectangle", name, "'closed' or 'open'")),
    }
}

fn algorithm(name: &str) -> PyResult<Algorithm> {
    match name {
        "auto" => Ok(Algorithm::Auto),
        "instance-optimal" => Ok(Algorithm::InstanceOptimal),
        "merge" => Ok(Algorithm::Merge),
        _ => Err(unknown("algorithm", name, "'auto', 'instance-optimal' or 'merge'")),
    }
}

fn conflicts(name: &str) -> PyResult<Conflicts> {
    match name {
        "keep" => Ok(Conflicts::Keep),
        "commonest" => Ok(Conflicts::Commonest),
        _ => Err(unknown("conflicts", name, "'keep' or 'commonest'")),
    }
}

pub fn weights(name: &str) -> PyResult<Weights> {
    match name {
        "uniform" => Ok(Weights::Uniform),
        "distance" => Ok(Weights::Distance),
        _ => Err(unknown("weights", name, "'uniform' or 'distance'")),
    }
}

pub fn weights_name(weights: Weights) -> &'static str {
    if weights == Weights::Distance { "distance" } else { "uniform" }
}

const METRICS: [(&str, Metric); 6] = [
    ("euclidean", Metric::Euclidean),
    ("manhattan", Metric::Manhattan),
    ("chebyshev", Metric::Chebyshev { stretch: 1.0 }),
    ("great-circle", Metric::GreatCircle),
    ("haversine", Metric::Haversine),
    ("cosine", Metric::Cosine),
];

pub fn metric(name: &str, stretch: f64) -> PyResult<Metric> {
    match METRICS.iter().find(|(known, _)| *known == name) {
        Some((_, Metric::Chebyshev { .. })) => Ok(Metric::Chebyshev { stretch }),
        Some(_) if stretch != 1.0 => Err(PyValueError::new_err(format!(
            "a stretch needs metric='chebyshev', whose balls stay boxes when an axis is rescaled; \
             for '{name}', leave stretch at 1"
        ))),
        Some(&(_, metric)) => Ok(metric),
        None => Err(PyValueError::new_err(format!(
            "metric must be 'euclidean', 'manhattan' or 'chebyshev', not '{name}'; \
             latitude and longitude take 'great-circle' or 'haversine', and a classifier also takes 'cosine'"
        ))),
    }
}

pub fn metric_name(metric: Metric) -> &'static str {
    METRICS.iter().find(|(_, known)| *known == metric).expect("a classifier's metric has no stretch").0
}

pub fn unknown(option: &str, name: &str, choices: &str) -> PyErr {
    PyValueError::new_err(format!("{option} must be {choices}, not '{name}'"))
}
