//! The items of a search, the cones of directions, and the height of one in the other.

use std::array::from_fn;

use crate::geometry::exact::two_to;
use crate::geometry::metric::larger;

/// The error of a height, over the sum of the sizes of its terms. With e = 2^-53, a coordinate of an image errs by 7e of
/// its size, and taking off a reference, the products and the sums add 8e. That makes 15e, and this is 64e.
pub(super) const ERROR: f64 = two_to(-47);

/// The first cones are the faces of a cube, a little enlarged and off centre so that no edge of a cone follows a lattice.
/// These have so few bits that halving never rounds.
const FIRST_CENTRES: [f64; 2] = [1365.0 / 65536.0, -2423.0 / 65536.0];
const FIRST_HALF: f64 = 1.0625;

/// A site, or a box that holds the images of a node's sites.
#[derive(Clone, Copy)]
pub(super) struct Item<const D: usize> {
    pub image: [f64; D],
    /// How far the images may be from `image` on each axis, rounding included. With columns of unlike units, the
    /// directions that matter hug one axis, and a single radius would hide all differences along it.
    pub extent: [f64; D],
    /// The site, or the node.
    pub index: u32,
    pub weight: u32,
    pub is_node: bool,
    pub is_wanted: bool,
}

impl<const D: usize> Item<D> {
    /// Whether this is a node so small beside its image that floats may not part its sites.
    #[inline(always)]
    pub fn is_speck(&self) -> bool {
        self.is_node & (size(&self.extent) < two_to(-30) * size(&self.image))
    }
}

/// The directions within `half` of `centre` on each axis.
#[derive(Clone, Copy)]
pub(super) struct Cone<const D: usize> {
    pub centre: [f64; D],
    pub half: [f64; D],
    pub depth: u32,
}

impl<const D: usize> Cone<D> {
    pub fn face(axis: usize, sign: f64) -> Self {
        let centre = from_fn(|at| if at == axis { sign } else { FIRST_CENTRES[(at + D - axis) % D - 1] });
        Self { centre, half: from_fn(|at| if at == axis { 0.0 } else { FIRST_HALF }), depth: 0 }
    }

    pub fn halves(mut self) -> [Self; 2] {
        let axis = (1..D).fold(0, |widest, axis| if self.half[axis] > self.half[widest] { axis } else { widest });
        self.half[axis] /= 2.0;
        self.depth += 1;
        [-1.0, 1.0].map(|sign| {
            let mut half = self;
            half.centre[axis] += sign * half.half[axis];
            half
        })
    }

    /// Whether halving should end in the plane. Around an axis floats can tell directions apart far more finely.
    pub fn is_hairline(&self) -> bool {
        let is_thin = |axis: usize| self.half[axis] <= two_to(-30) * self.centre[axis].abs();
        self.depth >= 30 && (self.depth >= 120 || (0..D).all(is_thin))
    }

    /// How much an extent can change a height. The last term covers underflow.
    ///
    /// In space, where a box is much larger than its ball, the greatest extent serves as a radius. [`ERROR`] has a factor
    /// of √3 to spare for that, and no direction is longer than 1.85.
    #[inline(always)]
    pub fn blur(&self, extent: &[f64; D]) -> f64 {
        let term = |axis: usize| (self.centre[axis].abs() + self.half[axis]) * extent[axis];
        let greatest = (1..D).fold(extent[0], |most, axis| larger(most, extent[axis]));
        (if D == 2 { term(0) + term(1) } else { 1.85 * greatest }) + f64::MIN_POSITIVE
    }

    /// The height of `image` above `base` in the middle of the cone, and how much it varies.
    #[inline(always)]
    pub fn height(&self, image: &[f64; D], base: &[f64; D]) -> (f64, f64) {
        let offset: [f64; D] = from_fn(|axis| image[axis] - base[axis]);
        let sum = |term: [f64; D]| (1..D).fold(term[0], |sum, axis| sum + term[axis]);
        (sum(from_fn(|at| offset[at] * self.centre[at])), sum(from_fn(|at| offset[at].abs() * self.half[at])))
    }
}

/// The extent that stands for the rounding of an image, and of the heights that it enters.
#[inline(always)]
pub(super) fn error<const D: usize>(image: &[f64; D]) -> [f64; D] {
    image.map(|value| ERROR * value.abs())
}

#[inline(always)]
pub(super) fn size<const D: usize>(vector: &[f64; D]) -> f64 {
    vector.iter().map(|value| value.abs()).sum()
}
