//! The sites that have a witness through one query site, by branch and bound over directions.
//!
//! [Inversion](super::inversion) about the query site turns the balls through it into half-spaces (Brown 1979, "Voronoi
//! diagrams from convex hulls"): the ball with its centre at offset u / 2h holds the sites whose images z have a
//! *height* u·z of at least h. So a site has a witness when, in some direction u, fewer than k rows are strictly
//! higher, and its own height is positive. On the sphere any height will do. These are the points of the ≤k-sets of the
//! images.
//!
//! It is enough to find the witnesses that have only the needed site's class inside. So a site of the query site's
//! class, or of several, counts as k rows, which rules out everything lower.
//!
//! Each cone of directions has a list of boxes, for sites and for whole nodes of the tree. *Bounding* drops those that
//! are [nowhere among the k highest](super::top_k), and opens the nodes that are too large for the cone. *Branching*
//! halves the cone while it has a *target*: an other-class site that is not yet kept. In the plane an
//! [exact test](super::exact) decides what floats cannot. In space those sites are kept.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::budget::{Budget, Meter};
use super::collinear::{self, SideInterval};
use super::cone::DirectionCone;
use super::exact::ExactCone;
use super::inversion::{ImageBox, Inversion, error};
use super::site_tree::{Mark, SiteTree};
use super::top_k::TopK;
use super::weighted_sites::Surface;
use crate::Result;
use crate::geometry::kd_tree::ROOT;
use crate::input::{MIXED, differ};
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};

/// Cones of less than this depth are few, so they are not charged to a query site's allowance.
const WIDE_DEPTH: u32 = 6;
/// In space, a cone of this depth keeps its targets if it has few boxes, and one of the greatest depth in any case.
const NARROW_DEPTH: u32 = 10;
const MAX_DEPTH: u32 = 60;
/// The tiny nodes that one cone opens before it ends.
const MAX_TINY_NODES: usize = 4;
/// On the sphere, more sites than this that tie in floats are all kept.
const MAX_TIED: usize = 512;

/// The steps that it costs to bound the heights of one box.
pub(super) const BOUND_STEPS: usize = 8;

/// One thread's search.
pub(super) struct ConeSearch<'a, const D: usize> {
    tree: &'a SiteTree<D>,
    level: Level,
    query: usize,
    inversion: Inversion<D>,
    /// If the query site lies on a side of the bounding box, the part of that side that matters.
    interval: Option<SideInterval>,
    /// A stack of the lists of the present cone and its ancestors.
    boxes: Vec<ImageBox<D>>,
    top_k: TopK,
    /// Whether this task has kept each site.
    is_found: Vec<bool>,
    found: Vec<(Range<usize>, Mark)>,
    /// The ranges of heights that may still be bounded for this query site.
    allowance: isize,
    meter: Meter<'a>,
}

impl<'a, const D: usize> ConeSearch<'a, D> {
    pub fn new(tree: &'a SiteTree<D>, budget: &'a Budget, run: &'a Run<'a>) -> Self {
        Self {
            tree,
            level: run.level,
            query: 0,
            inversion: Inversion::new([0.0; D]),
            interval: None,
            boxes: Vec::new(),
            top_k: TopK::default(),
            is_found: Vec::new(),
            found: Vec::new(),
            allowance: 0,
            meter: Meter::new(budget, run),
        }
    }

    /// Searches from each of some query sites, and gives the sites to mark.
    pub fn run(&mut self, queries: &[usize]) -> Result<Vec<(Range<usize>, Mark)>> {
        if self.is_found.is_empty() {
            self.is_found = memory::zeros(self.tree.points.len())?;
        }
        for &query in queries {
            (self.query, self.inversion) = (query, Inversion::new(self.tree.points[query]));
            if !self.is_other_class(self.tree.unmarked[ROOT]) {
                continue;
            }
            self.interval = self.tree.sides.around(&self.tree.points[query], self.tree.neighbors);
            self.boxes.clear();
            self.push_node(ROOT)?;
            self.allowance = if self.is_exact() { isize::MAX } else { (self.tree.neighbors as isize + 4).pow(2) << 13 };
            for face in 0..2 * D {
                self.visit(DirectionCone::face(face / 2, [1.0, -1.0][face % 2]), 0, [0.0; D])?;
            }
        }
        self.found.iter().for_each(|(sites, _)| self.is_found[sites.start] = false);
        self.meter.settle()?;
        Ok(std::mem::take(&mut self.found))
    }

