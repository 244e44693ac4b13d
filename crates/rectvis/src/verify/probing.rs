//! The plan of the search: which sites are looked at in which way, and with how much effort.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fastrand::Rng;

use super::budget::{self, Spent, Stage};
use super::cell::Cell;
use super::distance::{Norm, Space};
use super::judge::{Comparison, Judge};
use super::polytope::{self, Dropped};
use super::{Verification, ball, wall};
use crate::Result;
use crate::runtime::{Run, chunks, memory};

/// The unit of the plan, in steps: about half a second. With their reserves, the stages get less than 15 of it, and `PER_ROW`.
const EFFORT: u64 = 65_000_000;
/// The effort for the queries at the rows, and that where a radius of 0 admits no others.
const AT_ROWS: u64 = 3 * EFFORT;
const AT_ROWS_ALONE: u64 = 12 * EFFORT;
/// The distances that each site adds to that: enough for a few neighbours in a few features.
const PER_ROW: u64 = 1000;
/// The passes of the optimisation: how many balls are tried for a site, and the effort. What one leaves, the next gets.
///
/// Most walls are with one of the nearest foreign rows, so every site gets a short look before any gets a long one.
const PASSES: [(usize, u64); 3] = [(8, 2 * EFFORT), (128, 2 * EFFORT), (usize::MAX, 2 * EFFORT)];
/// What a list of sites still gets when those before it have used up an effort that they share.
const RESERVE: u64 = EFFORT / 4;
/// The neighbouring sites that stay together, for the cache.
const BLOCK: usize = 8;

pub(super) fn search(comparison: &Comparison, spaces: &[Space], run: &Run) -> Result<Verification> {
    let [full, reduced] = &comparison.trees;
    let is_unmatched = [full.lacking_in(reduced)?, reduced.lacking_in(full)?];
    let mut probing = Probing { comparison, spaces, run, is_unmatched: &is_unmatched, score: Verification::default() };
    // Tables with the same sites and copies agree on every query, so there is nothing to search for.
    if !is_unmatched.iter().flatten().any(|&unmatched| unmatched) {
        probing.rows(RESERVE, 0)?;
        return Ok(probing.score);
    }
    let rows_alone = comparison.radius == Some(0.0) || full.sites() == 0 || reduced.sites() == 0;
    let (unmatched, mut complete) = probing.rows(if rows_alone { AT_ROWS_ALONE } else { AT_ROWS }, PER_ROW)?;
    if !rows_alone {
        complete &= probing.around(&unmatched)?;
    }
    probing.score.cut_short = !complete && probing.score.changed == 0;
    Ok(probing.score)
}

struct Probing<'a> {
    comparison: &'a Comparison<'a>,
    spaces: &'a [Space],
    run: &'a Run<'a>,
    /// For each site of each table, whether the other table lacks it, or has fewer copies.
    is_unmatched: &'a [Vec<bool>; 2],
    score: Verification,
}

