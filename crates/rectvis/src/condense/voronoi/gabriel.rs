//! Cheap proof that a site is needed: the ball whose diameter joins it to an other-class site holds no other site of its
//! own class, as for an edge of the Gabriel graph (Gabriel and Sokal 1969).
//!
//! Shrinking that ball towards the site ends at an empty ball through an other-class neighbour. In many dimensions, or with
//! noisy labels, this settles nearly all: it is 3 times as fast on four columns of penbased, and 12 times on `ball` in 64.

use fearless_simd::dispatch;

use super::context::CellContext;
use super::nearest::{nearest, to_node};
use super::packed::LANES;
use super::scaled_sites::LEAST_SQUARE;
use crate::Result;
use crate::geometry::metric::Norm;
use crate::input::{MIXED, differ};
use crate::runtime::{chunks, scattered};

/// The sites that are tried before all are.
const SAMPLE: usize = 64;

/// The search for near other-class sites ends after so many. They need not be the nearest.
const BUDGET: usize = 2048;

/// About this many coordinates may be read in one task.
const TASK_WORK: usize = 1 << 25;

/// Keeps the sites that have such a ball, if at least `share` of a sample have one.
pub(super) fn keep_endpoints(context: CellContext, share: f64) -> Result<()> {
    let CellContext { sites, kept, run, .. } = context;
    let (len, mut found) = (sites.len(), 0);
    if sites.in_range < len {
        return Ok(());
    }
    run.stage("sampling", SAMPLE)?;
    for site in scattered(len, SAMPLE.min(len)) {
        found += usize::from(is_endpoint(context, site, &mut Vec::new())?);
        run.advance(1)?;
    }
    if found as f64 >= share * SAMPLE.min(len) as f64 {
        let tasks = chunks(len, (TASK_WORK / sites.floats.len()).clamp(if sites.rank <= 4 { 256 } else { 1 }, 256));
        run.map_with("witnessing", tasks, Vec::new, |scratch, task| {
            for site in task {
                if !kept.contains(site) && is_endpoint(context, site, scratch)? {
                    kept.insert(site);
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}

fn is_endpoint(context: CellContext, query: usize, scratch: &mut Vec<f64>) -> Result<bool> {
    let CellContext { sites, tree, run, .. } = context;
    let is_other = |class| differ(sites.classes[query], class);
    let mut near = nearest(sites, tree, sites.metric_columns(query), [sites.rank.min(8), BUDGET], is_other, run)?;
    Ok(near.any(|(square, other)| square >= LEAST_SQUARE && is_free(context, query, other, square / 4.0, scratch)))
}

/// Whether the ball between `query` and `other`, with this squared radius, is proved free of the query site's class.
fn is_free(context: CellContext, query: usize, other: usize, square: f64, scratch: &mut Vec<f64>) -> bool {
    let CellContext { sites, tree, run, .. } = context;
    let (class, at) = (sites.classes[query], sites.metric_columns(query));
    let radius = || sites.metric_columns(other).iter().zip(at).map(|(to, from)| (to - from) / 2.0);
    scratch.clear();
    scratch.extend(radius().chain(radius().zip(at).map(|(radius, from)| from + radius)));
    let (radius, centre) = scratch.split_at(at.len());
    // The centre is rounded to the size of the coordinates, so it serves only to skip nodes, with that error added.
    // Sites are measured by their offsets from the query site, whose errors are small beside the radius.
    let limit = square * (1.0 + sites.error);
    let centre_error = f64::EPSILON * centre.iter().map(|value| value.abs()).sum::<f64>();
    let (reach, mut is_free) = ((limit.sqrt() + centre_error).powi(2), true);
    dispatch!(run.level, _ => tree.search_above(
        0,
        reach,
        #[inline(always)]
        |node| if [class, MIXED].contains(&sites.node_classes[node]) { to_node(sites, tree, node, centre) } else { f64::INFINITY },
        #[inline(always)]
        |leaf| {
            for site in tree.range(leaf).filter(|&site| site != query && sites.classes[site] == class) {
                let gap = |to: f64, [from, radius]: [f64; 2]| to - from - radius;
                if Norm::Euclidean.total::<LANES, 2, f64>(sites.metric_columns(site), [at, radius], gap) <= limit {
                    is_free = false;
                    return f64::NEG_INFINITY;
                }
            }
            reach
        },
    ));
    is_free
}
