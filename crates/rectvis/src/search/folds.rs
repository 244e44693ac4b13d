//! Rows that are parted into *folds*, and searches that leave one fold out. A *part* is the rows of one fold at one site.

use super::tree::Tree;
use super::{Search, Wide};
use crate::Result;
use crate::geometry::hilbert_sites::Members;
use crate::geometry::kd_tree::ROOT;
use crate::input::{MIXED, common_class};
use crate::runtime::memory::{self, Grow};

pub(crate) struct Folds {
    /// The rows of each part. The parts are in the order of their sites, and then of their folds.
    pub members: Members,
    /// The site and the fold of each.
    pub parts: Vec<[u32; 2]>,
    /// The first part of each site, and then their number.
    starts: Vec<u32>,
    /// The fold of all the rows at each site, or [`MIXED`]; and the same for each node of the tree.
    sites: Vec<u32>,
    nodes: Vec<u32>,
}

impl Folds {
    /// From the rows at each site, and the fold of each row.
    pub fn new(at_sites: &Members, folds: &[u32]) -> Result<Self> {
        let mut members = Members { indices: memory::collect(at_sites.indices.iter().copied())?, starts: vec![0] };
        let (mut parts, mut starts, mut sites) = (Vec::new(), vec![0], memory::with_capacity(at_sites.len())?);
        let fold = |row: &u32| folds[*row as usize];
        for (site, ends) in (0..).zip(at_sites.starts.windows(2)) {
            let rows = &mut members.indices[ends[0] as usize..ends[1] as usize];
            rows.sort_unstable_by_key(|row| (fold(row), *row));
            for part in rows.chunk_by(|a, b| fold(a) == fold(b)) {
                members.starts.try_push(members.starts[parts.len()] + part.len() as u32)?;
                parts.try_push([site, fold(&part[0])])?;
            }
            sites.push(common_class(rows.iter().map(fold)));
            starts.try_push(parts.len() as u32)?;
        }
        Ok(Self { members, parts, starts, sites, nodes: Vec::new() })
    }

    /// Lets a search pass over the nodes of its tree that hold only the fold that it leaves out. Without that, a row deep in
    /// a block of a map would meet most of the block.
    pub fn mark_nodes(&mut self, search: &Search, wide: Option<Wide>) -> Result<()> {
        let (tree, order): (&Tree, _) = wide.and_then(Wide::tree).unwrap_or((&search.tree, &[]));
        self.nodes = memory::zeros(tree.len())?;
        for node in (ROOT..tree.len()).rev() {
            let fold = |place: usize| self.sites[order.get(place).map_or(place, |&site| site as usize)];
            self.nodes[node] = match tree.first_child(node) {
                Some(first) => common_class(self.nodes[first..first + 2].iter().copied()),
                None => common_class(tree.range(node).map(fold)),
            };
        }
        Ok(())
    }

    /// That of a fold at a site, if it has rows there.
    #[inline]
    pub fn part(&self, site: u32, fold: u32) -> Option<u32> {
        if ![fold, MIXED].contains(&self.sites[site as usize]) {
            return None;
        }
        let [first, end] = [0, 1].map(|next| self.starts[site as usize + next]);
        self.parts[first as usize..end as usize].binary_search(&[site, fold]).ok().map(|place| first + place as u32)
    }

    /// The search for the rows of a part.
    pub fn without(&self, part: usize) -> Without<'_> {
        Without { folds: self, fold: self.parts[part][1] }
    }
}

/// A fold whose rows a search does not count.
#[derive(Clone, Copy)]
pub(crate) struct Without<'a> {
    folds: &'a Folds,
    fold: u32,
}

impl Without<'_> {
    /// The number of its rows at a site.
    #[inline]
    pub(super) fn rows_at(self, site: u32) -> u32 {
        self.folds.part(site, self.fold).map_or(0, |part| self.folds.members.at(part as usize).len() as u32)
    }

    /// Whether all the rows of a site are its own.
    #[inline(always)]
    pub(super) fn has_site(self, site: u32) -> bool {
        self.folds.sites[site as usize] == self.fold
    }
}

/// The `distance` to a node; or NaN, which no bound lets pass, if all its rows are left out.
#[inline(always)]
pub(super) fn to_node(without: Option<Without>, node: usize, distance: f64) -> f64 {
    if without.is_some_and(|Without { folds, fold }| folds.nodes[node] == fold) { f64::NAN } else { distance }
}
