//! Euclidean condensation in any number of features, from single Voronoi cells.
//!
//! A site, which is a distinct location, is needed when it has an other-class *neighbour*: a site whose cell shares a
//! facet with its own. The search starts from some needed sites. For each it computes the cell among the other-class
//! and the kept sites alone, and keeps the other-class neighbours there. Once no kept site adds a new one, none is
//! missing: wherever a kept site is the nearest of the kept, no other-class site is nearer, so both sides of every
//! facet between classes are kept. The sites that go are never visited (Eppstein 2022, "Finding relevant points for
//! nearest-neighbor classification"; Flores-Velazco 2022, "Improved search of relevant points for nearest-neighbor
//! classification").
//!
//! The site whose cell is being computed is the *query site*. A site at offset v from it confines the cell to the
//! offsets x with 2 x·v ≤ |v|². That inequality, written as the vector (v, |v|²), is its *bisector*, and |v|² is the
//! right-hand side, or *rhs*. By Farkas' lemma a site is no neighbour just when its bisector is a non-negative
//! combination of the others and of the *trivial* inequality 0 ≤ 1. So the neighbours are the extreme rays of the cone
//! that these generate.
//!
//! [`clip`] finds them in up to four dimensions, and [`clarkson`] in more. Before that, [`interior`] drops some sites
//! and [`gabriel`] keeps some, on cheaper proofs. Floats decide only where an error bound allows, and otherwise big
//! integers do, so the answer depends on no order, thread count or rounding.
//!
//! In three features, cells with too many facets to list are left to [`witness`].

mod affine_hull;
mod bareiss;
mod clarkson;
mod clip;
mod context;
mod gabriel;
mod interior;
mod nearest;
mod packed;
mod scaled_sites;
mod simplex;

use std::sync::{Mutex, PoisonError};

use clarkson::Clarkson;
use clip::{AffineBases, Clipper, witness};
use context::{CellContext, CellKind, SiteSet};
use scaled_sites::ScaledSites;

use super::contact::Contact;
use crate::Result;
use crate::geometry::kd_tree::KdTree;
use crate::input::{Labels, Locations, MIXED};
use crate::runtime::{Run, memory};

/// A linear program holds a square matrix of this side. Beyond it, every site is kept.
const MAX_RANK: usize = 2048;

/// The first row of each label at each needed site, ascending. The values are finite.
pub(super) fn needed(
    values: &[f64],
    features: usize,
    labels: Labels,
    contact: Contact,
    run: &Run,
) -> Result<Vec<usize>> {
    by_sites(values, features, labels, contact, run, |sites, mut tree| {
        // Among the sites that are left, those nearby reach further, and so prove more.
        while sites.rank >= 4
            && let Some(outer) = interior::outer_sites(sites, &tree, run)?
        {
            sites.reorder(&outer)?;
            sites.in_range = outer.len();
            tree = index(sites, run)?;
        }
        let (kept, touching) = (SiteSet::new(&tree, sites.len())?, SiteSet::new(&tree, sites.len())?);
        let context = CellContext { sites, tree: &tree, kept: &kept, run };
        find_needed(context)?;
        if contact == Contact::Touch {
            find_touching(context, &touching)?;
        }
        memory::collect((0..sites.len()).map(|site| kept.contains(site) || touching.contains(site)))
    })
}

/// Like [`needed`], for three features whose cells have very many facets. It looks for a [`witness`] of each site, and
/// keeps those that run over the budget: `allowance` steps for each site, or else the usual.
pub(super) fn witnessed(
    values: &[f64],
    labels: Labels,
    contact: Contact,
    allowance: Option<usize>,
    run: &Run,
) -> Result<Vec<usize>> {
    by_sites(values, 3, labels, contact, run, |sites, tree| witness::needed(sites, &tree, contact, allowance, run))
}

/// Settles the plain cases, and otherwise asks `solve` whether each site is needed. That may drop sites that are not.
fn by_sites(
    values: &[f64],
    features: usize,
    labels: Labels,
    contact: Contact,
    run: &Run,
    solve: impl FnOnce(&mut ScaledSites, KdTree) -> Result<Vec<bool>>,
) -> Result<Vec<usize>> {
    let locations = Locations::new(values, features, Some(labels), run)?;
    if locations.agree() {
        return Ok(Vec::new());
    }
    let mut needed = memory::filled(true, locations.len())?;
    if locations.len() > 2 {
        let mut sites = ScaledSites::new(values, features, &locations, run)?;
        affine_hull::fit(&mut sites, run)?;
        // The cells of sites on one sphere all touch at its centre.
        if sites.rank <= MAX_RANK && !(contact == Contact::Touch && sites.is_on_sphere()) {
            let tree = index(&mut sites, run)?;
            let found = solve(&mut sites, tree)?;
            needed.fill(false);
            found.into_iter().enumerate().for_each(|(site, is_needed)| needed[sites.location(site)] = is_needed);
        }
    }
    locations.first_rows(&needed)
}

