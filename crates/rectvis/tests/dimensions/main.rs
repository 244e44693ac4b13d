//! Any number of features, against brute force.

mod condense;
mod index;
mod pareto;
mod verify;
mod visibility;

use std::ops::ControlFlow::{Break, Continue};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use fastrand::Rng;
use rectvis::{Error, Options, Points, Result};
use rectvis_testkit::Table;

fn points(table: &Table) -> Points<'_> {
    Points::new(&table.values, table.features).unwrap()
}

/// Distinct whole coordinates, labelled by a ball that holds a good part of the rows.
fn ball(rng: &mut Rng, rows: usize, features: usize) -> Table {
    let table = rectvis_testkit::families::ball(rows, features, rng.u64(..));
    table.map(|value| (value * 2f64.powi(40)).floor())
}

/// Checks that `call` reports progress, and ends as cancelled at its first, middle and last report.
fn assert_cancels<T>(call: impl Fn(&Options) -> Result<T>) {
    let run = |limit: usize| {
        let reports = AtomicUsize::new(0);
        let observer = |_| if reports.fetch_add(1, Relaxed) < limit { Continue(()) } else { Break(()) };
        (call(&Options::new().threads(1).progress(&observer)).err(), reports.load(Relaxed))
    };
    let (error, reports) = run(usize::MAX);
    assert!(error.is_none() && reports > 5, "{error:?} after {reports} reports");
    for limit in [0, reports / 2, reports - 1] {
        assert_eq!(run(limit), (Some(Error::Cancelled), limit + 1));
    }
}
