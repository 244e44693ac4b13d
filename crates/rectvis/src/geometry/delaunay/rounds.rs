//! A biased random order of insertion (Amenta, Choi and Rote). Chance keeps the cavities small, and following the curve
//! within each round keeps the walks short.
//!
//! A *block* of level k is a stretch of [`FAN`]^k sites along the curve. It takes as its representative that of one of
//! its children, chosen at random. Round k inserts the representatives of level k that no earlier round has inserted,
//! and round 0 comes last.

use std::ops::Range;

use crate::Result;
use crate::runtime::memory::Grow;

/// The children of a block.
const FAN: usize = 4;

/// The rounds for so many sites.
#[derive(Clone, Copy)]
pub(super) struct Rounds(pub usize);

impl Rounds {
    /// The level that has only one block.
    pub fn top(self) -> u32 {
        self.0.next_power_of_two().ilog2().div_ceil(FAN.ilog2())
    }

    #[inline]
    pub fn blocks(self, level: u32) -> usize {
        (self.0 + (1 << (level * FAN.ilog2())) - 1) >> (level * FAN.ilog2())
    }

    /// The blocks that lie `depth` levels below a block.
    #[inline]
    fn below(self, level: u32, block: usize, depth: u32) -> Range<usize> {
        let shift = depth * FAN.ilog2();
        block << shift..self.blocks(level - depth).min((block + 1) << shift)
    }

    #[inline]
    fn chosen_child(self, level: u32, block: usize) -> usize {
        let seed = (block as u64 + (u64::from(level) << 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let random = (seed ^ seed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        let children = self.below(level, block, 1);
        children.start + ((random * children.len() as u64) >> 32) as usize
    }

    #[inline]
    pub fn representative(self, level: u32, block: usize) -> u32 {
        (1..=level).rev().fold(block, |block, level| self.chosen_child(level, block)) as u32
    }

    /// Appends what some blocks add to the round below their level: the representatives of their other children.
    pub fn refine(self, level: u32, blocks: Range<usize>, sites: &mut Vec<u32>) -> Result<()> {
        sites.make_room((FAN - 1) * blocks.len())?;
        for block in blocks {
            let (children, chosen) = (self.below(level, block, 1), self.chosen_child(level, block));
            let others = (children.start..children.end - 1).map(|child| child + usize::from(child >= chosen));
            sites.extend(others.map(|child| self.representative(level - 1, child)));
        }
        Ok(())
    }
}