impl Probing<'_> {
    /// Probes at the sites, the unmatched first. Returns those of each table, the nearest to the other table first, and
    /// whether it got through all sites.
    fn rows(&mut self, effort: u64, per_row: u64) -> Result<([Vec<u32>; 2], bool)> {
        let (comparison, space) = (self.comparison, &self.spaces[0]);
        let sites = comparison.trees.iter().map(|tree| tree.sites() as u64).sum::<u64>();
        let (mut effort, mut complete) = (effort + comparison.steps(per_row * sites), true);
        let mut unmatched = [Vec::new(), Vec::new()];
        for (side, wanted) in [(0, true), (1, true), (0, false), (1, false)] {
            let count = comparison.trees[side].sites();
            let mut sites = spread_out(count)?;
            sites.retain(|&site| self.is_unmatched[side][site as usize] == wanted);
            let gaps = memory::collect((0..count).map(|_| AtomicU64::new(u64::MAX)))?;
            let stage = Stage { name: "probing rows", effort: effort.max(RESERVE), until_changed: false };
            let spent = self.spend(stage, &sites, |judge, site| {
                judge.probe_site(space, side, site);
                if !judge.is_spent() {
                    let nearest = judge.voters[1 - side].found.first();
                    gaps[site].store(nearest.map_or(0, |voter| voter.estimate.to_bits()), Relaxed);
                }
                true
            })?;
            effort = effort.saturating_sub(spent.effort);
            complete &= spent.left.is_empty();
            if wanted {
                sites.sort_unstable_by_key(|&site| (gaps[site as usize].load(Relaxed), site));
                unmatched[side] = sites;
            }
        }
        Ok((unmatched, complete))
    }

    /// Probes between the rows. Returns whether the search of the cells of all `unmatched` sites came to its end.
    fn around(&mut self, unmatched: &[Vec<u32>; 2]) -> Result<bool> {
        let Comparison { trees, neighbors, radius, .. } = self.comparison;
        let complete = self.walls(unmatched)?;
        if self.score.changed > 0 {
            return Ok(true);
        }
        let all = [spread_out(trees[0].sites())?, spread_out(trees[1].sites())?];
        if let Some(radius) = *radius {
            // The nearest row of a query is within the radius, but a later voter need not be.
            self.balls(if *neighbors == 1 { &unmatched[0] } else { &all[0] }, radius)?;
        }
        let traced = self.cells(0, 1, &unmatched[0], EFFORT)? & self.cells(1, 0, &unmatched[1], EFFORT / 2)?;
        self.cells(1, 1, &all[1], EFFORT)?;
        self.cells(0, 0, &all[0], EFFORT / 8)?;
        // In the Euclidean plane, rays trace the whole rim of a cell, which is all there is for one neighbour.
        let (space, is_planar) = (&self.spaces[0], self.spaces[0].factors.len() <= 2);
        Ok(complete || traced && is_planar && space.norm == Norm::Euclidean && *neighbors == 1 && radius.is_none())
    }

    /// Looks for walls between the `unmatched` sites of each table and foreign sites of the other. Returns whether all
    /// were ruled out.
    fn walls(&mut self, unmatched: &[Vec<u32>; 2]) -> Result<bool> {
        let (space, is_unmatched) = (&self.spaces[0], self.is_unmatched);
        let mut open = [memory::collect(unmatched[0].iter().copied())?, memory::collect(unmatched[1].iter().copied())?];
        let mut effort = 0;
        for (balls, more) in PASSES {
            effort += more;
            for side in 0..2 {
                let stage = Stage { name: "searching cells", effort: effort.max(RESERVE), until_changed: true };
                let spent = self.spend(stage, &open[side], |judge, site| match space.norm {
                    Norm::Euclidean => wall::search(judge, space, side, site, balls),
                    Norm::Manhattan | Norm::Chebyshev => {
                        polytope::search(judge, space, Dropped { side, site, is_unmatched: &is_unmatched[side] }, balls)
                    }
                })?;
                (effort, open[side]) = (effort.saturating_sub(spent.effort), spent.left);
            }
        }
        Ok(open.iter().all(Vec::is_empty))
    }

    /// Probes at the radius around `sites` of the full table.
    fn balls(&mut self, sites: &[u32], radius: f64) -> Result<()> {
        let ([full, reduced], space) = (&self.comparison.trees, &self.spaces[0]);
        let stage = Stage { name: "probing at the radius", effort: EFFORT, until_changed: false };
        self.spend(stage, sites, |judge, site| {
            ball::probe(judge, space, reduced, (full.point(site), full.labels[site]), radius);
            true
        })?;
        Ok(())
    }

    /// Explores the cells that `sites` of one table have among those of a rival. Returns whether it got through them.
    fn cells(&mut self, side: usize, rival_side: usize, sites: &[u32], effort: u64) -> Result<bool> {
        let (own, rival, spaces) = (&self.comparison.trees[side], &self.comparison.trees[rival_side], self.spaces);
        let stage = Stage { name: "probing boundaries", effort, until_changed: false };
        let spent = self.spend(stage, sites, |judge, site| {
            let mut rng = Rng::with_seed(site as u64);
            for space in spaces {
                Cell::new(judge, space, rival, own.point(site), own.labels[site]).explore(&mut rng);
            }
            true
        })?;
        Ok(spent.left.is_empty())
    }

    fn spend(
        &mut self,
        stage: Stage,
        sites: &[u32],
        explore: impl Fn(&mut Judge, usize) -> bool + Sync,
    ) -> Result<Spent> {
        budget::spend(self.comparison, stage, sites, &mut self.score, self.run, explore)
    }
}

/// All sites, in an order whose every beginning is a fair sample. Neighbours stay in blocks, for the cache.
fn spread_out(sites: usize) -> Result<Vec<u32>> {
    let mut blocks = memory::collect(chunks(sites, BLOCK))?;
    Rng::with_seed(0).shuffle(&mut blocks);
    memory::collect(blocks.into_iter().flatten().map(|site| site as u32))
}
