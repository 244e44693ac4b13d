//! Splits cells, the most asked first, until their candidates agree or are few, or until the bytes or the steps are spent.
//!
//! The table is whole after every split, so the build can stop anywhere. Threads split a wave of cells at a time, and
//! their results are taken in order, so the table does not depend on them.

use std::ops::Range;

use super::super::rows::Rows;
use super::demand::Demand;
use super::entry::{Entry, MAX_LIST, Quad};
use super::grid::{Cell, Grid};
use super::prune::Pruner;
use crate::Result;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};

/// A *step* tries one candidate in one child, and takes some nanoseconds. A child takes so many more.
const CHILD_STEPS: usize = 32;

/// Real files take 200 to 1,200 steps a site. Where lists never shrink, as inside a helix, the build ends here.
const STEPS_PER_SITE: usize = 2000;

/// A cell is split if it gets this part of one site's share of the queries. A quarter of it makes the build about 1.3 times
/// as long, and no query faster.
const LEAST_SHARE: f32 = 0.4;

/// A search costs as much as a list of so many candidates.
const SEARCH: f32 = 512.0;

/// The steps for each child in a task, and at least in a full wave.
const TASK: usize = 1 << 13;
const WAVE: usize = 1 << 16;

/// A wave has also so many for each site, or the large cells near the root would come one at a time.
const WAVE_PER_SITE: usize = 8;

/// A small model is built as if it had so many more sites.
const SITES_BEYOND: usize = 1000;

/// A list that is too long to store is held only during the build, so it pays this much less. Large cells share most
/// candidates, and at the full price no budget would get past them to the small cells that settle.
const DISCOUNT: usize = 6;

/// Each *urgency* is twice the one before. Greater ones count as the last.
const URGENCIES: usize = 8;

/// A cell that is not split.
#[derive(Clone, Copy)]
struct Leaf {
    cell: Cell,
    is_outer: bool,
    /// Below the tiles, the index of its entry.
    place: u32,
    /// Its share of the queries near the sites.
    near: f32,
    candidates: u32,
}

/// Some leaves, and their candidates in the same order.
#[derive(Default)]
struct Leaves {
    leaves: Vec<Leaf>,
    sites: Vec<u32>,
}

#[derive(Clone, Copy)]
enum Fate {
    /// Its candidates agree, and are not kept.
    Settled(Entry),
    Listed,
    /// It waits to be split, with this urgency.
    Waiting(u8),
}

/// What became of the leaves of a task. A child's `place` is still its number among its siblings.
#[derive(Default)]
struct Offspring {
    /// The number of children of each leaf.
    counts: Vec<u8>,
    children: Vec<(Leaf, Fate)>,
    sites: Vec<u32>,
}

/// What the threads share.
#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    pub rows: &'a Rows,
    pub neighbors: u32,
    pub inner: &'a Grid,
    pub outer: Option<&'a Grid>,
    pub demand: &'a Demand,
}

impl<'a> Plan<'a> {
    /// The entries, with the tiles first, and the lists. Together they take at most `budget` bytes.
    pub fn build(self, budget: usize, run: &Run) -> Result<(Vec<Entry>, Vec<Quad>)> {
        let (sites, grids) = (self.rows.sites(), || [self.inner].into_iter().chain(self.outer));
        let mut cells = memory::filled(Entry::SEARCH, grids().map(|grid| grid.len() + 1).sum())?;
        cells[self.inner.len()] = if self.outer.is_some() { Entry::OUTSIDE } else { Entry::SEARCH };
        let bytes = budget.saturating_sub(size_of_val(&cells[..]) + 2 * price(sites.len()));
        let steps = STEPS_PER_SITE * (sites.len() + SITES_BEYOND);
        let mut builder = Builder { plan: self, cells, lists: Vec::new(), waiting: Default::default(), bytes, steps };
        for (is_outer, _) in [false, true].into_iter().zip(grids()) {
            let near = f32::from(!is_outer);
            let root = Leaf { cell: Cell::ROOT, is_outer, place: 0, near, candidates: sites.len() as u32 };
            builder.waiting[URGENCIES - 1].leaves.try_push(root)?;
            builder.waiting[URGENCIES - 1].sites.try_extend(0..root.candidates)?;
        }
        while let Some(urgency) = builder.waiting.iter().rposition(|waiting| !waiting.leaves.is_empty()) {
            run.report("tabulating", steps - builder.steps, steps)?;
            builder.wave(urgency, run)?;
        }
        let Builder { mut cells, mut lists, .. } = builder;
        cells.shrink_to_fit();
        lists.shrink_to_fit();
        Ok((cells, lists))
    }

