//! The circumspheres of a cell's vertices, in vector lanes.
//!
//! A vertex is held as a linear function of bisectors, its *normal*, that is negative for the sites inside its
//! circumsphere: those that cut it off. Each coefficient is an interval, which is wide enough to absorb the rounding of
//! the tests here too. So a result is a true lower bound.

use fearless_simd::{f64x8, prelude::*};

use crate::Result;
use crate::condense::voronoi::packed::{LANES, Packed};
use crate::runtime::memory::Grow;

#[derive(Clone, Copy)]
struct SphereBlock<const N: usize> {
    /// The lower and the upper end of each coefficient. The last is that of the rhs, and is not negative.
    normals: [[Packed; 2]; N],
    /// For each end, the offset at which that axis adds least.
    centres: [[Packed; 2]; N],
    /// The error that the floors of the bisectors allow.
    slack: Packed,
}

/// A box of offsets from the query site, and a least rhs. On a *curved* axis the square of the offset adds to that rhs.
pub(super) struct OffsetBox<const N: usize> {
    pub least: [f64; N],
    pub most: [f64; N],
}

pub(super) struct Circumspheres<const N: usize> {
    blocks: Vec<SphereBlock<N>>,
    len: usize,
    /// 1 for a curved axis, and 0 for another.
    curved: [f64; N],
    /// For each component, the error of a bisector that does not shrink with it.
    floor_errors: [f64; N],
}

impl<const N: usize> Circumspheres<N> {
    pub fn new(curved: [f64; N], floor_errors: [f64; N]) -> Self {
        Self { blocks: Vec::new(), len: 0, curved, floor_errors }
    }

    /// Changes the number of vertices. New ones are yet to be set.
    pub fn resize(&mut self, len: usize) -> Result<()> {
        let zeros = [[Packed::ZERO; 2]; N];
        if len > self.blocks.len() * LANES {
            self.blocks
                .try_resize(len.div_ceil(LANES), SphereBlock { normals: zeros, centres: zeros, slack: Packed::ZERO })?;
        }
        self.len = len;
        Ok(())
    }

    #[inline]
    pub fn set(&mut self, vertex: usize, normal: &[f64; N], errors: &[f64; N]) {
        let (block, lane) = (&mut self.blocks[vertex / LANES], vertex % LANES);
        let rhs_factor = (normal[N - 1] - errors[N - 1]).max(0.0);
        let radius = -0.5 / rhs_factor;
        let mut slack = 0.0;
        for axis in 0..N {
            let ends =
                [if axis == N - 1 { rhs_factor } else { normal[axis] - errors[axis] }, normal[axis] + errors[axis]];
            let radius = if self.curved[axis] == 0.0 { f64::NEG_INFINITY } else { radius };
            for (side, end) in ends.into_iter().enumerate() {
                block.normals[axis][side].0[lane] = end;
                block.centres[axis][side].0[lane] = if end == 0.0 { 0.0 } else { end * radius };
            }
            slack += (normal[axis].abs() + errors[axis]) * self.floor_errors[axis];
        }
        block.slack.0[lane] = slack;
    }

    /// Moves the last vertex to the place of `vertex`.
    pub fn swap_remove(&mut self, vertex: usize) {
        self.len -= 1;
        let (from, to) = ((self.len / LANES, self.len % LANES), (vertex / LANES, vertex % LANES));
        let blocks = &mut self.blocks;
        for (axis, side) in (0..N).flat_map(|axis| [(axis, 0), (axis, 1)]) {
            blocks[to.0].normals[axis][side].0[to.1] = blocks[from.0].normals[axis][side].0[from.1];
            blocks[to.0].centres[axis][side].0[to.1] = blocks[from.0].centres[axis][side].0[from.1];
        }
        blocks[to.0].slack.0[to.1] = blocks[from.0].slack.0[from.1];
    }

    /// One vertex, out of its lanes.
    #[inline(always)]
    pub fn get(&self, vertex: usize) -> Circumsphere<N> {
        let (block, lane) = (&self.blocks[vertex / LANES], vertex % LANES);
        let own = |all: &[[Packed; 2]; N]| std::array::from_fn(|axis| [all[axis][0].0[lane], all[axis][1].0[lane]]);
        let (normal, centres) = (own(&block.normals), own(&block.centres));
        Circumsphere { normal, centres, slack: block.slack.0[lane], curved: self.curved }
    }

