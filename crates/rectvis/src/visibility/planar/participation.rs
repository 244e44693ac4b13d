//! Finds the sites that see another class: scans, walks from those left undecided, and merges if walking costs more.

use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;
use std::sync::atomic::{AtomicI64, AtomicU8, Ordering::Relaxed};

use fearless_simd::{Simd, dispatch};

use super::merge::{self, Divisions, Stacks, Stair, SweepVisitor};
use super::scan::{OnOtherClass, SEES, initial_states, scan};
use super::summed_area::SummedArea;
use super::ties::{self, NO_LIMITS, each_line, half_open_limits};
use super::walk::Walker;
use crate::input::{MIXED, differ};
use crate::rank::{Copies, Plane, RowSet};
use crate::runtime::{Run, chunks};
use crate::visibility::quadrant::{Quadrant, Quadrants};
use crate::visibility::rule::Rule;
use crate::{Algorithm, Result};

const CHUNK: usize = 1 << 15;
/// Fewer sites are too few for a sample of them to predict the cost of the walks.
const SMALL: usize = 1 << 12;
/// The walks from a site cost about as much as scanning so many. So where the first permutation leaves few undecided,
/// as on maps with many labels, the second needs no scan.
const SCANS_PER_WALK: usize = 8;

impl Plane {
    /// The rows that see another label, ascending.
    pub fn participating(mut self, rule: Rule, algorithm: Algorithm, copies: Copies, run: &Run) -> Result<Vec<usize>> {
        let mut states = self.decide(rule, algorithm, run)?;
        let is_every_row = copies == Copies::All || !self.has_copies();
        if is_every_row && self.is_mirrored() {
            self.x.reverse_lines(&mut states);
        }
        let set = RowSet::build(self.len(), self.row_bound(), run, |positions, set| {
            let sees = states[positions.clone()].iter().map(|state| state.load(Relaxed) == SEES);
            if is_every_row {
                return self.each_row(positions.start, sees, |sees, row| set.insert_if(sees, row));
            }
            for (position, sees) in positions.zip(sees) {
                self.parts(position).for_each(|(_, rows)| set.insert_if(sees, rows[0]));
            }
        })?;
        drop((self, states));
        set.to_vec(run)
    }

    /// The final state of each site.
    fn decide(&mut self, rule: Rule, algorithm: Algorithm, run: &Run) -> Result<Vec<AtomicU8>> {
        let mut states = initial_states(self.len())?;
        if self.has_copies() {
            let mixed = self.x.class.iter().zip(&states).filter(|(class, _)| **class == MIXED);
            mixed.for_each(|(_, state)| state.store(SEES, Relaxed));
        }
        // Under the open rule all sites of a line see each other, and under the half-open rule the neighbours do.
        if rule != Rule::Closed {
            each_line(self, |line| {
                let differ = |pair: &&[u32]| differ(self.x.class[pair[0] as usize], self.x.class[pair[1] as usize]);
                let mark = |sites: &[u32]| sites.iter().for_each(|&site| states[site as usize].store(SEES, Relaxed));
                match rule {
                    Rule::Open => line.windows(2).find(differ).into_iter().for_each(|_| mark(line)),
                    _ => line.windows(2).filter(differ).for_each(mark),
                }
                Ok(())
            })?;
        }
        let has_limits = rule == Rule::HalfOpen && self.has_lines();
        Permutation { plane: self, has_limits, states: &states, run }.solve(rule, algorithm)?;
        if self.has_lines() {
            self.mirror(run)?;
            self.x.reverse_lines(&mut states);
            Permutation { plane: self, has_limits, states: &states, run }.solve(rule, algorithm)?;
        }
        Ok(states)
    }
}

/// The work on one permutation.
struct Permutation<'a> {
    plane: &'a Plane,
    /// Whether ties limit the view, as they do under the half-open rule.
    has_limits: bool,
    states: &'a [AtomicU8],
    run: &'a Run<'a>,
}

