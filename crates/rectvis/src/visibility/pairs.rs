//! A set of visible pairs that can be counted, streamed or collected.

use std::fmt;
use std::ops::ControlFlow;

use super::outlet::Outlet;
use super::planar::{self, Solver};
use super::{Edges, check_algorithm, instance_optimal, spatial};
use crate::input::Labels;
use crate::rank::Plane;
use crate::runtime::Run;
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
        check_algorithm(points, options)?;
        points.ordered()?;
        Ok(Self { points, labels, edges, options: *options })
    }

    /// The number of pairs. In the plane this takes O(n log n), however many there are.
    pub fn count(&self) -> Result<u64> {
        let run = Run::new(&self.options);
        if self.points.features() > 2 {
            return self.search(&run)?.count(&run);
        }
        let (plane, solver) = rank_for_pairs(self.points, self.labels, &self.options, &run)?;
        plane.count(self.edges, self.options.rectangle.into(), solver, None, &run)
    }

    /// Hands the pairs to `sink` in batches, on this thread, until they end or `sink` breaks.
    ///
    /// The order is not sorted, but it is the same for any number of threads. Memory does not grow with the number of
    /// pairs. In the plane this takes O(n log n) plus constant time for each pair.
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
    /// A long list is counted first, and is [`Error::TooManyPairs`] if the system will not give that much memory.
    pub fn to_vec(&self) -> Result<Vec<[usize; 2]>> {
        self.to_vec_up_to(u64::MAX)
    }

    /// Like [`to_vec`](Self::to_vec), but more than `most` pairs are [`Error::TooManyPairs`] too. Some systems give more
    /// memory than they have.
    pub fn to_vec_up_to(&self, most: u64) -> Result<Vec<[usize; 2]>> {
        // Random points have about 2 ln n pairs each. Up to well above that, counting first would be wasted time.
        let mut uncounted = (1 << 20) + 16 * self.points.rows();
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
        let run = Run::new(&self.options);
        let mut sink = |batch: &[[usize; 2]]| run.advance(0).and_then(|()| sink(batch));
        let mut outlet = Outlet::new(self.edges, &mut sink);
        if self.points.features() > 2 {
            self.search(&run)?.list(&mut outlet, &run)?;
        } else {
            let (plane, solver) = rank_for_pairs(self.points, self.labels, &self.options, &run)?;
            plane.list(self.edges, self.options.rectangle.into(), solver, &mut outlet, &run)?;
        }
        outlet.flush()
    }

    fn search(&self, run: &Run) -> Result<spatial::Search> {
        spatial::Search::new(self.points, self.labels, self.edges, self.options.rectangle.into(), run)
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

/// Like [`planar::rank`], for listing or counting pairs. The instance-optimal algorithm leaves only the participating rows.
fn rank_for_pairs(points: &Points, labels: Option<Labels>, options: &Options, run: &Run) -> Result<(Plane, Solver)> {
    match (options.algorithm, labels) {
        (Algorithm::InstanceOptimal, Some(labels)) => {
            Ok((instance_optimal::participants(points, labels, options.rectangle, run)?, Solver::Merge))
        }
        (algorithm, _) => planar::rank(points, labels, options.rectangle.into(), algorithm, run),
    }
}
