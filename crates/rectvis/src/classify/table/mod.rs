//! The table: in up to three features, most queries find their class in it, and most others a short list of candidates.
//!
//! It is a grid of quadtrees, or octrees, over the region of the rows. Each cell has as *candidates* all sites that can vote
//! anywhere in it: those of its parent, less the ones that `prune` rules out. A cell whose candidates agree holds their class.
//!
//! A second, coarser grid serves the queries outside the region: it covers all sites, and reaches far beyond them.

mod build;
mod demand;
pub(super) mod digest;
mod entry;
mod frame;
mod grid;
mod prune;
pub(super) mod site_weights;

use fearless_simd::{Level, dispatch};

use build::Plan;
use demand::Demand;
use digest::Digest;
pub(super) use entry::{Entry, MAX_LIST, Quad};
use grid::Grid;
pub(super) use grid::{Region, region};
use site_weights::SiteWeights;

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

/// The outer grid reaches so many widths of the inner one beyond the sites, below and above. They differ, so that the
/// borders of its largest cells do not all cut through the sites.
const SURROUNDINGS: [f64; 2] = [-85.0, 171.0];

pub(super) struct Table {
    inner: Grid,
    outer: Option<Grid>,
    cells: Vec<Entry>,
    lists: Vec<Quad>,
    pub digest: Digest,
    pub weights: SiteWeights,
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
        // A quarter goes to the tiles, or less where lists are long. The digest must fit too.
        let tiles = budget / if sites.features == 3 && neighbors > 1 { 16 } else { 4 } / size_of::<Entry>();
        let fits = serves(sites.features, neighbors) && budget / 2 > size_of::<[u32; 4]>() * (sites.len() + 1);
        let Some(inner) = fits.then(|| Grid::new(sites.space, region, 0, tiles)).flatten() else { return Ok(None) };
        let (region, hull) = (inner.region(), demand::hull(rows, inner.region()));
        let width = region.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
        let around = Region::from_iter(hull.iter().map(|ends| [0, 1].map(|end| ends[end] + SURROUNDINGS[end] * width)));
        let outer =
            Grid::new(sites.space, &around, inner.len() + 1, tiles / 8).filter(|outer| outer.region() != region);
        let demand = &Demand::new(rows, &inner, outer.as_ref(), hull)?;
        let digest = Digest::new(rows, width)?;
        let budget = budget.saturating_sub(digest.nbytes());
        let (cells, lists) =
            Plan { rows, neighbors, inner: &inner, outer: outer.as_ref(), demand }.build(budget, run)?;
        Ok(Some(Self { inner, outer, cells, lists, digest, weights: SiteWeights::new(&rows.labels, sites.len())? }))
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
        let (mut steps, tile) = self.inner.locate(query);
        let (mut entry, mut bit) = (self.cells[tile as usize], self.inner.tile_bits);
        if let (Entry::OUTSIDE, Some(outer)) = (entry, &self.outer) {
            let (own, tile) = outer.locate(query);
            (steps, entry, bit) = (own, self.cells[tile as usize], outer.tile_bits);
        }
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
        match self.inner.features {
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
            let (own, tile) = self.inner.locate(query);
            (0..D).for_each(|axis| steps[axis][index] = own[axis]);
            tiles[index] = tile;
        }
        let mut open = Pending::new();
        for (index, &tile) in tiles[..queries.len()].iter().enumerate() {
            entries[index] = self.cells[tile as usize];
            open.push_if(entries[index].class().is_none(), index);
        }
        self.descend_from_tiles(&self.inner, &open, &steps, entries);
        if let Some(outer) = self.outer.as_ref().filter(|_| tiles.contains(&(self.inner.len() as u32))) {
            let mut outside = Pending::new();
            open.iter().for_each(|index| outside.push_if(entries[index] == Entry::OUTSIDE, index));
            for index in outside.iter() {
                let (own, tile) = outer.locate(queries[index]);
                (0..D).for_each(|axis| steps[axis][index] = own[axis]);
                entries[index] = self.cells[tile as usize];
            }
            self.descend_from_tiles(outer, &outside, &steps, entries);
        }
        open.retain(|index| entries[index].class().is_none());
        open
    }

    /// Takes some queries from their tiles to cells that are not split, a level at a time.
    #[inline(always)]
    fn descend_from_tiles<const D: usize>(
        &self,
        grid: &Grid,
        queries: &Pending,
        steps: &[[u32; BLOCK]; D],
        entries: &mut [Entry; BLOCK],
    ) {
        let (mut split, mut bit) = (Pending::new(), grid.tile_bits);
        queries.iter().for_each(|index| split.push_if(entries[index].is_split(), index));
        while split.len > 0 {
            bit -= 1;
            split.retain(|index| {
                entries[index] = self.child::<D>(entries[index], std::array::from_fn(|axis| steps[axis][index]), bit);
                entries[index].is_split()
            });
        }
    }

    /// The candidates of an entry, if it has a list.
    #[inline(always)]
    pub fn list(&self, entry: Entry) -> Option<&[Quad]> {
        Some(&self.lists[entry.quads()]).filter(|list| !list.is_empty())
    }

    #[inline(always)]
    pub fn lists(&self) -> &[Quad] {
        &self.lists
    }

    pub fn nbytes(&self) -> usize {
        let of_sites = self.digest.nbytes() + self.weights.nbytes();
        size_of::<Entry>() * self.cells.capacity() + size_of::<Quad>() * self.lists.capacity() + of_sites
    }
}
