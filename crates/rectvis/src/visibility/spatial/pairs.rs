//! Visible pairs: a full search from one end of each pair of locations, expanded to the rows that lie there.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::dynamic_tree::Interval;
use super::participating;
use super::ranked::RankedSpace;
use super::sweep::{AxisSweep, Columns};
use super::ties::{Ties, pairs_among};
use super::traversal::{Traversal, unless_failed};
use crate::input::{Labels, Locations, MIXED, Member, differ};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run, scattered};
use crate::visibility::batcher::Batcher;
use crate::visibility::rule::{Edges, Rule};
use crate::{Points, Result};

/// The sources of one task of counting. Fewer than `PARALLEL_SOURCES` take less time than starting a thread.
const TASK_SIZE: usize = 32;
const PARALLEL_SOURCES: usize = 64;

/// The threads stop for the sink when they hold this many visible locations. Each source counts as a few more.
const BATCH_SIZE: usize = 1 << 18;
const SOURCE_WEIGHT: usize = 32;

/// The sweeps that are tried, to tell whether sweeping pays.
const TRIALS: usize = 16;
/// The least that a search of the tree costs for each location that it meets, and once, in nanoseconds.
const MEETING_COST: usize = 200;
const DESCENT_COST: usize = 500;
/// Among n locations with a coarsest axis of L levels, a search also costs this times √(n L), up to so many levels.
const LEVEL_COST: usize = 50;
const COSTLY_LEVELS: usize = 32;

/// The pairs of one input, ready to be counted or listed.
pub(crate) struct PairSearch {
    ranked: RankedSpace,
    rule: Rule,
    wanted: Edges,
    /// The locations to search from.
    sources: Vec<u32>,
    /// A pair is found from its end with the lesser priority. Where this is empty, a location's priority is its number.
    priorities: Vec<u32>,
    /// With these the sources sweep, and leave the tree alone.
    columns: Option<Columns>,
    /// With these the searches skip the pairs that ties make visible, so the pairs can only be counted.
    ties: Option<Ties>,
}

/// One thread's scratch space.
struct PairScratch<'a> {
    traversal: Traversal<'a, u32>,
    region: Vec<Interval<u32>>,
    sweep: Option<AxisSweep<'a>>,
    cancellation: Cancellation<'a>,
}

impl PairSearch {
    pub fn new(points: &Points, labels: Option<Labels>, wanted: Edges, rule: Rule, run: &Run) -> Result<Self> {
        Self::plan(rank(points.unchecked()?, points.features(), labels, run)?, wanted, rule, None, None, run)
    }

    /// The number of pairs.
    pub fn count(points: &Points, labels: Option<Labels>, wanted: Edges, rule: Rule, run: &Run) -> Result<u64> {
        let mut ranked = rank(points.unchecked()?, points.features(), labels, run)?;
        let mut ties = if rule == Rule::Open { Ties::new(&ranked, run)? } else { None };
        // A sweep passes whole levels of the first axis, so that should be the finest: no count depends on the order of
        // the axes. It is 1.5 times as fast on the shape `ball` with five values of the first feature.
        let swept = ties.as_ref().filter(|ties| points.features() == 3 && ties.fewest_levels() > 2);
        if let Some(finest @ 1..) = swept.map(|ties| ties.finest_axis(3)) {
            drop(ranked);
            let mut values = memory::collect(points.unchecked()?.iter().copied())?;
            values.chunks_exact_mut(3).for_each(|row| row.swap(0, finest));
            ranked = rank(&values, 3, labels, run)?;
            ties = Ties::new(&ranked, run)?;
        }
        let tied = ties.as_ref().map_or(Ok(0), |ties| ties.count(&ranked, wanted, run))?;
        Ok(tied + Self::plan(ranked, wanted, rule, ties, None, run)?.count_found(run)?)
    }

