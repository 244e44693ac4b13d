//! Whether one site is needed, from only a few planes of its cell. This is for three features where the cells have too
//! many facets to list, as on a smooth curve, whose sites each border on a fixed share of all others.
//!
//! A site's *own cell* is its cell among the sites of its class. It is needed just when an other-class bisector cuts that
//! cell, and so cuts off a vertex of it. The circumsphere of that vertex is a *witness*: it holds an other-class site, and
//! none of the class. For touch, the other-class site may also lie on the sphere of a finite vertex.
//!
//! The search holds a cell among a few sites of the class, which contains the own cell. It takes a vertex whose sphere
//! holds an other-class site. Either that sphere is a witness, or a site of the class inside it clips the cell. Once no
//! such vertex is left, the site is not needed. The sites that made one witness nearly always make the next site's too.
//! For 3,000 rows of `helix` that is over 50 times as fast as whole cells.
//!
//! A site that runs over the budget is kept. The tasks are fixed, and no step is counted in vector lanes, so which sites
//! those are depends on nothing but the input.

use std::cmp::Ordering;

use super::bases::basis_of;
use super::cell::VoronoiCell;
use super::chords::Chord;
use super::offsets;
use crate::Result;
use crate::condense::contact::Contact;
use crate::condense::voronoi::nearest::{nearest, squared_distance};
use crate::condense::voronoi::scaled_sites::ScaledSites;
use crate::geometry::kd_tree::KdTree;
use crate::input::MIXED;
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run, scattered};

/// The sites of a task, which share their budget.
const TASK: usize = 256;

/// The nearest sites of its class, among which a cell finds its first planes.
const NEAREST: usize = 8;

/// The steps, of about a nanosecond, that it takes to measure a site, to bound a node, to clip, and to find an exact sign.
const SITE: usize = 4;
const NODE: usize = 25;
const CLIP: usize = 500;
const DOUBT: usize = 4000;

/// The steps that a site may take, several times what most do. Those of a small table may take [`LEAST_BUDGET`] in all.
const ALLOWANCE: usize = 50_000;
const LEAST_BUDGET: usize = 1 << 30;

/// Whether each site is needed, or has not been decided in the steps allowed for each. The rank is at most 3.
pub(in crate::condense::voronoi) fn needed(
    sites: &ScaledSites,
    tree: &KdTree,
    contact: Contact,
    allowance: Option<usize>,
    run: &Run,
) -> Result<Vec<bool>> {
    let allowance = allowance.unwrap_or(ALLOWANCE.max(LEAST_BUDGET / sites.len()));
    let mut order = memory::collect(0..sites.len())?;
    order.sort_unstable_by_key(|&site| (sites.classes[site], site));
    let classes = order.chunk_by(|&a, &b| sites.classes[a] == sites.classes[b]);
    // The own cells of a class that spans less than all sites do hold a line, which an other-class bisector cuts.
    let classes = classes.filter(|class| sites.classes[class[0]] != MIXED && class.len() > sites.rank);
    let spans = run.map("spanning", classes, |class| {
        let spread = scattered(class.len(), class.len().min(61)).map(|at| class[at]);
        Ok((class, basis_of(sites, spread.chain(class.iter().copied()), run)?))
    })?;
    let spanning = spans.iter().filter(|(_, basis)| basis.len() > sites.rank);
    let tasks = spanning.flat_map(|(class, basis)| class.chunks(TASK).map(move |task| (task, &basis[..])));
    let (chords, mut needed) = (Chord::of_nodes(sites, tree, run)?, memory::filled(true, sites.len())?);
    let search = || Search::new(sites, tree, &chords, contact, run);
    let first = run.map("witnessing", tasks, |(task, basis)| search().decide(task, basis, allowance))?;

    // The few sites that are hard share what the others have left of the budget.
    let spent = first.iter().fold(0usize, |sum, outcome| sum.saturating_add(outcome.steps));
    let open = first.iter().map(|outcome| outcome.open.len()).sum::<usize>();
    let more = allowance.saturating_mul(sites.len()).saturating_sub(spent) / open.max(1);
    let again = first.iter().filter(|outcome| !outcome.open.is_empty());
    let second = run.map("witnessing", again, |outcome| search().decide(&outcome.open, outcome.basis, more))?;
    if second.iter().any(|outcome| !outcome.open.is_empty()) {
        run.over_budget();
    }
    first.iter().chain(&second).flat_map(|outcome| &outcome.needless).for_each(|&site| needed[site] = false);
    Ok(needed)
}

