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

use std::array::from_fn;
use std::ops::Range;

use super::rays::{self, Stretch};
use super::scene::{Mark, Scene};
use super::{Surface, circles};
use crate::Result;
use crate::geometry::exact::two_to;
use crate::geometry::kd_tree::ROOT;
use crate::input::{MIXED, differ};
use crate::runtime::memory::{self, Grow};
use crate::runtime::{Cancellation, Run};

/// The error of a height, over the sum of the sizes of the coordinates that enter it. With e = 2^-53, a coordinate of an
/// image errs by 7e; taking off a reference, the products and the sums add 8e; and no direction exceeds 1.2 on any axis.
/// That makes 18e, and this is 64e.
const ERROR: f64 = two_to(-47);

/// The first cones are the faces of a cube, a little enlarged and off centre so that no edge of a cone follows a lattice.
/// These have so few bits that halving never rounds.
const FIRST_CENTRES: [f64; 2] = [1365.0 / 65536.0, -2423.0 / 65536.0];
const FIRST_HALF: f64 = 1.0625;

/// Cones above this depth are few, so they are free of the budget. A search ends in one only for a far outlier.
const WIDE: u32 = 6;

/// On the sphere, more sites than this that tie in floats are all kept.
const MAX_TIED: usize = 512;

/// A site, or a ball that holds the images of a node's sites.
#[derive(Clone, Copy)]
pub(super) struct Item<const D: usize> {
    pub image: [f64; D],
    /// How far a height may be from that of `image`, rounding included.
    pub blur: f64,
    /// The site, or the node.
    pub index: u32,
    pub weight: u32,
    pub is_node: bool,
    pub is_wanted: bool,
}

/// The directions within `half` of `centre` on each axis.
#[derive(Clone, Copy)]
pub(super) struct Cone<const D: usize> {
    pub centre: [f64; D],
    pub half: [f64; D],
    pub depth: u32,
}

impl<const D: usize> Cone<D> {
    fn face(axis: usize, sign: f64) -> Self {
        let centre = from_fn(|at| if at == axis { sign } else { FIRST_CENTRES[(at + D - axis) % D - 1] });
        Self { centre, half: from_fn(|at| if at == axis { 0.0 } else { FIRST_HALF }), depth: 0 }
    }

    fn halves(mut self) -> [Self; 2] {
        let axis = (1..D).fold(0, |widest, axis| if self.half[axis] > self.half[widest] { axis } else { widest });
        self.half[axis] /= 2.0;
        self.depth += 1;
        [-1.0, 1.0].map(|sign| {
            let mut half = self;
            half.centre[axis] += sign * half.half[axis];
            half
        })
    }

    /// The height of `image` above `base` in the middle of the cone, and how much it varies.
    #[inline(always)]
    pub fn height(&self, image: &[f64; D], base: &[f64; D]) -> (f64, f64) {
        let offset: [f64; D] = from_fn(|axis| image[axis] - base[axis]);
        let sum = |term: [f64; D]| (1..D).fold(term[0], |sum, axis| sum + term[axis]);
        (sum(from_fn(|at| offset[at] * self.centre[at])), sum(from_fn(|at| offset[at].abs() * self.half[at])))
    }
}

