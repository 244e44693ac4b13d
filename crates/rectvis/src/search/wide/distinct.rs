//! The distinct rows of a table of many features, in the order in which they first occur.

use fearless_simd::dispatch;

use crate::Result;
use crate::geometry::hilbert_sites::Members;
use crate::input::{Float, order_key};
use crate::runtime::{Run, memory};

/// The values in a task.
const TASK: usize = 1 << 19;

/// Drops the later copies of each row. Gives the rows that each stands for, and the least and then the greatest value on
/// each axis.
pub(crate) fn keep_distinct<T: Float>(values: &mut Vec<T>, features: usize, run: &Run) -> Result<(Members, Vec<f64>)> {
    let (rows, step) = (values.len() / features, TASK.div_ceil(features));
    let mut entries: Vec<(u32, u32)> = memory::collect((0..rows as u32).map(|row| (0, row)))?;
    let mut random = fastrand::Rng::with_seed(0);
    let factors = memory::collect((0..features).map(|_| random.u32(..) | 1))?;
    let boxes =
        run.map("sorting", entries.chunks_mut(step).zip(values.chunks(step * features)), |(entries, rows)| {
            let mut bounds = memory::collect(rows[..features].iter().chain(&rows[..features]).copied())?;
            dispatch!(run.level, _ => survey(rows, &factors, entries, &mut bounds));
            Ok(bounds)
        })?;
    let end = |at: usize| {
        let values = boxes.iter().map(|own| own[at].wide());
        if at < features { values.fold(f64::MAX, f64::min) } else { values.fold(f64::MIN, f64::max) }
    };
    let bounds = memory::collect((0..2 * features).map(end))?;

    // Equal rows have equal hashes, and the values themselves tell the others apart.
    let key = |row: u32| values[row as usize * features..][..features].iter().map(|value| order_key(value.wide()));
    entries.sort_unstable();
    let mut firsts = memory::collect(0..rows as u32)?;
    for alike in entries.chunk_by_mut(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
        alike.sort_unstable_by(|a, b| key(a.1).cmp(key(b.1)).then(a.1.cmp(&b.1)));
        for equal in alike.chunk_by(|a, b| key(a.1).eq(key(b.1))) {
            equal.iter().for_each(|entry| firsts[entry.1 as usize] = equal[0].1);
        }
        run.advance(0)?;
    }
    entries.iter_mut().zip(firsts.into_iter().zip(0..)).for_each(|(entry, pair)| *entry = pair);
    entries.sort_unstable();
    let mut starts = memory::with_capacity(rows + 1)?;
    for (start, &(_, row)) in entries.iter().enumerate().filter(|(_, entry)| entry.0 == entry.1) {
        if starts.len() < row as usize {
            values.copy_within(row as usize * features..(row as usize + 1) * features, starts.len() * features);
        }
        starts.push(start as u32);
    }
    values.truncate(starts.len() * features);
    values.shrink_to_fit();
    starts.push(rows as u32);
    Ok((Members { indices: memory::collect(entries.iter().map(|entry| entry.1))?, starts }, bounds))
}

/// Hashes each row, and widens the bounds.
#[inline(always)]
fn survey<T: Float>(rows: &[T], factors: &[u32], entries: &mut [(u32, u32)], bounds: &mut [T]) {
    let (least, most) = bounds.split_at_mut(factors.len());
    for (row, entry) in rows.chunks_exact(factors.len()).zip(entries) {
        // In one loop the two do not vectorise.
        let products = row.iter().zip(factors).map(|(value, &factor)| value.digest().wrapping_mul(factor));
        entry.0 = products.fold(0, |sum, product| sum.wrapping_add(product ^ (product >> 15)));
        for ((&value, least), most) in row.iter().zip(&mut *least).zip(&mut *most) {
            (*least, *most) = value.extremes(*least, *most);
        }
    }
}