impl Permutation<'_> {
    fn solve(&self, rule: Rule, algorithm: Algorithm) -> Result<()> {
        let Self { plane, states, run, .. } = *self;
        let quadrants = ties::quadrants(plane, rule);
        let undecided = || states.iter().filter(|state| state.load(Relaxed) != SEES);
        let open_quadrants = || undecided().for_each(|state| state.store(quadrants.0, Relaxed));
        if algorithm != Algorithm::Auto {
            open_quadrants();
            return self.merge(quadrants);
        }
        let work = merge::work(plane);
        if work == 0 {
            return Ok(());
        }
        let grid = SummedArea::new(plane, run)?;
        let scans = !plane.is_mirrored() || undecided().count() > plane.len() / SCANS_PER_WALK;
        if scans {
            // The scan knows nothing of limits, so what it sees may lie beyond them.
            let on_other_class = if self.has_limits { OnOtherClass::Defer } else { OnOtherClass::Decide };
            scan(plane, &grid, quadrants, on_other_class, states, run)?;
        } else {
            open_quadrants();
        }

        // Beginning a walk costs about as much as several steps of a sweep, so with many to begin it is better to merge
        // at once. That is 1.4 times as fast on the family `facing`.
        let sample = states.chunks(1024).flat_map(|states| states.iter().take(32));
        let sampled: usize = sample.map(|state| (state.load(Relaxed) & Quadrants::ALL.0).count_ones() as usize).sum();
        if 16 * 32 * sampled > work * quadrants.iter().count() && plane.len() >= SMALL && scans {
            return self.merge(quadrants);
        }
        // A step of a walk costs about a fifth of a step of a sweep, so walks that fail waste less than the merge takes.
        let budget = AtomicI64::new(2 * (work * quadrants.iter().count()) as i64);
        let done = run.map("settling", chunks(plane.len(), CHUNK), |positions| {
            let allowed = budget.load(Relaxed);
            let mut walker = Walker { plane, grid: &grid, budget: allowed, skips_near: scans && !self.has_limits };
            let done = dispatch!(run.level, simd => self.walk(simd, &mut walker, positions));
            budget.fetch_sub(allowed - walker.budget, Relaxed);
            Ok(done)
        })?;
        if done.contains(&false) { self.merge(quadrants) } else { Ok(()) }
    }

    fn limits(&self, position: usize, quadrant: Quadrant) -> [usize; 2] {
        if self.has_limits { half_open_limits(self.plane, position, quadrant) } else { NO_LIMITS }
    }

    /// Walks from the undecided sites, and tells whether the budget sufficed.
    #[inline(always)]
    fn walk<S: Simd>(&self, simd: S, walker: &mut Walker, positions: Range<usize>) -> bool {
        for (state, position) in self.states[positions.clone()].iter().zip(positions) {
            let undecided = Quadrants::ALL.and(Quadrants(state.load(Relaxed)));
            if undecided.0 == 0 {
                continue;
            }
            if walker.budget < 0 {
                return false;
            }
            let mut sees = false;
            for quadrant in undecided.iter() {
                let mut visit = |_, differs: bool| {
                    sees = differs;
                    if differs { Break(()) } else { Continue(()) }
                };
                match walker.walk(simd, position, quadrant, self.limits(position, quadrant), &mut visit) {
                    Continue(()) => {}
                    Break(()) if sees => break,
                    Break(()) => return false,
                }
            }
            state.store(if sees { SEES } else { 0 }, Relaxed);
        }
        true
    }

    fn merge(&self, quadrants: Quadrants) -> Result<()> {
        let any_undecided = |positions: Range<usize>, bits: u8| {
            self.states[positions].iter().any(|state: &AtomicU8| state.load(Relaxed) & bits != 0)
        };
        let wanted = |positions: Range<usize>| any_undecided(positions, quadrants.0);
        Divisions::new(self.plane, 0, self.run)?.sum(wanted, Stacks::default, |stacks, division| {
            for quadrant in
                quadrants.iter().filter(|&quadrant| any_undecided(division.queries(quadrant), quadrant.bit()))
            {
                stacks.sweep(self.plane, division, quadrant, &mut Marker { permutation: self, quadrant })?;
            }
            Ok(0)
        })?;
        Ok(())
    }
}

/// Marks the sites that see another class across a cut.
struct Marker<'a> {
    permutation: &'a Permutation<'a>,
    quadrant: Quadrant,
}

impl SweepVisitor for Marker<'_> {
    #[inline(always)]
    fn sees(&mut self, query: usize, mut stairs: &[Stair], mut from: usize) -> Result<()> {
        let Permutation { plane, states, has_limits, .. } = *self.permutation;
        if states[query].load(Relaxed) & self.quadrant.bit() == 0 {
            return Ok(());
        }
        if has_limits {
            let [across, up] = self.permutation.limits(query, self.quadrant);
            let rise = |step: &Stair| plane.x.other[step.position as usize].abs_diff(plane.x.other[query]) as usize;
            from += stairs[from..].partition_point(|step| rise(step) > up);
            let within = stairs[from..].partition_point(|step| query.abs_diff(step.position as usize) <= across);
            stairs = &stairs[..from + within];
        }
        if merge::other_class(plane, plane.x.class[query], stairs, from).next().is_some() {
            states[query].store(SEES, Relaxed);
        }
        Ok(())
    }
}
