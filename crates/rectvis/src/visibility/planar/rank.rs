//! Builds a [`Plane`] from floats with the radix sort, on all threads.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use super::plane::{Axis, Plane, tie};
use super::radix::{Buckets, Sorter};
use crate::Result;
use crate::input::{Classes, order_key};
use crate::run::{Run, pieces};

#[derive(Default)]
struct Scratch<const N: usize> {
    members: Vec<u32>,
    items: Vec<[f64; N]>,
    classes: Vec<u32>,
    sorter: Sorter,
}

impl<const N: usize> Scratch<N> {
    /// Fetches the items of a bucket and sorts them.
    fn sort(&mut self, buckets: &Buckets, bucket: usize, items: &[[f64; N]], run: &Run) {
        buckets.members(bucket, &mut self.members);
        self.items.clear();
        self.items.extend(self.members.iter().map(|&index| items[index as usize]));
        self.sorter.sort(&self.items, run.level);
    }
}

/// Writes `values` in the given order.
fn arrange<T>(sorted: &mut [T], order: &[u32], value: impl Fn(usize) -> T) {
    sorted.iter_mut().zip(order).for_each(|(slot, &index)| *slot = value(index as usize));
}

impl Plane {
    /// Ranks points that hold no NaN. Rows are numbered by their place in `points`.
    pub fn by_radix(points: &[[f64; 2]], classes: &Classes, run: &Run) -> Result<Self> {
        let (mut plane, ys) = by_x(points, classes, run)?;
        (plane.x.other, plane.y) = by_y(ys.as_chunks().0, &plane.x.class, run)?;
        Ok(plane)
    }
}

/// The sites in order of x, and the y of each.
fn by_x(points: &[[f64; 2]], classes: &Classes, run: &Run) -> Result<(Plane, Vec<f64>)> {
    let len = points.len();
    let buckets = Buckets::new(points, run)?;
    let (mut rows, mut class, mut ys, mut ties) = (vec![0; len], vec![0; len], vec![0.0; len], vec![tie::NONE; len]);
    let sizes = &buckets.sizes;
    let tasks = pieces(&mut rows, sizes).zip(pieces(&mut class, sizes)).zip(pieces(&mut ys, sizes));
    let tasks = tasks.zip(pieces(&mut ties, sizes)).enumerate();
    let scratch = <(Scratch<2>, Vec<(u64, u32, u32)>)>::default;
    let tied = run.map_with("ranking", tasks, scratch, |(own, column), (bucket, (((rows, class), ys), ties))| {
        own.sort(&buckets, bucket, points, run);
        classes.gather(&own.members, &mut own.classes);
        let Sorter { order, ties: columns, .. } = &mut own.sorter;
        for run in columns.iter() {
            column.clear();
            let entry = |&index: &u32| (order_key(own.items[index as usize][1]), own.classes[index as usize], index);
            column.extend(order[run.clone()].iter().map(entry));
            column.sort_unstable_by_key(|&(y, class, index)| {
                u128::from(y) << 64 | u128::from(class) << 32 | u128::from(index)
            });
            order[run.clone()].iter_mut().zip(&*column).for_each(|(slot, entry)| *slot = entry.2);
            for (tie, pair) in ties[run.start + 1..].iter_mut().zip(column.windows(2)) {
                *tie = if pair[0].0 == pair[1].0 { tie::LOCATION } else { tie::COLUMN };
            }
        }
        arrange(rows, order, |index| own.members[index]);
        arrange(class, order, |index| own.classes[index]);
        arrange(ys, order, |index| own.items[index][1]);
        Ok(!columns.is_empty())
    })?;
    if !tied.contains(&true) {
        ties = Vec::new();
    }
    Ok((Plane::from_columns(rows, class, ties, &mut ys), ys))
}

/// The height of each site, and the sites in order of y.
fn by_y(ys: &[[f64; 1]], classes: &[u32], run: &Run) -> Result<(Vec<u32>, Axis)> {
    let len = ys.len();
    let buckets = Buckets::new(ys, run)?;
    let heights: Vec<AtomicU32> = vec![0; len].into_iter().map(AtomicU32::new).collect();
    let mut axis = Axis { other: vec![0; len], class: vec![0; len], tied: vec![0; len] };
    let sizes = &buckets.sizes;
    let firsts = sizes.iter().scan(0, |next, &size| Some(std::mem::replace(next, *next + size as u32)));
    let tasks = pieces(&mut axis.other, sizes).zip(pieces(&mut axis.class, sizes)).zip(pieces(&mut axis.tied, sizes));
    let tasks = tasks.zip(firsts).enumerate();
    let tied = run.map_with("ranking", tasks, Scratch::default, |own, (bucket, (((other, class), tied), first))| {
        own.sort(&buckets, bucket, ys, run);
        own.classes.clear();
        own.classes.extend(own.members.iter().map(|&site| classes[site as usize]));
        let order = &own.sorter.order;
        arrange(other, order, |index| own.members[index]);
        arrange(class, order, |index| own.classes[index]);
        own.sorter.ties.iter().for_each(|line| tied[line.start + 1..line.end].fill(1));
        // Written in order of site, the heights sweep through memory once instead of jumping about.
        let ranks = &mut own.classes;
        order.iter().zip(first..).for_each(|(&index, height)| ranks[index as usize] = height);
        own.members.iter().zip(&*ranks).for_each(|(&site, &height)| heights[site as usize].store(height, Relaxed));
        Ok(!own.sorter.ties.is_empty())
    })?;
    if !tied.contains(&true) {
        axis.tied = Vec::new();
    }
    Ok((heights.into_iter().map(AtomicU32::into_inner).collect(), axis))
}
