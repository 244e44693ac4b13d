//! Builds a [`Plane`] from floats with the radix sort, on all threads.
//!
//! All that a later step needs of a row travels with it, since fetching it from the input would miss the cache.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use bytemuck::Zeroable;
use fearless_simd::dispatch;

use super::buckets::{Buckets, CHUNK, Runs};
use super::plane::{Axis, Plane, tie};
use super::quantiser::Quantiser;
use super::radix::BucketSorter;
use crate::input::{Classes, order_key};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, pieces};
use crate::{Error, Result};

#[derive(Clone, Copy, Zeroable)]
struct Record {
    y: f64,
    /// The short key of x in the sort by x, and the position in the sort by y.
    x: u32,
    class: u32,
}

/// One thread's buffers for the first step.
#[derive(Default)]
struct ChunkScratch {
    keys: Vec<u32>,
    classes: Vec<u32>,
    buckets: Vec<u16>,
    order: Vec<u16>,
}

/// One thread's buffers for the second step.
#[derive(Default)]
struct SortScratch {
    items: Vec<Record>,
    rows: Vec<u32>,
    xs: Vec<f64>,
    sorter: BucketSorter,
    /// The keys of x and y, the class and the index of each item in one run of equal short keys.
    colliding: Vec<(u64, u64, u32, u32)>,
}

impl Plane {
    /// Ranks points, and refuses NaN. Rows are numbered by their place in `points`.
    pub fn by_radix(points: &[[f64; 2]], classes: &Classes, run: &Run) -> Result<Self> {
        if points.is_empty() {
            return Self::by_comparison::<u64>([]);
        }
        if let Some(plane) = Self::by_counting(points, classes, run)? {
            return Ok(plane);
        }
        let mut items = memory::zeros(points.len())?;
        let (mut plane, ys) = by_x(points, classes, &mut items, run)?;
        items.truncate(plane.len());
        let runs = distribute_by_y(ys, &plane.x.class, &mut items, run)?;
        plane.y = by_y(items, &runs, run)?;
        plane.x.other = inverse(&plane.y.other, run)?;
        Ok(plane)
    }
}

/// Fills `items`, and returns the index that each had in its chunk.
fn distribute_by_x(
    points: &[[f64; 2]],
    classes: &Classes,
    items: &mut [Record],
    run: &Run,
) -> Result<(Runs, Vec<u16>)> {
    let buckets = Buckets::new(points.len(), |row| points[row][0])?;
    let mut indices = memory::zeros(points.len())?;
    let tasks = points.chunks(CHUNK).zip(items.chunks_mut(CHUNK)).zip(indices.chunks_mut(CHUNK)).enumerate();
    let runs = run.map_with("ranking", tasks, ChunkScratch::default, |own, (chunk, ((points, items), indices))| {
        own.keys.try_resize(points.len(), 0)?;
        let (quantiser, keys) = (buckets.quantiser, &mut own.keys[..points.len()]);
        if dispatch!(run.level, _ => short_keys(quantiser, points, keys)) {
            let index = points.as_flattened().iter().take_while(|value| !value.is_nan()).count();
            return Err(Error::NotANumber { row: chunk * CHUNK + index / 2, column: index % 2 });
        }
        classes.gather(chunk * CHUNK..chunk * CHUNK + points.len(), &mut own.classes)?;
        let (keys, classes) = (&*keys, &own.classes[..points.len()]);
        let starts = buckets.distribute(keys, &mut own.buckets, indices)?;
        for (item, index) in items.iter_mut().zip(indices.iter().map(|&index| usize::from(index))) {
            *item = Record { y: points[index][1], x: keys[index], class: classes[index] };
        }
        Ok(starts)
    })?;
    Ok((Runs(runs), indices))
}

/// Takes the short key of each point's first value, and tells whether any value is NaN.
#[inline(always)]
fn short_keys<const N: usize>(quantiser: Quantiser, points: &[[f64; N]], keys: &mut [u32]) -> bool {
    let mut nan = false;
    for (key, point) in keys.iter_mut().zip(points) {
        *key = quantiser.at(point[0]);
        nan |= point[0].is_nan() | point[N - 1].is_nan();
    }
    nan
}

