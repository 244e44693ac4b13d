//! What one eye sees: a branch and bound over directions.
//!
//! Invert space about the eye, so that an offset v becomes the *image* v / |v|². The ball through the eye with centre
//! u / 2h then holds the sites whose images have a *height* u·z of at least h. So a site is needed when, in some direction
//! u, fewer than k rows are strictly higher, and its own height is positive. On the sphere any height will do.
//!
//! A needed site has such a ball with only its own label inside. So a site that has a label of the eye's, or several,
//! weighs as much as k rows.
//!
//! A cone of directions holds the *items*, sites and whole nodes of the tree, that may be among the k highest somewhere in
//! it. It is halved until it has no *wanted* item: one that differs from the eye and is not kept yet.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use super::heights::Heights;
use super::inversion::Inversion;
use super::item::{Cone, Item, error};
use super::rays::{self, Stretch};
use super::scene::{Mark, Scene};
use super::{Surface, circles};
use crate::Result;
use crate::geometry::kd_tree::ROOT;
use crate::input::{MIXED, differ};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};

/// Cones above this depth are few, so they are free of the budget.
const WIDE: u32 = 6;

/// The far clusters that one cone looks into before it ends.
const MAX_SPECKS: usize = 4;

/// On the sphere, more sites than this that tie in floats are all kept.
const MAX_TIED: usize = 512;

/// One thread's search.
pub(super) struct Search<'a, const D: usize> {
    scene: &'a Scene<D>,
    level: Level,
    eye: usize,
    inversion: Inversion<D>,
    stretch: Option<Stretch>,
    /// The items of each cone on the way down.
    items: Vec<Item<D>>,
    heights: Heights,
    /// Whether this task has kept each site.
    is_found: Vec<bool>,
    found: Vec<(Range<usize>, Mark)>,
    /// The items that the eye may still weigh.
    budget: isize,
    /// The items that all eyes have weighed.
    pub weighed: usize,
    cancellation: Cancellation<'a>,
}

impl<'a, const D: usize> Search<'a, D> {
    /// The plane ends with an exact test. Space keeps what a cone of this depth and few items cannot rule out.
    const NARROW: u32 = 10;
    const MAX_DEPTH: u32 = 60;

    pub fn new(scene: &'a Scene<D>, run: &'a Run<'a>) -> Self {
        Self {
            scene,
            level: run.level,
            eye: 0,
            inversion: Inversion::new([0.0; D]),
            stretch: None,
            items: Vec::new(),
            heights: Heights::default(),
            is_found: Vec::new(),
            found: Vec::new(),
            budget: 0,
            weighed: 0,
            cancellation: Cancellation::new(run),
        }
    }

    /// The sites that some eyes mark.
    pub fn look(&mut self, eyes: &[usize]) -> Result<Vec<(Range<usize>, Mark)>> {
        if self.is_found.is_empty() {
            self.is_found = memory::zeros(self.scene.points.len())?;
        }
        for &eye in eyes {
            (self.eye, self.inversion) = (eye, Inversion::new(self.scene.points[eye]));
            if !self.wants(self.scene.open[ROOT]) {
                continue;
            }
            self.stretch = self.scene.sides.around(&self.scene.points[eye], self.scene.neighbors);
            self.items.clear();
            self.gather(ROOT)?;
            self.budget = if self.is_exact() { isize::MAX } else { (self.scene.neighbors as isize + 4).pow(2) << 13 };
            for face in 0..2 * D {
                self.visit(Cone::face(face / 2, [1.0, -1.0][face % 2]), 0, [0.0; D])?;
            }
        }
        self.found.iter().for_each(|(sites, _)| self.is_found[sites.start] = false);
        Ok(std::mem::take(&mut self.found))
    }

    /// Whether the search goes on at any cost. On the sphere, many sites that tie in floats lie on one circle as nearly
    /// as their positions can tell, so they may as well be kept.
    fn is_exact(&self) -> bool {
        D == 2 && self.scene.surface == Surface::Flat
    }

