//! Compares two tables as nearest-neighbour classifiers, by exact queries. It shares no geometry with `condense`.
//!
//! Where two classifiers differ, some nearest row is in only one of the tables. So the probes go to those rows, and to
//! the rims of their cells; and then along the decision boundary of each table.

mod cell;
mod distance;
mod judge;
mod scales;
mod tree;

use std::collections::HashMap;

use fastrand::Rng;

use crate::input::Labels;
use crate::runtime::{Run, chunks};
use crate::{Error, Label, Metric, Options, Points, Result};
use cell::Cell;
use distance::Space;
use judge::Judge;
use tree::Tree;

/// What [`verify`] found.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Verification {
    /// The number of queries tried.
    pub probes: u64,
    /// The number of them whose set of nearest labels differs between the tables.
    pub changed: u64,
    /// The first query that changed.
    pub example: Option<Change>,
    /// Whether nothing changed, but the search ran out of effort before it had been through every dropped row's cell.
    pub cut_short: bool,
}

/// A query that the two tables answer differently.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The query point, in the coordinates of the tables.
    pub query: Vec<f64>,
    /// What each axis was multiplied by. All are 1 unless the metric has a stretch.
    pub factors: Vec<f64>,
    /// The nearest rows of the full table, one for each label, ascending.
    pub before: Vec<usize>,
    /// The nearest rows of the reduced table, one for each label, ascending.
    pub after: Vec<usize>,
}

impl Verification {
    fn add(&mut self, other: Self) {
        self.probes += other.probes;
        self.changed += other.changed;
        self.example = self.example.take().or(other.example);
    }
}

/// The work allowed for one list of cells, in distances of two features: about a second's worth. Small tables need less.
const EFFORT: u64 = 100_000_000;
/// The cells of one task.
const BLOCK: usize = 8;

/// Looks for a query on which the reduced table is not the same 1-NN classifier as the full one.
///
/// A query has changed when the set of labels at the nearest distance differs. Distances are compared exactly, so a
/// reported change is real. A pass is evidence, not proof. The queries lie at every row that only one table has, near the
/// decision boundaries of both, and far outside the data; with a stretch, under several factors for the axes. The reduced
/// table need not be a subset. Every metric works in any number of features, and threads do not change the result.
///
/// The cost is one nearest-neighbour query for each row, and a few seconds' work at most along the boundaries.
///
/// ```
/// use rectvis::{Metric, Options, Points, verify};
/// let full = Points::new(&[0.0, 1.0, 3.0], 1)?;
/// let reduced = Points::new(&[0.0, 3.0], 1)?;
/// let found = verify(&full, &[0, 0, 1], &reduced, &[0, 1], Metric::Euclidean, &Options::new())?;
/// assert!(found.changed > 0);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn verify<L: Label>(
    points: &Points<'_>,
    labels: &[L],
    reduced_points: &Points<'_>,
    reduced_labels: &[L],
    metric: Metric,
    options: &Options<'_>,
) -> Result<Verification> {
    if matches!(metric, Metric::GreatCircle | Metric::Haversine) || options.neighbors != 1 || options.within.is_some() {
        let what = "verifying on the sphere, for more than one neighbour or within a radius";
        return Err(Error::Unsupported { what, instead: "verify takes one neighbour under a flat metric" });
    }
    let in_reduced = |error| Error::Reduced { cause: Box::new(error) };
    let labels =
        [Labels::new(labels, points.rows())?, Labels::new(reduced_labels, reduced_points.rows()).map_err(in_reduced)?];
    let features = points.features();
    if reduced_points.features() != features {
        return Err(Error::ReducedFeatures { found: reduced_points.features(), expected: features });
    }
    if let Metric::Chebyshev { stretch } = metric
        && (stretch < 1.0 || stretch.is_nan())
    {
        return Err(Error::Stretch { stretch });
    }
    let values = [points.measured()?, reduced_points.measured().map_err(in_reduced)?];
    compare(values, labels, features, metric, &Run::new(options))
}

