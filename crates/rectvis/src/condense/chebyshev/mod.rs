//! Condensation in the plane where a ball is a box: the Chebyshev metric with a finite stretch K, and the Manhattan
//! metric, which is Chebyshev's along the diagonals.
//!
//! A site p is needed when it sees an other-class site q under the half-open rule, and an empty box with sides within a
//! ratio of K touches both. Call the axis on which they are further apart *along*, and the other *across*. The sites
//! strictly between p and q along leave a free interval across around p, its *window*. The box exists exactly when the
//! window holds q and is at least 1/K as high as q is far. For then a part of the window is such a box; and any such
//! box is at least that high, and between p and q it lies within the window.
//!
//! So each site makes four [empty-box queries](box_query), one for each axis and direction. Where a sample shows that
//! those would be long, four [plane sweeps](sweep) answer them all at once, but for some ties under the rule for touch.

mod box_query;
mod lengths;
mod max_tree;
mod rank_tree;
mod ranked_sites;
mod sweep;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use fearless_simd::dispatch;

use super::contact::Contact;
use super::filter::{self, Outside, first_rows, widen};
use crate::input::{Labels, MIXED};
use crate::rank::RowSet;
use crate::runtime::{Run, chunks, memory, scattered};
use crate::{Metric, Result};
use box_query::EmptyBoxQuery;
use lengths::{BoxAxes, diagonal, rank_diagonally, upright};
use ranked_sites::{RankedSites, UNBOUNDED};
use sweep::sweep;

const CHUNK: usize = 1 << 10;
const SAMPLE: usize = 64;

/// The sweeps take about as long for a site as its queries take to scan so many.
const SWEEP_COST: usize = 5000;

/// The axis of each query, and whether it goes forward.
const DIRECTIONS: [(usize, bool); 4] = [(0, true), (0, false), (1, true), (1, false)];

/// The first row of each label at each needed site, ascending, or none if there is one label. The points are finite,
/// and the metric is one of the two.
pub(super) fn needed(
    points: &[[f64; 2]],
    labels: Labels,
    metric: Metric,
    contact: Contact,
    run: &Run,
) -> Result<Vec<usize>> {
    let (plane, fillers) = filter::ranked(points, labels, metric, Outside::Empty, run)?;
    let (plane, axes, stretch) = match metric {
        Metric::Chebyshev { stretch } => (plane, upright as BoxAxes, stretch),
        _ => (rank_diagonally(points, &plane, run)?, diagonal as BoxAxes, 1.0),
    };
    let sites = &RankedSites::new(points, &plane, axes, stretch, contact)?;
    // Fillers stand far apart, so their queries would be the longest.
    let mut skipped = RowSet::empty(points.len())?;
    fillers.iter().for_each(|&row| skipped.insert_if(true, row));
    let is_filler = |position: usize| skipped.contains(plane.rows(position)[0]);
    let marks = memory::collect(plane.x.class.iter().map(|&class| AtomicBool::new(class == MIXED)))?;
    let tied = memory::zeros::<AtomicBool>(plane.len())?;

    let is_swept = plane.len() > SWEEP_COST
        && dispatch!(run.level, _ => mean_cost(sites, is_filler)) > SWEEP_COST
        && !run
            .map("sweeping", DIRECTIONS, |(axis, forward)| sweep(sites, axis, forward, [&marks, &tied], run))?
            .contains(&false);
    if !is_swept || contact == Contact::Touch {
        let is_open = |position: usize| !marks[position].load(Relaxed) && (!is_swept || tied[position].load(Relaxed));
        run.map("settling", chunks(plane.len(), CHUNK), |positions| {
            for position in positions.filter(|&position| is_open(position) && !is_filler(position)) {
                marks[position].store(dispatch!(run.level, _ => is_needed(sites, position))?, Relaxed);
            }
            Ok(())
        })?;
    }
    widen(&first_rows(&plane, |position| marks[position].load(Relaxed))?)
}

/// The mean cost of a site's queries, on a sample.
#[inline(always)]
fn mean_cost(sites: &RankedSites, is_filler: impl Fn(usize) -> bool) -> usize {
    let mut cost = 0;
    for position in scattered(sites.plane.len(), SAMPLE).filter(|&position| !is_filler(position)) {
        for mut query in queries(sites, position, [0, 0]) {
            let is_needed = query.scan();
            cost += query.cost;
            if is_needed {
                break;
            }
        }
    }
    cost / SAMPLE
}

