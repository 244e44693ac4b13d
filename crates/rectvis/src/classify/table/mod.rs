//! The table: in up to three features, most queries find their class in it, and most others a short list of candidates.
//!
//! It is a grid of quadtrees, or octrees, over the region of the rows. Each cell has as *candidates* all sites that can vote
//! anywhere in it: those of its parent, less the ones that `prune` rules out. A cell whose candidates agree holds their class.

mod build;
mod entry;
mod grid;
mod prune;

use fearless_simd::{Level, dispatch};

pub(super) use entry::{Entry, Quad};
use grid::Grid;
pub(super) use grid::{Region, region};

use super::rows::Rows;
use crate::Result;
use crate::runtime::Run;

pub(super) const MAX_FEATURES: usize = 3;

/// Beyond this, lists would be too long to store.
const MAX_NEIGHBORS: u32 = 64;

/// So many queries are looked up together, so that their loads overlap and no branch depends on one.
pub(super) const BLOCK: usize = 256;

/// Whether a model can have a table.
pub(super) fn serves(features: usize, neighbors: u32) -> bool {
    features <= MAX_FEATURES && neighbors <= MAX_NEIGHBORS
}

pub(super) struct Table {
    grid: Grid,
    cells: Vec<Entry>,
    lists: Vec<Quad>,
}

/// The indices of some queries of a block.
pub(super) struct Pending {
    indices: [u8; BLOCK],
    len: usize,
}

impl Pending {
    #[inline(always)]
    pub fn new() -> Self {
        Self { indices: [0; BLOCK], len: 0 }
    }

    /// Adds an index without a branch.
    #[inline(always)]
    pub fn push_if(&mut self, wanted: bool, index: usize) {
        self.indices[self.len % BLOCK] = index as u8;
        self.len += usize::from(wanted);
    }

    #[inline(always)]
    pub fn indices(&self) -> &[u8] {
        &self.indices[..self.len]
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.indices().iter().map(|&index| index.into())
    }

    /// Keeps the indices for which `wanted` holds, without a branch.
    #[inline(always)]
    pub fn retain(&mut self, mut wanted: impl FnMut(usize) -> bool) {
        for at in 0..std::mem::take(&mut self.len) {
            let index = self.indices[at % BLOCK].into();
            self.push_if(wanted(index), index);
        }
    }
}

impl Table {
    /// A table of at most `budget` bytes, where one can help.
    pub fn new(rows: &Rows, neighbors: u32, region: &[[f64; 2]], budget: usize, run: &Run) -> Result<Option<Self>> {
        let (sites, budget) = (rows.sites(), budget.min(entry::MAX_BYTES));
        // A quarter goes to the tiles, or less where lists are long. What is left must pay for the list of all sites.
        let tiles = budget / if sites.features == 3 && neighbors > 1 { 8 } else { 4 } / size_of::<Entry>();
        let fits = serves(sites.features, neighbors) && budget / 2 > 4 * sites.len();
        let Some(grid) = fits.then(|| Grid::new(sites.space, region, tiles)).flatten() else { return Ok(None) };
        let (cells, lists) = build::build(rows, neighbors, &grid, budget - (grid.len() + 1) * size_of::<Entry>(), run)?;
        Ok(Some(Self { grid, cells, lists }))
    }

    /// The entry of one query, which is not split.
    #[inline(always)]
    pub fn entry(&self, query: &[f64]) -> Entry {
        match *query {
            [x] => self.descend([x]),
            [x, y] => self.descend([x, y]),
            [x, y, z] => self.descend([x, y, z]),
            _ => Entry::SEARCH,
        }
    }

    #[inline(always)]
    fn descend<const D: usize>(&self, query: [f64; D]) -> Entry {
        let (steps, tile) = self.grid.locate(query);
        let (mut entry, mut bit) = (self.cells[tile as usize], self.grid.tile_bits);
        while entry.is_split() {
            bit -= 1;
            entry = self.child(entry, steps, bit);
        }
        entry
    }

    #[inline(always)]
    fn child<const D: usize>(&self, entry: Entry, steps: [u32; D], bit: u32) -> Entry {
        self.cells[entry.children() + (0..D).fold(0, |child, axis| child | (steps[axis] >> bit & 1) << axis) as usize]
    }

    /// The entries of at most a block of queries. Gives those that have no class yet.
    pub fn entries(&self, level: Level, queries: &[f64], entries: &mut [Entry; BLOCK]) -> Pending {
        match self.grid.features {
            1 => dispatch!(level, _ => self.descend_all::<1>(queries.as_chunks().0, entries)),
            2 => dispatch!(level, _ => self.descend_all::<2>(queries.as_chunks().0, entries)),
            _ => dispatch!(level, _ => self.descend_all::<3>(queries.as_chunks().0, entries)),
        }
    }

    #[inline(always)]
    fn descend_all<const D: usize>(&self, queries: &[[f64; D]], entries: &mut [Entry; BLOCK]) -> Pending {
        let (mut steps, mut tiles) = ([[0; BLOCK]; D], [0; BLOCK]);
        let queries = &queries[..queries.len().min(BLOCK)];
        for (index, &query) in queries.iter().enumerate() {
            let (own, tile) = self.grid.locate(query);
            (0..D).for_each(|axis| steps[axis][index] = own[axis]);
            tiles[index] = tile;
        }
        let (mut open, mut split) = (Pending::new(), Pending::new());
        for (index, &tile) in tiles[..queries.len()].iter().enumerate() {
            entries[index] = self.cells[tile as usize];
            open.push_if(entries[index].class().is_none(), index);
        }
        open.iter().for_each(|index| split.push_if(entries[index].is_split(), index));
        let mut bit = self.grid.tile_bits;
        while split.len > 0 {
            bit -= 1;
            split.retain(|index| {
                entries[index] = self.child::<D>(entries[index], std::array::from_fn(|axis| steps[axis][index]), bit);
                entries[index].is_split()
            });
        }
        open.retain(|index| entries[index].class().is_none());
        open
    }

    /// The candidates of an entry, if it has a list.
    #[inline(always)]
    pub fn list(&self, entry: Entry) -> Option<&[Quad]> {
        entry.list().map(|quads| &self.lists[quads])
    }

    pub fn nbytes(&self) -> usize {
        size_of::<Entry>() * self.cells.capacity() + size_of::<Quad>() * self.lists.capacity()
    }
}
