//! What holds for every call: its options, its threads and its floating-point mode.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use rectvis::{
    Algorithm, ClassWeights, Classifier, Conflicts, Metric, Options, Points, Rectangle, Scale, Validation,
    VisibilityIndex, Weights,
};
use rectvis_testkit::families;

type Call = fn(&Points, &[u32], &Options) -> String;

const FLAT: Metric = Metric::Euclidean;

fn shown(result: impl std::fmt::Debug) -> String {
    format!("{result:?}")
}

fn fitted(points: &Points, labels: &[u32]) -> Classifier<u32> {
    Classifier::new(points, labels, FLAT, &Options::new()).unwrap()
}

fn with_all_rows(points: &Points, labels: &[u32]) -> Classifier<u32> {
    Classifier::new(points, labels, FLAT, &Options::new().all_rows(true)).unwrap()
}

/// Every public function that takes options.
const CALLS: [(&str, Call); 26] = [
    ("participating", |x, y, o| shown(rectvis::participating(x, y, o))),
    ("pairs", |x, y, o| shown(rectvis::pairs(x, y, o).and_then(|pairs| pairs.to_vec()))),
    ("count_pairs", |x, y, o| shown(rectvis::count_pairs(x, y, o))),
    ("graph", |x, _, o| shown(rectvis::graph(x, o).and_then(|pairs| pairs.count()))),
    ("dominance", |x, _, o| shown(rectvis::dominance(x, o).and_then(|pairs| pairs.to_vec()))),
    ("pareto", |x, _, o| shown(rectvis::pareto(x, o))),
    ("pareto_ranks", |x, _, o| shown(rectvis::pareto_ranks(x, o))),
    ("explain", |x, y, o| shown(rectvis::explain(x, y, o))),
    ("participating_by_comparison", |_, y, o| {
        shown(rectvis::participating_by_comparison(&Vec::from_iter((0..y.len()).map(|row| [row / 9, row % 9])), y, o))
    }),
    ("condense", |x, y, o| shown(rectvis::condense(x, y, FLAT, o))),
    ("prune", |x, y, o| shown(rectvis::prune(x, y, FLAT, o))),
    ("verify", |x, y, o| shown(rectvis::verify(x, y, &Points::new(&[0, 0], 2).unwrap(), &[1], FLAT, o))),
    ("count_conflicts", |x, y, o| shown(rectvis::count_conflicts(x, y, FLAT, o))),
    ("neighbor_distances", |x, _, o| shown(rectvis::neighbor_distances(x, FLAT, o))),
    ("new", |x, y, o| shown(Classifier::new(x, y, FLAT, o).map(|model| model.to_bytes()))),
    ("score", |x, y, o| shown(rectvis::score(x, y, FLAT, &Validation::leave_one_out().neighbors(&[6]), o))),
    ("from_bytes_with", |x, y, o| shown(Classifier::<u32>::from_bytes_with(&fitted(x, y).to_bytes().unwrap(), o))),
    ("prepare", |x, y, o| shown(fitted(x, y).prepare(o))),
    ("predict", |x, y, o| shown(fitted(x, y).predict(x, o))),
    ("predict_into", |x, y, o| shown(fitted(x, y).predict_into(x, &mut y.to_vec(), o))),
    ("predict_indices", |x, y, o| shown(fitted(x, y).predict_indices(x, o))),
    ("predict_proba", |x, y, o| shown(fitted(x, y).predict_proba(x, o))),
    ("regions", |x, y, o| shown(rectvis::regions(x, y, FLAT, None, o).and_then(|found| found.polygons()))),
    ("Classifier::regions", |x, y, o| shown(fitted(x, y).regions(None, o).and_then(|found| found.edges()))),
    ("nearest", |x, y, o| shown(with_all_rows(x, y).nearest(x, 1, o))),
    ("predict_within", |x, y, o| shown(with_all_rows(x, y).predict_within(x, 1.0, o))),
];

thread_local!(static LOGGED: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, _: &log::Metadata) -> bool {
        true
    }

    fn log(&self, record: &log::Record) {
        LOGGED.with_borrow_mut(|logged| logged.push(record.args().to_string()));
    }

    fn flush(&self) {}
}