    /// Whether the search goes on as long as the whole budget lasts. On the sphere, many sites that tie in floats lie on
    /// one circle as nearly as their positions can tell, so they may as well be kept.
    fn is_exact(&self) -> bool {
        D == 2 && self.tree.surface == Surface::Flat
    }

    #[inline(always)]
    fn is_other_class(&self, class: Option<u32>) -> bool {
        class.is_some_and(|class| differ(class, self.tree.classes[self.query]))
    }

    #[inline(always)]
    fn is_target(&self, entry: &ImageBox<D>) -> bool {
        entry.is_target && (entry.is_node || !self.is_found[entry.index as usize])
    }

    #[inline(always)]
    fn site_box(&self, site: usize) -> ImageBox<D> {
        let (tree, (image, extent)) = (self.tree, self.inversion.point(&self.tree.points[site]));
        let is_target = (tree.marks[site] == Mark::Unmarked) & self.is_other_class(Some(tree.classes[site]));
        let must_stay_outside = (tree.classes[site] == tree.classes[self.query]) | (tree.classes[site] == MIXED);
        let weight = if must_stay_outside { tree.neighbors as u32 } else { tree.weights[site] };
        ImageBox { image, extent, index: site as u32, weight, is_node: false, is_target }
    }

    /// `None` if the node must be opened at once: if it is too near the query site to invert, or has fewer than k rows.
    /// Such a node could lie far above the threshold, where no cone would ever find it too large.
    #[inline(always)]
    fn node_box(&self, node: usize) -> Option<ImageBox<D>> {
        let (ball, weight) = (&self.tree.balls[node], self.tree.node_weights[node]);
        let is_heavy = weight as usize == self.tree.neighbors;
        let mut bounds = self.inversion.ball(&ball.centre, ball.radius).filter(|_| is_heavy)?;
        if ball.is_thin {
            self.inversion.tighten(self.tree.kd.bounds(node), &mut bounds);
        }
        let (image, extent) = bounds;
        let is_target = self.is_other_class(self.tree.unmarked[node]);
        Some(ImageBox { image, extent, index: node as u32, weight, is_node: true, is_target })
    }

    /// Moves the anchor to a site of a box, and appends some boxes again, computed from there. Returns where they
    /// begin.
    #[cold]
    fn move_anchor(&mut self, on: ImageBox<D>, boxes: Range<usize>) -> Result<usize> {
        let site = if on.is_node { self.tree.kd.range(on.index as usize).start } else { on.index as usize };
        let first = self.boxes.len();
        self.inversion = self.inversion.anchored(self.tree.points[site]);
        for place in boxes {
            let (old, index) = (self.boxes[place], self.boxes[place].index as usize);
            let new = if old.is_node {
                self.node_box(index).expect("the node had a box before")
            } else {
                self.site_box(index)
            };
            self.boxes.try_push(ImageBox { is_target: old.is_target, ..new })?;
        }
        Ok(first)
    }

    /// Appends the fewest boxes that make up a node, without the query site.
    fn push_node(&mut self, node: usize) -> Result<()> {
        match self.node_box(node) {
            _ if self.interval.is_some_and(|interval| interval.hides(self.tree.kd.bounds(node))) => Ok(()),
            Some(entry) => self.boxes.try_push(entry),
            None => self.open(node),
        }
    }

    fn open(&mut self, node: usize) -> Result<()> {
        if !self.tree.kd.is_leaf(node) {
            return self.push_node(2 * node).and_then(|()| self.push_node(2 * node + 1));
        }
        self.boxes.make_room(self.tree.kd.range(node).len())?;
        for site in self.tree.kd.range(node).filter(|&site| site != self.query) {
            let point = &self.tree.points[site];
            if !self.interval.is_some_and(|interval| interval.hides((point, point))) {
                self.boxes.push(self.site_box(site));
            }
        }
        Ok(())
    }

    /// Searches a cone whose parent has the boxes from `parent` on.
    ///
    /// Heights are measured from the image `base`. That changes no order, but the range of an image is in proportion to
    /// its distance from the base. So a base near the k-th highest gives tight ranges where they matter.
    fn visit(&mut self, cone: DirectionCone<D>, parent: usize, base: [f64; D]) -> Result<()> {
        let (len, inversion) = (self.boxes.len(), self.inversion);
        if let Some((own, base)) = dispatch!(self.level, _ => self.bound(&cone, parent, base))? {
            self.branch(cone, own, base)?;
        }
        self.boxes.truncate(len);
        self.inversion = inversion;
        Ok(())
    }