/// The sites in order of x, and the y of each.
fn by_x(points: &[[f64; 2]], classes: &Classes, items: &mut [Record], run: &Run) -> Result<(Plane, Vec<f64>)> {
    let (runs, indices) = distribute_by_x(points, classes, items, run)?;
    let (len, sizes) = (points.len(), runs.sizes());
    let (mut rows, mut class, mut ys, mut ties) =
        (memory::zeros(len)?, memory::zeros(len)?, memory::zeros(len)?, memory::zeros::<u8>(len)?);
    let tasks = pieces(&mut rows, &sizes).zip(pieces(&mut class, &sizes)).zip(pieces(&mut ys, &sizes));
    let tasks = tasks.zip(pieces(&mut ties, &sizes)).enumerate();
    let tied = run.map_with("ranking", tasks, SortScratch::default, |own, (bucket, (((rows, class), ys), ties))| {
        own.fetch(items, &runs, bucket, rows.len())?;
        own.rows.clear();
        own.rows.make_room(rows.len())?;
        for (first, slots) in runs.of(bucket) {
            own.rows.extend(indices[slots].iter().map(|&index| first as u32 + u32::from(index)));
        }
        dispatch!(run.level, _ => own.sort_by_x(points))?;
        let tied = own.resolve_by_x(points, ties)?;
        for (index, ((row, class), y)) in own.sorter.order(0..rows.len()).zip(rows.iter_mut().zip(class).zip(ys)) {
            (*row, *class, *y) = (own.rows[index], own.items[index].class, own.items[index].y);
        }
        Ok(tied)
    })?;
    drop(indices);
    if !tied.contains(&true) {
        ties = Vec::new();
    }
    let plane = Plane::from_columns(rows, class, ties, &mut ys)?;
    ys.truncate(plane.len());
    ys.shrink_to_fit();
    Ok((plane, ys))
}

fn distribute_by_y(ys: Vec<f64>, classes: &[u32], items: &mut [Record], run: &Run) -> Result<Runs> {
    let buckets = Buckets::new(ys.len(), |position| ys[position])?;
    let tasks = ys.chunks(CHUNK).zip(classes.chunks(CHUNK)).zip(items.chunks_mut(CHUNK)).enumerate();
    let runs = run.map_with("ranking", tasks, ChunkScratch::default, |own, (chunk, ((ys, classes), items))| {
        own.keys.try_resize(ys.len(), 0)?;
        dispatch!(run.level, _ => short_keys::<1>(buckets.quantiser, ys.as_chunks().0, &mut own.keys));
        own.order.try_resize(ys.len(), 0)?;
        let (starts, classes) =
            (buckets.distribute(&own.keys, &mut own.buckets, &mut own.order)?, &classes[..ys.len()]);
        for (item, index) in items.iter_mut().zip(own.order.iter().map(|&index| usize::from(index))) {
            *item = Record { y: ys[index], x: (chunk * CHUNK + index) as u32, class: classes[index] };
        }
        Ok(starts)
    })?;
    Ok(Runs(runs))
}

/// The sites in order of y.
fn by_y(items: Vec<Record>, runs: &Runs, run: &Run) -> Result<Axis> {
    let (len, sizes) = (items.len(), runs.sizes());
    let mut axis = Axis { other: memory::zeros(len)?, class: memory::zeros(len)?, tied: memory::zeros(len)? };
    let tasks = pieces(&mut axis.other, &sizes).zip(pieces(&mut axis.class, &sizes));
    let tasks = tasks.zip(pieces(&mut axis.tied, &sizes)).enumerate();
    let tied = run.map_with("ranking", tasks, SortScratch::default, |own, (bucket, ((other, class), tied))| {
        own.fetch(&items, runs, bucket, other.len())?;
        dispatch!(run.level, _ => own.sort_by_y());
        let any = own.resolve_by_y(tied)?;
        for (index, (other, class)) in own.sorter.order(0..other.len()).zip(other.iter_mut().zip(class)) {
            (*other, *class) = (own.items[index].x, own.items[index].class);
        }
        Ok(any)
    })?;
    if !tied.contains(&true) {
        axis.tied = Vec::new();
    }
    Ok(axis)
}

fn inverse(permutation: &[u32], run: &Run) -> Result<Vec<u32>> {
    let inverse: Vec<AtomicU32> = memory::zeros(permutation.len())?.into_iter().map(AtomicU32::new).collect();
    run.map("ranking", permutation.chunks(CHUNK).zip((0..).step_by(CHUNK)), |(values, first)| {
        values.iter().zip(first..).for_each(|(&value, index)| inverse[value as usize].store(index, Relaxed));
        Ok(())
    })?;
    Ok(inverse.into_iter().map(AtomicU32::into_inner).collect())
}

