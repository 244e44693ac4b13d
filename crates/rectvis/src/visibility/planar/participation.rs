//! Which sites see another class: scan, walk those in doubt, and merge if walking would cost more.

use std::ops::ControlFlow::{Break, Continue};
use std::ops::Range;
use std::sync::atomic::{AtomicI64, AtomicU8, Ordering::Relaxed};

use fearless_simd::{Simd, dispatch};

use super::Solver;
use super::lines::{Limits, each_line};
use super::merge::{self, Divisions, Stacks, Stair, Sweep};
use super::scan::{OnSight, SEES, initial_states, scan};
use super::summed_area::SummedArea;
use super::walk::{Stop, Walker};
use crate::Result;
use crate::input::MIXED;
use crate::rank::Plane;
use crate::rank::{Copies, RowSet};
use crate::runtime::{Run, chunks};
use crate::visibility::Rule;
use crate::visibility::quadrant::{Quadrant, Quadrants};

const CHUNK: usize = 1 << 15;
const SMALL: usize = 1 << 12;

impl Plane {
    /// The rows that see another label, ascending.
    pub fn participating(mut self, rule: Rule, solver: Solver, copies: Copies, run: &Run) -> Result<Vec<usize>> {
        let mut sees = self.settle(rule, solver, run)?;
        let is_every_row = copies == Copies::All || !self.has_copies();
        if is_every_row && self.is_mirrored() {
            self.x.reverse_lines(&mut sees);
        }
        let set = RowSet::build(self.len(), self.row_bound(), run, |positions, set| {
            let sees = sees[positions.clone()].iter().map(|state| state.load(Relaxed) == SEES);
            if is_every_row {
                return self.each_row(positions.start, sees, |sees, row| set.insert_if(sees, row));
            }
            for (position, sees) in positions.zip(sees) {
                self.parts(position).for_each(|(_, rows)| set.insert_if(sees, rows[0]));
            }
        })?;
        drop((self, sees));
        set.to_vec(run)
    }

    /// The final state of each site.
    fn settle(&mut self, rule: Rule, solver: Solver, run: &Run) -> Result<Vec<AtomicU8>> {
        let mut states = initial_states(self.len())?;
        if self.has_copies() {
            let mixed = self.x.class.iter().zip(&states).filter(|(class, _)| **class == MIXED);
            mixed.for_each(|(_, state)| state.store(SEES, Relaxed));
        }
        if rule != Rule::Closed {
            each_line(self, |line| {
                let differ = |pair: &&[u32]| self.differ(pair[0] as usize, pair[1] as usize);
                let mark = |sites: &[u32]| sites.iter().for_each(|&site| states[site as usize].store(SEES, Relaxed));
                match rule {
                    Rule::Open => line.windows(2).find(differ).into_iter().for_each(|_| mark(line)),
                    _ => line.windows(2).filter(differ).for_each(mark),
                }
                Ok(())
            })?;
        }
        let limits = (rule == Rule::HalfOpen && self.has_lines()).then(|| Limits::new(self)).transpose()?;
        Permutation { plane: self, limits: limits.as_ref(), states: &states, run }
            .solve(self.quadrants(rule), solver)?;
        if self.has_lines() {
            self.mirror(run)?;
            self.x.reverse_lines(&mut states);
            Permutation { plane: self, limits: limits.as_ref(), states: &states, run }
                .solve(self.quadrants(rule), solver)?;
        }
        Ok(states)
    }
}

/// The work on one permutation.
struct Permutation<'a> {
    plane: &'a Plane,
    limits: Option<&'a Limits>,
    states: &'a [AtomicU8],
    run: &'a Run<'a>,
}