    /// Decides what it can in a cone that has the boxes from `own` on, and then halves the cone or ends its search.
    #[inline(always)]
    fn branch(&mut self, cone: DirectionCone<D>, mut own: usize, mut base: [f64; D]) -> Result<()> {
        let is_few = self.boxes.len() - own <= 2 * self.tree.neighbors + 8;
        if is_few {
            self.compare_pairs(&cone, own)?;
        }
        if !self.boxes[own..].iter().any(|entry| self.is_target(entry)) {
            return Ok(());
        }
        let has_target_node = || self.boxes[own..].iter().any(|entry| entry.is_node && entry.is_target);
        let mut is_deep = match D {
            2 => cone.is_too_narrow(),
            _ => cone.depth >= if is_few && !has_target_node() { NARROW_DEPTH } else { MAX_DEPTH },
        };
        if !is_few && let Some(site) = self.tied_in_floats(&cone, own, &base) {
            (own, base) = (self.move_anchor(site, own..self.boxes.len())?, [0.0; D]);
            is_deep |= self.tied_in_floats(&cone, own, &base).is_some();
        }
        if is_deep || self.allowance <= 0 {
            return self.finish(&cone, own, if is_few { Mark::Kept } else { Mark::Unresolved });
        }
        cone.halves().into_iter().try_for_each(|half| self.visit(half, own, base))
    }

    /// One of many sites whose heights vary by less than their rounding. Halving would not separate those, but an
    /// anchor among them may. On the sphere, this gains over 4 times on `globe`.
    fn tied_in_floats(&self, cone: &DirectionCone<D>, own: usize, base: &[f64; D]) -> Option<ImageBox<D>> {
        if cone.depth < WIDE_DEPTH {
            return None;
        }
        let is_tied = |entry: &&ImageBox<D>| {
            !entry.is_node & (cone.height(&entry.image, base).1 <= 4.0 * cone.uncertainty(&entry.extent))
        };
        self.boxes[own..].iter().filter(is_tied).nth(self.tree.neighbors + 2).copied()
    }

    /// Appends the list of a cone: its parent's boxes, without those that have k rows above them in all its directions.
    /// Returns where the list begins, and the base for its halves, unless it has no target.
    #[inline(always)]
    fn bound(
        &mut self,
        cone: &DirectionCone<D>,
        parent: usize,
        mut base: [f64; D],
    ) -> Result<Option<(usize, [f64; D])>> {
        self.top_k.reset(self.tree.neighbors)?;
        let (mut first, mut inherited) = (parent, Some(parent..self.boxes.len()));
        loop {
            let count = self.boxes.len() - first;
            self.allowance -= if cone.depth < WIDE_DEPTH { 0 } else { count as isize };
            self.meter.poll(BOUND_STEPS * count)?;
            let origin = (self.tree.surface == Surface::Flat).then_some(&self.inversion.origin);
            self.top_k.add(cone, &base, &self.boxes, first, origin)?;
            if !self.top_k.has_target(&self.boxes) {
                return Ok(None);
            }
            let Some(node) = self.top_k.next_coarse().map(|place| self.boxes[place]) else { break };
            if node.is_tiny_node()
                && let Some(inherited) = inherited.take()
            {
                (first, base) = (self.move_anchor(node, inherited)?, [0.0; D]);
                self.top_k.reset(self.tree.neighbors)?;
            } else {
                first = self.boxes.len();
                self.open(node.index as usize)?;
            }
        }
        let own = self.boxes.len();
        let kth = self.top_k.copy_survivors(&mut self.boxes)?;
        let next = self.boxes.get(kth).filter(|_| cone.depth + 1 >= D as u32).map_or(base, |entry| entry.image);
        Ok(Some((own, next)))
    }