/// What a task has found. Its other sites are needed.
struct Outcome<'b> {
    needless: Vec<usize>,
    /// The sites that ran over the budget.
    open: Vec<usize>,
    basis: &'b [usize],
    steps: usize,
}

struct Search<'a> {
    sites: &'a ScaledSites<'a>,
    tree: &'a KdTree,
    chords: &'a [Option<Chord>],
    contact: Contact,
    run: &'a Run<'a>,
    query: usize,
    cell: VoronoiCell<'a, 4>,
    /// The other-class site in the last witness, and the sites on its sphere that did not lie beside its query site.
    target: Option<usize>,
    supports: Vec<usize>,
    /// The sites that floats could not place.
    unsure: Vec<usize>,
    steps: usize,
    limit: usize,
    cancellation: Cancellation<'a>,
}

impl<'a> Search<'a> {
    fn new(
        sites: &'a ScaledSites<'a>,
        tree: &'a KdTree,
        chords: &'a [Option<Chord>],
        contact: Contact,
        run: &'a Run<'a>,
    ) -> Self {
        let (cell, cancellation) = (VoronoiCell::new(sites, run), Cancellation::new(run));
        let (supports, unsure) = (Vec::new(), Vec::new());
        Self {
            sites,
            tree,
            chords,
            contact,
            run,
            query: 0,
            cell,
            target: None,
            supports,
            unsure,
            steps: 0,
            limit: 0,
            cancellation,
        }
    }

