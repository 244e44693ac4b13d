//! A set of visible pairs that can be counted, streamed or collected.

use std::fmt;
use std::ops::ControlFlow;

use super::batcher::Batcher;
use super::rule::{Edges, Rule};
use super::spatial::PairSearch;
use super::{instance_optimal, planar};
use crate::input::Labels;
use crate::options::Setting;
use crate::rank::Plane;
use crate::runtime::{Run, with_default_floats};
use crate::{Algorithm, Error, Options, Points, Result};

/// The answer of [`pairs`](crate::pairs), [`graph`](crate::graph) or [`dominance`](crate::dominance), not yet computed.
///
/// There can be n²/4 pairs, or n²/2 with ties, so each method does the work anew and none keeps it.
#[derive(Clone, Copy)]
#[must_use = "nothing is computed until the pairs are counted, streamed or collected"]
pub struct Pairs<'a> {
    points: &'a Points<'a>,
    labels: Option<Labels<'a>>,
    edges: Edges,
    options: Options<'a>,
}

impl<'a> Pairs<'a> {
    pub(super) fn new(
        points: &'a Points<'a>,
        labels: Option<Labels<'a>>,
        edges: Edges,
        options: &Options<'a>,
    ) -> Result<Self> {
        let settings = [Setting::Rectangle, Setting::Algorithm, Setting::Maximize];
        let (operation, heeded) = match edges {
            Edges::Pairs => ("pairs", &settings[..2]),
            Edges::Graph => ("graph", &settings[..2]),
            Edges::Dominance => ("dominance", &settings[..]),
        };
        options.report_unheeded(operation, heeded);
        let options = &Options { maximize: options.maximize.filter(|_| edges == Edges::Dominance), ..*options };
        options.signs(points.features())?;
        planar::check_algorithm(points, options)?;
        points.ordered()?;
        Ok(Self { points, labels, edges, options: *options })
    }

