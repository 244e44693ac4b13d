//! The exact test that ends the search of a cone in the plane.
//!
//! As the direction turns, the rows that are higher than a site change only where it ties with another: at the circle
//! through the query site and both. Rows on a circle are not inside it, so the least count is found at such a tie.

use std::cell::Cell;
use std::cmp::Ordering;

use num_bigint::BigInt;

use super::budget::Meter;
use super::cone::DirectionCone;
use super::inversion::ImageBox;
use super::site_tree::SiteTree;
use super::weighted_sites::Surface;
use crate::Result;
use crate::geometry::exact::{dot, integers};
use crate::geometry::predicates::{in_sphere, orientation};
use crate::runtime::memory::{self, Grow};

/// A cone of the plane at a query site, with exact comparisons of heights. `D` is 2.
pub(super) struct ExactCone<'a, const D: usize> {
    tree: &'a SiteTree<D>,
    query: [f64; 2],
    /// Its edges, anticlockwise.
    edges: [[f64; 2]; 2],
    /// The steps in big integers that are still to be counted.
    steps: Cell<usize>,
}

impl<'a, const D: usize> ExactCone<'a, D> {
    pub fn new(tree: &'a SiteTree<D>, query: usize, DirectionCone { centre, half, .. }: &DirectionCone<D>) -> Self {
        let turn = (centre[0] * half[1] - centre[1] * half[0]).signum();
        let edges = [-turn, turn].map(|sign| [0, 1].map(|axis| centre[axis] + sign * half[axis]));
        Self { tree, query: [0, 1].map(|axis| tree.points[query][axis]), edges, steps: Cell::new(0) }
    }

    /// The sites on the boundary of a witness in this cone for the site at `place`, or none if no tie gives one.
    pub fn witnessed_sites(&self, boxes: &[ImageBox<D>], place: usize, meter: &mut Meter) -> Result<Vec<usize>> {
        let (site, mut above, mut crossing) = (&boxes[place], 0, smallvec::SmallVec::<[_; 16]>::new());
        for other in boxes[..place].iter().chain(&boxes[place + 1..]) {
            match self.edges.map(|edge| self.compare(other, site, edge)) {
                [Ordering::Greater, Ordering::Greater] => above += other.weight as usize,
                [Ordering::Less, Ordering::Less] => {}
                [first, last] => crossing.push((other, first.cmp(&last))),
            }
        }
        meter.poll(10 * boxes.len() + self.steps.take())?;
        for &(other, higher) in &crossing {
            meter.poll(50 * crossing.len())?;
            // At the tie, the images of the two span the edge of the half-plane. Its higher side is to the right of the
            // step from the site's image to the other's if that one is rising, and to the left if it is falling.
            // In the flat plane, the tie is a disc only if the origin is on the lower side.
            let (a, b) = (self.point(site), self.point(other));
            if self.tree.surface == Surface::Flat && orientation(&[self.query, a, b]) != higher.reverse() {
                continue;
            }
            let side = |third: &ImageBox<D>| match third.index == other.index {
                true => Ordering::Equal,
                false => self.turn(site, other, third),
            };
            let thirds = || crossing.iter().map(|&(third, _)| third);
            let mut inside = above;
            let is_full = |third: &ImageBox<D>| {
                inside += if side(third) == higher { third.weight as usize } else { 0 };
                inside >= self.tree.neighbors
            };
            if !thirds().any(is_full) {
                let tied = thirds().filter(|third| side(third).is_eq()).chain([site]);
                return memory::collect(tied.map(|entry| entry.index as usize));
            }
        }
        Ok(Vec::new())
    }

    /// The sites of the k upper convex layers of the images, by k passes of Andrew's monotone chain. In every direction
    /// each layer has a site at least as high as all later ones, so no other is among the k highest. Where many sites
    /// tie in floats, as beside far outliers or on a circle, this gains 5 to over 40 times.
    pub fn outer_layers(&self, mut sites: Vec<ImageBox<D>>, meter: &mut Meter) -> Result<Vec<ImageBox<D>>> {
        // From right to left, as seen along the first edge. Every direction of the cone points up from there.
        let (across, up) = ([-self.edges[0][1], self.edges[0][0]], self.edges[0]);
        sites.sort_unstable_by(|a, b| self.compare(a, b, across).then_with(|| self.compare(a, b, up)));
        meter.poll(self.steps.take())?;
        let (mut layers, mut hull) = (Vec::new(), Vec::new());
        for _ in 0..self.tree.neighbors {
            for place in 0..sites.len() {
                meter.poll(200)?;
                while hull
                    .last_chunk()
                    .is_some_and(|&[a, b]: &[usize; 2]| self.turn(&sites[a], &sites[b], &sites[place]).is_lt())
                {
                    hull.pop();
                }
                hull.try_push(place)?;
            }
            layers.try_extend(hull.iter().map(|&place| sites[place]))?;
            let (mut peeled, mut place) = (hull.drain(..).peekable(), 0..);
            sites.retain(|_| peeled.next_if_eq(&place.next().unwrap_or(0)).is_none());
        }
        Ok(layers)
    }

    fn point(&self, entry: &ImageBox<D>) -> [f64; 2] {
        [0, 1].map(|axis| self.tree.points[entry.index as usize][axis])
    }

    /// The orientation of three images, which is the in-circle test of their sites with the query site.
    fn turn(&self, a: &ImageBox<D>, b: &ImageBox<D>, c: &ImageBox<D>) -> Ordering {
        // Measured from a site, floats lose nothing to a far query site. The swap turns the sign.
        in_sphere(&[self.query, self.point(b), self.point(c)], &self.point(a)).reverse()
    }

    /// Compares two heights in a direction. The caller has made sure that floats decide it for a node.
    #[inline]
    fn compare(&self, a: &ImageBox<D>, b: &ImageBox<D>, direction: [f64; 2]) -> Ordering {
        let gap = (a.image[0] - b.image[0]) * direction[0] + (a.image[1] - b.image[1]) * direction[1];
        let uncertainty = |axis: usize| (a.extent[axis] + b.extent[axis]) * direction[axis].abs();
        if gap.abs() > uncertainty(0) + uncertainty(1) + f64::MIN_POSITIVE || a.is_node {
            gap.total_cmp(&0.0)
        } else {
            self.compare_exactly(a, b, direction)
        }
    }

    #[cold]
    fn compare_exactly(&self, a: &ImageBox<D>, b: &ImageBox<D>, direction: [f64; 2]) -> Ordering {
        self.steps.set(self.steps.get() + 1000);
        let (whole, direction) =
            (integers([self.point(a), self.point(b), self.query].as_flattened()), integers(&direction));
        let [a, b]: [[BigInt; 2]; 2] = [0, 2].map(|start| [0, 1].map(|axis| &whole[start + axis] - &whole[4 + axis]));
        (dot(&a, &direction) * dot(&b, &b)).cmp(&(dot(&b, &direction) * dot(&a, &a)))
    }
}