    #[inline(always)]
    fn wants(&self, open: Option<u32>) -> bool {
        open.is_some_and(|class| differ(class, self.scene.classes[self.eye]))
    }

    #[inline(always)]
    fn is_wanted(&self, item: &Item<D>) -> bool {
        item.is_wanted && (item.is_node || !self.is_found[item.index as usize])
    }

    #[inline(always)]
    fn site(&self, site: usize) -> Item<D> {
        let (scene, (image, extent)) = (self.scene, self.inversion.point(&self.scene.points[site]));
        let is_wanted = (scene.marks[site] == Mark::Open) & self.wants(Some(scene.classes[site]));
        let is_foreign = (scene.classes[site] == scene.classes[self.eye]) | (scene.classes[site] == MIXED);
        let weight = if is_foreign { scene.neighbors as u32 } else { scene.weights[site] };
        Item { image, extent, index: site as u32, weight, is_node: false, is_wanted }
    }

    /// `None` if the node is too near the eye, or has fewer than k rows. Such a one could stay above the threshold, where
    /// no cone would need to open it.
    #[inline(always)]
    fn node(&self, node: usize) -> Option<Item<D>> {
        let (ball, weight) = (&self.scene.balls[node], self.scene.node_weights[node]);
        let is_heavy = weight as usize == self.scene.neighbors;
        let mut bounds = self.inversion.ball(&ball.centre, ball.radius).filter(|_| is_heavy)?;
        if ball.is_loose {
            self.inversion.tighten(self.scene.tree.bounds(node), &mut bounds);
        }
        let (image, extent) = bounds;
        let is_wanted = self.wants(self.scene.open[node]);
        Some(Item { image, extent, index: node as u32, weight, is_node: true, is_wanted })
    }

    /// Puts the focus on a site of an item, and appends some items as they then look. Returns where they begin.
    #[cold]
    fn refocus(&mut self, on: Item<D>, items: Range<usize>) -> Result<usize> {
        let site = if on.is_node { self.scene.tree.range(on.index as usize).start } else { on.index as usize };
        let first = self.items.len();
        self.inversion = self.inversion.focused(self.scene.points[site]);
        for place in items {
            let (old, index) = (self.items[place], self.items[place].index as usize);
            let new = if old.is_node { self.node(index).expect("the focus moves no node") } else { self.site(index) };
            self.items.try_push(Item { is_wanted: old.is_wanted, ..new })?;
        }
        Ok(first)
    }

    /// Adds the coarsest items that make up a node, without the eye.
    fn gather(&mut self, node: usize) -> Result<()> {
        match self.node(node) {
            _ if self.stretch.is_some_and(|stretch| stretch.hides(self.scene.tree.bounds(node))) => Ok(()),
            Some(item) => self.items.try_push(item),
            None => self.open(node),
        }
    }

    fn open(&mut self, node: usize) -> Result<()> {
        if !self.scene.tree.is_leaf(node) {
            return self.gather(2 * node).and_then(|()| self.gather(2 * node + 1));
        }
        self.items.make_room(self.scene.tree.range(node).len())?;
        for site in self.scene.tree.range(node).filter(|&site| site != self.eye) {
            let point = &self.scene.points[site];
            if !self.stretch.is_some_and(|stretch| stretch.hides((point, point))) {
                self.items.push(self.site(site));
            }
        }
        Ok(())
    }

    /// Searches a cone whose parent has the items from `parent` on. Heights are measured from `base`, near the k-th
    /// highest, since what is near it varies little against it.
    fn visit(&mut self, cone: Cone<D>, parent: usize, base: [f64; D]) -> Result<()> {
        let (height, inversion) = (self.items.len(), self.inversion);
        if let Some((own, base)) = dispatch!(self.level, _ => self.narrow(&cone, parent, base))? {
            self.divide(cone, own, base)?;
        }
        self.items.truncate(height);
        self.inversion = inversion;
        Ok(())
    }