    /// The blocks in use, each with the bits of its lanes in use.
    #[inline(always)]
    fn blocks(&self) -> impl Iterator<Item = (&SphereBlock<N>, u64)> {
        let used = |index: usize| (1 << (self.len - index * LANES).min(LANES)) - 1;
        self.blocks[..self.len.div_ceil(LANES)].iter().enumerate().map(move |(index, block)| (block, used(index)))
    }

    /// Whether some vertex may fall below `limit` at a bisector.
    #[inline(always)]
    pub fn may_be_below<S: Simd>(&self, simd: S, bisector: &[f64; N], limit: f64) -> bool {
        let mut below = 0;
        for (block, used) in self.blocks() {
            below |= !block.lower(simd, bisector).simd_ge(limit).to_bitmask() & used;
        }
        below != 0
    }

    /// Lists the vertices that may not be positive at a bisector, ascending.
    #[inline(always)]
    pub fn maybe_not_positive<S: Simd>(&self, simd: S, bisector: &[f64; N], found: &mut Vec<usize>) {
        for (index, (block, used)) in self.blocks().enumerate() {
            let mut lanes = !block.lower(simd, bisector).simd_gt(0.0).to_bitmask() & used;
            while lanes != 0 {
                found.push(index * LANES + lanes.trailing_zeros() as usize);
                lanes &= lanes - 1;
            }
        }
    }

    /// Whether some vertex may fall below `limit` somewhere in a box. The value is a sum of a parabola or a line for
    /// each axis, and each is least at the offset in the box that is nearest to its centre.
    #[inline(always)]
    pub fn may_be_below_in<S: Simd>(&self, simd: S, offsets: &OffsetBox<N>, limit: f64) -> bool {
        let rhs = offsets.least[N - 1];
        for (block, used) in self.blocks() {
            let rhs_factor = block.normals[N - 1][0].load(simd);
            let mut lower = block.normals[N - 1][usize::from(rhs < 0.0)].load(simd) * rhs - block.slack.load(simd);
            for axis in 0..N - 1 {
                let curve = rhs_factor * self.curved[axis];
                let mut ends = [lower; 2];
                for (side, end) in ends.iter_mut().enumerate() {
                    let at = block.centres[axis][side].load(simd).max(offsets.least[axis]).min(offsets.most[axis]);
                    *end = curve.mul_add(at, block.normals[axis][side].load(simd)) * at;
                }
                lower += ends[0].min(ends[1]);
            }
            if !lower.simd_ge(limit).to_bitmask() & used != 0 {
                return true;
            }
        }
        false
    }
}

impl<const N: usize> SphereBlock<N> {
    #[inline(always)]
    fn lower<S: Simd>(&self, simd: S, bisector: &[f64; N]) -> f64x8<S> {
        let mut sum = -self.slack.load(simd);
        for (ends, &offset) in self.normals.iter().zip(bisector) {
            sum = ends[usize::from(offset < 0.0)].load(simd).mul_add(offset, sum);
        }
        sum
    }
}

/// One lane of a [`SphereBlock`]. Its bounds are the same on every processor.
pub(super) struct Circumsphere<const N: usize> {
    pub normal: [[f64; 2]; N],
    centres: [[f64; 2]; N],
    slack: f64,
    curved: [f64; N],
}

impl<const N: usize> Circumsphere<N> {
    /// The bounds on the value at a bisector.
    #[inline(always)]
    pub fn value(&self, bisector: &[f64; N]) -> [f64; 2] {
        let term = |axis: usize, upper: bool| self.normal[axis][usize::from((bisector[axis] < 0.0) != upper)];
        let sum = |upper: bool| (0..N).map(|axis| term(axis, upper) * bisector[axis]).sum::<f64>();
        [sum(false) - self.slack, sum(true) + self.slack]
    }

    /// A lower bound on the value in a box, as in [`Circumspheres::may_be_below_in`], or NaN.
    #[inline(always)]
    pub fn lower_in(&self, offsets: &OffsetBox<N>) -> f64 {
        let rhs = offsets.least[N - 1];
        let mut lower = self.normal[N - 1][usize::from(rhs < 0.0)] * rhs - self.slack;
        for axis in 0..N - 1 {
            let end = |side: usize| {
                let at = self.centres[axis][side].max(offsets.least[axis]).min(offsets.most[axis]);
                (self.normal[N - 1][0] * self.curved[axis] * at + self.normal[axis][side]) * at
            };
            let (low, high) = (end(0), end(1));
            lower += if low < high || low.is_nan() { low } else { high };
        }
        lower
    }
}
