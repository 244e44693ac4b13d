//! A static kd-tree over ranked sites, whose nodes know their bounds and their class.

use crate::Result;
use crate::input::MIXED;
use crate::runtime::memory;

const LEAF: usize = 16;

/// The bounds and the class of one site or several. The class is [`MIXED`] unless all have the same.
#[derive(Clone, Copy, Default)]
pub(super) struct Block {
    pub low: [i32; 2],
    pub high: [i32; 2],
    pub class: u32,
}

impl Block {
    fn union(self, other: Self) -> Self {
        Self {
            low: [0, 1].map(|axis| self.low[axis].min(other.low[axis])),
            high: [0, 1].map(|axis| self.high[axis].max(other.high[axis])),
            class: if self.class == other.class { self.class } else { MIXED },
        }
    }
}

/// A search for the best site by some measure.
pub(super) trait Search {
    /// Whether a block may hold a better site than those taken so far. For one site the answer is exact.
    fn wants(&self, block: &Block) -> bool;
    fn take(&mut self, at: [i32; 2]);
    /// Whether to look first at the higher half along `axis`, which begins at `cut`.
    fn high_first(&self, axis: usize, cut: i32) -> bool;
}

pub(super) struct SiteTree {
    sites: Vec<([i32; 2], u32)>,
    /// The children of node i are 2i and 2i + 1.
    nodes: Vec<Block>,
}

fn block(&(at, class): &([i32; 2], u32)) -> Block {
    Block { low: at, high: at, class }
}

impl SiteTree {
    pub fn new(mut sites: Vec<([i32; 2], u32)>) -> Result<Self> {
        fn build(sites: &mut [([i32; 2], u32)], nodes: &mut [Block], node: usize, axis: usize) {
            nodes[node] = if sites.len() <= LEAF {
                sites.iter().map(block).reduce(Block::union).unwrap_or_default()
            } else {
                let middle = sites.len() / 2;
                sites.select_nth_unstable_by_key(middle, |(at, _)| (at[axis] as u64) << 32 | at[1 - axis] as u64);
                build(&mut sites[..middle], nodes, 2 * node, 1 - axis);
                build(&mut sites[middle..], nodes, 2 * node + 1, 1 - axis);
                nodes[2 * node].union(nodes[2 * node + 1])
            };
        }
        let mut nodes = memory::filled(Block::default(), 2 * sites.len().div_ceil(LEAF).next_power_of_two())?;
        build(&mut sites, &mut nodes, 1, 0);
        Ok(Self { sites, nodes })
    }

    pub fn search(&self, search: &mut impl Search) {
        self.descend(&self.sites, 1, 0, search);
    }

    fn descend(&self, sites: &[([i32; 2], u32)], node: usize, axis: usize, search: &mut impl Search) {
        if !search.wants(&self.nodes[node]) {
            return;
        }
        if sites.len() <= LEAF {
            for site in sites {
                if search.wants(&block(site)) {
                    search.take(site.0);
                }
            }
            return;
        }
        let halves = <[_; 2]>::from(sites.split_at(sites.len() / 2));
        let first = usize::from(search.high_first(axis, self.nodes[2 * node + 1].low[axis]));
        for half in [first, 1 - first] {
            self.descend(halves[half], 2 * node + half, 1 - axis, search);
        }
    }
}
