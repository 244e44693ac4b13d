//! Runs the cone search from some boundary sites, in rounds.
//!
//! A search skips the sites that earlier rounds have kept, which saves most of the work. It learns nothing from other
//! tasks of its own round, so no result depends on the threads.

use super::budget::Budget;
use super::cone_search::ConeSearch;
use super::site_tree::{Mark, SiteTree};
use crate::Result;
use crate::runtime::{Run, memory, scattered};

const ROUNDS: usize = 16;
/// The query sites of one task.
const TASK_SIZE: usize = 16;
/// A long round has up to so many parts, and ends after one that leaves no site unmarked. In space a few far rows can
/// leave all sites unresolved at once. On `outposts` this gains 1.6 times.
const PARTS: usize = 8;
const LEAST_TASKS: usize = 32;
const SAMPLE: usize = 32;

/// Marks what the searches from some query sites find in so many steps. Gives the query sites that are left.
pub(super) fn search<const D: usize>(
    tree: &mut SiteTree<D>,
    queries: &[usize],
    steps: u64,
    run: &Run,
) -> Result<Vec<usize>> {
    let budget = Budget::new(steps);
    // Neighbours in the tree find the same sites, so successive rounds start far apart.
    let of_round = |round: usize| queries.iter().skip(round * 7 % ROUNDS).step_by(ROUNDS).copied();
    let mut marks = memory::collect(tree.marks.iter().copied())?;
    for round in 0..ROUNDS {
        let queries = memory::collect(of_round(round))?;
        for part in queries.chunks((queries.len().div_ceil(PARTS * TASK_SIZE)).max(LEAST_TASKS) * TASK_SIZE) {
            let task = |search: &mut ConeSearch<D>, queries: &[usize]| {
                let found = search.run(queries)?;
                run.advance(queries.len()).map(|()| found)
            };
            let outcome = run.share(part.chunks(TASK_SIZE), || ConeSearch::new(tree, &budget, run), task);
            // How far these tasks came depends on the threads, so their round does not count.
            let Some(found) = budget.within(outcome, run)? else {
                let mut left = memory::collect((round..ROUNDS).flat_map(of_round))?;
                left.sort_unstable();
                return Ok(left);
            };
            for (sites, mark) in found.into_iter().flatten() {
                marks[sites].iter_mut().for_each(|old| *old = mark.max(*old));
            }
            if !marks.contains(&Mark::Unmarked) {
                break;
            }
        }
        tree.marks.copy_from_slice(&marks);
        tree.update_unmarked();
    }
    Ok(Vec::new())
}

/// Whether the searches from a sample of the query sites take at least so many steps on average.
pub(super) fn is_slow<const D: usize>(tree: &SiteTree<D>, queries: &[usize], steps: u64, run: &Run) -> Result<bool> {
    let sample: Vec<usize> = scattered(queries.len(), queries.len().min(SAMPLE)).map(|index| queries[index]).collect();
    let budget = Budget::new((steps * sample.len() as u64).saturating_sub(1));
    Ok(budget.within(ConeSearch::new(tree, &budget, run).run(&sample), run)?.is_none())
}
