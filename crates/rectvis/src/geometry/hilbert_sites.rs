//! The distinct locations of some points, numbered along a Hilbert curve.

use std::ops::RangeInclusive;

use crate::Result;
use crate::geometry::hilbert::{HilbertCurve, bounding_box, sort};
use crate::input::order_key;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, chunks, pieces, scattered};

/// The points that place the curve and share it out among the threads.
const SAMPLE: usize = 1024;
/// A thread sorts at least so many points.
const PER_THREAD: usize = 1 << 14;
/// Each thread reads all keys to find its own, so more threads gain nothing.
const MAX_PARTS: usize = 16;
/// More points than this in one cell of a curve get a finer curve of their own.
const MAX_COMPARED: usize = 8;
/// An *entry* has a point's key on the curve in its high half, and the point's index in its low half. Once sorted, the
/// first at each location has its site's depth in place of the key, which makes it at least this, and the others have 0.
const FIRST: u64 = 1 << 32;

/// The distinct locations of some points. Sites with near numbers lie near each other.
pub(crate) struct HilbertSites<const D: usize> {
    /// The location of each site, and then NaN for the vertex at infinity.
    pub locations: Vec<[f64; D]>,
    pub members: Members,
    /// For each site, how many halvings of the curve's cube part it from the site before: at least 1, and at most 255.
    pub depths: Vec<u8>,
}

/// The indices of the points at each site.
pub(crate) struct Members {
    pub indices: Vec<u32>,
    /// Where those of each site begin, and then their number.
    pub starts: Vec<u32>,
}

impl Members {
    /// The number of sites.
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// Those at a site, ascending.
    #[inline]
    pub fn at(&self, site: usize) -> &[u32] {
        &self.indices[self.starts[site] as usize..self.starts[site + 1] as usize]
    }
}

impl<const D: usize> HilbertSites<D> {
    /// Groups finite points. The result does not depend on the threads.
    pub fn new(points: &[[f64; D]], run: &Run) -> Result<Self> {
        let parts = sorted_parts(points, run)?;
        let lens: Vec<usize> = parts.iter().map(Vec::len).collect();
        let counts: Vec<usize> =
            parts.iter().map(|part| part.iter().filter(|&&entry| entry >= FIRST).count()).collect();
        let len = counts.iter().sum::<usize>();
        let (mut locations, mut depths) = (memory::zeros::<[f64; D]>(len + 1)?, memory::zeros::<u8>(len)?);
        let (mut indices, mut starts) = (memory::zeros::<u32>(points.len())?, memory::zeros::<u32>(len + 1)?);
        (locations[len], starts[len]) = ([f64::NAN; D], points.len() as u32);

        let offsets = lens.iter().scan(0, |end, &len| Some(std::mem::replace(end, *end + len as u32)));
        let sites = pieces(&mut locations, &counts).zip(pieces(&mut starts, &counts)).zip(pieces(&mut depths, &counts));
        let tasks = parts.into_iter().zip(offsets).zip(sites).zip(pieces(&mut indices, &lens));
        run.map("sorting", tasks, |(((part, offset), ((locations, starts), depths)), indices)| {
            let mut site = 0;
            for (place, (index, &entry)) in indices.iter_mut().zip(&part).enumerate() {
                *index = entry as u32;
                if let Some(start) = starts.get_mut(site) {
                    *start = place as u32;
                }
                site += usize::from(entry >= FIRST);
            }
            for ((location, start), depth) in locations.iter_mut().zip(starts).zip(depths) {
                let entry = part[*start as usize];
                (*location, *depth) = (points[entry as u32 as usize], (entry >> 32) as u8);
                *start += offset;
            }
            Ok(())
        })?;
        Ok(Self { locations, members: Members { indices, starts }, depths })
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// The location of each site.
    pub fn points(&self) -> &[[f64; D]] {
        &self.locations[..self.len()]
    }

    /// The indices of the points at a site, ascending.
    #[inline]
    pub fn members(&self, site: usize) -> &[u32] {
        self.members.at(site)
    }
}

/// The indices of the points along the curve, in a part for each thread, and with their depths. Sorting in parts
/// makes a condensation 1.1 times as fast on two threads.
fn sorted_parts<const D: usize>(points: &[[f64; D]], run: &Run) -> Result<Vec<Vec<u64>>> {
    let len = points.len();
    let sample = || scattered(len, SAMPLE.min(len)).map(|index| points[index]);
    let curve = HilbertCurve::new(bounding_box(sample()), len);
    // `before` is the greatest key of the parts before, if there is one.
    let finish = |mut entries: Vec<u64>, before: Option<u32>| {
        let first = before.zip(before.and_then(|_| entries.iter().min()));
        let first = first.map_or(1, |(before, least)| parting(before, (least >> 32) as u32, curve.bits()));
        Sorter { points, spare: Vec::new(), run }.sort(&mut entries, curve.bits(), Depths { first, above: 0 })?;
        Ok(entries)
    };
    let parts = if len < 2 * PER_THREAD { 1 } else { run.threads().min(len / PER_THREAD).min(MAX_PARTS) };
    if parts == 1 {
        run.stage("sorting", 1)?;
        let mut entries = memory::zeros::<u64>(len)?;
        entries.iter_mut().zip(points).zip(0..).for_each(|((slot, at), index)| *slot = entry(curve.key(at), index));
        return Ok(vec![finish(entries, None)?]);
    }
    let mut keys = memory::zeros::<u32>(len)?;
    run.map("sorting", keys.chunks_mut(PER_THREAD).zip(chunks(len, PER_THREAD)), |(keys, range)| {
        keys.iter_mut().zip(&points[range]).for_each(|(key, at)| *key = curve.key(at));
        Ok(())
    })?;
    let mut cuts: Vec<u32> = scattered(len, SAMPLE).map(|index| keys[index]).collect();
    cuts.sort_unstable();
    let mut ends: Vec<u32> = (1..parts).map(|part| cuts[part * SAMPLE / parts]).chain([u32::MAX]).collect();
    ends.dedup();
    let ranges = (0..ends.len()).map(|part| part.checked_sub(1).map_or(0, |before| ends[before] + 1)..=ends[part]);
    run.map("sorting", ranges, |range| {
        // A part ends at a key that occurs.
        let before = range.start().checked_sub(1);
        finish(entries_within(&keys, range)?, before)
    })
}

#[inline(always)]
fn entry(key: u32, index: u32) -> u64 {
    u64::from(key) << 32 | u64::from(index)
}

/// How many halvings part two different keys of so many bits.
#[inline(always)]
fn parting(a: u32, b: u32, bits: usize) -> u32 {
    (a ^ b).leading_zeros() + bits as u32 - 31
}

fn entries_within(keys: &[u32], range: RangeInclusive<u32>) -> Result<Vec<u64>> {
    let is_within = |key: u32| key.wrapping_sub(*range.start()) <= range.end() - range.start();
    let mut entries = memory::zeros::<u64>(keys.iter().filter(|&&key| is_within(key)).count() + 1)?;
    let mut count = 0;
    // Without a branch, since it could not be predicted.
    for (&key, index) in keys.iter().zip(0..) {
        entries[count] = entry(key, index);
        count += usize::from(is_within(key));
    }
    entries.truncate(count);
    Ok(entries)
}

struct Sorter<'a, const D: usize> {
    points: &'a [[f64; D]],
    spare: Vec<u64>,
    run: &'a Run<'a>,
}

