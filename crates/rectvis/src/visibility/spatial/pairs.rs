//! Visible pairs: a full search from one end of each pair of locations, expanded to the rows that lie there.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::expansion::Expansion;
use super::finder::{Finder, Levels, Method, Problem};
use super::participating;
use super::ranked::RankedSpace;
use super::sweep::{MAX_LOCATIONS, Orthant, Windows};
use super::ties::Ties;
use crate::input::{Labels, Locations, MIXED, differ};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Run, chunks};
use crate::visibility::batcher::Batcher;
use crate::visibility::rule::{Edges, Rule};
use crate::{Points, Result};

/// The sources of one task of counting. Fewer than `PARALLEL_SOURCES` take less time than starting a thread.
const TASK_SIZE: usize = 32;
const PARALLEL_SOURCES: usize = 64;

/// The threads stop for the sink when they hold this many visible locations. Each source counts as a few more.
const BATCH_SIZE: usize = 1 << 18;
const SOURCE_WEIGHT: usize = 32;

/// The positions that share one set of windows. In the unit tests they are few, so that windows outlast a round.
const ROUND: usize = if cfg!(test) { 1 << 9 } else { 1 << 14 };
/// A search of the tree in all directions costs about as much as the sweeps from so many locations.
const SWEEPS_PER_SEARCH: usize = 16;

/// The pairs of one input, ready to be counted or listed.
pub(crate) struct PairSearch {
    problem: Problem,
    plan: Plan,
}

/// The sources, and what their [`Method`] needs.
enum Plan {
    Tree { sources: Vec<u32>, priorities: Vec<u32> },
    Sweep { is_source: Vec<bool>, levels: Vec<Levels> },
}

