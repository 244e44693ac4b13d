//! Dense ranks, found by hashing, for coordinates with few distinct values.

use crate::Result;
use crate::input::order_key;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, scattered};

/// A number and a flag must fit in 16 bits.
const MAX_VALUES: usize = (1 << 16) - 1;
/// A value that would lie further from its slot is refused, so no input makes a search long.
const MAX_PROBES: usize = 16;
/// The slots for each value. With most of them free, the first try seldom fails.
const ROOM: usize = 16;
const CHUNK: usize = 1 << 16;
/// The threads look up this many rows before one thread adds the values that they missed.
const BATCH: usize = 4 * CHUNK;

/// For each row, its cell in the lattice of the distinct values of x and of y, numbered column by column.
/// Also both numbers of values. `None` for a NaN, or as soon as `fits` refuses those numbers.
pub(crate) fn dense_ranks(
    points: &[[f64; 2]],
    fits: impl Fn([usize; 2]) -> bool,
    run: &Run,
) -> Result<Option<(Vec<u32>, [usize; 2])>> {
    let mut tables = [Distinct::new(), Distinct::new()];
    let add = |[xs, ys]: &mut [Distinct; 2], [x, y]: [f64; 2]| -> Result<bool> {
        Ok(!x.is_nan() && !y.is_nan() && xs.insert(x)? && ys.insert(y)? && fits([xs.len(), ys.len()]))
    };
    for row in scattered(points.len(), 4 * points.len().isqrt()) {
        if !add(&mut tables, points[row])? {
            return Ok(None);
        }
    }
    let mut cells: Vec<u32> = memory::zeros(points.len())?;
    for (points, cells) in points.chunks(BATCH).zip(cells.chunks_mut(BATCH)) {
        // A single chunk has no threads to share, and its misses are cheaper to add at once.
        let is_shared = points.len() > CHUNK;
        if is_shared {
            run.map("ranking", points.chunks(CHUNK).zip(cells.chunks_mut(CHUNK)), |(points, cells)| {
                cells.iter_mut().zip(points).for_each(|(cell, &at)| *cell = numbers(&tables, at).unwrap_or(u32::MAX));
                Ok(())
            })?;
        }
        for (cell, &at) in cells.iter_mut().zip(points).filter(|entry| !is_shared || *entry.0 == u32::MAX) {
            let mut found = numbers(&tables, at);
            if found.is_none() && add(&mut tables, at)? {
                found = numbers(&tables, at);
            }
            let Some(found) = found else { return Ok(None) };
            *cell = found;
        }
    }
    let [xs, ys] = [tables[0].ranks()?, tables[1].ranks()?];
    run.map("ranking", cells.chunks_mut(CHUNK), |cells| {
        let packed = |cell: u32| xs[cell as usize >> 16] * ys.len() as u32 + ys[cell as usize & 0xffff];
        cells.iter_mut().for_each(|cell| *cell = packed(*cell));
        Ok(())
    })?;
    Ok(Some((cells, [xs.len(), ys.len()])))
}

#[inline(always)]
fn numbers([xs, ys]: &[Distinct; 2], [x, y]: [f64; 2]) -> Option<u32> {
    Some(xs.number(x)? << 16 | ys.number(y)?)
}

/// A hash table that numbers values, none of them NaN, as they come. It may refuse one, which a general table
/// may not, and so it needs no defence against collisions.
struct Distinct {
    /// The number of a value, or zero.
    slots: Vec<u16>,
    /// The value with each number. The first is NaN, which equals nothing.
    values: Vec<f64>,
}

impl Distinct {
    fn new() -> Self {
        Self { slots: vec![0; 64 * ROOM], values: vec![f64::NAN] }
    }

    fn len(&self) -> usize {
        self.values.len() - 1
    }

    #[inline(always)]
    fn probes(&self, value: f64) -> impl Iterator<Item = usize> + use<> {
        let (bits, mask) = ((value + 0.0).to_bits(), self.slots.len() - 1);
        let first = ((bits ^ bits >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (mask as u64).leading_zeros()) as usize;
        (first..first + MAX_PROBES).map(move |slot| slot & mask)
    }

    /// The number of a value, from 0, if it has one.
    #[inline(always)]
    fn number(&self, value: f64) -> Option<u32> {
        let first = self.slots[self.probes(value).next()?];
        if self.values[first as usize] == value { Some(u32::from(first) - 1) } else { self.search(value) }
    }

    #[cold]
    fn search(&self, value: f64) -> Option<u32> {
        let mut numbers = self.probes(value).map(|slot| self.slots[slot]);
        let found = numbers.find(|&number| self.values[number as usize] == value || number == 0)?;
        u32::from(found).checked_sub(1)
    }

    /// Gives a value a number unless it has one. If that fails, the table is of no more use.
    fn insert(&mut self, value: f64) -> Result<bool> {
        if self.number(value).is_some() {
            return Ok(true);
        }
        self.values.try_push(value)?;
        let mut unplaced = self.len();
        if self.len() * ROOM > self.slots.len() {
            (self.slots, unplaced) = (memory::zeros(2 * self.slots.len())?, 1);
        }
        Ok(self.len() <= MAX_VALUES
            && (unplaced..=self.len()).all(|number| {
                let free = self.probes(self.values[number]).find(|&slot| self.slots[slot] == 0);
                free.map(|slot| self.slots[slot] = number as u16).is_some()
            }))
    }

    /// The rank of the value with each number.
    fn ranks(&self) -> Result<Vec<u32>> {
        let mut order = memory::collect(0..self.len())?;
        order.sort_unstable_by_key(|&number| order_key(self.values[number + 1]));
        let mut ranks = memory::zeros(self.len())?;
        order.into_iter().zip(0..).for_each(|(number, rank)| ranks[number] = rank);
        Ok(ranks)
    }
}