/// Builds the tree, and numbers the sites in its order.
fn index(sites: &mut ScaledSites, run: &Run) -> Result<KdTree> {
    let values = &sites.floats[..sites.in_range * sites.width];
    let (tree, mut order) = KdTree::new(values, sites.width, sites.metric.clone(), run)?;
    order.extend(sites.in_range as u32..sites.len() as u32);
    sites.reorder(&order)?;
    sites.node_classes = tree.node_classes(&sites.classes)?;
    Ok(tree)
}

fn find_needed(context: CellContext) -> Result<()> {
    let CellContext { sites, kept, .. } = context;
    (0..sites.len()).filter(|&site| sites.classes[site] == MIXED).for_each(|site| kept.insert(site));
    let bases = AffineBases::new(sites);
    // A Gabriel test costs about a fifth of a cell in three dimensions, and next to nothing beside a cell in five.
    gabriel::keep_endpoints(context, if sites.rank <= 3 { 0.25 } else { 0.02 })?;
    match sites.rank {
        ..=3 => solve_cells(context, 16, || Clipper::<4>::new(context, &bases), Clipper::solve),
        4 => solve_cells(context, 4, || Clipper::<5>::new(context, &bases), Clipper::solve),
        _ => solve_cells(context, 2, || Clarkson::new(context, None), Clarkson::solve),
    }
}

/// Finds the other sites whose cells touch that of an other-class site. Where cells of two classes touch, two share a
/// facet, so the cells of the kept sites are enough.
fn find_touching<'a>(context: CellContext<'a>, touching: &'a SiteSet<'a>) -> Result<()> {
    let CellContext { sites, kept, run, .. } = context;
    let queries = if kept.len() < sites.len() { kept.in_order(0, usize::MAX)? } else { Vec::new() };
    let clarkson = || Clarkson::new(context, Some(touching));
    run.map_with("touching", queries, clarkson, |clarkson, query| clarkson.solve(query, CellKind::Reduced)).map(drop)
}

/// Computes the reduced cells of the kept sites until none is left, or until the undecided sites are fewer, whose full
/// cells then settle the rest. The first way alone is 7 times slower on `ball` in six features, and the second 4 times
/// on a plane in four.
fn solve_cells<S>(
    context: CellContext,
    task_size: usize,
    solver: impl Fn() -> S + Sync,
    solve_one: fn(&mut S, usize, CellKind) -> Result<()>,
) -> Result<()> {
    /// The tasks of a batch, for each thread.
    const BATCH: usize = 32;
    /// Fewer sites are done before a thread has started.
    const PARALLEL_SITES: usize = 128;
    let CellContext { sites, kept, run, .. } = context;
    let solve = |queries: &[usize], kind: CellKind, report: &(dyn Fn(usize) -> Result<()> + Sync)| {
        let tasks = queries.chunks(if sites.len() < PARALLEL_SITES { PARALLEL_SITES } else { task_size });
        run.share(tasks, &solver, |solver, queries: &[usize]| {
            for &query in queries.iter().filter(|&&query| kind == CellKind::Reduced || !kept.contains(query)) {
                solve_one(solver, query, kind)?;
            }
            report(queries.len())
        })
    };
    // The cells that are left to compute grow in number at first. Progress is how far they have fallen from their peak.
    let tally = Mutex::new((0, 0));
    let report = |queries: usize| {
        let (solved, peak) = &mut *tally.lock().unwrap_or_else(PoisonError::into_inner);
        *solved += queries;
        let left = kept.len().saturating_sub(*solved).min(sites.len() - kept.len());
        *peak = left.max(*peak);
        run.report("tracing", *peak - left, *peak)
    };
    report(0)?;
    if kept.len() == 0 {
        solve(&[0], CellKind::Reduced, &|_| report(0))?;
    }
    let mut done = 0;
    while done < kept.len() {
        if kept.len() - done >= sites.len() - kept.len() {
            let undecided = memory::collect((0..sites.len()).filter(|&site| !kept.contains(site)))?;
            run.stage("settling", undecided.len())?;
            return solve(&undecided, CellKind::Full, &|queries| run.advance(queries)).map(drop);
        }
        // The first cells may show that most sites are needed, so the first batches are short.
        let batch = kept.in_order(done, (BATCH * task_size * run.threads()).min(done + task_size * run.threads()))?;
        done += batch.len();
        solve(&batch, CellKind::Reduced, &report)?;
    }
    Ok(())
}