#[inline(always)]
fn queries<'a>(sites: &'a RankedSites, position: usize, margin: [i32; 2]) -> [EmptyBoxQuery<'a>; 4] {
    let ranks = [position, sites.plane.x.other[position] as usize];
    DIRECTIONS.map(|(axis, forward)| EmptyBoxQuery::new(sites, axis, ranks[axis], forward, margin))
}

#[inline(always)]
fn is_needed(sites: &RankedSites, position: usize) -> Result<bool> {
    let ranks = [position, sites.plane.x.other[position] as usize];
    let shares_a_level = || (0..2).any(|axis| sites.axes[axis].neighbours(ranks[axis]) != UNBOUNDED);
    // The two margins for touch differ only where another site shares a coordinate with this one.
    let margins: &[[i32; 2]] = match sites.contact {
        Contact::Wall => &[[0, 0]],
        Contact::Touch if shares_a_level() => &[[0, 1], [1, 0]],
        Contact::Touch => &[[0, 1]],
    };
    for &margin in margins {
        let mut queries = queries(sites, position, margin);
        for query in &mut queries {
            if query.scan() {
                return Ok(true);
            }
        }
        for query in &mut queries {
            if query.search_tree()? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

#[cfg(test)]
mod tests {
    use rectvis_testkit::random::{for_seeds, table};

    use super::*;
    use crate::input::Classes;
    use crate::rank::Plane;
    use crate::{Backend, Options};

    /// Tables small enough for brute force reach neither the tree nor the sweeps, so here they do all the work.
    #[test]
    fn the_tree_and_the_sweeps_agree_with_the_scan() {
        for_seeds(300, |rng| {
            let rows = rng.usize(..600);
            let table = table(rng, rows, 2);
            let points = table.values.as_chunks().0;
            let run =
                &Run::new(&Options::new().backend([Backend::Widest, Backend::Avx2, Backend::Portable][rng.usize(..3)]));
            let plane = Plane::by_radix(points, &Classes::Numbered(table.labels.clone()), run).unwrap();
            let margin = [[0, 0], [0, 0], [0, 1], [1, 0]][rng.usize(..4)];
            let contact = if margin == [0, 0] { Contact::Wall } else { Contact::Touch };
            let stretch = [1.0, 1.5, 4.0, 1e4][rng.usize(..4)];
            let sites = RankedSites::new(points, &plane, upright, stretch, contact).unwrap();
            for (direction, (axis, forward)) in DIRECTIONS.into_iter().enumerate() {
                let [marks, tied] = [(); 2].map(|()| memory::zeros::<AtomicBool>(plane.len()).unwrap());
                let is_finished = sweep(&sites, axis, forward, [&marks, &tied], run).unwrap();
                assert!(is_finished || contact == Contact::Touch || stretch > 1.0);
                for position in (0..plane.len()).filter(|&position| plane.x.class[position] != MIXED) {
                    let query = || queries(&sites, position, margin)[direction];
                    let (sees, is_marked) = (query().scan(), marks[position].load(Relaxed));
                    assert_eq!(query().search_tree(), Ok(sees));
                    let is_open = !is_finished || (contact == Contact::Touch && tied[position].load(Relaxed));
                    assert!(is_marked == sees || (sees && is_open));
                }
            }
        });
    }

    /// Each site of a rising line sees the one that lies below it, so some query finds it at every distance.
    #[test]
    fn the_tree_takes_over_where_the_scan_stops() {
        let points = Vec::from_iter((1..12_000).map(|row| [2 * row, if row == 9000 { 0 } else { row }].map(f64::from)));
        let (classes, run) = (points.iter().map(|at| u32::from(at[1] == 0.0)).collect(), &Run::new(&Options::new()));
        let plane = Plane::by_radix(&points, &Classes::Numbered(classes), run).unwrap();
        let sites = RankedSites::new(&points, &plane, upright, 1.0, Contact::Wall).unwrap();
        assert!((0..3000).all(|position| is_needed(&sites, position).unwrap()));
    }
}
