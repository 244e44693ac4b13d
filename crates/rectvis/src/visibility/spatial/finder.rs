//! Finds the locations whose pairs with one source are its to report: by the tree, or by a sweep of one orthant.

use super::dynamic_tree::{DynamicTree, Interval};
use super::ranked::RankedSpace;
use super::sweep::{Orthant, Sweep, Windows};
use super::ties::Ties;
use super::traversal::{Traversal, unless_failed};
use crate::Result;
use crate::input::differ;
use crate::runtime::memory::Grow;
use crate::runtime::{Cancellation, Run};
use crate::visibility::rule::{Edges, Rule};

/// Which pairs are wanted of which locations.
pub(super) struct Problem {
    pub ranked: RankedSpace,
    pub rule: Rule,
    pub wanted: Edges,
    /// With these the searches skip the pairs that ties make visible, so the pairs can only be counted.
    pub ties: Option<Ties>,
}

/// An axis, and the locations in its order.
pub(super) type Levels = (usize, Vec<u32>);

#[derive(Clone, Copy)]
pub(super) enum Method<'a> {
    /// A pair is found from its end with the lesser priority. Without priorities, that of a location is its number.
    Tree { tree: &'a DynamicTree<u32>, priorities: &'a [u32] },
    /// A pair is found from its earlier location. Those that tie on an axis of `levels` are paired too.
    Sweep { orthant: &'a Orthant, windows: &'a Windows, levels: &'a [Levels] },
}

/// One thread's searches.
pub(super) struct Finder<'a> {
    problem: &'a Problem,
    method: Method<'a>,
    run: &'a Run<'a>,
    traversal: Option<Traversal<'a, u32>>,
    region: Vec<Interval<u32>>,
    sweep: Sweep,
    targets: Vec<u32>,
    cancellation: Cancellation<'a>,
}

impl<'a> Finder<'a> {
    pub fn new(problem: &'a Problem, method: Method<'a>, run: &'a Run<'a>) -> Self {
        let (traversal, region, sweep, targets) = Default::default();
        Self { problem, method, run, traversal, region, sweep, targets, cancellation: Cancellation::new(run) }
    }

    pub fn targets(&mut self, source: usize) -> Result<&[u32]> {
        self.targets.clear();
        match self.method {
            Method::Tree { tree, priorities } => self.traverse(tree, priorities, source)?,
            Method::Sweep { orthant, windows, levels } => {
                self.sweep(orthant, windows, source)?;
                self.pair_ties(levels, source)?;
            }
        }
        Ok(&self.targets)
    }

    fn sweep(&mut self, orthant: &Orthant, windows: &Windows, source: usize) -> Result<()> {
        let Problem { ranked, rule, wanted, ties } = self.problem;
        let (query, mut floor) = (ranked.point(source), [0; 3]);
        for levels in ties.iter().flat_map(|ties| ties.around(query)) {
            let is_mirrored = orthant.mirrored[levels.axis];
            if !levels.has_room[usize::from(!is_mirrored)] {
                return Ok(());
            }
            // A rank is the first place of its level.
            floor[levels.axis] =
                if is_mirrored { orthant.len() as u32 - levels.adjacent[0] } else { levels.beyond } as i32;
        }
        let seen = self.sweep.run(self.run.level, orthant, windows, source, floor)?;
        self.targets.try_extend(seen.iter().map(|&position| orthant.locations[position as usize]))?;
        if *wanted == Edges::Pairs {
            let classes = &ranked.locations.classes;
            retain(&mut self.targets, |target| differ(classes[source], classes[target]));
        }
        // Under the closed rule a pair with a tie lies in several orthants. It counts where the tie is not mirrored.
        if *rule == Rule::Closed && ranked.has_ties {
            retain(&mut self.targets, |target| {
                let is_apart = |axis: usize| !orthant.mirrored[axis] | (ranked.point(target)[axis] != query[axis]);
                (target > source) & is_apart(1) & is_apart(2)
            });
        }
        self.cancellation.poll(1000 + 32 * seen.len() + orthant.len() / 64)
    }

    /// Adds the later locations that share a coordinate with the source. Under the open rule it sees them all.
    fn pair_ties(&mut self, levels: &[Levels], source: usize) -> Result<()> {
        let Problem { ranked, wanted, ties, .. } = self.problem;
        let query = ranked.point(source);
        for (index, (axis, order)) in levels.iter().enumerate() {
            let level = order[query[*axis] as usize..].iter().map(|&target| (target, ranked.point(target as usize)));
            let mut work = 0;
            for (target, point) in level.take_while(|(_, point)| point[*axis] == query[*axis]) {
                let is_wanted = target as usize > source
                    && levels[..index].iter().all(|&(earlier, _)| point[earlier] != query[earlier])
                    && (*wanted != Edges::Dominance || point.iter().zip(query).all(|(to, from)| to >= from))
                    && ties.as_ref().is_none_or(|ties| ties.are_apart(query, point));
                if is_wanted {
                    self.targets.try_push(target)?;
                }
                work += 4;
            }
            self.cancellation.poll(work)?;
        }
        Ok(())
    }

    fn traverse(&mut self, tree: &'a DynamicTree<u32>, priorities: &[u32], source: usize) -> Result<()> {
        let Self { problem: Problem { ranked, rule, wanted, ties }, traversal, region, targets, cancellation, .. } =
            self;
        let traversal = traversal.get_or_insert_with(|| Traversal::new(tree, *rule));
        let query = ranked.point(source);
        // Locations are numbered in lexicographic order, so no later one is lower on the first axis.
        let rising_axes = match *wanted {
            Edges::Graph => 1,
            Edges::Pairs => 0,
            Edges::Dominance => query.len(),
        };
        region.clear();
        region.extend((0..query.len()).map(|axis| [if axis < rising_axes { query[axis] } else { 0 }, u32::MAX]));
        traversal.start(query);
        if let Some(ties) = ties {
            ties.restrict(query, region, traversal)?;
        }
        let priority = |at: usize| priorities.get(at).map_or(at, |&priority| priority as usize);
        traversal.run(region, &mut |item, point, hidden| {
            if priority(item as usize) > priority(source) && hidden.is_wanted(point) {
                unless_failed(targets.try_push(item))?;
            }
            if !ties.as_ref().is_some_and(|ties| ties.is_outermost(point)) {
                hidden.add(point)?;
            }
            hidden.charge(cancellation)
        })?;
        Ok(())
    }
}

/// As `Vec::retain`, without a branch that could not be predicted.
#[inline(always)]
fn retain(targets: &mut Vec<u32>, is_wanted: impl Fn(usize) -> bool) {
    let mut kept = 0;
    for index in 0..targets.len() {
        targets[kept] = targets[index];
        kept += usize::from(is_wanted(targets[kept] as usize));
    }
    targets.truncate(kept);
}