/// The answer of a call with the stages that it went through, and its warnings.
fn outcome(call: Call, points: &Points, labels: &[u32], options: Options) -> (String, Vec<String>) {
    let stages = std::sync::Mutex::new(std::collections::BTreeSet::new());
    let observer = |progress: rectvis::Progress| {
        stages.lock().unwrap().insert((progress.stage, progress.total));
        ControlFlow::Continue(())
    };
    let answer = call(points, labels, &options.progress(&observer));
    (shown((answer, &stages)), LOGGED.take())
}

#[test]
fn every_option_of_every_call_changes_something_or_is_reported() {
    log::set_logger(&Logger).unwrap();
    log::set_max_level(log::LevelFilter::Warn);
    // A lattice with a corner of another label, and one place with both.
    let mut rows: Vec<[u32; 2]> = (0..2500).map(|row| [row / 50, row % 50]).collect();
    let mut labels: Vec<u32> = rows.iter().map(|[x, y]| u32::from(x + 2 * y < 20)).collect();
    rows.extend([[40, 40]; 2]);
    labels.extend([1, 0]);
    let (points, plain) = (Points::new(rows.as_flattened(), 2).unwrap(), Options::new().threads(1));
    let solid = Points::new(&[0, 0, 0], 3).unwrap();
    let weights = Vec::from_iter((0..2502).map(|row| if row == 2500 { 9.0 } else { f64::from(1 + row % 3) }));
    for (name, call) in CALLS {
        let (usual, warnings) = outcome(call, &points, &labels, plain);
        assert_eq!(warnings, [""; 0], "{name}");
        for (setting, options) in [
            ("rectangle", plain.rectangle(Rectangle::Open)),
            ("algorithm", plain.algorithm(Algorithm::Merge)),
            ("maximize", plain.maximize(&[true, false])),
            ("neighbors", plain.neighbors(3)),
            ("weights", plain.weights(Weights::Distance)),
            ("sample_weights", plain.sample_weights(&weights)),
            ("class_weights", plain.class_weights(ClassWeights::Balanced)),
            ("within", plain.within(0.0)),
            ("conflicts", plain.conflicts(Conflicts::Commonest)),
            ("deferred", plain.deferred(true)),
            ("all_rows", plain.all_rows(true)),
        ] {
            if setting == "all_rows" && ["nearest", "predict_within"].contains(&name) {
                continue;
            }
            let (answer, warnings) = outcome(call, &points, &labels, options);
            // All algorithms give the same answer, but only the default one takes three features.
            let is_refused = setting == "algorithm" && call(&solid, &[0], &options) != call(&solid, &[0], &plain);
            LOGGED.take();
            let is_reported =
                matches!(&warnings[..], [only] if only.starts_with(&format!("Options::{setting} has no")));
            assert!((answer != usual || is_refused) != is_reported, "{setting} in {name}: {warnings:?}");
        }
    }
    let options = Options::new().neighbors(3).weights(Weights::Distance).deferred(true);
    let options = options.sample_weights(&weights).class_weights(ClassWeights::Balanced);
    Classifier::new(&points, &labels, FLAT, &options).unwrap().predict(&points, &options).unwrap();
    assert_eq!(LOGGED.take(), [""; 0], "the options of the fit may be given again");
}

#[test]
fn a_classifier_may_cross_threads_and_panics() {
    fn features<T: Send + Sync + Unpin + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(
        model: T,
        of: fn(T) -> usize,
    ) -> usize {
        std::thread::scope(|scope| scope.spawn(|| std::panic::catch_unwind(|| of(model))).join().unwrap().unwrap())
    }
    assert_eq!(features(fitted(&Points::new(&[0, 1], 1).unwrap(), &[0, 1]), |model| model.features()), 1);
}

