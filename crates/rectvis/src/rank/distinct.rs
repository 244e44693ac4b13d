//! The distinct values of a coordinate that has few.

use crate::Result;
use crate::input::order_key;
use crate::runtime::memory::{self, Grow};

/// A number and a flag must fit in 16 bits.
const MAX_VALUES: usize = (1 << 16) - 1;
/// A value that would lie further from its slot is refused, so no input makes a search long.
const MAX_PROBES: usize = 16;
/// The slots for each value. With most of them free, the first try seldom fails.
const ROOM: usize = 16;

/// A hash table that numbers values, none of them NaN, as they come. It may refuse one, which a general table
/// may not, and so it needs no defence against collisions.
pub(crate) struct Distinct {
    /// The number of a value, or zero.
    slots: Vec<u16>,
    /// The value with each number. The first is NaN, which equals nothing.
    values: Vec<f64>,
}

impl Default for Distinct {
    fn default() -> Self {
        Self { slots: vec![0; 64 * ROOM], values: vec![f64::NAN] }
    }
}

impl Distinct {
    pub fn len(&self) -> usize {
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
    pub fn number(&self, value: f64) -> Option<u32> {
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
    pub fn insert(&mut self, value: f64) -> Result<bool> {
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
    pub fn ranks(&self) -> Result<Vec<u32>> {
        let mut order = memory::collect(0..self.len())?;
        order.sort_unstable_by_key(|&number| order_key(self.values[number + 1]));
        let mut ranks = memory::zeros(self.len())?;
        order.into_iter().zip(0..).for_each(|(number, rank)| ranks[number] = rank);
        Ok(ranks)
    }
}
