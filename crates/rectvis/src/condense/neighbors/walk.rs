//! The sites that have a witness through one query site in two features, by a walk along Delaunay edges.
//!
//! Let a disc through the query site grow. Each site that it meets has an edge to the query site or to one met before:
//! lifted to the paraboloid, a vertex has an edge that leads further below the disc's plane unless it is lowest, and the
//! sites of one empty circle form a polygon. So a walk that goes on from each site that is *shallow*, with fewer than k
//! rows in some disc through it and the query site, meets all such sites. Only they need to be counted, since they are
//! the first to enter any disc. A site that seems shallow before the walk has met them all is tested again at the end.
//!
//! As in the [cone search](super::cone_search), a site of the query site's class, or of several, counts as k rows. The
//! walk is exact however nearly the sites tie. But it is slow beside a site with very many edges, such as an outlier,
//! so it gives up after a number of steps.

use super::graph::Graph;
use super::pencil::{FLOAT_STEPS, Pencil};
use super::site_tree::{Mark, SiteTree};
use crate::Result;
use crate::input::MIXED;
use crate::runtime::memory::Grow;
use crate::runtime::{Cancellation, Run};

const TASKS: usize = 256;

/// Walks from each query site for up to `limit` steps, and marks what it finds. Gives those where it gave up.
pub(super) fn search(
    tree: &mut SiteTree<2>,
    graph: &Graph,
    queries: &[usize],
    limit: u64,
    run: &Run,
) -> Result<Vec<usize>> {
    let task = |walk: &mut Walk, queries: &[usize]| {
        let mut left = Vec::new();
        walk.is_met.try_resize(tree.points.len(), false)?;
        walk.is_found.try_resize(tree.points.len(), false)?;
        for &query in queries {
            if walk.meet_shallow(query, limit)? {
                walk.find_needed(query)?;
            } else {
                left.try_push(query)?;
            }
        }
        run.advance(queries.len() - left.len())?;
        Ok((std::mem::take(&mut walk.found), left))
    };
    let size = queries.len().div_ceil(TASKS).max(1);
    let mut all_left = Vec::new();
    for (found, left) in run.share(queries.chunks(size), || Walk::new(tree, graph, run), task)? {
        found.into_iter().for_each(|site| tree.marks[site] = Mark::Kept);
        all_left.try_extend(left)?;
    }
    tree.update_unmarked();
    Ok(all_left)
}

/// One thread's walk.
struct Walk<'a> {
    tree: &'a SiteTree<2>,
    graph: &'a Graph,
    /// The sites met from the present query site, in that order.
    met: Vec<u32>,
    is_met: Vec<bool>,
    /// Those that seemed shallow, and for each its point and the rows that it counts as.
    shallow: Vec<usize>,
    rows: Vec<([f64; 2], u32)>,
    pencil: Pencil,
    found: Vec<usize>,
    /// Whether this thread has found each site. That only saves tests which are not counted as steps.
    is_found: Vec<bool>,
    cancellation: Cancellation<'a>,
}

impl<'a> Walk<'a> {
    fn new(tree: &'a SiteTree<2>, graph: &'a Graph, run: &'a Run<'a>) -> Self {
        Self {
            tree,
            graph,
            met: Vec::new(),
            is_met: Vec::new(),
            shallow: Vec::new(),
            rows: Vec::new(),
            pencil: Pencil::new(tree.neighbors, tree.surface),
            found: Vec::new(),
            is_found: Vec::new(),
            cancellation: Cancellation::new(run),
        }
    }

    fn is_foreign(&self, site: usize, query: usize) -> bool {
        self.tree.classes[site] != self.tree.classes[query] && self.tree.classes[site] != MIXED
    }

    /// Lists all sites that are shallow, and some that only seemed so. Tells whether that ended within the limit.
    fn meet_shallow(&mut self, query: usize, limit: u64) -> Result<bool> {
        let Self { tree, graph, .. } = *self;
        self.met.drain(..).for_each(|site| self.is_met[site as usize] = false);
        self.shallow.clear();
        self.rows.clear();
        self.pencil.steps = 0;
        self.meet(&[query as u32])?;
        self.meet(graph.beside(query))?;
        let (mut next, adjacent) = (1, self.met.len());
        while let Some(site) = self.met.get(next).map(|&site| site as usize) {
            // Each site that waits will cost some steps too, so one with very many edges ends the walk at once.
            let waiting = (self.met.len() - next) as u64 * self.rows.len().min(4 * tree.neighbors) as u64;
            if self.pencil.steps + FLOAT_STEPS * waiting > limit {
                return Ok(false);
            }
            self.cancellation.poll(20 * self.rows.len())?;
            let chord = [query, site].map(|end| tree.points[end]);
            // The latest sites are nearest to this one, and the likeliest to rule it out.
            if next < adjacent || self.pencil.has_ball(chord, self.rows.iter().rev())? {
                let is_foreign = self.is_foreign(site, query);
                self.shallow.try_push(site)?;
                self.rows.try_push((chord[1], if is_foreign { tree.weights[site] } else { tree.neighbors as u32 }))?;
                if is_foreign {
                    self.meet(graph.beside(site))?;
                }
            }
            next += 1;
        }
        Ok(true)
    }

    fn meet(&mut self, sites: &[u32]) -> Result<()> {
        let is_new = |&site: &u32| !std::mem::replace(&mut self.is_met[site as usize], true);
        self.met.try_extend(sites.iter().copied().filter(is_new))
    }

    /// Tests the listed sites that are not yet kept against all the others.
    fn find_needed(&mut self, query: usize) -> Result<()> {
        for (place, &site) in self.shallow.iter().enumerate() {
            if self.tree.marks[site] != Mark::Kept && !self.is_found[site] && self.is_foreign(site, query) {
                self.cancellation.poll(20 * self.rows.len())?;
                let others = self.rows[..place].iter().chain(&self.rows[place + 1..]);
                if self.pencil.has_ball([query, site].map(|end| self.tree.points[end]), others)? {
                    self.is_found[site] = true;
                    self.found.try_push(site)?;
                }
            }
        }
        Ok(())
    }
}