impl SortScratch {
    fn fetch(&mut self, items: &[Record], runs: &Runs, bucket: usize, len: usize) -> Result<()> {
        self.items.clear();
        self.items.make_room(len)?;
        runs.of(bucket).for_each(|(_, slots)| self.items.extend_from_slice(&items[slots]));
        self.sorter.reserve(len)
    }

    #[inline(always)]
    fn sort_by_y(&mut self) {
        if self.items.is_empty() {
            return self.sorter.sort(&self.items, |_| 0);
        }
        let quantiser = Quantiser::over(&self.items, |item| item.y, BucketSorter::bits(self.items.len()));
        self.sorter.sort(&self.items, |item| quantiser.at(item.y));
    }

    #[inline(always)]
    fn sort_by_x(&mut self, points: &[[f64; 2]]) -> Result<()> {
        let (len, bits) = (self.items.len(), BucketSorter::bits(self.items.len()));
        let (mut low, mut high) = (u32::MAX, 0);
        for item in &self.items {
            (low, high) = (low.min(item.x), high.max(item.x));
        }
        let shift = (32 - high.saturating_sub(low).leading_zeros()).saturating_sub(bits);
        self.sorter.sort(&self.items, |item| (item.x - low) >> shift);
        self.xs.clear();
        // With many collisions it pays to fetch every x, and to sort by y first so that equal x come out in order. That
        // makes `participating` 1.5 times as fast on the first two columns of Skin_NonSkin.
        if 4 * self.sorter.collisions.iter().map(ExactSizeIterator::len).sum::<usize>() > len {
            self.xs.try_extend(self.rows.iter().map(|&row| points[row as usize][0]))?;
            self.sort_by_y();
            let quantiser = Quantiser::over(&self.xs, |&x| x, bits);
            self.sorter.sort_again(&self.xs, |&x| quantiser.at(x));
        }
        Ok(())
    }

    /// Orders each run of equal keys by x, y, class and row, and tells whether it marked any tie.
    fn resolve_by_x(&mut self, points: &[[f64; 2]], ties: &mut [u8]) -> Result<bool> {
        let (collisions, mut tied) = (std::mem::take(&mut self.sorter.collisions), false);
        for places in &collisions {
            self.colliding.clear();
            self.colliding.make_room(places.len())?;
            self.colliding.extend(self.sorter.order(places.clone()).map(|index| {
                let x = self.xs.get(index).copied().unwrap_or_else(|| points[self.rows[index] as usize][0]);
                (order_key(x), order_key(self.items[index].y), self.items[index].class, index as u32)
            }));
            if !self.colliding.is_sorted_by_key(|entry| (entry.0, entry.1)) {
                self.colliding.sort_unstable();
            }
            let mut disordered = false;
            for (tie, pair) in ties[places.start + 1..].iter_mut().zip(self.colliding.windows(2)) {
                let (column, level) = (pair[0].0 == pair[1].0, pair[0].1 == pair[1].1);
                disordered |= column & level & (pair[0].2 > pair[1].2);
                // Where there is no tie, the page stays untouched and takes no memory.
                if column {
                    (*tie, tied) = (if level { tie::LOCATION } else { tie::COLUMN }, true);
                }
            }
            if disordered {
                self.colliding.chunk_by_mut(|a, b| (a.0, a.1) == (b.0, b.1)).for_each(<[_]>::sort_unstable);
            }
            self.sorter.reorder(places.start, self.colliding.iter().map(|entry| entry.3));
        }
        self.sorter.collisions = collisions;
        Ok(tied)
    }

    /// Orders each run of equal keys by y and position, and tells whether it marked any tie.
    fn resolve_by_y(&mut self, tied: &mut [u8]) -> Result<bool> {
        let (collisions, mut any) = (std::mem::take(&mut self.sorter.collisions), false);
        for places in &collisions {
            self.colliding.clear();
            self.colliding.make_room(places.len())?;
            let entry = |index: usize| (0, order_key(self.items[index].y), 0, index as u32);
            self.colliding.extend(self.sorter.order(places.clone()).map(entry));
            if !self.colliding.is_sorted_by_key(|entry| entry.1) {
                self.colliding.sort_unstable_by_key(|entry| (entry.1, entry.3));
                self.sorter.reorder(places.start, self.colliding.iter().map(|entry| entry.3));
            }
            for (tied, pair) in tied[places.start + 1..].iter_mut().zip(self.colliding.windows(2)) {
                if pair[0].1 == pair[1].1 {
                    (*tied, any) = (1, true);
                }
            }
        }
        self.sorter.collisions = collisions;
        Ok(any)
    }
}