/// Some sources that are searched together.
struct Round<'a> {
    sources: &'a [u32],
    method: Method<'a>,
    /// Whether they have not been sources before.
    is_first: bool,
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
        let count = ranked.locations.len();
        let has_room = |location| ties.as_ref().is_none_or(|ties| ties.has_room(ranked.point(location)));
        let mut is_source = memory::collect((0..count).map(has_room))?;
        let (mut priorities, mut last) = (Vec::new(), None);
        if wanted == Edges::Pairs && is_source.contains(&true) {
            (priorities, last) = priorities_by_rarity(&ranked.locations.classes)?;
            let participates = participating::search(&ranked, rule, run)?;
            is_source.iter_mut().zip(participates).for_each(|(is_source, participates)| *is_source &= participates);
        }
        let is_searched = |&source: &usize| is_source[source] && last.is_none_or(|last| priorities[source] != last);
        let (swept, searched) = (is_source.iter().filter(|&&is| is).count(), (0..count).filter(is_searched).count());
        let can_sweep = ranked.features == 3 && count < MAX_LOCATIONS;
        // The windows cost about a tenth of the sweeps from all locations.
        let plan = if can_sweep && sweeps.unwrap_or(swept == 0 || swept + count / 10 < SWEEPS_PER_SEARCH * searched) {
            let is_paired =
                |&axis: &usize| rule == Rule::Open && !ties.as_ref().is_some_and(|ties| ties.is_coarse(axis));
            let level = |axis| Ok((axis, ranked.sorted(&memory::collect(0..count as u32)?, axis, false)?));
            Plan::Sweep { is_source, levels: memory::try_collect((0..3).filter(is_paired).map(level))? }
        } else {
            let mut sources = ranked.leaf_order(run)?;
            sources.retain(|&source| is_searched(&(source as usize)));
            Plan::Tree { sources, priorities }
        };
        Ok(Self { problem: Problem { ranked, rule, wanted, ties }, plan })
    }

    /// Hands all sources to `work` as one `stage`, in which it takes a step for each.
    fn in_rounds(&self, stage: &'static str, run: &Run, mut work: impl FnMut(&Round) -> Result<()>) -> Result<()> {
        let Problem { ranked, rule, wanted, .. } = &self.problem;
        let (is_source, levels) = match &self.plan {
            Plan::Tree { sources, priorities } => {
                let method = Method::Tree { tree: ranked.tree(run)?, priorities };
                run.stage(stage, sources.len())?;
                return work(&Round { sources, method, is_first: true });
            }
            Plan::Sweep { is_source, levels } => (is_source, levels),
        };
        let (orthants, sources) =
            (if *wanted == Edges::Dominance { 1 } else { 4 }, is_source.iter().filter(|&&is| is).count());
        run.stage(stage, orthants * sources)?;
        for number in (0..orthants).filter(|_| sources > 0) {
            let (orthant, mut windows) = (Orthant::new(ranked, number, *rule)?, Windows::default());
            let (is_first, levels) = if number == 0 { (true, &levels[..]) } else { (false, &[][..]) };
            for positions in chunks(orthant.len(), ROUND) {
                let sources = orthant.locations[positions.clone()].iter().copied();
                let sources = memory::collect(sources.filter(|&source| is_source[source as usize]))?;
                if !sources.is_empty() {
                    windows.advance(&orthant, positions, run)?;
                    let method = Method::Sweep { orthant: &orthant, windows: &windows, levels };
                    work(&Round { sources: &sources, method, is_first })?;
                }
            }
        }
        Ok(())
    }

    fn expansion(&self) -> Expansion<'_> {
        Expansion { locations: &self.problem.ranked.locations, wanted: self.problem.wanted }
    }

    fn count_found(&self, run: &Run<'_>) -> Result<u64> {
        let (expansion, mut total) = (self.expansion(), 0);
        self.in_rounds("counting", run, |round| {
            let count = |finder: &mut Finder, sources: &[u32]| {
                let mut count = 0;
                for source in sources.iter().map(|&source| source as usize) {
                    if round.is_first && self.problem.ties.is_none() {
                        count += expansion.count_within(source);
                    }
                    let targets = finder.targets(source)?;
                    count += targets.iter().map(|&to| expansion.count_between(source, to as usize)).sum::<u64>();
                }
                run.advance(sources.len()).map(|()| count)
            };
            let size = if round.sources.len() < PARALLEL_SOURCES { PARALLEL_SOURCES } else { TASK_SIZE };
            total += run
                .share(round.sources.chunks(size), || Finder::new(&self.problem, round.method, run), count)?
                .into_iter()
                .sum::<u64>();
            Ok(())
        })?;
        Ok(total)
    }

    /// Hands all pairs to `batcher`, on this thread, in the order of their sources.
    pub fn list(&self, batcher: &mut Batcher, run: &Run<'_>) -> Result<()> {
        let expansion = self.expansion();
        self.in_rounds("listing", run, |round| {
            let mut done = 0;
            while done < round.sources.len() {
                let batch = self.batch(round, done, run)?;
                done += batch.len();
                for (index, targets) in &batch {
                    let source = round.sources[*index] as usize;
                    if round.is_first {
                        expansion.list_within(source, batcher)?;
                    }
                    expansion.list_between(source, targets, batcher)?;
                }
                run.advance(batch.len())?;
            }
            Ok(())
        })
    }

    /// The targets of the sources from `first` on, in order, for as many sources as fill a batch.
    fn batch(&self, round: &Round, first: usize, run: &Run<'_>) -> Result<Vec<(usize, Vec<u32>)>> {
        let (next, held) = (AtomicUsize::new(first), AtomicUsize::new(0));
        let work = |finder: &mut Finder, (): ()| {
            let mut found = Vec::new();
            // Every source that is claimed is finished, so those of all threads together leave no gap.
            while held.load(Relaxed) < BATCH_SIZE {
                let index = next.fetch_add(1, Relaxed);
                let Some(&source) = round.sources.get(index) else { break };
                let targets = finder.targets(source as usize)?;
                held.fetch_add(SOURCE_WEIGHT + targets.len(), Relaxed);
                found.try_push((index, memory::collect(targets.iter().copied())?))?;
            }
            Ok(found)
        };
        let threads = if round.sources.len() < PARALLEL_SOURCES { 1 } else { run.threads() };
        let mut batch =
            memory::concat(run.share(vec![(); threads], || Finder::new(&self.problem, round.method, run), work)?)?;
        batch.sort_unstable_by_key(|found| found.0);
        Ok(batch)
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
    use rectvis_testkit::{Table, oracle, random};

    use super::*;
    use crate::{Backend, Options};

    fn search(table: &Table, wanted: Edges, rule: Rule, in_bulk: bool, sweeps: bool, run: &Run) -> (PairSearch, u64) {
        let labels = (wanted == Edges::Pairs).then_some(Labels::U32(&table.labels));
        let ranked = rank(&table.values, 3, labels, run).unwrap();
        let ties = Ties::new(&ranked, run).unwrap().filter(|_| in_bulk && rule == Rule::Open);
        let tied = ties.as_ref().map_or(0, |ties| ties.count(&ranked, wanted, run).unwrap());
        let search = PairSearch::plan(ranked, wanted, rule, ties, Some(sweeps), run).unwrap();
        assert_eq!(matches!(search.plan, Plan::Sweep { .. }), sweeps);
        (search, tied)
    }

    fn any_run(rng: &mut fastrand::Rng) -> Run<'static> {
        Run::new(&Options::new().backend([Backend::Widest, Backend::Avx2, Backend::Portable][rng.usize(..3)]))
    }

    #[test]
    fn the_sweep_and_the_tree_each_agree_with_brute_force() {
        random::for_seeds(150, |rng| {
            let (table, run) = (random::table(rng, 200, 3), any_run(rng));
            let (rule, named) = rng.choice([(Rule::Closed, Closed), (Rule::Open, Open)]).unwrap();
            let kind = rng.usize(..3);
            let wanted = [Edges::Pairs, Edges::Graph, Edges::Dominance][kind];
            let expected = [oracle::pairs, oracle::graph, oracle::dominance][kind](&table, named).len() as u64;
            for (sweeps, in_bulk) in [(false, false), (false, true), (true, false), (true, true)] {
                let (search, tied) = search(&table, wanted, rule, in_bulk, sweeps, &run);
                assert_eq!(tied + search.count_found(&run).unwrap(), expected);
            }
        });
    }

    /// These sizes have several rounds, and windows of several steps.
    #[test]
    fn the_sweep_agrees_with_the_tree_on_larger_tables() {
        random::for_seeds(40, |rng| {
            let (rule, style) = (rng.choice([Rule::Closed, Rule::Open]).unwrap(), rng.u8(..4));
            let is_large = rule == Rule::Closed && style == 0;
            let rows = if is_large { rng.usize(5000..9000) } else { rng.usize(300..1800) };
            let (mut table, run) = (random::table(rng, rows, 3), any_run(rng));
            if style == 1 {
                // Near a plane, staircases have hundreds of corners.
                let noise = rng.i32(1..40);
                table.values.chunks_mut(3).for_each(|row| {
                    row[1] = f64::from(rng.i32(0..9999));
                    row[2] = f64::from(rng.i32(0..noise) + 9999 * rng.i32(0..2)) - row[1];
                });
            }
            if style == 2 {
                // On hills, whole patches come into view at once.
                table.values.chunks_mut(3).for_each(|row| {
                    let [x, y] = [(); 2].map(|()| f64::from(rng.i32(0..3000)));
                    row.copy_from_slice(&[x, y, (900.0 * (x / 300.0).sin() * (y / 400.0).cos()).round()]);
                });
            }
            let wanted = [Edges::Dominance, Edges::Pairs, Edges::Graph][rng.usize(..if is_large { 1 } else { 3 })];
            let [by_tree, by_sweep] = [false, true].map(|sweeps| {
                let (search, tied) = search(&table, wanted, rule, rule == Rule::Open && style > 1, sweeps, &run);
                let mut digest = 0u64;
                let mut sink = |batch: &[[usize; 2]]| {
                    let hashes = batch.iter().map(|&[i, j]| ((i as u64) << 32 | j as u64).wrapping_pow(3));
                    digest = hashes.fold(digest, u64::wrapping_add);
                    Ok(())
                };
                if search.problem.ties.is_none() && !is_large {
                    let mut batcher = Batcher::new(wanted, &mut sink).unwrap();
                    search.list(&mut batcher, &run).and_then(|()| batcher.flush()).unwrap();
                }
                (tied + search.count_found(&run).unwrap(), digest)
            });
            assert_eq!(by_sweep, by_tree);
        });
    }
}