fn compare(
    values: [&[f64]; 2],
    labels: [Labels; 2],
    features: usize,
    metric: Metric,
    run: &Run,
) -> Result<Verification> {
    let labels = number(labels, run)?;
    let mut built = run.map("indexing", 0..2, |side| Tree::new(values[side], features, &labels[side], run))?;
    let trees = [built.remove(0), built.remove(0)];
    let spaces = scales::spaces(metric, &trees[0], features);
    let mut probing = Probing { trees: &trees, spaces: &spaces, run, score: Verification::default() };

    let unmatched = [probing.rows(0)?, probing.rows(1)?];
    if trees.iter().all(|tree| tree.sites() > 0) {
        probing.cells(0, 1, &unmatched[0], EFFORT)?;
        probing.cells(1, 0, &unmatched[1], EFFORT)?;
        probing.cells(1, 1, &spread_out(trees[1].sites()), EFFORT)?;
        probing.cells(0, 0, &spread_out(trees[0].sites()), EFFORT / 8)?;
    }
    probing.score.cut_short &= probing.score.changed == 0;
    Ok(probing.score)
}

struct Probing<'a> {
    trees: &'a [Tree; 2],
    spaces: &'a [Space],
    run: &'a Run<'a>,
    score: Verification,
}

impl Probing<'_> {
    /// Probes at every site of one table. Returns the sites that the other lacks, those nearest to it first.
    fn rows(&mut self, side: usize) -> Result<Vec<u32>> {
        let (own, other, space) = (&self.trees[side], &self.trees[1 - side], &self.spaces[0]);
        let parts = self.run.map("probing rows", chunks(own.sites(), 256), |sites| {
            let (mut judge, mut unmatched) = (Judge::new(self.trees), Vec::new());
            for site in sites {
                let point = own.point(site);
                judge.probe(space, point);
                let nearest = &judge.nearest[1 - side];
                if !nearest.iter().any(|&twin| other.labels[twin] == own.labels[site] && other.point(twin) == point) {
                    let gap = nearest.first().map_or(0.0, |&near| space.estimate(point, other.point(near)));
                    unmatched.push((gap.to_bits(), site as u32));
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
            unmatched.extend(part);
        }
        unmatched.sort_unstable();
        Ok(unmatched.into_iter().map(|entry| entry.1).collect())
    }

    /// Explores the cells that `sites` of one table have among the sites of `rival`, in order, until `effort` is spent.
    fn cells(&mut self, side: usize, rival_side: usize, mut sites: &[u32], effort: u64) -> Result<()> {
        let (own, rival) = (&self.trees[side], &self.trees[rival_side]);
        let cost = self.spaces[0].factors.len() as u64 + 6;
        self.run.stage("probing boundaries", effort as usize)?;
        // The effort is added up between rounds, so that where it ends does not depend on the threads.
        let (mut spent, mut done) = (0, 0);
        while !sites.is_empty() && spent < effort {
            let affordable = ((effort - spent) * done / spent.max(1)).min(3 * done) as usize;
            let (round, rest) = sites.split_at(affordable.max(2).min(sites.len()));
            let explore = |(): &mut (), sites: &[u32]| {
                let mut judge = Judge::new(self.trees);
                for &site in sites {
                    let mut rng = Rng::with_seed(site.into());
                    let (centre, label, before) = (own.point(site as usize), own.labels[site as usize], judge.work);
                    for space in self.spaces {
                        Cell::new(&mut judge, space, rival, centre, label).explore(&mut rng);
                    }
                    judge.work += 1;
                    self.run.advance(((judge.work - before) * cost / 8) as usize)?;
                }
                Ok((judge.score, judge.work * cost / 8))
            };
            for (score, work) in self.run.share(round.chunks(BLOCK).collect(), || (), explore)? {
                self.score.add(score);
                spent += work;
            }
            (sites, done) = (rest, done + round.len() as u64);
        }
        self.score.cut_short |= side != rival_side && !sites.is_empty();
        Ok(())
    }
}

/// Numbers the labels of both tables from 0.
fn number(labels: [Labels; 2], run: &Run) -> Result<[Vec<u32>; 2]> {
    let (mut numbers, mut numbered) = (HashMap::new(), [Vec::new(), Vec::new()]);
    for (labels, numbered) in labels.iter().zip(&mut numbered) {
        for rows in chunks(labels.len(), 1 << 18) {
            run.advance(0)?;
            numbered.extend(rows.map(|row| {
                let next = numbers.len() as u32;
                *numbers.entry(labels.get(row)).or_insert(next)
            }));
        }
    }
    Ok(numbered)
}

/// All sites, in an order whose every beginning is a fair sample. Neighbours stay in blocks, for the cache.
fn spread_out(sites: usize) -> Vec<u32> {
    let mut blocks: Vec<_> = chunks(sites, BLOCK).collect();
    Rng::with_seed(0).shuffle(&mut blocks);
    blocks.into_iter().flatten().map(|site| site as u32).collect()
}