    /// Goes on with a cone that has the items from `own` on.
    #[inline(always)]
    fn divide(&mut self, cone: Cone<D>, mut own: usize, mut base: [f64; D]) -> Result<()> {
        let is_few = self.items.len() - own <= 2 * self.scene.neighbors + 8;
        if is_few {
            self.compare(&cone, own)?;
        }
        if !self.items[own..].iter().any(|item| self.is_wanted(item)) {
            return Ok(());
        }
        let mut is_deep = match D {
            2 => cone.is_hairline(),
            _ => cone.depth >= if is_few && !self.wants_a_node(own) { Self::NARROW } else { Self::MAX_DEPTH },
        };
        if !is_few && let Some(site) = self.blurred_crowd(&cone, own, &base) {
            (own, base) = (self.refocus(site, own..self.items.len())?, [0.0; D]);
            is_deep |= self.blurred_crowd(&cone, own, &base).is_some();
        }
        if is_deep || self.budget <= 0 {
            return self.finish(&cone, own, if is_few { Mark::Kept } else { Mark::Doubtful });
        }
        cone.halves().into_iter().try_for_each(|half| self.visit(half, own, base))
    }

    /// One of many sites whose heights differ from the base's by less than their rounding. No halving would part those.
    fn blurred_crowd(&self, cone: &Cone<D>, own: usize, base: &[f64; D]) -> Option<Item<D>> {
        if cone.depth < WIDE {
            return None;
        }
        let is_blurred =
            |item: &&Item<D>| !item.is_node & (cone.height(&item.image, base).1 <= 4.0 * cone.blur(&item.extent));
        self.items[own..].iter().filter(is_blurred).nth(self.scene.neighbors + 2).copied()
    }

    fn wants_a_node(&self, own: usize) -> bool {
        self.items[own..].iter().any(|item| item.is_node && item.is_wanted)
    }

    /// Appends the items of a cone: all but those that k rows are higher than, throughout. Returns where they begin, and
    /// the next base, unless none of them is wanted.
    #[inline(always)]
    fn narrow(&mut self, cone: &Cone<D>, parent: usize, mut base: [f64; D]) -> Result<Option<(usize, [f64; D])>> {
        self.heights.reset(self.scene.neighbors)?;
        let (mut first, mut inherited) = (parent, Some(parent..self.items.len()));
        loop {
            let count = self.items.len() - first;
            self.budget -= if cone.depth < WIDE { 0 } else { count as isize };
            self.weighed += count;
            self.cancellation.poll(8 * count)?;
            let origin = (self.scene.surface == Surface::Flat).then_some(&self.inversion.origin);
            self.heights.weigh(cone, &base, &self.items, first, origin)?;
            if !self.heights.has_hope(&self.items) {
                return Ok(None);
            }
            let Some(node) = self.heights.next_coarse().map(|place| self.items[place]) else { break };
            if node.is_speck()
                && let Some(inherited) = inherited.take()
            {
                (first, base) = (self.refocus(node, inherited)?, [0.0; D]);
                self.heights.reset(self.scene.neighbors)?;
            } else {
                first = self.items.len();
                self.open(node.index as usize)?;
            }
        }
        let own = self.items.len();
        let kth = self.heights.copy_survivors(&mut self.items)?;
        let next = self.items.get(kth).filter(|_| cone.depth + 1 >= D as u32).map_or(base, |item| item.image);
        Ok(Some((own, next)))
    }