    fn grid(&self, leaf: &Leaf) -> &'a Grid {
        self.outer.filter(|_| leaf.is_outer).unwrap_or(self.inner)
    }

    /// Finds the children of some leaves.
    fn split(&self, pruner: &mut Pruner, leaves: &[Leaf], mut sites: &[u32], run: &Run) -> Result<Offspring> {
        let (mut offspring, mut cancellation) = (Offspring::default(), Cancellation::new(run));
        offspring.sites.make_room(2 * sites.len())?;
        offspring.children.make_room(leaves.len() << self.inner.features)?;
        for leaf in leaves {
            let (grid, before) = (self.grid(leaf), offspring.children.len());
            let candidates = sites.split_off(..leaf.candidates as usize).unwrap_or_default();
            let near = self.demand.near_sites(leaf.cell, leaf.is_outer, leaf.near, candidates);
            pruner.enter(grid.bounds(leaf.cell), candidates)?;
            for (place, &near) in (0..).zip(&near[..1 << grid.features]) {
                let (cell, start) = (leaf.cell.child(place), offspring.sites.len());
                let Some(bounds) = grid.reaches(cell).then(|| grid.bounds(cell)) else { continue };
                let Some(elsewhere) = self.demand.elsewhere(leaf.is_outer, bounds) else { continue };
                cancellation.poll(4 * (candidates.len() + CHILD_STEPS))?;
                pruner.prune(bounds, &mut offspring.sites)?;
                let fate = self.fate(grid, cell, near + elsewhere, &offspring.sites[start..]);
                if let Fate::Settled(_) = fate {
                    offspring.sites.truncate(start);
                }
                let candidates = (offspring.sites.len() - start) as u32;
                offspring.children.try_push((Leaf { cell, place, near, candidates, ..*leaf }, fate))?;
            }
            offspring.counts.try_push((offspring.children.len() - before) as u8)?;
        }
        Ok(offspring)
    }

    /// `share` is the cell's share of the queries.
    fn fate(&self, grid: &Grid, cell: Cell, share: f32, candidates: &[u32]) -> Fate {
        let (class, len) = (|site: u32| self.rows.labels.classes[site as usize], candidates.len());
        let agreed = candidates.first().and_then(|&first| Entry::of_class(class(first)));
        if let Some(entry) = agreed.filter(|entry| candidates.iter().all(|&site| entry.class() == Some(class(site)))) {
            return Fate::Settled(entry);
        }
        // Above the tiles a split adds no step to a lookup, and may settle some of them.
        let short = (self.neighbors as usize + 3).next_multiple_of(4);
        if cell.bits == 0 || len == 1 || (cell.bits <= grid.tile_bits && len <= short) {
            return Fate::Listed;
        }
        // A split costs in proportion to the list, and so does a query until it has to search.
        let gain = if len > MAX_LIST { SEARCH / len as f32 } else { 1.0 };
        let urgency = share * gain * (self.rows.sites().len() + SITES_BEYOND) as f32 / LEAST_SHARE;
        (urgency as u32).checked_ilog2().map_or(Fate::Listed, |log| Fate::Waiting(log.min(URGENCIES as u32 - 1) as u8))
    }
}

/// What a list of so many candidates takes from the bytes.
fn price(candidates: usize) -> usize {
    candidates.div_ceil(4) * size_of::<Quad>() / if candidates > MAX_LIST { DISCOUNT } else { 1 }
}

struct Builder<'a> {
    plan: Plan<'a>,
    cells: Vec<Entry>,
    lists: Vec<Quad>,
    waiting: [Leaves; URGENCIES],
    /// What is left of the budgets. The lists of the waiting leaves have been paid for.
    bytes: usize,
    steps: usize,
}