/// One thread's search.
pub(super) struct Search<'a, const D: usize> {
    scene: &'a Scene<D>,
    eye: usize,
    stretch: Option<Stretch>,
    /// The items of each cone on the way down.
    items: Vec<Item<D>>,
    /// The greatest heights and the places of the present cone's items, and of those that are to be opened.
    waiting: Vec<(f64, usize)>,
    coarse: Vec<(f64, usize)>,
    /// The k greatest of the least heights, descending, each with the place of its item.
    top: Vec<(f64, usize)>,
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
    /// The plane ends with an exact test. Space keeps what a narrow cone of few items cannot rule out.
    const NARROW: u32 = if D == 2 { 30 } else { 10 };
    /// A node is opened once it blurs a height so many times as much as the cone does.
    const COARSE: f64 = if D == 2 { 2.0 } else { 1.0 };
    const MAX_DEPTH: u32 = 30 * (D as u32 - 1);

    pub fn new(scene: &'a Scene<D>, run: &'a Run<'a>) -> Self {
        Self {
            scene,
            eye: 0,
            stretch: None,
            items: Vec::new(),
            waiting: Vec::new(),
            coarse: Vec::new(),
            top: Vec::new(),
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
            self.eye = eye;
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
    fn offset(&self, point: &[f64; D]) -> ([f64; D], f64) {
        let offset: [f64; D] = from_fn(|axis| point[axis] - self.scene.points[self.eye][axis]);
        (offset, offset.iter().map(|value| value * value).sum())
    }

    #[inline(always)]
    fn site(&self, site: usize) -> Item<D> {
        let (scene, (offset, square)) = (self.scene, self.offset(&self.scene.points[site]));
        let image = offset.map(|value| value * square.recip());
        let is_wanted = (scene.marks[site] == Mark::Open) & self.wants(Some(scene.classes[site]));
        let is_foreign = (scene.classes[site] == scene.classes[self.eye]) | (scene.classes[site] == MIXED);
        let weight = if is_foreign { scene.neighbors as u32 } else { scene.weights[site] };
        Item { image, blur: error(&image), index: site as u32, weight, is_node: false, is_wanted }
    }

    /// A ball with centre m and radius r inverts to one with centre m / s and radius r / s, where s = |m|² − r². `None` if
    /// it comes so near the eye that this is of no use.
    #[inline(always)]
    fn node(&self, node: usize) -> Option<Item<D>> {
        let (centre, radius) = &self.scene.balls[node];
        let (offset, square) = self.offset(centre);
        (radius * radius < 0.36 * square).then(|| {
            let inverse = (square - radius * radius).recip();
            let image = offset.map(|value| value * inverse);
            // This exceeds the length of every direction by more than the radius can have been rounded.
            let longest = if D == 2 { 1.5 } else { 1.85 };
            let (weight, is_wanted) = (self.scene.node_weights[node], self.wants(self.scene.open[node]));
            let blur = longest * radius * inverse + 2.0 * error(&image);
            Item { image, blur, index: node as u32, weight, is_node: true, is_wanted }
        })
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
        let height = self.items.len();
        let (own, base) = self.narrow(&cone, parent, &base)?;
        let (count, few) = (self.items.len() - own, 2 * self.scene.neighbors + 8);
        if count <= few {
            self.compare(&cone, own)?;
        }
        if self.items[own..].iter().any(|item| self.is_wanted(item)) {
            let is_blurred = |item: &Item<D>| !item.is_node && cone.height(&item.image, &base).1 <= item.blur;
            let is_deep = match count <= few {
                true if D == 2 || !self.wants_a_node(own) => cone.depth >= Self::NARROW,
                true => cone.depth >= Self::MAX_DEPTH,
                // Seen from a far outlier, heights differ by less than their rounding, and halving parts nothing.
                false => cone.depth >= Self::MAX_DEPTH || self.items[own..].iter().all(is_blurred),
            };
            if !is_deep && self.budget > 0 {
                cone.halves().into_iter().try_for_each(|half| self.visit(half, own, base))?;
            } else {
                self.finish(&cone, own, if count <= few { Mark::Kept } else { Mark::Doubtful })?;
            }
        }
        self.items.truncate(height);
        Ok(())
    }

    fn wants_a_node(&self, own: usize) -> bool {
        self.items[own..].iter().any(|item| item.is_node && item.is_wanted)
    }

    /// Appends the items of a cone: all but those that k rows are higher than, throughout. Returns where they begin, and
    /// the next base.
    #[inline(always)]
    fn narrow(&mut self, cone: &Cone<D>, parent: usize, base: &[f64; D]) -> Result<(usize, [f64; D])> {
        let last = self.scene.neighbors - 1;
        self.waiting.clear();
        self.top.clear();
        self.top.try_resize(last + 1, (f64::NEG_INFINITY, usize::MAX))?;
        self.weigh(cone, parent..self.items.len(), base)?;
        while let Some((high, place)) = self.coarse.pop() {
            if high >= self.top[last].0 && self.may_be_positive(cone, &self.items[place]) {
                let first = self.items.len();
                self.open(self.items[place].index as usize)?;
                self.weigh(cone, first..self.items.len(), base)?;
            }
        }
        let ((threshold, place), own) = (self.top[last], self.items.len());
        let next = self.items.get(place).filter(|_| cone.depth + 1 >= D as u32).map_or(*base, |item| item.image);
        let mut count = 0;
        for index in 0..self.waiting.len() {
            let (high, place) = self.waiting[index];
            self.waiting[count].1 = place;
            count += usize::from((high >= threshold) & self.may_be_positive(cone, &self.items[place]));
        }
        self.items.make_room(count)?;
        for &(_, place) in &self.waiting[..count] {
            self.items.push(self.items[place]);
        }
        Ok((own, next))
    }

    #[inline(always)]
    fn weigh(&mut self, cone: &Cone<D>, items: Range<usize>, base: &[f64; D]) -> Result<()> {
        self.budget -= if cone.depth < WIDE { 0 } else { items.len() as isize };
        self.weighed += items.len();
        self.cancellation.poll(8 * items.len())?;
        self.waiting.make_room(items.len())?;
        let (top, last, base_error) = (&mut self.top[..], self.scene.neighbors - 1, error(base));
        for (index, item) in items.clone().zip(&self.items[items]) {
            let (middle, spread) = cone.height(&item.image, base);
            let reach = spread + item.blur + base_error;
            let (low, high) = (middle - reach, middle + reach);
            if high < top[last].0 {
                continue;
            }
            if item.is_node && item.blur > spread * Self::COARSE {
                self.coarse.try_push((high, index))?;
                continue;
            }
            for _ in 0..item.weight {
                if low <= top[last].0 {
                    break;
                }
                let mut place = last;
                while place > 0 && top[place - 1].0 < low {
                    top[place] = top[place - 1];
                    place -= 1;
                }
                top[place] = (low, index);
            }
            self.waiting.push((high, index));
        }
        Ok(())
    }

    #[inline(always)]
    fn may_be_positive(&self, cone: &Cone<D>, item: &Item<D>) -> bool {
        let (middle, spread) = cone.height(&item.image, &[0.0; D]);
        (self.scene.surface == Surface::Sphere) | (middle + spread + item.blur > 0.0)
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
            for other in &self.items[own..] {
                let ((middle, spread), blur) = (cone.height(&other.image, &item.image), item.blur + other.blur);
                let is_unsure = middle.abs() <= spread + blur;
                above += if middle > spread + blur { other.weight as usize } else { 0 };
                rivals += if middle >= -blur { other.weight as usize } else { 0 };
                (unsure, has_node) =
                    (unsure + u32::from(is_unsure & (spread > blur)), has_node | (is_unsure & other.is_node));
            }
            self.budget -= (self.items.len() - own) as isize / 4;
            let is_positive =
                self.scene.surface == Surface::Sphere || cone.height(&item.image, &[0.0; D]).0 > item.blur;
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
    fn finish(&mut self, cone: &Cone<D>, own: usize, mark: Mark) -> Result<()> {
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

/// A bound on what rounding adds to a height that this image enters.
#[inline(always)]
fn error<const D: usize>(image: &[f64; D]) -> f64 {
    ERROR * image.iter().map(|value| value.abs()).sum::<f64>()
}