    /// Sets each wanted site against each other item, which is sharper than the threshold.
    fn compare(&mut self, cone: &Cone<D>, own: usize) -> Result<()> {
        for place in own..self.items.len() {
            let item = self.items[place];
            if item.is_node || !self.is_wanted(&item) {
                continue;
            }
            // The rows that are surely higher throughout, those that may be in the middle, and the doubts that
            // halving may end.
            let (mut above, mut rivals, mut unsure, mut has_node) = (0, 0, 0, false);
            let own_blur = cone.blur(&item.extent);
            for other in &self.items[own..] {
                let ((middle, spread), blur) =
                    (cone.height(&other.image, &item.image), own_blur + cone.blur(&other.extent));
                let is_unsure = middle.abs() <= spread + blur;
                above += if middle > spread + blur { other.weight as usize } else { 0 };
                rivals += if middle >= -blur { other.weight as usize } else { 0 };
                (unsure, has_node) =
                    (unsure + u32::from(is_unsure & (spread > blur)), has_node | (is_unsure & other.is_node));
            }
            self.budget -= (self.items.len() - own) as isize / 4;
            let origin = &self.inversion.origin;
            let is_positive = self.scene.surface == Surface::Sphere
                || cone.height(&item.image, origin).0 > own_blur + cone.blur(&error(origin));
            if above >= self.scene.neighbors {
                self.items[place].is_wanted = false;
            } else if is_positive && rivals - (item.weight as usize) < self.scene.neighbors {
                self.keep(item.index as usize)?;
            } else if D == 2 && unsure <= 5 + cone.depth / 2 && !has_node {
                self.settle(cone, own, place)?;
            }
        }
        Ok(())
    }

    /// Decides exactly whether a site is needed in a cone of the plane.
    fn settle(&mut self, cone: &Cone<D>, own: usize, place: usize) -> Result<()> {
        let fan = circles::Fan::new(self.scene, self.eye, cone);
        for site in fan.witnessed(&self.items[own..], place - own, &mut self.cancellation)? {
            self.keep(site)?;
        }
        self.items[place].is_wanted = false;
        Ok(())
    }

    /// Ends the search of a cone that still has wanted items.
    fn finish(&mut self, cone: &Cone<D>, mut own: usize, mark: Mark) -> Result<()> {
        // A speck that ties with something far from it has not been opened. Most of its sites lie behind its own.
        for _ in 0..MAX_SPECKS {
            let Some(speck) = self.items[own..].iter().find(|item| item.is_speck()) else { break };
            let Some((left, _)) = self.narrow(cone, own, speck.image)? else { return Ok(()) };
            own = left;
        }
        if self.is_exact() || (D == 2 && (cone.depth < WIDE || self.items.len() - own <= MAX_TIED)) {
            return self.finish_exactly(cone, own);
        }
        for place in own..self.items.len() {
            let (item, index) = (self.items[place], self.items[place].index as usize);
            match (self.is_wanted(&item), item.is_node, mark) {
                (false, ..) => {}
                (true, true, _) => self.found.try_push((self.scene.tree.range(index), Mark::Doubtful))?,
                (true, false, Mark::Kept) => self.keep(index)?,
                (true, false, _) => self.found.try_push((index..index + 1, mark))?,
            }
        }
        Ok(())
    }

    fn finish_exactly(&mut self, cone: &Cone<D>, own: usize) -> Result<()> {
        let mut place = own;
        while let Some(item) = self.items.get(place) {
            if item.is_node {
                let node = self.items.swap_remove(place).index;
                self.open(node as usize)?;
            } else {
                place += 1;
            }
        }
        let fan = circles::Fan::new(self.scene, self.eye, cone);
        let mut layers = fan.outer_layers(memory::collect(self.items.drain(own..))?, &mut self.cancellation)?;
        if self.scene.surface == Surface::Flat {
            rays::keep_nearest(&mut layers, &self.scene.points, self.eye, self.scene.neighbors);
        }
        self.items.extend(layers);
        for place in own..self.items.len() {
            if self.is_wanted(&self.items[place]) {
                self.settle(cone, own, place)?;
            }
        }
        Ok(())
    }

    fn keep(&mut self, site: usize) -> Result<()> {
        self.is_found[site] = true;
        self.found.try_push((site..site + 1, Mark::Kept))
    }
}