    /// The number of pairs.
    ///
    /// # Cost
    /// O(n log n) with one or two features, however many pairs there are. With more, every visible pair of locations is
    /// found. On scattered rows that takes about constant time for each in three features, and n^(2-1/d) steps in all
    /// in d > 3.
    ///
    /// Under the open rectangle, rows with equal or adjacent values of a feature see each other. Where a feature has
    /// many ties, such pairs are counted in bulk, and only the other visible pairs are found. With t such features that
    /// takes O(n log^t n) steps, or O(n log^d n) for dominance, and never more than about d n². If some feature has only
    /// one or two values, no search is left. The other pairs can still be of the order of n², as they can without ties.
    ///
    /// # Errors
    /// [`Error::Cancelled`]; [`Error::OutOfMemory`].
    ///
    /// # Example
    /// ```
    /// use rectvis::{Options, Points};
    /// let points = Points::new(&[2, 2, 0, 0, 1, 1], 2)?;
    /// let graph = rectvis::graph(&points, &Options::new())?;
    /// assert_eq!(graph.count()?, 2);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    pub fn count(&self) -> Result<u64> {
        self.solve(|points, rule, run| {
            if points.features() > 2 {
                return PairSearch::count(points, self.labels, self.edges, rule, run);
            }
            self.rank(points, run)?.count(self.edges, rule, self.options.algorithm, None, run)
        })
    }

    /// Hands the pairs to `sink` in batches, on this thread, until they end or `sink` breaks.
    ///
    /// The order is not sorted, but it is the same for any number of threads.
    ///
    /// # Cost
    /// That of [`count`](Self::count), plus constant time for each pair; with more than two features, the pairs that
    /// it counts in bulk are found one by one too. Memory does not grow with the number of pairs.
    ///
    /// # Errors
    /// [`Error::Cancelled`]; [`Error::OutOfMemory`]. A sink that breaks is no error.
    ///
    /// # Example
    /// ```
    /// use rectvis::{Options, Points};
    /// let points = Points::new(&[2, 2, 0, 0, 1, 1], 2)?;
    /// let graph = rectvis::graph(&points, &Options::new())?;
    /// let mut degrees = [0; 3];
    /// graph.stream(|batch| {
    ///     batch.as_flattened().iter().for_each(|&row| degrees[row] += 1);
    ///     std::ops::ControlFlow::Continue(())
    /// })?;
    /// assert_eq!(degrees, [1, 1, 2]);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    pub fn stream(&self, mut sink: impl FnMut(&[[usize; 2]]) -> ControlFlow<()>) -> Result<()> {
        let mut stopped = false;
        let result = self.list(&mut |batch| {
            stopped = sink(batch).is_break();
            if stopped { Err(Error::Cancelled) } else { Ok(()) }
        });
        if stopped { Ok(()) } else { result }
    }

    /// All pairs, sorted.
    ///
    /// # Cost
    /// That of [`stream`](Self::stream), a sort, and 16 bytes for each pair. A long list is counted first.
    ///
    /// # Errors
    /// [`Error::TooManyPairs`] if the system will not give that much memory; [`Error::Cancelled`]; [`Error::OutOfMemory`].
    ///
    /// # Example
    /// ```
    /// use rectvis::{Options, Points};
    /// let points = Points::new(&[2, 2, 0, 0, 1, 1], 2)?;
    /// let graph = rectvis::graph(&points, &Options::new())?;
    /// assert_eq!(graph.to_vec()?, [[0, 2], [1, 2]]);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    pub fn to_vec(&self) -> Result<Vec<[usize; 2]>> {
        self.to_vec_up_to(u64::MAX)
    }

    /// Like [`to_vec`](Self::to_vec), with a limit. Some systems give more memory than they have.
    ///
    /// # Cost
    /// That of [`to_vec`](Self::to_vec).
    ///
    /// # Errors
    /// [`Error::TooManyPairs`] for more than `most` pairs, and those of [`to_vec`](Self::to_vec).
    ///
    /// # Example
    /// ```
    /// use rectvis::{Options, Points};
    /// let points = Points::new(&[2, 2, 0, 0, 1, 1], 2)?;
    /// let graph = rectvis::graph(&points, &Options::new())?;
    /// assert_eq!(graph.to_vec_up_to(1), Err(rectvis::Error::TooManyPairs { pairs: 2 }));
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    pub fn to_vec_up_to(&self, most: u64) -> Result<Vec<[usize; 2]>> {
        // Random points have about 2 ln n pairs each in the plane, and 2 ln² n in three features, where counting takes
        // as long as listing. Up to well above that, counting first would be wasted time.
        let mut uncounted =
            (1 << 20) + self.points.rows().saturating_mul(if self.points.features() > 2 { 512 } else { 16 });
        let mut all: Vec<[usize; 2]> = Vec::new();
        self.list(&mut |batch| {
            let over = (all.len() + batch.len()) as u64 > most;
            if over || all.len() > uncounted || all.try_reserve(batch.len()).is_err() {
                let pairs = self.count()?;
                let more = usize::try_from(pairs).map_or(usize::MAX, |pairs| pairs - all.len());
                if pairs > most || all.try_reserve_exact(more).is_err() {
                    return Err(Error::TooManyPairs { pairs });
                }
                uncounted = usize::MAX;
            }
            all.extend_from_slice(batch);
            Ok(())
        })?;
        sort(&mut all, &Run::new(&self.options))?;
        Ok(all)
    }

    fn list(&self, sink: &mut dyn FnMut(&[[usize; 2]]) -> Result<()>) -> Result<()> {
        self.solve(|points, rule, run| {
            let mut sink = |batch: &[[usize; 2]]| run.advance(0).and_then(|()| sink(batch));
            let mut batcher = Batcher::new(self.edges, &mut sink)?;
            if points.features() > 2 {
                PairSearch::new(points, self.labels, self.edges, rule, run)?.list(&mut batcher, run)?;
            } else {
                self.rank(points, run)?.list(self.edges, rule, self.options.algorithm, &mut batcher, run)?;
            }
            batcher.flush()
        })
    }

    /// Does `work` on the points, with the features in which greater is better mirrored.
    fn solve<T>(&self, work: impl FnOnce(&Points, Rule, &Run) -> Result<T>) -> Result<T> {
        with_default_floats(|| {
            let signs = self.options.signs(self.points.features())?;
            let mirrored = signs.contains(&-1.0).then(|| self.points.mirrored(&signs)).transpose()?;
            work(mirrored.as_ref().unwrap_or(self.points), self.options.rectangle.into(), &Run::new(&self.options))
        })
    }

    /// Like [`planar::rank`], but the instance-optimal algorithm leaves only the participating rows.
    fn rank(&self, points: &Points, run: &Run) -> Result<Plane> {
        let Options { algorithm, rectangle, .. } = self.options;
        match self.labels.filter(|_| algorithm == Algorithm::InstanceOptimal) {
            Some(labels) => instance_optimal::participants(points, labels, rectangle, run),
            None => planar::rank(points, self.labels, rectangle.into(), algorithm, run),
        }
    }
}

impl fmt::Debug for Pairs<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pairs").field("rows", &self.points.rows()).field("edges", &self.edges).finish_non_exhaustive()
    }
}

/// Sorts in place, in steps short enough to cancel: halve at medians, then sort the pieces.
fn sort(pairs: &mut [[usize; 2]], run: &Run) -> Result<()> {
    const PIECE: usize = 1 << 20;
    let key = |&[i, j]: &[usize; 2]| (i as u64) << 32 | j as u64;
    let mut pieces = vec![pairs];
    while pieces[0].len() > PIECE {
        let halves = run.map("sorting", pieces, |piece| {
            let middle = piece.len() / 2;
            piece.select_nth_unstable_by_key(middle, key);
            Ok(<[_; 2]>::from(piece.split_at_mut(middle)))
        })?;
        pieces = halves.into_iter().flatten().collect();
    }
    run.map("sorting", pieces, |piece| {
        piece.sort_unstable_by_key(key);
        Ok(())
    })?;
    Ok(())
}