impl Builder<'_> {
    /// Takes the last leaves of an urgency, and splits them if the budgets allow.
    fn wave(&mut self, urgency: usize, run: &Run) -> Result<()> {
        let (plan, waiting) = (self.plan, &mut self.waiting[urgency]);
        let (sites, classes) = (plan.rows.sites(), &plan.rows.labels.classes);
        let count = enough(waiting.leaves.iter().rev(), WAVE.max(WAVE_PER_SITE * sites.len()));
        let leaves = memory::collect(waiting.leaves.drain(waiting.leaves.len() - count..))?;
        let candidates = memory::collect(waiting.sites.drain(waiting.sites.len() - total(&leaves)..))?;
        let (mut tasks, mut rest) = (Vec::new(), (&leaves[..], &candidates[..]));
        while !rest.0.is_empty() {
            let leaves = rest.0.split_off(..enough(rest.0.iter(), TASK)).unwrap_or_default();
            tasks.try_push((leaves, rest.1.split_off(..total(leaves)).unwrap_or_default()))?;
        }
        let all = match self.steps {
            0 => memory::collect(tasks.iter().map(|_| Offspring::default()))?,
            _ => run.share(
                &tasks,
                || Pruner::new(sites, classes, plan.neighbors, run.level),
                |pruner, &(leaves, candidates)| plan.split(pruner, leaves, candidates, run),
            )?,
        };
        for ((leaves, mut candidates), offspring) in tasks.into_iter().zip(all) {
            let (mut children, mut sites) = (&offspring.children[..], &offspring.sites[..]);
            for (index, leaf) in leaves.iter().enumerate() {
                let own = candidates.split_off(..leaf.candidates as usize).unwrap_or_default();
                let children = offspring.counts.get(index).and_then(|&count| children.split_off(..count.into()));
                match children.filter(|children| self.pay(leaf, children)) {
                    Some(children) => self.adopt(leaf, children, &mut sites)?,
                    None => self.list(leaf, own)?,
                }
            }
        }
        Ok(())
    }

    /// Pays for a split. The first that is too dear ends the build.
    fn pay(&mut self, leaf: &Leaf, children: &[(Leaf, Fate)]) -> bool {
        let lists: usize = children.iter().map(|(child, _)| price(child.candidates as usize)).sum();
        let cost = lists + size_of::<Entry>() * self.entries_below(leaf).len();
        let bytes = (self.bytes + price(leaf.candidates as usize)).checked_sub(cost);
        let steps = self.steps.checked_sub(children.len().max(1) * (leaf.candidates as usize + CHILD_STEPS));
        let left = bytes.zip(steps);
        (self.bytes, self.steps) = left.unwrap_or((self.bytes, 0));
        left.is_some()
    }

    /// The entries that the children of a leaf would add. Tiles and larger cells have theirs already.
    fn entries_below(&self, leaf: &Leaf) -> Range<usize> {
        let grid = self.plan.grid(leaf);
        self.cells.len()..self.cells.len() + if leaf.cell.bits > grid.tile_bits { 0 } else { 1 << grid.features }
    }

    /// Puts children in a leaf's place. Their candidates are taken from the front of `sites`.
    fn adopt(&mut self, leaf: &Leaf, children: &[(Leaf, Fate)], sites: &mut &[u32]) -> Result<()> {
        let entries = self.entries_below(leaf);
        if !entries.is_empty() {
            self.cells.try_resize(entries.end, Entry::SEARCH)?;
            self.set(leaf, Entry::of_children(entries.start));
        }
        for &(child, fate) in children {
            let child = Leaf { place: entries.start as u32 + child.place, ..child };
            let candidates = sites.split_off(..child.candidates as usize).unwrap_or_default();
            match fate {
                Fate::Settled(entry) => self.set(&child, entry),
                Fate::Listed => self.list(&child, candidates)?,
                Fate::Waiting(urgency) => {
                    let waiting = &mut self.waiting[usize::from(urgency)];
                    waiting.leaves.try_push(child)?;
                    waiting.sites.try_extend(candidates.iter().copied())?;
                }
            }
        }
        Ok(())
    }

    /// Stores the list of a leaf, unless it is too long.
    fn list(&mut self, leaf: &Leaf, candidates: &[u32]) -> Result<()> {
        if candidates.len() > MAX_LIST {
            self.bytes += price(candidates.len());
            return Ok(());
        }
        let (start, sentinel) = (self.lists.len(), self.plan.rows.sites().len() as u32);
        self.lists.try_resize(start + candidates.len().div_ceil(4), [sentinel; 4])?;
        self.lists[start..].as_flattened_mut()[..candidates.len()].copy_from_slice(candidates);
        self.set(leaf, Entry::of_list(start..self.lists.len()));
        Ok(())
    }

    fn set(&mut self, leaf: &Leaf, entry: Entry) {
        let grid = self.plan.grid(leaf);
        if leaf.cell.bits < grid.tile_bits {
            self.cells[leaf.place as usize] = entry;
        } else {
            grid.fill(&mut self.cells, leaf.cell, entry);
        }
    }
}

/// How many of these leaves it takes to reach so many steps for each child, or else all.
fn enough<'l>(leaves: impl Iterator<Item = &'l Leaf>, steps: usize) -> usize {
    let before =
        |sum: &mut usize, leaf: &Leaf| Some(std::mem::replace(sum, *sum + leaf.candidates as usize + CHILD_STEPS));
    leaves.scan(0, before).take_while(|&sum| sum < steps).count()
}

fn total(leaves: &[Leaf]) -> usize {
    leaves.iter().map(|leaf| leaf.candidates as usize).sum()
}
