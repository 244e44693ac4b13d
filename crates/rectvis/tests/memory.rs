//! Every large allocation can be refused, and the call then ends with an error or finds its answer another way.
//!
//! The allocator forks at each large request. The child is refused and must end well. The parent is served
//! and goes on, so one run tries them all. With `RUST_BACKTRACE=1` a child that aborts shows the place.
#![cfg(all(target_os = "linux", target_env = "gnu"))]
#![allow(unsafe_code)]

mod metrics;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use metrics::METRICS;
use rectvis::{
    Algorithm, ClassWeights, Classifier, Conflicts, Error, Metric, Options, Points, Progress, Rectangle, Result,
    Validation, VisibilityIndex, Weights, slabs,
};
use rectvis_testkit::{Table, families, shapes};

/// Buffers of a fixed size stay below this, and inputs are long enough to take all others above it.
const LARGE: usize = 17 << 10;

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Idle,
    Parent { tried: usize, failed: usize },
    Child,
}

thread_local! {
    static ROLE: Cell<Role> = const { Cell::new(Role::Idle) };
    static SEEN: [Cell<u64>; 4096] = const { [const { Cell::new(0) }; 4096] };
}

/// Whether the innermost calls differ from those of every earlier request.
fn is_new_place() -> bool {
    let (mut calls, mut hasher) = ([null_mut(); 16], DefaultHasher::new());
    // SAFETY: `calls` has room for so many addresses.
    unsafe { libc::backtrace(calls.as_mut_ptr(), calls.len() as i32) };
    calls.hash(&mut hasher);
    let hash = hasher.finish();
    SEEN.with(|seen| seen[hash as usize % seen.len()].replace(hash) != hash)
}

fn is_refused(bytes: usize) -> bool {
    let (LARGE.., Role::Parent { tried, failed }) = (bytes, ROLE.get()) else { return false };
    if !is_new_place() {
        return false;
    }
    // SAFETY: the child runs a call on one thread, which takes no lock that another thread could hold. The C library
    // keeps its allocator usable across a fork.
    let child = unsafe { libc::fork() };
    if child == 0 {
        ROLE.set(Role::Child);
        return true;
    }
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    let passed = child > 0 && unsafe { libc::waitpid(child, &raw mut status, 0) } == child && status == 0;
    ROLE.set(Role::Parent { tried: tried + 1, failed: failed + usize::from(!passed) });
    false
}

struct Refusing;

