//! The clock, the unit of time and the memory gauge.

use std::hint::black_box;
use std::ops::ControlFlow;
use std::sync::Mutex;
use std::time::Instant;

use rectvis::{Options, Progress};
use rectvis_testkit::Table;

/// The least time of `repeats` calls, in seconds, and the last result.
pub fn best_of<R>(repeats: usize, mut call: impl FnMut() -> R) -> (f64, R) {
    let mut timed = || {
        let start = Instant::now();
        let result = black_box(call());
        (start.elapsed().as_secs_f64(), result)
    };
    let least = (1..repeats).map(|_| timed().0).fold(f64::INFINITY, f64::min);
    let (last, result) = timed();
    (least.min(last), result)
}

/// Like [`best_of`], for as many calls as begin within some seconds.
pub fn best_within<R>(seconds: f64, mut call: impl FnMut() -> R) -> (f64, R) {
    let (start, mut best) = (Instant::now(), best_of(1, &mut call));
    while start.elapsed().as_secs_f64() < seconds {
        best.0 = best.0.min(best_of(1, &mut call).0);
    }
    best
}

/// The unit of time, in seconds: build `(order key, row)` pairs and sort them on one thread, for x and then for y.
pub fn two_sorts(table: &Table, repeats: usize) -> f64 {
    let key = |value: f64| value.to_bits() ^ ((value.to_bits() as i64 >> 63) as u64 | 1 << 63);
    let sort = |axis: usize| {
        let mut pairs: Vec<(u64, u32)> =
            table.values.chunks_exact(table.features).map(|row| key(row[axis])).zip(0..).collect();
        pairs.sort_unstable_by_key(|pair| pair.0);
        black_box(pairs);
    };
    best_of(repeats, || (0..2).for_each(sort)).0
}

/// By how many bytes `call` raises the peak of resident memory, where Linux tells. Memory that the process has freed but
/// still holds hides growth, so this belongs in a fresh process.
pub fn peak_memory<R>(call: impl FnOnce() -> R) -> Option<usize> {
    let peak = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let kilobytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        kilobytes.trim_end_matches("kB").trim().parse::<usize>().ok()
    };
    // Writing 5 resets the peak to the present size.
    std::fs::write("/proc/self/clear_refs", "5").ok()?;
    let before = peak()?;
    let result = black_box(call());
    let after = peak()?;
    drop(result);
    Some(1024 * after.saturating_sub(before))
}

/// The seconds that each stage of a call takes, going by its reports of progress.
pub fn stages(options: Options, call: impl FnOnce(Options)) -> Vec<(&'static str, f64)> {
    let starts = Mutex::new(vec![("before", Instant::now())]);
    let observer = |progress: Progress| {
        let mut starts = starts.lock().expect("no panic");
        if progress.done == 0 {
            starts.push((progress.stage, Instant::now()));
        }
        ControlFlow::Continue(())
    };
    call(options.progress(&observer));
    let mut starts = starts.into_inner().expect("no panic");
    starts.push(("", Instant::now()));
    starts.windows(2).map(|pair| (pair[0].0, (pair[1].1 - pair[0].1).as_secs_f64())).collect()
}
