//! The search for a query that misses one row, under the norms whose balls are polytopes: Chebyshev and Manhattan.
//!
//! The row is in one table only. Its *friends* are the sites of its label in the other table. A query misses the row if
//! the open ball that reaches its nearest foreign site, the *target*, holds the row and fewer than k rows of friends.
//! This file goes through the targets. `chebyshev` and `manhattan` look for such a ball for one of them.
//!
//! All of this is rounded freely: it only chooses queries, and the judge answers them exactly.

use super::ball::{self, Limits};
use super::distance::{Norm, Space};
use super::facets::Shadows;
use super::judge::Judge;
use super::tree::{Among, Search, Tree};
use super::voters::{Query, Voters};
use super::{chebyshev, manhattan};

/// The most nested choices for one target, which keeps the stack small.
const MAX_DEPTH: usize = 600;
/// The most balls for one target, so that a hard one does not use up the effort of all the others.
const MAX_BALLS: usize = 1 << 14;
/// So many of the row's neighbours in its own table are asked for a shadow.
const NEIGHBOURS: usize = 16;
/// The halvings of the way from the row to a query that another dropped row decides.
const HALVINGS: usize = 52;

/// A site of one table that the other lacks.
#[derive(Clone, Copy)]
pub(super) struct Dropped<'a> {
    pub side: usize,
    pub site: usize,
    /// For each site of that table, whether it is such a site.
    pub is_unmatched: &'a [bool],
}

/// The search around one row.
pub(super) struct Scene<'a, 'j> {
    pub judge: &'a mut Judge<'j>,
    pub space: &'a Space,
    pub rival: &'a Tree,
    pub centre: &'a [f64],
    side: usize,
    label: u32,
    limits: Option<Limits>,
    shadows: Shadows,
    /// The friends that the ball may hold.
    pub excused: Vec<usize>,
    /// The balls that may still be tried, and those tried for the present target.
    balls: usize,
    tried: usize,
    pub complete: bool,
    changed_before: u64,
}

/// Searches around a row, and tries at most so many balls. Returns whether that was enough for every foreign site.
pub(super) fn search(judge: &mut Judge, space: &Space, row: Dropped, balls: usize) -> bool {
    let trees = &judge.comparison.trees;
    let (own, rival) = (&trees[row.side], &trees[1 - row.side]);
    let (centre, label) = (own.point(row.site), own.labels[row.site]);
    let query = Query { point: centre, position: centre };
    let mut scene = Scene {
        limits: ball::limits(judge, space, rival, query),
        shadows: Shadows::new(space.norm, centre.len(), judge.neighbors()),
        changed_before: judge.score.changed,
        judge,
        space,
        rival,
        centre,
        side: row.side,
        label,
        excused: Vec::new(),
        balls,
        tried: 0,
        complete: true,
    };
    // A ball that holds another dropped row of this label misses that one too, so it is left to that row's search. No two
    // rows hide a target from each other. But a radius may admit the query for this row only.
    if scene.limits.is_none() {
        let mut near = Voters::default();
        scene.judge.work += near.find(own, space, query, NEIGHBOURS, scene.judge.work_left());
        for site in near.found.iter().map(|voter| voter.site).take(NEIGHBOURS) {
            if site != row.site && own.labels[site] == label && row.is_unmatched[site] {
                scene.judge.work += scene.shadows.add(None, centre, own.point(site), scene.judge.neighbors());
            }
        }
    }
    let work = rival.traverse(space, centre, &mut scene);
    scene.judge.work += work;
    scene.complete
}

impl Search for Scene<'_, '_> {
    fn enters(&mut self, node: usize, estimate: f64) -> bool {
        Among::AllBut(self.label).may_meet(self.rival.label_sets[node])
            && self.is_open(self.rival.corners(node), estimate)
    }

    fn visit(&mut self, site: usize, estimate: f64) {
        let target = self.rival.point(site);
        if self.rival.labels[site] == self.label || target == self.centre || !self.is_open((target, target), estimate) {
            return;
        }
        let Some(Limits { radius, reach, .. }) = self.limits else {
            self.aim(target, f64::INFINITY);
            return;
        };
        // Only the radius itself makes sure that the query counts. Where there is no ball, none is nearer to the row.
        let mut reaches = [reach, reach.min(2.0 * radius), radius, radius * ball::SHARES[1]].to_vec();
        reaches.dedup();
        for reach in reaches {
            if self.has_found() || !self.aim(target, reach) {
                break;
            }
        }
    }
}