impl Permutation<'_> {
    fn solve(&self, quadrants: Quadrants, solver: Solver) -> Result<()> {
        let Self { plane, states, run, .. } = *self;
        let work = merge::work(plane);
        // Where one cut parts the classes, and few sites share the cost of a scan, merging is faster.
        if solver == Solver::Merge || (plane.len() < SMALL && work < 6 * plane.len()) {
            states
                .iter()
                .filter(|state| state.load(Relaxed) != SEES)
                .for_each(|state| state.store(quadrants.0, Relaxed));
            return self.merge(quadrants);
        }
        if work == 0 {
            return Ok(());
        }
        let grid = SummedArea::new(plane, run)?;
        // The scan knows nothing of limits, so what it sees may lie beyond them.
        let on_sight = if self.limits.is_some() { OnSight::Doubt } else { OnSight::Settle };
        scan(plane, &grid, quadrants, on_sight, states, run)?;

        // Beginning a walk costs about as much as several steps of a sweep.
        let doubts =
            |states: &[AtomicU8]| states.iter().map(|state| (state.load(Relaxed) & 15).count_ones()).sum::<u32>();
        let sampled: usize = states.chunks(1024).map(|states| doubts(&states[..states.len().min(32)]) as usize).sum();
        if 16 * 32 * sampled > work * quadrants.iter().count() && plane.len() >= SMALL {
            return self.merge(quadrants);
        }
        // A step of a walk costs about a fifth of a step of a sweep, so walks that fail waste less than the merge takes.
        let budget = AtomicI64::new(2 * (work * quadrants.iter().count()) as i64);
        let done = run.map("settling", chunks(plane.len(), CHUNK), |positions| {
            let allowed = budget.load(Relaxed);
            let mut walker = Walker { plane, grid: &grid, budget: allowed, skips_near: on_sight == OnSight::Settle };
            let done = dispatch!(run.level, simd => self.walk(simd, &mut walker, positions));
            budget.fetch_sub(allowed - walker.budget, Relaxed);
            Ok(done)
        })?;
        if done.contains(&false) { self.merge(quadrants) } else { Ok(()) }
    }

    fn limits(&self, position: usize, quadrant: Quadrant) -> [usize; 2] {
        self.limits.map_or(Limits::NONE, |limits| limits.at(self.plane, position, quadrant))
    }

    /// Settles the sites in doubt, and tells whether the budget sufficed.
    #[inline(always)]
    fn walk<S: Simd>(&self, simd: S, walker: &mut Walker, positions: Range<usize>) -> bool {
        for (state, position) in self.states[positions.clone()].iter().zip(positions) {
            let doubts = Quadrants::ALL.and(Quadrants(state.load(Relaxed)));
            if doubts.0 == 0 {
                continue;
            }
            if walker.budget < 0 {
                return false;
            }
            let mut settled = 0;
            let mut visit = |_, differs: bool| if differs { Break(()) } else { Continue(()) };
            for quadrant in doubts.iter() {
                match walker.walk(simd, position, quadrant, self.limits(position, quadrant), &mut visit) {
                    Continue(()) => continue,
                    Break(Stop::Asked) => settled = SEES,
                    Break(Stop::Spent) => return false,
                }
                break;
            }
            state.store(settled, Relaxed);
        }
        true
    }

    fn merge(&self, quadrants: Quadrants) -> Result<()> {
        let in_doubt = |positions: Range<usize>, bits: u8| {
            self.states[positions].iter().any(|state: &AtomicU8| state.load(Relaxed) & bits != 0)
        };
        let wanted = |positions: Range<usize>| in_doubt(positions, quadrants.0);
        Divisions::new(self.plane, 0, self.run)?.sum(wanted, Stacks::default, |stacks, division| {
            stacks.reserve(division)?;
            for quadrant in quadrants.iter().filter(|&quadrant| in_doubt(division.lookers(quadrant), quadrant.bit())) {
                let Continue(()) =
                    stacks.sweep(self.plane, division, quadrant, &mut Marker { permutation: self, quadrant });
            }
            Ok(0)
        })?;
        Ok(())
    }
}

struct Marker<'a> {
    permutation: &'a Permutation<'a>,
    quadrant: Quadrant,
}

impl Sweep for Marker<'_> {
    type Stop = std::convert::Infallible;

    #[inline(always)]
    fn look(&mut self, looker: usize, mut stairs: &[Stair], mut from: usize) -> std::ops::ControlFlow<Self::Stop> {
        let Permutation { plane, states, limits, .. } = self.permutation;
        if states[looker].load(Relaxed) & self.quadrant.bit() == 0 {
            return Continue(());
        }
        if limits.is_some() {
            let [across, up] = self.permutation.limits(looker, self.quadrant);
            let rise = |step: &Stair| plane.x.other[step.position as usize].abs_diff(plane.x.other[looker]) as usize;
            from += stairs[from..].partition_point(|step| rise(step) > up);
            stairs = &stairs
                [..from + stairs[from..].partition_point(|step| looker.abs_diff(step.position as usize) <= across)];
        }
        if merge::differing(plane, plane.x.class[looker], stairs, from).next().is_some() {
            states[looker].store(SEES, Relaxed);
        }
        Continue(())
    }
}