    /// Chooses the sources, and the cheaper of the sweep and the tree, unless a test says whether it `sweeps`.
    fn plan(
        ranked: RankedSpace,
        wanted: Edges,
        rule: Rule,
        ties: Option<Ties>,
        sweeps: Option<bool>,
        run: &Run,
    ) -> Result<Self> {
        let (mut sources, mut priorities) = (ranked.leaf_order()?, Vec::new());
        let mut swept = memory::collect(0..sources.len() as u32)?;
        if let Some(ties) = &ties {
            sources.retain(|&source| ties.has_room(ranked.point(source as usize)));
            swept.retain(|&source| ties.has_room(ranked.point(source as usize)));
        }
        if wanted == Edges::Pairs && !sources.is_empty() {
            let last;
            (priorities, last) = priorities_by_rarity(&ranked.locations.classes)?;
            let participates = participating::search(&ranked, rule, run)?;
            sources.retain(|&source| participates[source as usize] && Some(priorities[source as usize]) != last);
            swept.retain(|&source| participates[source as usize]);
        }
        let mut search = Self { ranked, rule, wanted, sources, priorities, columns: None, ties };
        if let Some(columns) = Columns::new(&search.ranked)?
            && sweeps.map_or_else(|| search.sweeping_pays(&columns, &swept, run), Ok)?
        {
            (search.sources, search.priorities, search.columns) = (swept, Vec::new(), Some(columns));
        }
        Ok(search)
    }

    /// Whether sweeps from `swept` cost less than searches from the sources, going by what a few of them see.
    fn sweeping_pays(&self, columns: &Columns, swept: &[u32], run: &Run) -> Result<bool> {
        let (mut sweep, trials) = (self.sweep(columns, run), TRIALS.min(swept.len()));
        let (mut sweeping, mut seen) = (0, 0);
        for index in scattered(swept.len(), trials) {
            sweeping += sweep.run(swept[index] as usize, |_| {
                seen += 1;
                Ok(())
            })?;
            run.advance(0)?;
        }
        // A search for other labels goes both ways along the first axis.
        let met = if self.wanted == Edges::Pairs { 2 * seen } else { seen };
        let levels = self.ties.as_ref().map_or(0, |ties| ties.fewest_levels().min(COSTLY_LEVELS));
        let descent = DESCENT_COST + LEVEL_COST * (levels * self.ranked.locations.len()).isqrt();
        let searching = MEETING_COST as f64 * met as f64 + (descent * trials) as f64;
        Ok((sweeping as f64 * swept.len() as f64) < searching * self.sources.len() as f64)
    }