#[test]
fn no_thread_outlives_a_call() {
    static STARTED: AtomicUsize = AtomicUsize::new(0);
    static ENDED: AtomicUsize = AtomicUsize::new(0);
    struct Slow;
    impl Drop for Slow {
        fn drop(&mut self) {
            std::thread::sleep(Duration::from_millis(50));
            ENDED.fetch_add(1, SeqCst);
        }
    }
    thread_local!(static WITNESS: Slow = {
        STARTED.fetch_add(1, SeqCst);
        Slow
    });
    let (table, caller) = (families::make("noise", 200_000, 0), std::thread::current().id());
    let observer = |_| {
        if std::thread::current().id() != caller {
            WITNESS.with(|_| ());
        }
        ControlFlow::Continue(())
    };
    let (points, options) = (Points::new(&table.values, 2).unwrap(), Options::new().threads(3).progress(&observer));
    while STARTED.load(SeqCst) == 0 {
        rectvis::participating(&points, &table.labels, &options).unwrap();
    }
    assert_eq!(ENDED.load(SeqCst), STARTED.load(SeqCst));
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
fn swap_mode(mode: u32) -> u32 {
    let mut before = 0u32;
    // SAFETY: this does to one thread what a library built with `-ffast-math` does, and the test computes nothing itself
    // until it has put the mode back.
    unsafe { std::arch::asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut before, in(reg) &raw const mode) };
    before & 0xffc0
}

#[cfg(target_arch = "x86_64")]
#[test]
fn another_floating_point_mode_changes_no_answer() {
    const FLUSH_TO_ZERO: u32 = 0x9fc0;
    const ROUND_UP: u32 = 0x5f80;
    let mut rng = fastrand::Rng::with_seed(0);
    let labels: Vec<u32> = (0..30).map(|_| rng.u32(..3)).collect();
    let near_least: Vec<f64> = (0..60).map(|_| f64::MIN_POSITIVE * (2.0 + rng.f64())).collect();
    let subnormal: Vec<f64> = (0..60).map(|_| 1e-310 * rng.f64()).collect();
    let short: Vec<f32> = (0..60).map(|_| 1e-42 * rng.f32()).collect();
    let line = fitted(&Points::new(&[-1.0, 1.0], 1).unwrap(), &[0, 1]);
    let many = vec![1e-310; 200_000];
    let answers = || {
        let tables =
            [Points::new(&near_least, 2), Points::new(&subnormal, 2), Points::new(&short, 2)].map(Result::unwrap);
        let bits =
            |values: rectvis::Result<Vec<f64>>| values.map(|values| Vec::from_iter(values.iter().map(|v| v.to_bits())));
        let each = tables.iter().map(|points| {
            let (options, model) = (Options::new().threads(2), fitted(points, &labels));
            let scaled = points.scaled(&[0.3, 0.7]).unwrap();
            (
                [
                    rectvis::participating(points, &labels, &options),
                    rectvis::condense(&scaled, &labels, FLAT, &options),
                ],
                [
                    bits(model.predict_proba(&scaled, &options)),
                    bits(rectvis::neighbor_distances(points, FLAT, &options)),
                ],
                rectvis::graph(points, &options).unwrap().to_vec(),
                model.regions(None, &options).and_then(|found| found.polygons()),
                rectvis::verify(points, &labels, &scaled, &labels, FLAT, &options).map(|found| found.changed),
                Classifier::<u32>::from_bytes(&model.to_bytes().unwrap()).unwrap().to_bytes(),
                bits(Scale::Standard.fit(&points.scaled(&[1e30, 1e30]).unwrap())),
            )
        });
        let index = VisibilityIndex::new(&subnormal, 2).unwrap().visible_from(&subnormal[..2], Rectangle::Closed);
        let all = line.predict(&Points::new(&many, 1).unwrap(), &Options::new().threads(2)).unwrap();
        (each.collect::<Vec<_>>(), index, *line.predict_one(&many[..1]).unwrap(), all.contains(&0))
    };
    let expected = answers();
    assert_eq!((expected.2, expected.3), (1, false));
    for mode in [FLUSH_TO_ZERO, ROUND_UP] {
        let usual = swap_mode(mode);
        let found = std::hint::black_box(std::hint::black_box(&answers)());
        assert_eq!(swap_mode(usual), mode, "the caller keeps its mode");
        assert_eq!(found, expected);
    }
}
