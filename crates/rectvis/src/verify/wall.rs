//! The search by optimisation for a query that misses one row, under the Euclidean metric and on the sphere.
//!
//! The row is in one table only. Its *friends* are the sites of its label in the other table. A query misses the row if
//! some foreign site, the *target*, is farther from it than the row, but nearer than all but k − 1 rows of friends. Once
//! those few are chosen, these conditions are half-spaces, and projecting the row onto them gives the nearest such query.
//! On the sphere the half-spaces meet at its centre, so any point in them will do for the place under it.
//!
//! All of this is rounded freely: it only chooses queries, and the judge answers them exactly.

use std::mem::take;

use super::ball::{self, Limits};
use super::distance::{Space, dot};
use super::judge::Judge;
use super::projection::Projection;
use super::shadow::Shadows;
use super::tree::{Among, Filter, Search, Tree};
use super::voters::Query;

/// How far a query stays inside each half-space, as a share of the distance to the target.
const MARGIN: f64 = 1.0 / (1u64 << 30) as f64;
/// The most choices of friends to excuse that are tried for one target. That is all for five neighbours in space.
const CHOICES: usize = 256;
/// The most steps of a projection, for each feature. It takes two or three unless rounding makes it go in circles.
const STEPS: usize = 16;
/// What setting up the search around a row costs, in estimates.
const ROW_COST: u64 = 64;

/// Searches around a row with at most so many projections. Returns whether that was enough for every foreign site.
pub(super) fn search(judge: &mut Judge, space: &Space, side: usize, site: usize, projections: usize) -> bool {
    let (own, rival) = (&judge.comparison.trees[side], &judge.comparison.trees[1 - side]);
    let (centre, label) = (own.point(site), own.labels[site]);
    let limits = ball::limits(judge, space, rival, Query { point: centre, position: own.position(site) });
    let mut walls = Walls {
        shadows: Shadows::new(judge.neighbors(), space.sphere.is_some()),
        projection: Projection::new(centre.len()),
        changed_before: judge.score.changed,
        judge,
        space,
        rival,
        centre,
        label,
        limits,
        reach: f64::INFINITY,
        grain: 4.0 * f64::EPSILON * space.norm_of(&space.offset(&vec![0.0; centre.len()], centre).collect::<Vec<_>>()),
        friends: Vec::new(),
        offsets: Vec::new(),
        excused: Vec::new(),
        projections,
        complete: true,
        target: centre.to_vec(),
        scratch: [centre.to_vec(), centre.to_vec()],
    };
    let (nearest, work) = rival.roughly_nearest(space, centre, Filter::among(Among::AllBut(label)));
    if let Some(nearest) = nearest {
        walls.visit(nearest, space.estimate(centre, rival.point(nearest)));
        let work = 2 * rival.traverse(space, centre, &mut walls);
        walls.judge.work += work;
    }
    walls.judge.work += work + ROW_COST;
    !walls.is_spent() && walls.complete
}

/// How a projection ends.
enum Outcome {
    Found,
    /// No query will do unless one of these friends is excused.
    Blocked(Vec<usize>),
}

/// Coordinates are weighted offsets from the row, except in `centre`.
struct Walls<'a, 'j> {
    judge: &'a mut Judge<'j>,
    space: &'a Space,
    rival: &'a Tree,
    centre: &'a [f64],
    label: u32,
    limits: Option<Limits>,
    /// How far from the row the present query may be.
    reach: f64,
    /// What rounding to the coordinates of the table may move a query by.
    grain: f64,
    /// The friends that have been in the way so far. For each, `offsets` has the offset and half its square.
    friends: Vec<usize>,
    offsets: Vec<f64>,
    /// The friends that may be nearer than the target.
    excused: Vec<usize>,
    shadows: Shadows,
    /// Its half-spaces are named by the index in `friends`; that of the row itself has no name.
    projection: Projection<Option<usize>>,
    projections: usize,
    complete: bool,
    changed_before: u64,
    target: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

impl Search for Walls<'_, '_> {
    fn enters(&mut self, node: usize, estimate: f64) -> bool {
        Among::AllBut(self.label).may_meet(self.rival.label_sets[node])
            && self.is_open(self.rival.corners(node), estimate)
    }

