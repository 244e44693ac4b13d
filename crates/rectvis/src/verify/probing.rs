//! The plan of the search: which sites are looked at in which way, and with how much effort.

use fastrand::Rng;

use super::cell::Cell;
use super::distance::{Norm, Space};
use super::judge::{Comparison, Judge};
use super::{Verification, ball, wall};
use crate::Result;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, chunks};

/// The work allowed for one list of sites, in distances of two features: about a second's worth. Small tables need less.
const EFFORT: u64 = 100_000_000;
/// The passes of the optimisation: how many projections a site gets, and the effort for all sites.
///
/// Most walls are with one of the nearest foreign rows, so every site gets a short look before any gets a long one.
const PASSES: [(usize, u64); 3] = [(8, 2 * EFFORT), (128, 2 * EFFORT), (1 << 16, 4 * EFFORT)];
/// The sites of one task.
const BLOCK: usize = 8;

pub(super) fn search(comparison: &Comparison, spaces: &[Space], run: &Run) -> Result<Verification> {
    let mut probing = Probing { comparison, spaces, run, score: Verification::default() };
    let unmatched = [probing.rows(0)?, probing.rows(1)?];
    // A radius of 0 admits nothing but the rows.
    if comparison.trees.iter().all(|tree| tree.sites() > 0) && comparison.radius != Some(0.0) {
        let complete = probing.around(&unmatched)?;
        probing.score.cut_short = !complete && probing.score.changed == 0;
    }
    Ok(probing.score)
}

struct Probing<'a> {
    comparison: &'a Comparison<'a>,
    spaces: &'a [Space],
    run: &'a Run<'a>,
    score: Verification,
}

/// What a list of sites gets.
#[derive(Clone, Copy)]
struct Stage {
    name: &'static str,
    effort: u64,
    /// Whether it ends once some query has changed.
    until_changed: bool,
}