    fn count_found(&self, run: &Run<'_>) -> Result<u64> {
        let size = if self.sources.len() < PARALLEL_SOURCES { PARALLEL_SOURCES } else { TASK_SIZE };
        let count = |scratch: &mut PairScratch<'_>, sources: &[u32]| {
            let mut count = 0;
            for &source in sources {
                if self.ties.is_none() {
                    count += self.count_within(source as usize);
                }
                self.search(source as usize, scratch, |target| {
                    count += self.count_between(source as usize, target);
                    Ok(())
                })?;
            }
            Ok(count)
        };
        Ok(run.map_with("counting", self.sources.chunks(size), || self.scratch(run), count)?.into_iter().sum())
    }

    /// Hands all pairs to `batcher`, on this thread, in the order of their sources.
    pub fn list(&self, batcher: &mut Batcher, run: &Run<'_>) -> Result<()> {
        run.stage("listing", self.sources.len())?;
        let mut done = 0;
        while done < self.sources.len() {
            let batch = self.batch(done, run)?;
            done += batch.len();
            for (index, targets) in &batch {
                self.list_from(self.sources[*index] as usize, targets, batcher)?;
            }
            run.advance(batch.len())?;
        }
        Ok(())
    }

    /// The targets of the sources from `first` on, in order, for as many sources as fill a batch.
    fn batch(&self, first: usize, run: &Run<'_>) -> Result<Vec<(usize, Vec<u32>)>> {
        let (next, held) = (AtomicUsize::new(first), AtomicUsize::new(0));
        let work = |scratch: &mut PairScratch<'_>, (): ()| {
            let mut found = Vec::new();
            // Every source that is claimed is finished, so those of all threads together leave no gap.
            while held.load(Relaxed) < BATCH_SIZE {
                let index = next.fetch_add(1, Relaxed);
                let Some(&source) = self.sources.get(index) else { break };
                let mut targets = Vec::new();
                self.search(source as usize, scratch, |target| targets.try_push(target as u32))?;
                held.fetch_add(SOURCE_WEIGHT + targets.len(), Relaxed);
                found.try_push((index, targets))?;
            }
            Ok(found)
        };
        let threads = if self.sources.len() < PARALLEL_SOURCES { 1 } else { run.threads() };
        let mut batch = memory::concat(run.share(vec![(); threads], || self.scratch(run), work)?)?;
        batch.sort_unstable_by_key(|found| found.0);
        Ok(batch)
    }

    fn sweep<'a>(&'a self, columns: &'a Columns, run: &Run) -> AxisSweep<'a> {
        AxisSweep::new(columns, self.rule, self.wanted, self.ties.as_ref(), run.level)
    }

    fn scratch<'a>(&'a self, run: &'a Run<'a>) -> PairScratch<'a> {
        PairScratch {
            traversal: Traversal::new(&self.ranked.tree, self.rule),
            region: Vec::new(),
            sweep: self.columns.as_ref().map(|columns| self.sweep(columns, run)),
            cancellation: Cancellation::new(run),
        }
    }

    /// Finds the other locations whose pairs with `source` are its to report.
    fn search(
        &self,
        source: usize,
        scratch: &mut PairScratch<'_>,
        mut found: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let PairScratch { traversal, region, sweep, cancellation } = scratch;
        if let Some(sweep) = sweep {
            let classes = &self.ranked.locations.classes;
            let is_wanted = |target: usize| self.wanted != Edges::Pairs || differ(classes[source], classes[target]);
            let work = sweep.run(source, |target| if is_wanted(target) { found(target) } else { Ok(()) })?;
            return cancellation.poll(work);
        }
        let query = self.ranked.point(source);
        // Locations are numbered in lexicographic order, so no later one is lower on the first axis.
        let rising_axes = match self.wanted {
            Edges::Graph => 1,
            Edges::Pairs => 0,
            Edges::Dominance => query.len(),
        };
        region.clear();
        region.extend((0..query.len()).map(|axis| [if axis < rising_axes { query[axis] } else { 0 }, u32::MAX]));
        traversal.start(query);
        if let Some(ties) = &self.ties {
            ties.restrict(query, region, traversal)?;
        }
        let priority = |at: usize| self.priorities.get(at).map_or(at, |&priority| priority as usize);
        traversal.run(region, &mut |item, point, hidden| {
            let target = item as usize;
            if priority(target) > priority(source) && hidden.is_wanted(point) {
                unless_failed(found(target))?;
            }
            if !self.ties.as_ref().is_some_and(|ties| ties.is_outermost(point)) {
                hidden.add(point)?;
            }
            hidden.charge(cancellation)
        })?;
        Ok(())
    }

    fn count_within(&self, location: usize) -> u64 {
        let pairs = |members: &[Member]| pairs_among(members.len() as u64);
        let locations = &self.ranked.locations;
        match self.wanted {
            Edges::Graph => pairs(locations.members(location)),
            Edges::Pairs => pairs(locations.members(location)) - locations.groups(location).map(pairs).sum::<u64>(),
            Edges::Dominance => 0,
        }
    }

    fn count_between(&self, a: usize, b: usize) -> u64 {
        let locations = &self.ranked.locations;
        if self.wanted != Edges::Pairs || locations.classes[a] != MIXED && locations.classes[b] != MIXED {
            let is_wanted = self.wanted != Edges::Pairs || locations.classes[a] != locations.classes[b];
            return u64::from(is_wanted) * locations.members(a).len() as u64 * locations.members(b).len() as u64;
        }
        let (small, large) = if locations.members(a).len() <= locations.members(b).len() { (a, b) } else { (b, a) };
        let partners = |group: &[Member]| self.partners(group, locations.members(large)).map(<[Member]>::len);
        locations.groups(small).map(|group| group.len() as u64 * partners(group).iter().sum::<usize>() as u64).sum()
    }

    /// Those of `members` that make a wanted pair with the rows of `group`, which share a class.
    fn partners<'m>(&self, group: &[Member], members: &'m [Member]) -> [&'m [Member]; 2] {
        if self.wanted != Edges::Pairs {
            return [members, &[]];
        }
        let (below, rest) = members.split_at(members.partition_point(|member| member.class < group[0].class));
        [below, &rest[rest.partition_point(|member| member.class == group[0].class)..]]
    }

    fn list_from(&self, source: usize, targets: &[u32], batcher: &mut Batcher) -> Result<()> {
        let locations = &self.ranked.locations;
        let mut join = |group: &[Member], partners: [&[Member]; 2]| {
            let mut partners = partners.into_iter().flatten();
            partners.try_for_each(|partner| group.iter().try_for_each(|member| batcher.push(member.row, partner.row)))
        };
        let members = locations.members(source);
        if self.wanted != Edges::Dominance {
            for at in 0..members.len() {
                join(&members[at..=at], self.partners(&members[at..], &members[at + 1..]))?;
            }
        }
        for &target in targets {
            for group in locations.groups(source) {
                join(group, self.partners(group, locations.members(target as usize)))?;
            }
        }
        Ok(())
    }
}

