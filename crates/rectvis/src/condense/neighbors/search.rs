//! Which search looks for the witnesses through each boundary site, and for how long.
//!
//! Steps take one to three nanoseconds. In two features, their limits are in *units* of (k + 4)² steps.

use super::cone_search::BOUND_STEPS;
use super::graph::Graph;
use super::site_tree::{Mark, SiteTree};
use super::weighted_sites::{Surface, WeightedSites};
use super::{rounds, walk};
use crate::Result;
use crate::runtime::{Run, memory};

/// The units for each row that the cone search may take, and each pass of the walk.
const BUDGET: u64 = 250;
/// A smaller table has the budget of so many rows.
pub(super) const LEAST_ROWS: usize = 1 << 14;

/// In the flat plane, the units for each row that the cone search gets before the walk takes over.
const TRIAL: u64 = 30;
/// The walk goes first where the cone search from one site takes so many units.
const SLOW_CONES: u64 = 400;
/// It may then take so many from each site, or that site's share of the trial.
const FIRST_WALK: u64 = 500;
/// Each pass of the walk shares its budget among the query sites that the last one left.
const PASSES: usize = 3;

/// For each site and neighbour, peeling takes about a third as long as bounding the heights of so many boxes.
const MAX_BOUNDS: u64 = 1000;
/// So many bounds take a few hundredths of a second, and are always allowed.
const FREE_BOUNDS: u64 = 1 << 23;
/// In space, the steps for each row and neighbour after which peeling takes over, whatever the sample said.
const SPATIAL_BUDGET: u64 = 5000;

/// The mark of each site in two features. `None` if floats cannot invert the sites.
pub(super) fn in_plane(sites: &WeightedSites, is_boundary: &[bool], run: &Run) -> Result<Option<Vec<Mark>>> {
    Search::new(sites, is_boundary, run)?.map(Search::by_turns).transpose()
}

/// The mark of each site in space. `None` if floats cannot invert the sites, or if peeling would be much faster.
pub(super) fn in_space(sites: &WeightedSites, is_boundary: &[bool], run: &Run) -> Result<Option<Vec<Mark>>> {
    let Some(mut search) = Search::<3>::new(sites, is_boundary, run)? else { return Ok(None) };
    // Rows on a surface have large witnesses, which bound many heights. On `terrain` this gains over 4 times.
    let bounds = (MAX_BOUNDS * (sites.neighbors as u64 + 4) * is_boundary.len() as u64).max(FREE_BOUNDS);
    let steps = BOUND_STEPS as u64 * (bounds / search.queries.len().max(1) as u64 + 1);
    if rounds::is_slow(&search.tree, &search.queries, steps, run)? {
        return Ok(None);
    }
    search.cones(SPATIAL_BUDGET * (sites.neighbors as u64 + 4))?;
    search.marks().map(Some)
}

struct Search<'a, const D: usize> {
    tree: SiteTree<D>,
    /// For each site of the tree, its number among the [`WeightedSites`].
    order: Vec<u32>,
    /// The boundary sites from which no search has been finished.
    queries: Vec<usize>,
    unit: u64,
    rows: u64,
    run: &'a Run<'a>,
}

impl<'a, const D: usize> Search<'a, D> {
    fn new(sites: &WeightedSites, is_boundary: &[bool], run: &'a Run<'a>) -> Result<Option<Self>> {
        let Some((mut tree, order)) = SiteTree::<D>::new(sites, run)? else { return Ok(None) };
        let queries = memory::collect((0..order.len()).filter(|&site| is_boundary[order[site] as usize]))?;
        queries.iter().for_each(|&query| tree.marks[query] = Mark::Kept);
        tree.update_unmarked();
        run.stage("widening", queries.len())?;
        let (unit, rows) = ((sites.neighbors as u64 + 4).pow(2), sites.table_rows.max(LEAST_ROWS) as u64);
        Ok(Some(Self { tree, order, queries, unit, rows, run }))
    }

    /// Runs the cone search for up to so many steps for each row.
    fn cones(&mut self, steps: u64) -> Result<()> {
        if !self.queries.is_empty() {
            self.queries = rounds::search(&mut self.tree, &self.queries, steps * self.rows, self.run)?;
        }
        Ok(())
    }

