//! A time for each level, in a tree of maxima that finds the nearest later one.

use fearless_simd::{i32x16, prelude::*};

use crate::Result;
use crate::runtime::memory;

const FAN: usize = 16;

/// Times are positive, and 0 stands for none.
pub(super) struct Latest {
    /// The times, then the greatest of each block of them, and so on up to one block.
    tiers: Vec<Vec<[i32; FAN]>>,
}

impl Latest {
    pub fn new(levels: usize) -> Result<Self> {
        let sizes = std::iter::successors(Some(levels.div_ceil(FAN)), |&size| (size > 1).then(|| size.div_ceil(FAN)));
        Ok(Self { tiers: sizes.map(memory::zeros).collect::<Result<_>>()? })
    }

    #[inline(always)]
    pub fn time(&self, level: i32) -> i32 {
        self.tiers[0].as_flattened()[level as usize]
    }

    /// Sets a time that is no earlier than any other.
    #[inline(always)]
    pub fn stamp<S: Simd>(&mut self, simd: S, level: i32, time: i32) {
        let mut index = level as usize;
        for tier in &mut self.tiers {
            set(simd, &mut tier[index / FAN], index % FAN, time);
            index /= FAN;
        }
    }

    #[inline(always)]
    pub fn erase<S: Simd>(&mut self, simd: S, level: i32) {
        let (mut index, mut time) = (level as usize, 0);
        for tier in &mut self.tiers {
            let block = &mut tier[index / FAN];
            if block[index % FAN] == time {
                break;
            }
            (index, time) = (index / FAN, set(simd, block, index % FAN, time).reduce_max());
        }
    }

    /// The nearest level with a later time, strictly above `level` if `UP`, and otherwise strictly below.
    #[inline(always)]
    pub fn next<const UP: bool, S: Simd>(&self, simd: S, level: i32, time: i32) -> Option<i32> {
        let nearest = |slots: u32| if UP { slots.trailing_zeros() } else { 31 - slots.leading_zeros() } as usize;
        let mut index = level as usize;
        for (height, tier) in self.tiers.iter().enumerate() {
            let beyond = if UP { !1 << (index % FAN) } else { (1 << (index % FAN)) - 1 };
            let slots = later(simd, &tier[index / FAN], time) & beyond;
            if slots != 0 {
                index = index / FAN * FAN + nearest(slots);
                for tier in self.tiers[..height].iter().rev() {
                    index = index * FAN + nearest(later(simd, &tier[index], time));
                }
                return Some(index as i32);
            }
            index /= FAN;
        }
        None
    }
}

/// A bit for each time of a block that is later.
#[inline(always)]
fn later<S: Simd>(simd: S, block: &[i32; FAN], time: i32) -> u32 {
    i32x16::load_array_ref(simd, block).simd_gt(time).to_bitmask() as u32
}

/// Sets one time by writing its whole block. A search reads the block next, and would wait for a narrower write.
#[inline(always)]
fn set<S: Simd>(simd: S, block: &mut [i32; FAN], slot: usize, time: i32) -> i32x16<S> {
    let is_slot = i32x16::from_fn(simd, |lane| lane as i32).simd_eq(slot as i32);
    let times = is_slot.select(i32x16::splat(simd, time), i32x16::load_array_ref(simd, block));
    times.store_slice(block);
    times
}