fn rank(values: &[f64], features: usize, labels: Option<Labels>, run: &Run) -> Result<RankedSpace> {
    RankedSpace::new(Locations::new(values, features, labels, run)?, values, features, run)
}

/// A priority for each location: one of its own if it is mixed, and after those one for each class, the rarest first.
/// Also that of the commonest class, from which nothing need be searched.
fn priorities_by_rarity(classes: &[u32]) -> Result<(Vec<u32>, Option<u32>)> {
    let mut by_class = memory::collect(classes.iter().copied().zip(0u32..))?;
    by_class.sort_unstable();
    let mut groups = memory::collect(by_class.chunk_by(|a, b| !differ(a.0, b.0)))?;
    groups.sort_unstable_by_key(|group| (group[0].0 != MIXED, group.len(), group[0]));
    let mut priorities = memory::zeros(classes.len())?;
    for (group, priority) in groups.iter().zip(0..) {
        group.iter().for_each(|&(_, location)| priorities[location as usize] = priority);
    }
    Ok((priorities, groups.last().filter(|group| group[0].0 != MIXED).map(|_| groups.len() as u32 - 1)))
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::oracle::Rule::{Closed, Open};
    use rectvis_testkit::{oracle, random};

    use super::*;
    use crate::{Backend, Options};

    #[test]
    fn the_sweep_and_the_tree_each_agree_with_brute_force() {
        random::for_seeds(150, |rng| {
            let backend = [Backend::Widest, Backend::Avx2, Backend::Portable][rng.usize(..3)];
            let (table, run) = (random::table(rng, 200, 3), Run::new(&Options::new().backend(backend)));
            let (rule, named) = rng.choice([(Rule::Closed, Closed), (Rule::Open, Open)]).unwrap();
            let kind = rng.usize(..3);
            let wanted = [Edges::Pairs, Edges::Graph, Edges::Dominance][kind];
            let expected = [oracle::pairs, oracle::graph, oracle::dominance][kind](&table, named).len() as u64;
            for (sweeps, in_bulk) in [(false, false), (false, true), (true, false), (true, true)] {
                let ranked = rank(&table.values, 3, (kind == 0).then_some(Labels::U32(&table.labels)), &run).unwrap();
                let ties = Ties::new(&ranked, &run).unwrap().filter(|_| in_bulk && rule == Rule::Open);
                let tied = ties.as_ref().map_or(0, |ties| ties.count(&ranked, wanted, &run).unwrap());
                let search = PairSearch::plan(ranked, wanted, rule, ties, Some(sweeps), &run).unwrap();
                assert_eq!((search.columns.is_some(), tied + search.count_found(&run).unwrap()), (sweeps, expected));
            }
        });
    }
}