impl Probing<'_> {
    /// Probes at every site of one table. Returns the sites that the other lacks, those nearest to it first.
    fn rows(&mut self, side: usize) -> Result<Vec<u32>> {
        let (own, other, space) = (&self.comparison.trees[side], &self.comparison.trees[1 - side], &self.spaces[0]);
        let parts = self.run.map("probing rows", chunks(own.sites(), 256), |sites| {
            let (mut judge, mut unmatched) = (Judge::new(self.comparison), Vec::new());
            for site in sites {
                judge.probe_site(space, side, site);
                let voters = &judge.voters[1 - side].found;
                let is_twin = |twin: usize| {
                    (other.labels[twin], other.position(twin)) == (own.labels[site], own.position(site))
                        && other.copies[twin] >= own.copies[site]
                };
                if !voters.iter().any(|voter| is_twin(voter.site)) {
                    unmatched.try_push((voters.first().map_or(0, |voter| voter.estimate.to_bits()), site as u32))?;
                }
                if judge.work > 1 << 20 {
                    judge.work = 0;
                    self.run.advance(0)?;
                }
            }
            Ok((judge.score, unmatched))
        })?;
        let mut unmatched = Vec::new();
        for (score, part) in parts {
            self.score.add(score);
            unmatched.try_extend(part)?;
        }
        unmatched.sort_unstable();
        memory::collect(unmatched.into_iter().map(|entry| entry.1))
    }

    /// Probes between the rows. Returns whether the best method for the metric got through all `unmatched` sites.
    fn around(&mut self, unmatched: &[Vec<u32>; 2]) -> Result<bool> {
        let (Comparison { trees, features, neighbors, radius, .. }, space) = (self.comparison, &self.spaces[0]);
        // In the plane, rays trace the whole rim of a cell, which leaves nothing to optimise for one neighbour.
        let rays_suffice = *features <= 2 && *neighbors == 1 && radius.is_none() && space.sphere.is_none();
        let mut optimised = None;
        if space.norm == Norm::Euclidean && !rays_suffice {
            optimised = Some(self.walls(0, &unmatched[0])? & self.walls(1, &unmatched[1])?);
            if self.score.changed > 0 {
                return Ok(true);
            }
        }
        let all = [spread_out(trees[0].sites())?, spread_out(trees[1].sites())?];
        let mut sampled = true;
        if let Some(radius) = *radius {
            // The nearest row of a query is within the radius, but a later voter need not be.
            sampled &= self.balls(if *neighbors == 1 { &unmatched[0] } else { &all[0] }, radius)?;
        }
        sampled &= self.cells(0, 1, &unmatched[0], EFFORT)? & self.cells(1, 0, &unmatched[1], EFFORT)?;
        self.cells(1, 1, &all[1], EFFORT)?;
        self.cells(0, 0, &all[0], EFFORT / 8)?;
        Ok(optimised.unwrap_or(sampled))
    }

    /// Looks for walls between `sites` of one table and foreign sites of the other. Returns whether all were ruled out.
    fn walls(&mut self, side: usize, sites: &[u32]) -> Result<bool> {
        let (own, rival, space) = (&self.comparison.trees[side], &self.comparison.trees[1 - side], &self.spaces[0]);
        let (mut open, run) = (memory::collect(sites.iter().copied())?, self.run);
        for (projections, effort) in PASSES {
            let stage = Stage { name: "searching cells", effort, until_changed: true };
            open = self.spend(stage, &open, |judge, site| {
                wall::search(judge, space, rival, (own.point(site), own.labels[site]), projections, run)
            })?;
        }
        Ok(open.is_empty())
    }

    /// Probes at the radius around `sites` of the full table. Returns whether it got through them.
    fn balls(&mut self, sites: &[u32], radius: f64) -> Result<bool> {
        let ([full, reduced], space) = (&self.comparison.trees, &self.spaces[0]);
        let stage = Stage { name: "probing at the radius", effort: EFFORT, until_changed: false };
        let left = self.spend(stage, sites, |judge, site| {
            ball::probe(judge, space, reduced, (full.point(site), full.labels[site]), radius);
            Ok(true)
        })?;
        Ok(left.is_empty())
    }

    /// Explores the cells that `sites` of one table have among those of a rival. Returns whether it got through them.
    fn cells(&mut self, side: usize, rival_side: usize, sites: &[u32], effort: u64) -> Result<bool> {
        let (own, rival, spaces) = (&self.comparison.trees[side], &self.comparison.trees[rival_side], self.spaces);
        let stage = Stage { name: "probing boundaries", effort, until_changed: false };
        let left = self.spend(stage, sites, |judge, site| {
            let mut rng = Rng::with_seed(site as u64);
            for space in spaces {
                Cell::new(judge, space, rival, own.point(site), own.labels[site]).explore(&mut rng);
            }
            Ok(true)
        })?;
        Ok(left.is_empty())
    }

    /// Lets `explore` have `sites` in order, until the stage ends. Returns those that it did not get to, or finish.
    fn spend(
        &mut self,
        stage: Stage,
        mut sites: &[u32],
        explore: impl Fn(&mut Judge, usize) -> Result<bool> + Sync,
    ) -> Result<Vec<u32>> {
        let cost = self.spaces[0].factors.len() as u64 + 6;
        self.run.stage(stage.name, stage.effort as usize)?;
        // The effort is added up between rounds, so that where it ends does not depend on the threads.
        let (mut spent, mut done, mut left) = (0, 0, Vec::new());
        while !sites.is_empty() && spent < stage.effort && !(stage.until_changed && self.score.changed > 0) {
            let affordable = ((stage.effort - spent) * done / spent.max(1)).min(3 * done) as usize;
            let (round, rest) = sites.split_at(affordable.max(2).min(sites.len()));
            let task = |(): &mut (), sites: &[u32]| {
                let (mut judge, mut unfinished) = (Judge::new(self.comparison), Vec::new());
                for &site in sites {
                    let before = judge.work;
                    if !explore(&mut judge, site as usize)? {
                        unfinished.push(site);
                    }
                    judge.work += 1;
                    self.run.advance(((judge.work - before) * cost / 8) as usize)?;
                }
                Ok((judge.score, judge.work * cost / 8, unfinished))
            };
            for (score, work, unfinished) in self.run.share(round.chunks(BLOCK), || (), task)? {
                self.score.add(score);
                spent += work;
                left.try_extend(unfinished)?;
            }
            (sites, done) = (rest, done + round.len() as u64);
        }
        left.try_extend(sites.iter().copied())?;
        Ok(left)
    }
}

/// All sites, in an order whose every beginning is a fair sample. Neighbours stay in blocks, for the cache.
fn spread_out(sites: usize) -> Result<Vec<u32>> {
    let mut blocks = memory::collect(chunks(sites, BLOCK))?;
    Rng::with_seed(0).shuffle(&mut blocks);
    memory::collect(blocks.into_iter().flatten().map(|site| site as u32))
}