// SAFETY: each request goes unchanged to the system's allocator, or gets the null pointer that means a refusal.
unsafe impl GlobalAlloc for Refusing {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as the caller promises.
        if is_refused(layout.size()) { null_mut() } else { unsafe { System.alloc(layout) } }
    }

    unsafe fn realloc(&self, old: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as the caller promises.
        if size > layout.size() && is_refused(size) { null_mut() } else { unsafe { System.realloc(old, layout, size) } }
    }

    unsafe fn dealloc(&self, old: *mut u8, layout: Layout) {
        // SAFETY: as the caller promises.
        unsafe { System.dealloc(old, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Refusing = Refusing;

/// Does some work of the test itself.
fn unwatched<T>(work: impl FnOnce() -> T) -> T {
    let (role, result) = (ROLE.replace(Role::Idle), work());
    ROLE.set(role);
    result
}

/// Refuses each large allocation of `call` in turn. Gives their number.
fn refuse_each<T: PartialEq>(name: &str, call: impl Fn() -> Result<T>) -> usize {
    ROLE.set(Role::Parent { tried: 0, failed: 0 });
    let result = catch_unwind(AssertUnwindSafe(&call));
    let Role::Parent { tried, failed } = ROLE.replace(Role::Idle) else {
        let is_well = match result {
            Ok(Ok(answer)) => catch_unwind(AssertUnwindSafe(|| call() == Ok(answer))).unwrap_or(false),
            other => matches!(other, Ok(Err(Error::OutOfMemory { .. } | Error::TooManyPairs { .. }))),
        };
        // SAFETY: this ends the child before it can return to the test harness.
        unsafe { libc::_exit((!is_well).into()) }
    };
    assert_eq!(result.unwrap().err(), None, "{name}");
    assert_eq!(failed, 0, "{name}: so many of {tried} refusals ended badly");
    tried
}

/// Tries `call` on each named family or shape, with these rows and features.
fn on_each<T: PartialEq>(
    inputs: &[(&str, usize, usize)],
    what: &str,
    call: impl Fn(&Points, &Table, Options) -> Result<T>,
) {
    let mut tried = 0;
    SEEN.with(|seen| seen.iter().for_each(|hash| hash.set(0)));
    for &(name, rows, features) in inputs {
        let table = match name {
            _ if shapes::ALL.contains(&name) => shapes::make(name, rows, features, 1),
            "mixed" => Table { labels: families::make("noise", rows, 1).labels, ..families::ball(rows, features, 1) },
            _ => families::make(name, rows, 1),
        };
        let points = Points::new(&table.values, features).unwrap();
        let name = format!("{what} on {name}, {rows} x {features}");
        tried += refuse_each(&name, || call(&points, &table, Options::new().threads(1)));
    }
    assert!(tried > 0, "{what} makes no large allocation");
}

const N: usize = 140_000;
const PLANAR: [(&str, usize, usize); 8] = [
    ("disc", N, 2),
    ("noise", N, 2),
    ("blobs", N, 2),
    ("lattice", N, 2),
    ("tails", N, 2),
    ("hidden", N, 2),
    ("classes", N, 2),
    ("flag", N, 2),
];
const SPATIAL: [(&str, usize, usize); 6] = [
    ("mixed", N, 1),
    ("ball", 20_000, 3),
    ("mixed", 20_000, 3),
    ("scan", 20_000, 3),
    ("flag", 20_000, 3),
    ("ball", 5000, 4),
];

const LISTED: [(&str, usize, usize); 4] =
    [("noise", 10_000, 2), ("lattice", 10_000, 2), ("ball", 3000, 3), ("ball", 1500, 4)];

#[test]
fn visibility() {
    for rectangle in [Rectangle::Closed, Rectangle::Open] {
        for inputs in [&PLANAR[..], &SPATIAL] {
            on_each(inputs, "participating", |points, table, options| {
                rectvis::participating(points, &table.labels, &options.rectangle(rectangle))
            });
            on_each(&inputs[..4], "count", |points, table, options| {
                rectvis::count_pairs(points, &table.labels, &options.rectangle(rectangle))
            });
        }
        on_each(&LISTED, "pairs", |points, table, options| {
            rectvis::pairs(points, &table.labels, &options.rectangle(rectangle))?.to_vec()
        });
    }
    on_each(&[("ball", 5000, 3), ("mixed", 5000, 4)], "count with ties", |_, table, options| {
        let coarse = |(at, &value): (usize, &f64)| if at % table.features == 0 { (value * 4.0).floor() } else { value };
        let values: Vec<f64> = unwatched(|| table.values.iter().enumerate().map(coarse).collect());
        let (points, options) = (Points::new(&values, table.features)?, options.rectangle(Rectangle::Open));
        Ok((rectvis::count_pairs(&points, &table.labels, &options)?, rectvis::dominance(&points, &options)?.count()?))
    });
    on_each(&LISTED, "graph", |points, _, options| {
        rectvis::graph(points, &options)?.stream(|_| ControlFlow::Continue(()))
    });
    on_each(&[("facing", 10_000, 2), ("shares", 6000, 4)], "pareto", |points, _, options| {
        rectvis::pareto(points, &options)
    });
    on_each(&LISTED, "pareto_ranks", |points, _, options| rectvis::pareto_ranks(points, &options));
    on_each(&LISTED, "dominance", |points, _, options| rectvis::dominance(points, &options)?.to_vec());
    on_each(&[("facing", 4000, 2)], "pairs", |points, table, options| {
        rectvis::pairs(points, &table.labels, &options)?.stream(|_| ControlFlow::Continue(()))
    });
}

#[test]
fn comparison_algorithms() {
    let inputs = [("disc", 20_000, 2), ("noise", 20_000, 2), ("lattice", 20_000, 2), ("hidden", 20_000, 2)];
    for algorithm in [Algorithm::InstanceOptimal, Algorithm::Merge] {
        on_each(&inputs, "participating", |points, table, options| {
            rectvis::participating(points, &table.labels, &options.algorithm(algorithm))
        });
        on_each(&inputs, "pairs", |points, table, options| {
            rectvis::pairs(points, &table.labels, &options.algorithm(algorithm))?.to_vec()
        });
    }
    on_each(&inputs, "explain", |points, table, options| rectvis::explain(points, &table.labels, &options));
}

#[test]
fn index() {
    on_each(
        &[("noise", 20_000, 2), ("hidden", 20_000, 2), ("ball", 20_000, 3), ("ball", 20_000, 1)],
        "index",
        |_, table, _| {
            let mut index = VisibilityIndex::new(&table.values[..table.values.len() / 2], table.features)?;
            (table.rows() / 2..table.rows()).try_for_each(|row| index.insert(table.row(row)).map(drop))?;
            index.visible_from(&[1.5; 3][..table.features], Rectangle::Open)?;
            (0..table.rows()).try_for_each(|row| index.remove(row))
        },
    );
}

#[test]
fn condensation() {
    let condense = |inputs: &[_], metric, neighbors| {
        on_each(inputs, &format!("condense, {metric:?}, k = {neighbors}"), |points, table, options| {
            rectvis::condense(points, &table.labels, metric, &options.neighbors(neighbors))
        });
    };
    for metric in METRICS {
        condense(&PLANAR[..4], metric, 1);
        condense(&[("rings", 20_000, 2), ("flag", 20_000, 2), ("mixed", N, 1)], metric, 1);
        on_each(&[PLANAR[0], PLANAR[1], PLANAR[3]], "prune", |points, table, options| {
            rectvis::prune(points, &table.labels, metric, &options)
        });
    }
    for neighbors in [1, 3] {
        condense(&SPATIAL[..5], Metric::Euclidean, neighbors);
        let rows = 6000 / neighbors;
        condense(&[("groups", rows, 5), ("onehot", rows / 2, 6), ("ball", rows / 2, 4)], Metric::Euclidean, neighbors);
        condense(&[("disc", 20_000, 2), ("noise", 20_000, 2), ("rings", 5000, 2)], Metric::GreatCircle, neighbors);
    }
    condense(&[("helix", 5000, 3)], Metric::Euclidean, 1);
    condense(&[PLANAR[0], ("noise", 20_000, 2), ("lattice", 20_000, 2), ("rings", 5000, 2)], Metric::Euclidean, 3);
    condense(&[("stamped", 20_000, 2), ("terrain", 20_000, 3)], Metric::Euclidean, 3);
    on_each(&[PLANAR[3], PLANAR[7], ("onehot", 20_000, 3)], "conflicts", |points, table, options| {
        rectvis::count_conflicts(points, &table.labels, Metric::Euclidean, &options)?;
        rectvis::condense(points, &table.labels, Metric::Euclidean, &options.conflicts(Conflicts::Commonest))
    });
}

#[test]
fn near_the_data() {
    let inputs = [("noise", 20_000, 2), ("scan", 20_000, 3), ("mixed", 5000, 8)];
    for radius in [0.0, 0.01] {
        on_each(&inputs, "within", |points, table, options| {
            rectvis::condense(points, &table.labels, Metric::Euclidean, &options.within(radius).neighbors(3))
        });
    }
    on_each(&inputs, "spacing", |points, _, options| rectvis::neighbor_distances(points, Metric::Euclidean, &options));
}

#[test]
fn classifier() {
    let inputs = [
        ("disc", N, 2),
        ("noise", 20_000, 2),
        ("rings", 5000, 2),
        ("mixed", 20_000, 1),
        ("scan", 6000, 3),
        ("mixed", 5000, 8),
        ("mixed", 2000, 64),
        ("classes", 20_000, 2),
    ];
    for (metric, neighbors, inputs) in [
        (Metric::Euclidean, 1, &inputs[..]),
        (Metric::Euclidean, 5, &inputs),
        (Metric::Manhattan, 1, &inputs),
        (Metric::GreatCircle, 1, &inputs[..3]),
        (Metric::Cosine, 1, &inputs[6..7]),
    ] {
        on_each(inputs, "classifier", |points, table, options| {
            let options = options.neighbors(neighbors).weights(Weights::Distance);
            let model = Classifier::new(points, &table.labels, metric, &options)?;
            let few = Points::new(&table.values[..1000 * table.features], table.features)?;
            let loaded = Classifier::<u32>::from_bytes_with(&model.to_bytes()?, &options)?;
            let stored = (model.rows()?, model.coordinates()?);
            Ok((stored, model.predict(points, &options)?, loaded.predict_proba(&few, &options)?))
        });
    }
}

#[test]
fn nearest_rows() {
    on_each(&[("lattice", 12_000, 2), ("ball", 1500, 8)], "nearest rows", |points, table, options| {
        let options = options.all_rows(true).deferred(true);
        let file = Classifier::new(points, &table.labels, Metric::Euclidean, &options)?.to_bytes()?;
        Classifier::<u32>::from_bytes_with(&file, &options)?.nearest(points, 3, &options)
    });
}

#[test]
fn scores_and_weights() {
    on_each(&[("lattice", 6000, 2), ("ball", 1200, 8)], "scores and weights", |points, table, options| {
        static WEIGHTS: [f64; 6000] = [0.1; 6000];
        let options = options.sample_weights(&WEIGHTS[..table.rows()]).class_weights(ClassWeights::Balanced);
        let score = |validation: Validation<u32>| {
            rectvis::score(points, &table.labels, Metric::Euclidean, &validation.neighbors(&[1, 3]), &options)
        };
        let file = Classifier::new(points, &table.labels, Metric::Euclidean, &options)?.to_bytes()?;
        let loaded = Classifier::<u32>::from_bytes_with(&file, &options)?.to_bytes()?;
        let by_groups = score(Validation::leave_groups_out(&table.labels))?;
        Ok((loaded, score(Validation::leave_one_out())?, by_groups, score(Validation::test(points, &table.labels))?))
    });
}

/// A prediction whose build is refused goes on with the old stage, so only the search itself can fail.
#[test]
fn deferred_classifier() {
    let inputs = [("disc", 20_000, 2), ("lattice", 20_000, 2), ("scan", 6000, 3), ("mixed", 20_000, 1)];
    for (metric, neighbors, inputs) in [(Metric::Euclidean, 1, &inputs[..]), (Metric::GreatCircle, 3, &inputs[..1])] {
        on_each(inputs, "deferred classifier", |points, table, options| {
            let options = options.neighbors(neighbors).deferred(true);
            let model = Classifier::new(points, &table.labels, metric, &options)?;
            let first = model.predict_proba(points, &options)?;
            let loaded = Classifier::<u32>::from_bytes_with(&model.to_bytes()?, &options)?;
            Ok((first, *loaded.predict_one(table.row(0))?, loaded.predict(points, &options)?))
        });
    }
    let (table, queries) = (families::make("disc", 3000, 1), families::make("noise", 1_000_000, 2));
    let [points, queries] = [&table, &queries].map(|table| Points::new(&table.values, 2).unwrap());
    let options = Options::new().threads(1).deferred(true);
    let fit = || Classifier::new(&points, &table.labels, Metric::Euclidean, &options).unwrap();
    let expected = fit().predict(&queries, &options).unwrap();
    let tried = refuse_each("a build that a batch has paid for", || {
        let (model, mut labels) = unwatched(|| (fit(), vec![0; expected.len()]));
        let is_building = AtomicBool::new(true);
        let observer = |progress: Progress| {
            is_building.fetch_and(progress.stage != "predicting", Relaxed);
            ControlFlow::Continue(())
        };
        let result = model.predict_into(&queries, &mut labels, &options.progress(&observer));
        assert!(result.is_ok() || !is_building.into_inner());
        result.map(|()| assert!(labels == expected))
    });
    assert!(tried > 0);
}

#[test]
fn regions() {
    let inputs = [("noise", 20_000, 2), ("lattice", 20_000, 2), ("classes", 20_000, 2)];
    for metric in [Metric::Euclidean, Metric::GreatCircle] {
        on_each(&inputs[..if metric == Metric::Euclidean { 3 } else { 1 }], "regions", |points, table, options| {
            let found =
                rectvis::regions(points, &table.labels, metric, None, &options.class_weights(ClassWeights::Balanced))?;
            Ok((found.polygons()?, found.edges()?))
        });
    }
    on_each(&inputs[..1], "parts", |points, table, options| {
        let model = unwatched(|| Classifier::new(points, &table.labels, Metric::Euclidean, &options.deferred(true)))?;
        model.regions_in_parts(None, 4000, &options)?.polygons()
    });
}

#[test]
fn verification() {
    let inputs = [("disc", 20_000, 2), ("noise", 20_000, 2), ("ball", 5000, 3)];
    for (metric, neighbors) in [(Metric::Euclidean, 1), (Metric::Euclidean, 3), (Metric::Manhattan, 1)] {
        on_each(&inputs, "verify", |points, table, options| {
            let kept = table.rows() - 100;
            let reduced = Points::new(&table.values[..kept * table.features], table.features)?;
            rectvis::verify(
                points,
                &table.labels,
                &reduced,
                &table.labels[..kept],
                metric,
                &options.neighbors(neighbors),
            )
        });
    }
}

#[test]
fn pieces_of_a_distributed_search() {
    on_each(&PLANAR[..4], "slabs", |points, table, options| {
        let rows = 0..table.rows();
        let slab = |axis: usize| rows.clone().map(move |row| (table.row(row)[axis] * 4.0).clamp(0.0, 3.0) as u32);
        let [columns, lines] = unwatched(|| [0, 1].map(|axis| slab(axis).collect::<Vec<_>>()));
        Ok((
            slabs::staircases(points, &columns, &options)?,
            slabs::seeing_across(points, &table.labels, [&columns, &lines], Rectangle::Closed, &options)?,
            slabs::count_within(points, &table.labels, &lines, &columns, &options)?,
            slabs::census(&columns, &table.labels, 100_000)?,
        ))
    });
}
