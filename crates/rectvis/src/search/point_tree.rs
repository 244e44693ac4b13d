//! Points in the order of their kd-tree, and searches by rounded distance alone.
//!
//! These sum axis after axis: the rows that a radius keeps depend on the last bit of a distance.

use crate::Result;
use crate::geometry::distance::IN_ORDER;
use crate::geometry::kd_tree::KdTree;
use crate::geometry::metric::Norm;
use crate::runtime::{Cancellation, Run, memory};

pub(crate) struct PointTree {
    pub tree: KdTree,
    pub norm: Norm,
    /// The number of values in a point.
    pub width: usize,
    /// Point after point, and then a *sentinel* at infinity, which pads lists of them.
    pub values: Vec<f64>,
}

impl PointTree {
    /// The tree of `len` points, each of which `write` gives. Also returns the index that `write` has for each of them.
    pub fn new(
        norm: Norm,
        len: usize,
        width: usize,
        write: impl Fn(usize, &mut [f64]),
        run: &Run,
    ) -> Result<(Self, Vec<u32>)> {
        let mut values = memory::filled(f64::INFINITY, (len + 1) * width)?;
        values.chunks_exact_mut(width).zip(0..len).for_each(|(point, index)| write(index, point));
        let (tree, order) = KdTree::new(&values[..len * width], width, 0..width, run)?;
        values.chunks_exact_mut(width).zip(&order).for_each(|(point, &index)| write(index as usize, point));
        Ok((Self { tree, norm, width, values }, order))
    }

    /// The number of points, which is also the index of the sentinel.
    pub fn len(&self) -> usize {
        self.tree.len()
    }

    #[inline(always)]
    pub fn point(&self, index: usize) -> &[f64] {
        &self.values[index * self.width..][..self.width]
    }

    #[inline(always)]
    pub fn to_point(&self, query: &[f64], index: usize) -> f64 {
        self.norm.between::<IN_ORDER>(query, self.point(index))
    }

    #[inline(always)]
    pub fn to_node(&self, query: &[f64], node: usize) -> f64 {
        self.norm.to_box::<IN_ORDER>(query, self.tree.bounds(node))
    }

    /// The `count` least rounded distances from `query`, ascending, each with a point at that distance.
    pub fn closest(&self, query: &[f64], count: usize, cancellation: &mut Cancellation) -> Result<Vec<(f64, usize)>> {
        let (to_node, to_point) = (|node| self.to_node(query, node), |index| Some(self.to_point(query, index)));
        let (found, measured) = self.tree.closest([count, usize::MAX], to_node, to_point)?;
        cancellation.poll(measured * self.width).map(|()| found)
    }
}