/// Of some entries: the depth of the first site, and the halvings of the coarser curves, which part none of them.
#[derive(Clone, Copy)]
struct Depths {
    first: u32,
    above: u32,
}

impl<const D: usize> Sorter<'_, D> {
    /// Sorts entries by key, and those with one key among themselves. Then replaces the keys by depths.
    fn sort(&mut self, entries: &mut [u64], bits: usize, depths: Depths) -> Result<()> {
        if entries.len() >= PER_THREAD {
            self.run.advance(0)?;
        }
        self.spare.clear();
        self.spare.make_room(entries.len())?;
        sort(entries, bits, &mut self.spare)?;
        let (mut before, above) = (None, (depths.above + bits as u32).min(254));
        for cell in entries.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
            let key = (cell[0] >> 32) as u32;
            let parted = |before| (depths.above + parting(before, key, bits)).min(255);
            let first = before.replace(key).map_or(depths.first, parted);
            match cell {
                [only] => *only = entry(first, *only as u32),
                _ => self.sort_cell(cell, Depths { first, above })?,
            }
        }
        Ok(())
    }

    fn sort_cell(&mut self, cell: &mut [u64], depths: Depths) -> Result<()> {
        let points = self.points;
        let point = |entry: u64| points[entry as u32 as usize];
        let first = point(cell[0]);
        if cell[1..].iter().all(|&other| point(other) == first) {
            cell.iter_mut().for_each(|slot| *slot %= FIRST);
        } else if cell.len() <= MAX_COMPARED {
            cell.sort_unstable_by_key(|&entry| (point(entry).map(order_key), entry));
            let mut last = [f64::NAN; D];
            for slot in &mut *cell {
                let is_first = std::mem::replace(&mut last, point(*slot)) != point(*slot);
                *slot = entry(u32::from(is_first) * (depths.above + 1), *slot as u32);
            }
        } else {
            // The new curve separates the outermost points, so the recursion ends.
            let curve = HilbertCurve::new(bounding_box(cell.iter().map(|&entry| point(entry))), cell.len());
            cell.iter_mut().for_each(|slot| *slot = entry(curve.key(&point(*slot)), *slot as u32));
            return self.sort(cell, curve.bits(), depths);
        }
        cell[0] = entry(depths.first, cell[0] as u32);
        Ok(())
    }
}