    /// Measures all boxes from each target site in turn, which is sharper than one threshold. The site is ruled out if
    /// k rows are higher in all directions, and kept if fewer than k can be as high in the central one. Sites that tie
    /// with a few others go to the exact test at once, which gains over 2.5 times on housing.
    fn compare_pairs(&mut self, cone: &DirectionCone<D>, own: usize) -> Result<()> {
        for place in own..self.boxes.len() {
            let entry = self.boxes[place];
            if entry.is_node || !self.is_target(&entry) {
                continue;
            }
            // The rows that are surely higher throughout, those that may be as high in the central direction, and the
            // boxes whose order against the site only the width of the cone leaves open.
            let (mut above, mut rivals, mut unsure, mut has_node) = (0, 0, 0, false);
            let own_error = cone.uncertainty(&entry.extent);
            for other in &self.boxes[own..] {
                let ((middle, variation), uncertainty) =
                    (cone.height(&other.image, &entry.image), own_error + cone.uncertainty(&other.extent));
                let is_unsure = middle.abs() <= variation + uncertainty;
                above += if middle > variation + uncertainty { other.weight as usize } else { 0 };
                rivals += if middle >= -uncertainty { other.weight as usize } else { 0 };
                (unsure, has_node) =
                    (unsure + u32::from(is_unsure & (variation > uncertainty)), has_node | (is_unsure & other.is_node));
            }
            self.allowance -= (self.boxes.len() - own) as isize / 4;
            if D == 2 {
                self.meter.poll(4 * (self.boxes.len() - own))?;
            }
            let origin = &self.inversion.origin;
            let is_positive = self.tree.surface == Surface::Sphere
                || cone.height(&entry.image, origin).0 > own_error + cone.uncertainty(&error(origin));
            if above >= self.tree.neighbors {
                self.boxes[place].is_target = false;
            } else if is_positive && rivals - (entry.weight as usize) < self.tree.neighbors {
                self.keep(entry.index as usize)?;
            } else if D == 2 && unsure <= 5 + cone.depth / 2 && !has_node {
                self.decide_exactly(cone, own, place)?;
            }
        }
        Ok(())
    }

    /// Decides exactly whether a site is needed in a cone of the plane.
    fn decide_exactly(&mut self, cone: &DirectionCone<D>, own: usize, place: usize) -> Result<()> {
        let exact = ExactCone::new(self.tree, self.query, cone);
        for site in exact.witnessed_sites(&self.boxes[own..], place - own, &mut self.meter)? {
            self.keep(site)?;
        }
        self.boxes[place].is_target = false;
        Ok(())
    }

    /// Ends the search of a cone that still has targets. Unless the exact test can decide them, they get `mark`.
    fn finish(&mut self, cone: &DirectionCone<D>, mut own: usize, mark: Mark) -> Result<()> {
        // A tiny node that ties with a distant base is never too large for the cone. Measured from itself it is, and
        // most of its sites drop out. On `strays` this gains 1.7 times.
        for _ in 0..MAX_TINY_NODES {
            let Some(tiny) = self.boxes[own..].iter().find(|entry| entry.is_tiny_node()) else { break };
            let Some((left, _)) = self.bound(cone, own, tiny.image)? else { return Ok(()) };
            own = left;
        }
        if self.is_exact() || (D == 2 && (cone.depth < WIDE_DEPTH || self.boxes.len() - own <= MAX_TIED)) {
            return self.finish_exactly(cone, own);
        }
        for place in own..self.boxes.len() {
            let (entry, index) = (self.boxes[place], self.boxes[place].index as usize);
            match (self.is_target(&entry), entry.is_node, mark) {
                (false, ..) => {}
                (true, true, _) => self.found.try_push((self.tree.kd.range(index), Mark::Unresolved))?,
                (true, false, Mark::Kept) => self.keep(index)?,
                (true, false, _) => self.found.try_push((index..index + 1, mark))?,
            }
        }
        Ok(())
    }

    /// Opens all nodes, thins out the sites, and tests each target that is left.
    fn finish_exactly(&mut self, cone: &DirectionCone<D>, own: usize) -> Result<()> {
        let mut place = own;
        while let Some(entry) = self.boxes.get(place) {
            if entry.is_node {
                let node = self.boxes.swap_remove(place).index;
                self.open(node as usize)?;
            } else {
                place += 1;
            }
        }
        let exact = ExactCone::new(self.tree, self.query, cone);
        let mut layers = exact.outer_layers(memory::collect(self.boxes.drain(own..))?, &mut self.meter)?;
        if self.tree.surface == Surface::Flat {
            collinear::keep_nearest(&mut layers, &self.tree.points, self.query, self.tree.neighbors);
        }
        self.boxes.extend(layers);
        for place in own..self.boxes.len() {
            if self.is_target(&self.boxes[place]) {
                self.decide_exactly(cone, own, place)?;
            }
        }
        Ok(())
    }

    fn keep(&mut self, site: usize) -> Result<()> {
        self.is_found[site] = true;
        self.found.try_push((site..site + 1, Mark::Kept))
    }
}