    fn visit(&mut self, site: usize, estimate: f64) {
        let point = self.rival.point(site);
        if self.rival.labels[site] != self.label && estimate > 0.0 && self.is_open((point, point), estimate) {
            self.target.clear();
            self.target.extend(self.space.offset(self.centre, point));
            // Only the radius itself makes sure that the query counts, so it goes before a longer reach.
            let Some(Limits { radius, reach, .. }) = self.limits else { return self.aim(f64::INFINITY) };
            self.aim(radius);
            if reach > radius && self.judge.score.changed == self.changed_before {
                self.aim(reach);
            }
        }
    }
}

impl Walls<'_, '_> {
    /// Whether the work allowed for this row is done.
    fn is_spent(&mut self) -> bool {
        self.judge.work += take(&mut self.shadows.work) + take(&mut self.projection.work);
        self.judge.is_spent()
    }

    /// Whether a box may hold a target, and the search goes on.
    fn is_open(&mut self, (low, high): (&[f64], &[f64]), estimate: f64) -> bool {
        let ended = self.projections == 0 && !self.complete;
        if ended || self.is_spent() || self.judge.score.changed > self.changed_before {
            return false;
        }
        for (offset, corner) in self.scratch.iter_mut().zip([low, high]) {
            offset.clear();
            offset.extend(self.space.offset(self.centre, corner));
        }
        self.limits.is_none_or(|limits| estimate.sqrt() <= limits.horizon)
            && !self.shadows.hide(&self.scratch[0], &self.scratch[1])
    }

    /// Looks for a query for the present target, within `reach` of the row.
    fn aim(&mut self, reach: f64) {
        self.reach = reach;
        // Groups of friends that block one after the other, each without the earlier ones, all have a row in the way.
        self.excused.clear();
        let mut in_the_way = 0;
        while in_the_way < self.judge.neighbors() {
            match self.project() {
                Outcome::Found if in_the_way == 0 => return self.probe(),
                Outcome::Found => {
                    self.excused.clear();
                    self.choose(self.judge.neighbors() - 1, &mut Vec::new(), &mut { CHOICES });
                    return;
                }
                Outcome::Blocked(group) => {
                    let Some(rows) = group.iter().map(|&site| self.rival.copies[site]).min() else { return };
                    in_the_way += rows as usize;
                    self.excused.extend(group);
                }
            }
        }
    }

    /// Tries the ways to excuse `rows` more rows, none of them `barred`. Returns whether one gave a query.
    fn choose(&mut self, rows: usize, barred: &mut Vec<usize>, choices: &mut usize) -> bool {
        if *choices == 0 {
            self.complete = false;
            return false;
        }
        *choices -= 1;
        let Outcome::Blocked(group) = self.project() else {
            self.probe();
            return true;
        };
        let barred_before = barred.len();
        for friend in group {
            if let Some(rest) = rows.checked_sub(self.rival.copies[friend] as usize)
                && !barred.contains(&friend)
            {
                self.excused.push(friend);
                if self.choose(rest, barred, choices) {
                    return true;
                }
                self.excused.pop();
                // Every choice with this friend has now been tried.
                barred.push(friend);
            }
        }
        barred.truncate(barred_before);
        false
    }

    /// Projects the row onto the queries that are nearer to it than to the target, and nearer to that than to friends.
    fn project(&mut self) -> Outcome {
        let margin = (MARGIN * dot(&self.target, &self.target).sqrt()).max(self.grain);
        match self.project_inside(margin, self.reach) {
            // Queries on the far side of the sphere project to its centre, where only rounding gives a direction. A wide
            // margin leads out from there, and loses nothing, since the half-spaces form a cone.
            Outcome::Found if self.space.sphere.is_some() && self.space.norm_of(&self.projection.point) > 0.99 => {
                self.project_inside(1.0, f64::INFINITY)
            }
            outcome => outcome,
        }
    }

