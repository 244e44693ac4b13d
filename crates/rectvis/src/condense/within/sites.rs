//! Scaled points in the order of their kd-tree, and the searches for their nearest neighbours.

use std::collections::BinaryHeap;

use super::gauge::Gauge;
use crate::Result;
use crate::geometry::kd_tree::KdTree;
use crate::runtime::{Run, memory};

pub(super) struct Sites {
    pub tree: KdTree,
    pub gauge: Gauge,
    points: Vec<f64>,
    classes: Vec<u32>,
}

impl Sites {
    /// Takes one site for each of `classes`, at its `row` of `values`. Also returns the index that each site had there.
    pub fn new(
        values: &[f64],
        row: impl Fn(usize) -> usize,
        classes: &[u32],
        gauge: Gauge,
        run: &Run,
    ) -> Result<(Self, Vec<u32>)> {
        let features = gauge.features;
        let mut points = memory::zeros(classes.len() * features)?;
        let place = |point: &mut [f64], site: usize| {
            point.iter_mut().zip(&values[row(site) * features..]).for_each(|(to, &from)| *to = gauge.scale(from));
        };
        points.chunks_exact_mut(features).enumerate().for_each(|(site, point)| place(point, site));
        let (tree, order) = KdTree::new(&points, features, 0..features, classes, run)?;
        points.chunks_exact_mut(features).zip(&order).for_each(|(point, &site)| place(point, site as usize));
        let classes = memory::collect(order.iter().map(|&site| classes[site as usize]))?;
        Ok((Self { tree, gauge, points, classes }, order))
    }

    pub fn len(&self) -> usize {
        self.classes.len()
    }

    #[inline(always)]
    pub fn point(&self, site: usize) -> &[f64] {
        &self.points[site * self.gauge.features..][..self.gauge.features]
    }

    #[inline(always)]
    pub fn to_site(&self, point: &[f64], site: usize) -> f64 {
        self.gauge.between(point, self.point(site))
    }

    #[inline(always)]
    pub fn to_node(&self, point: &[f64], node: usize) -> f64 {
        self.gauge.gap(point, self.tree.bounds(node))
    }

    /// A measure that no site of another class is below, and the work of finding it. There must be such a site.
    pub fn clearance(&self, site: usize) -> (f64, usize) {
        let (point, class, spacing) = (self.point(site), self.classes[site], self.spacing(site));
        let gap = |node| if self.tree.classes[node] == class { f64::INFINITY } else { self.to_node(point, node) };
        let (mut found, mut limit, mut visited) = (f64::MAX, f64::MAX, 0);
        self.tree.search_above(0, limit, gap, |leaf| {
            for other in self.tree.range(leaf).filter(|&other| self.classes[other] != class) {
                found = found.min(self.to_site(point, other));
                visited += 1;
            }
            limit = limit.min(self.gauge.search_limit(found, spacing));
            limit
        });
        // What was visited is at `found` or beyond. What was not is beyond an earlier limit, and limits only fall.
        (limit, visited * point.len())
    }

    /// A measure that no site of another class is below, if that of a lender gives a good one without a search.
    #[inline]
    pub fn borrow_clearance(&self, site: usize, (lender, clearance): (usize, f64)) -> Option<f64> {
        let apart = (self.classes[site] == self.classes[lender]).then(|| self.to_site(self.point(site), lender))?;
        self.gauge.borrowed_clearance(clearance, apart)
    }

    /// The measure to the nearest of a few sites that are next to this one in the tree.
    fn spacing(&self, site: usize) -> f64 {
        let others = (site.saturating_sub(3)..self.len().min(site + 4)).filter(|&other| other != site);
        others.map(|other| self.to_site(self.point(site), other)).fold(f64::MAX, f64::min)
    }

    /// The `count` sites nearest to one, itself among them, as measure and site; nearest first. Also returns the work.
    pub fn nearest(&self, site: usize, count: usize) -> Result<(Vec<(f64, usize)>, usize)> {
        let point = self.point(site);
        // The bits of a measure, which is not negative, are in its own order.
        let mut farthest_first = BinaryHeap::from(memory::with_capacity(count.min(self.len()) + 1)?);
        let (mut limit, mut visited) = (f64::MAX, 0);
        let gap = |node| self.to_node(point, node);
        self.tree.search_above(0, limit, gap, |leaf| {
            for other in self.tree.range(leaf) {
                let measure = self.to_site(point, other);
                visited += 1;
                if measure <= limit {
                    farthest_first.push((measure.to_bits(), other));
                    if farthest_first.len() > count {
                        farthest_first.pop();
                    }
                    if let Some(last) = farthest_first.peek().filter(|_| farthest_first.len() == count) {
                        limit = f64::from_bits(last.0).next_down();
                    }
                }
            }
            limit
        });
        let nearest = farthest_first.into_sorted_vec().into_iter().map(|(bits, site)| (f64::from_bits(bits), site));
        Ok((memory::collect(nearest)?, visited * point.len()))
    }
}
