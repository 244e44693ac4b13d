//! Counts pairs of rows in O(n log n), however many there are.

use std::convert::Infallible;
use std::ops::ControlFlow::{self, Continue};

use super::Solver;
use super::eastward::walk_east;
use super::lines::each_line;
use super::merge::{Divisions, Stacks, Step, Sweep};
use super::plane::Plane;
use crate::Result;
use crate::input::MIXED;
use crate::run::Run;
use crate::visibility::{Edges, Rule};

impl Plane {
    /// The number of pairs that [`list`](Self::list) would give.
    pub fn count(mut self, edges: Edges, rule: Rule, solver: Solver, run: &Run) -> Result<u64> {
        let mut total = 0;
        if edges != Edges::Dominance && self.has_copies() {
            total += (0..self.len()).map(|position| differing(weights(&self, position))).sum::<u64>();
        }
        let mut twice = 0;
        let mut parts = Vec::new();
        each_line(&self, |line| {
            match rule {
                Rule::Open => total += self.count_among(line, &mut parts),
                // Neighbours in a line rise in one permutation and fall in the other.
                _ if edges != Edges::Dominance => {
                    twice += line.windows(2).map(|pair| self.count_among(pair, &mut parts)).sum::<u64>()
                }
                _ => {}
            }
            run.advance(0)
        })?;
        total += self.count_across(edges, rule, solver, run)?;
        if self.has_lines() {
            self.mirror(run)?;
            total += self.count_across(edges, rule, solver, run)?;
        }
        Ok(total - twice)
    }

    /// The pairs between any two of these sites.
    fn count_among(&self, positions: &[u32], parts: &mut Vec<(u32, u64)>) -> u64 {
        parts.clear();
        parts.extend(positions.iter().flat_map(|&position| weights(self, position as usize)));
        parts.sort_unstable();
        let classes = parts.chunk_by(|a, b| a.0 == b.0).map(|same| (same[0].0, same.iter().map(|part| part.1).sum()));
        differing(classes) - positions.iter().map(|&position| differing(weights(self, position as usize))).sum::<u64>()
    }

    /// The pairs that the permutation shows.
    fn count_across(&self, edges: Edges, rule: Rule, solver: Solver, run: &Run) -> Result<u64> {
        let quadrants = self.eastward(edges, rule);
        if quadrants.0 == 0 {
            return Ok(0);
        }
        let (mut walked, mut start) = (0, 0);
        // Between mixed sites, the count of one pair would take more than constant time.
        if solver == Solver::Scan && !self.x.class.contains(&MIXED) {
            start = walk_east(self, quadrants, run, |pairs| {
                let weight = |position: u32| self.rows(position as usize).len() as u64;
                walked += pairs.iter().map(|&[west, east]| weight(west) * weight(east)).sum::<u64>();
                Ok(())
            })?;
        }
        let classes = (start..self.len()).flat_map(|position| self.parts(position).map(|part| part.0));
        let (least, most) = classes.fold((MIXED, 0), |(least, most), class| (least.min(class), most.max(class)));
        let scratch = || {
            let newest = if least == MIXED { Vec::new() } else { vec![0; (most - least) as usize + 1] };
            (Stacks::default(), Counter { plane: self, least, newest, groups: Vec::new(), below: vec![0], total: 0 })
        };
        let merged = Divisions::new(self, start, run).sum(
            |_| true,
            scratch,
            |(stacks, counter), division| {
                for quadrant in quadrants.iter() {
                    counter.groups.clear();
                    let Continue(()) = stacks.sweep(self, division, quadrant, counter);
                }
                std::mem::take(&mut counter.total)
            },
        )?;
        Ok(walked + merged)
    }
}

fn weights(plane: &Plane, position: usize) -> impl Iterator<Item = (u32, u64)> {
    plane.parts(position).map(|(class, rows)| (class, rows.len() as u64))
}

/// The pairs of rows that differ, given the number of rows of each class.
fn differing(classes: impl Iterator<Item = (u32, u64)>) -> u64 {
    let (mut rows, mut pairs) = (0, 0);
    for (class, weight) in classes {
        pairs += rows * weight + if class == MIXED { weight * (weight - 1) / 2 } else { 0 };
        rows += weight;
    }
    pairs
}

/// Rows of one class on the staircase that every later looker sees wholly or not at all.
struct Group {
    /// The index of the first step.
    step: u32,
    rows: u32,
    /// The group of this class before it, counting from 1.
    before: u32,
}

/// Counts all rows that a looker sees, less those of its class. What two lookers see is nested or disjoint, so the
/// groups that one sees can be joined for good, which takes constant time on average.
struct Counter<'a> {
    plane: &'a Plane,
    least: u32,
    /// For each class from `least` on, its last group, counting from 1. Empty without labels.
    newest: Vec<u32>,
    groups: Vec<Group>,
    /// The rows on the staircase below each step, and on all of it.
    below: Vec<u32>,
    total: u64,
}

impl Sweep for Counter<'_> {
    type Stop = Infallible;

    fn look(&mut self, looker: usize, stairs: &[Step], from: usize) -> ControlFlow<Infallible> {
        let seen = self.below[stairs.len()] - self.below[from];
        for (class, rows) in self.plane.parts(looker) {
            let mut same = 0;
            if let Some(newest) = self.newest.get_mut((class - self.least) as usize) {
                let mut next = *newest;
                while let Some(group) =
                    self.groups.get_mut((next as usize).wrapping_sub(1)).filter(|g| g.step as usize >= from)
                {
                    same += group.rows;
                    group.rows = same;
                    *newest = std::mem::replace(&mut next, group.before);
                }
            }
            self.total += rows.len() as u64 * u64::from(seen - same);
        }
        Continue(())
    }

    fn pushed(&mut self, position: usize, index: usize) {
        self.below.push(self.below[index] + self.plane.rows(position).len() as u32);
        for (class, rows) in self.plane.parts(position) {
            if let Some(newest) = self.newest.get_mut((class - self.least) as usize) {
                self.groups.push(Group { step: index as u32, rows: rows.len() as u32, before: *newest });
                *newest = self.groups.len() as u32;
            }
        }
    }

    fn popped(&mut self, position: usize) {
        self.below.pop();
        for (class, rows) in self.plane.parts(position) {
            if let Some(newest) = self.newest.get_mut((class - self.least) as usize) {
                let group = &mut self.groups[*newest as usize - 1];
                group.rows -= rows.len() as u32;
                if group.rows == 0 {
                    *newest = group.before;
                }
            }
        }
    }
}