    /// Searches some sites of one class, in `allowance` steps for each. `basis` has sites of that class that span all axes.
    fn decide<'b>(mut self, task: &[usize], basis: &'b [usize], allowance: usize) -> Result<Outcome<'b>> {
        let (mut needless, mut open) = (Vec::new(), Vec::new());
        for (index, &site) in task.iter().enumerate() {
            // The first sites have no witness to start from, so they may borrow from the last.
            self.limit = allowance.saturating_mul(task.len().min(index + TASK / 8));
            match self.is_needed(site, basis)? {
                Some(true) => {}
                Some(false) => needless.try_push(site)?,
                None => open.try_push(site)?,
            }
        }
        Ok(Outcome { needless, open, basis, steps: self.steps })
    }

    /// `None` if the budget ends first.
    fn is_needed(&mut self, query: usize, basis: &[usize]) -> Result<Option<bool>> {
        if self.is_spent() {
            return Ok(None);
        }
        self.query = query;
        self.cell.reset(query, basis)?;
        let beside = self.beside()?;
        for site in beside.iter().copied().chain(self.supports.clone()) {
            self.clip(site)?;
        }
        let mut target = self.target;
        while !self.is_spent() {
            self.spend(2 * SITE * self.cell.len())?;
            let reached = target.and_then(|site| self.cell.surely_cut_off(site));
            let vertex = match reached {
                Some(vertex) => vertex,
                None => {
                    let Some(vertex) = self.cell.uncleared() else { return Ok(Some(false)) };
                    target = self.inside(vertex, false)?;
                    if target.is_none() {
                        if self.is_spent() {
                            break;
                        }
                        self.cell.clear(vertex);
                        continue;
                    }
                    vertex
                }
            };
            if let Some(site) = self.inside(vertex, true)? {
                self.clip(site)?;
            } else if !self.is_spent() {
                self.target = target;
                self.supports = self.cell.sites_at(vertex).filter(|site| !beside.contains(site)).collect();
                return Ok(Some(true));
            }
        }
        Ok(None)
    }

    /// Near sites of the class, without those that lie behind another. On a curve that leaves one on each side: more would
    /// make slivers, on which floats decide nothing.
    fn beside(&mut self) -> Result<Vec<usize>> {
        let Self { sites, tree, query, run, .. } = *self;
        let (class, mut chosen) = (sites.classes[query], Vec::<(f64, usize)>::new());
        let is_wanted = |other| other == class || other == MIXED;
        let near = nearest(sites, tree, sites.metric_columns(query), [NEAREST + 1, 32 * NEAREST], is_wanted, run)?;
        for (square, site) in near.filter(|&(_, site)| site != query && sites.classes[site] == class) {
            let is_before = |&(own, other): &(f64, usize)| {
                own + squared_distance(sites.metric_columns(other), sites.metric_columns(site)) < square
            };
            if !chosen.iter().any(is_before) {
                chosen.push((square, site));
            }
        }
        self.spend(4 * CLIP)?;
        Ok(chosen.into_iter().map(|(_, site)| site).collect())
    }

    fn clip(&mut self, site: usize) -> Result<()> {
        if site == self.query || self.cell.neighbors().any(|other| other == site) {
            return Ok(());
        }
        let doubts = self.cell.insert_without_lanes(site)?;
        self.spend(CLIP + 4 * SITE * self.cell.len() + DOUBT * doubts)
    }

    /// A site deep inside the sphere of a vertex, of the query site's class if `is_own`, and otherwise of another.
    /// `None` proves that there is none, unless the budget is spent.
    fn inside(&mut self, vertex: usize, is_own: bool) -> Result<Option<usize>> {
        let Self { sites, tree, chords, query, .. } = *self;
        let (class, at) = (sites.classes[query], sites.site(query));
        let is_wanted = |other: u32| (other == class) == is_own;
        let sphere = self.cell.sphere(vertex);
        let (mut found, mut bound, mut measured, nodes) = (None, 0.0, 0, std::cell::Cell::new(0));
        let mut unsure = std::mem::take(&mut self.unsure);
        unsure.clear();
        let mut room = Ok(());
        let lower_in = |node: usize| {
            if sites.node_classes[node] != MIXED && !is_wanted(sites.node_classes[node]) {
                return f64::INFINITY;
            }
            nodes.set(nodes.get() + 1);
            // NaN proves nothing, and `max` drops it.
            let lower = match &chords[node] {
                Some(chord) => chord.lower(&sphere, at),
                None => sphere.lower_in(&offsets(sites, tree, node, at)),
            };
            lower.max(f64::NEG_INFINITY)
        };
        tree.search_above(0, 0.0, lower_in, |leaf| {
            measured += tree.range(leaf).len();
            for site in tree.range(leaf).filter(|&site| is_wanted(sites.classes[site])) {
                let [lower, upper] = sphere.value(&self.cell.bisector(site).0);
                if lower > bound {
                    continue;
                }
                if upper < 0.0 {
                    // Only a site that is deeper by half is worth a further search.
                    (found, bound) = (Some(site), 1.5 * lower);
                } else {
                    room = room.clone().and_then(|()| unsure.try_push(site));
                }
            }
            bound
        });
        room?;
        self.spend(SITE * (measured + sites.len() - sites.in_range) + NODE * nodes.get())?;
        unsure.try_extend((sites.in_range..sites.len()).filter(|&site| is_wanted(sites.classes[site])))?;
        for &site in &unsure {
            if found.is_some() || self.is_spent() {
                break;
            }
            if site != query && self.cell.sites_at(vertex).all(|other| other != site) {
                let (side, doubts) = self.cell.side(vertex, site);
                let may_touch = !is_own && self.contact == Contact::Touch && side == Ordering::Equal;
                found = (side.is_lt() || may_touch && self.cell.is_finite(vertex)).then_some(site);
                self.spend(NODE + DOUBT * (doubts + usize::from(may_touch)))?;
            }
        }
        self.unsure = unsure;
        Ok(found)
    }

    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps = self.steps.saturating_add(steps);
        self.cancellation.poll(steps)
    }

    fn is_spent(&self) -> bool {
        self.steps >= self.limit
    }
}