    fn project_inside(&mut self, margin: f64, reach: f64) -> Outcome {
        let features = self.centre.len();
        if self.projections == 0 || self.is_spent() {
            self.complete = false;
            return Outcome::Blocked(Vec::new());
        }
        self.projections -= 1;
        self.projection.clear();
        let square = dot(&self.target, &self.target);
        for _ in 0..STEPS * (features + 1) {
            self.judge.work += 8;
            if self.is_spent() {
                break;
            }
            let (normal, bound, name);
            if dot(&self.target, &self.projection.point) > (square - margin * square.sqrt()) / 2.0 {
                (normal, bound, name) = (&mut self.scratch[0], square / 2.0, None);
                normal.copy_from_slice(&self.target);
            } else if let Some(friend) = self.friend_in_the_way() {
                let offset = &self.offsets[friend * (features + 1)..];
                (normal, bound, name) = (&mut self.scratch[0], offset[features] - square / 2.0, Some(friend));
                normal.iter_mut().zip(offset).zip(&self.target).for_each(|((to, from), target)| *to = from - target);
            } else {
                return Outcome::Found;
            }
            let length = dot(normal, normal).sqrt();
            normal.iter_mut().for_each(|value| *value /= length);
            let possible = length > 0.0 && self.projection.require(name, normal, bound / length - margin);
            if !possible || dot(&self.projection.point, &self.projection.point).sqrt() > reach {
                return self.blocked(name.filter(|_| !possible));
            }
        }
        Outcome::Blocked(Vec::new())
    }

    /// The friends that hold the projection, with the one that it could not get past. Remembers their shadow.
    fn blocked(&mut self, last: Option<usize>) -> Outcome {
        let features = self.centre.len();
        let group = || self.projection.active().iter().flatten().copied().chain(last);
        let sites: Vec<usize> = group().map(|friend| self.friends[friend]).collect();
        if sites.len() == features && Shadows::cost(features) < self.judge.work_left() {
            let offsets = group().flat_map(|friend| &self.offsets[friend * (features + 1)..][..features]);
            let rows = sites.iter().map(|&site| self.rival.copies[site] as usize).min().unwrap_or(0);
            self.shadows.add(&sites, offsets.copied().collect(), rows);
        }
        Outcome::Blocked(sites)
    }

    /// The index of a friend that is not excused, and is no farther than the target from the projection.
    fn friend_in_the_way(&mut self) -> Option<usize> {
        let (features, point) = (self.centre.len(), &self.projection.point);
        // The greater this is, the nearer a site is to the projection.
        let mut best = (dot(&self.target, point) - dot(&self.target, &self.target) / 2.0, None);
        for (friend, offset) in self.offsets.chunks_exact(features + 1).enumerate() {
            let nearness = dot(offset, point) - offset[features];
            if nearness >= best.0 {
                self.judge.work += self.excused.len() as u64 / 16;
                if !self.excused.contains(&self.friends[friend]) {
                    best = (nearness, Some(friend));
                }
            }
        }
        self.judge.work += self.friends.len() as u64;
        if best.1.is_some() {
            return best.1;
        }
        let [query, target] = &mut self.scratch;
        self.space.place(query, self.centre, point, 1.0);
        self.space.place(target, self.centre, &self.target, 1.0);
        let within = self.space.estimate(query, target).next_up();
        let filter = Filter { within, except: &self.friends, ..Filter::among(Among::Only(self.label)) };
        let (site, work) = self.rival.roughly_nearest(self.space, query, filter);
        self.judge.work += work;
        self.friends.push(site?);
        self.offsets.extend(self.space.offset(self.centre, self.rival.point(site?)));
        let offset = &self.offsets[self.offsets.len() - features..];
        self.offsets.push(dot(offset, offset) / 2.0);
        Some(self.friends.len() - 1)
    }

    /// Probes at the projection, and just before the first wall with a foreign site on the way to it.
    ///
    /// The two differ where another foreign site than the target is nearer to the projection than the row is.
    fn probe(&mut self) {
        let (point, [query, offset]) = (&self.projection.point, &mut self.scratch);
        let mut share = 1.0;
        for _ in 0..STEPS {
            self.space.place(query, self.centre, point, share);
            self.judge.probe(self.space, query);
            let within = self.space.estimate(query, self.centre);
            let filter = Filter { within, ..Filter::among(Among::AllBut(self.label)) };
            let (site, work) = self.rival.roughly_nearest(self.space, query, filter);
            self.judge.work += work;
            let Some(site) = site else { return };
            offset.clear();
            offset.extend(self.space.offset(self.centre, self.rival.point(site)));
            share = (1.0 - MARGIN) * dot(offset, offset) / (2.0 * dot(offset, point));
        }
    }
}