impl Scene<'_, '_> {
    /// Whether a box may hold a target, and the search goes on.
    fn is_open(&mut self, corners: (&[f64], &[f64]), estimate: f64) -> bool {
        let ended = self.balls == 0 && !self.complete || self.has_found() || self.judge.is_spent();
        !ended
            && self.limits.is_none_or(|limits| estimate <= limits.horizon)
            && !self.shadows.hide(self.centre, corners, &mut self.judge.work)
    }

    /// Looks for a ball whose centre is within a weighted `reach` of the row, and probes there. Returns whether it did.
    fn aim(&mut self, target: &[f64], reach: f64) -> bool {
        self.excused.clear();
        self.tried = 0;
        match self.space.norm {
            Norm::Manhattan => manhattan::search(self, target, reach),
            _ => chebyshev::search(self, target, reach),
        }
    }

    pub fn has_found(&self) -> bool {
        self.judge.score.changed > self.changed_before
    }

    /// Whether one more ball may be tried, after so many nested choices.
    pub fn may_try(&mut self, depth: usize) -> bool {
        let may = self.balls > 0 && self.tried < MAX_BALLS && depth < MAX_DEPTH && !self.judge.is_spent();
        self.balls -= usize::from(may);
        self.tried += 1;
        self.complete &= may;
        may
    }

    /// Of the sites that are not excused, the one whose `gap` is least, if that is below `bound`. The gap of a box is at
    /// most that of any point in it, and costs as much as `cost` distances. The search begins near `query`.
    pub fn innermost(
        &mut self,
        query: &[f64],
        bound: f64,
        cost: u64,
        gap: impl Fn((&[f64], &[f64])) -> f64,
    ) -> Option<usize> {
        let mut search = Innermost { tree: self.rival, excused: &self.excused, gap, best: bound, site: None, work: 0 };
        self.judge.work += cost * self.rival.traverse(self.space, query, &mut search) + search.work;
        search.site
    }

    /// Remembers the shadow of a site that was in a ball. Returns what it counts for, of the k − 1 rows that a ball may
    /// hold. A foreign site counts for k, since the target is to be the nearest.
    pub fn in_the_way(&mut self, site: usize) -> usize {
        let is_friend = self.rival.labels[site] == self.label;
        let rows = if is_friend { self.rival.copies[site] as usize } else { self.judge.neighbors() };
        self.judge.work += self.shadows.add(Some(site), self.centre, self.rival.point(site), rows);
        rows
    }

    /// Probes at the centre of a ball.
    ///
    /// A dropped row of another label may be nearer there, and make the tables agree. Then both turn to this row's label
    /// on the way to it, and bisection looks for a place where only one has.
    pub fn probe(&mut self, space: &Space, query: &[f64]) {
        let (mut near, mut far, mut point) = (0.0, 1.0, query.to_vec());
        let mut share = 1.0;
        for _ in 0..HALVINGS {
            self.judge.probe(space, &point);
            let labels = &self.judge.comparison.trees[self.side].labels;
            let nearest = self.judge.voters[self.side].found.first();
            *if nearest.is_some_and(|voter| labels[voter.site] == self.label) { &mut near } else { &mut far } = share;
            if self.has_found() || near == 1.0 || self.limits.is_some() {
                return;
            }
            share = (near + far) / 2.0;
            for ((value, from), to) in point.iter_mut().zip(self.centre).zip(query) {
                *value = from + (to - from) * share;
            }
        }
    }
}

struct Innermost<'a, F> {
    tree: &'a Tree,
    excused: &'a [usize],
    gap: F,
    best: f64,
    site: Option<usize>,
    work: u64,
}

impl<F: Fn((&[f64], &[f64])) -> f64> Search for Innermost<'_, F> {
    fn enters(&mut self, node: usize, _: f64) -> bool {
        (self.gap)(self.tree.corners(node)) < self.best
    }

    fn visit(&mut self, site: usize, _: f64) {
        let gap = (self.gap)((self.tree.point(site), self.tree.point(site)));
        if gap < self.best {
            self.work += self.excused.len() as u64 / 16;
            if !self.excused.contains(&site) {
                (self.best, self.site) = (gap, Some(site));
            }
        }
    }
}