    /// While a query site is left, no site has been ruled out.
    fn marks(self) -> Result<Vec<Mark>> {
        let mut least = Mark::Unmarked;
        if !self.queries.is_empty() && self.tree.marks.contains(&Mark::Unmarked) {
            self.run.over_budget();
            least = Mark::Unresolved;
        }
        let mut marks = memory::filled(least, self.order.len())?;
        self.order.iter().zip(self.tree.marks).for_each(|(&site, mark)| marks[site as usize] = mark.max(least));
        Ok(marks)
    }
}

impl Search<'_, 2> {
    /// The cone search is slow where sites nearly tie, and the walk beside sites with very many edges. Each takes up
    /// what the other leaves.
    fn by_turns(mut self) -> Result<Vec<Mark>> {
        let mut graph = None;
        if self.tree.surface == Surface::Flat {
            // Both are exact here, so their order changes only the time.
            if rounds::is_slow(&self.tree, &self.queries, SLOW_CONES * self.unit, self.run)? {
                let share = TRIAL * self.rows / self.queries.len().max(1) as u64;
                self.walk(&mut graph, FIRST_WALK.max(share) * self.unit)?;
            }
            self.cones(TRIAL * self.unit)?;
            self.walks(&mut graph)?;
            self.cones(BUDGET * self.unit)?;
        } else {
            self.cones(BUDGET * self.unit)?;
            self.walks(&mut graph)?;
        }
        if self.tree.marks.contains(&Mark::Unresolved) {
            self.run.over_budget();
        }
        self.marks()
    }

    /// Walks for up to so many steps from each query site. The graph is built when it is first needed.
    fn walk(&mut self, graph: &mut Option<Graph>, steps: u64) -> Result<()> {
        if graph.is_none() {
            *graph = Graph::new(&self.tree.points, self.tree.surface, self.run)?;
        }
        if let Some(graph) = graph {
            self.run.stage("widening", self.queries.len())?;
            self.queries = walk::search(&mut self.tree, graph, &self.queries, steps, self.run)?;
        }
        Ok(())
    }

    /// Walks again for as long as each query site's share of the budget grows well.
    fn walks(&mut self, graph: &mut Option<Graph>) -> Result<()> {
        let mut most = usize::MAX;
        for _ in 0..PASSES {
            let count = self.queries.len();
            if count == 0 || count > most {
                break;
            }
            self.walk(graph, BUDGET * self.unit * self.rows / count as u64)?;
            most = count / 2;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use fastrand::Rng;
    use rectvis_testkit::neighbors::{near_boundary, near_boundary_on_sphere};
    use rectvis_testkit::random::{self, for_seeds};
    use rectvis_testkit::{Table, shapes};

    use super::*;
    use crate::Options;
    use crate::input::{Labels, Locations};

    /// The rows at the sites that `find` marks, ascending.
    fn marked<const D: usize>(
        table: &Table,
        (neighbors, surface): (usize, Surface),
        options: &Options,
        find: impl Fn(Search<D>) -> Vec<Mark>,
    ) -> Option<Vec<usize>> {
        let run = Run::new(options);
        let locations = Locations::new(&table.values, D, Some(Labels::U32(&table.labels)), &run).unwrap();
        let sites = WeightedSites::new(&table.values, D, &locations, neighbors, surface, table.rows()).unwrap();
        if locations.agree() || locations.len() < 3 || sites.features < D {
            return None;
        }
        let marks = find(Search::new(&sites, &sites.boundary(&run).unwrap(), &run).unwrap()?);
        let kept = (0..marks.len()).filter(|&site| marks[site] != Mark::Unmarked);
        let mut rows = Vec::from_iter(kept.flat_map(|site| locations.members(site)).map(|member| member.row as usize));
        rows.sort_unstable();
        Some(rows)
    }

    fn assert_walk_gives(table: &Table, neighbors: usize, surface: Surface, expected: Vec<usize>) {
        let walk = |mut search: Search<2>| {
            search.walk(&mut None, u64::MAX).unwrap();
            search.marks().unwrap()
        };
        marked(table, (neighbors, surface), &Options::new(), walk).inspect(|rows| assert_eq!(*rows, expected));
    }

    /// Whole numbers: on a line, on circles that very many of them share, or of any kind.
    fn tied_table(rng: &mut Rng, rows: usize) -> Table {
        let (style, stretch) = (rng.u8(..5), rng.f64() + 0.3);
        let mut place = |_| loop {
            let (x, y) = (rng.i32(-33..34), rng.i32(-33..34));
            let label = (f64::from(y).atan2(f64::from(x)) + 4.0) * stretch / 2.0;
            if [x == 2 * y || y == 9 && x > 25, [1105, 1105, 25][rng.usize(..3)] == x * x + y * y][usize::from(style)] {
                break (f64::from(x), f64::from(y), label as u32 % 3);
            }
        };
        if style < 2 { Table::planar((0..rows).map(&mut place)) } else { random::table(rng, rows, 2) }
    }

    #[test]
    fn the_walk_gives_the_rows_of_the_rule() {
        for_seeds(400, |rng| {
            let (rows, neighbors) = (rng.usize(8..70), rng.usize(1..7));
            let table = tied_table(rng, rows);
            assert_walk_gives(&table, neighbors, Surface::Flat, near_boundary(&table, neighbors));
            assert_walk_gives(&table, neighbors, Surface::Sphere, near_boundary_on_sphere(&table, neighbors));
        });
    }

    #[test]
    fn the_walk_gives_the_rows_of_the_rule_where_floats_decide_little() {
        for_seeds(40, |rng| {
            let name = ["complement", "helix", "stamped", "sentinel", "rings"][rng.usize(..5)];
            let (factor, neighbors) = (2f64.powi([0, 0, 450, -400][rng.usize(..4)]), rng.usize(2..5));
            let table = shapes::make(name, rng.usize(20..45), 2, rng.u64(..)).map(|value| value * factor);
            assert_walk_gives(&table, neighbors, Surface::Flat, near_boundary(&table, neighbors));
            assert_walk_gives(&table, neighbors, Surface::Sphere, near_boundary_on_sphere(&table, neighbors));
        });
    }

    #[test]
    fn any_budget_keeps_the_rows_of_the_rule_and_says_if_it_keeps_more() {
        let outcomes = std::cell::Cell::new([0, 0]);
        for_seeds(60, |rng| {
            let name = ["complement", "helix", "sentinel", "globe", "towns"][rng.usize(..5)];
            let table = shapes::make(name, rng.usize(200..2000), 2, rng.u64(..));
            let rule = (rng.usize(2..6), [Surface::Flat, Surface::Sphere][rng.usize(..2)]);
            let rows = 1 << rng.u32(..11);
            let [one, three] = [1, 3].map(|threads| {
                let flag = AtomicBool::new(false);
                let options = Options::new().threads(threads).over_budget(&flag);
                let kept = marked(&table, rule, &options, |search| Search { rows, ..search }.by_turns().unwrap());
                (kept.unwrap(), flag.into_inner())
            });
            assert_eq!(one, three);
            if one.1 {
                let all = marked(&table, rule, &Options::new(), |mut search| {
                    search.walk(&mut None, u64::MAX).unwrap();
                    search.marks().unwrap()
                });
                assert!(all.unwrap().iter().all(|row| one.0.binary_search(row).is_ok()));
            } else {
                assert_walk_gives(&table, rule.0, rule.1, one.0);
            }
            outcomes.update(|[within, over]| [within + u32::from(!one.1), over + u32::from(one.1)]);
        });
        assert!(!outcomes.get().contains(&0) || std::env::var("RECTVIS_SEED").is_ok());
    }

    #[test]
    fn a_search_in_space_that_runs_over_its_budget_rules_nothing_out() {
        let table = shapes::make("ball", 2000, 3, 0);
        for threads in [1, 3] {
            let flag = AtomicBool::new(false);
            let options = Options::new().threads(threads).over_budget(&flag);
            let kept = marked::<3>(&table, (3, Surface::Flat), &options, |mut search| {
                search.cones(100).unwrap();
                search.marks().unwrap()
            });
            assert!(kept.unwrap().len() == table.rows() && flag.into_inner());
        }
    }
}
