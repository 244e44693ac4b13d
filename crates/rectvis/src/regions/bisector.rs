//! The places where Voronoi edges end, each rounded once. So they don't depend on which of several cocircular sites are
//! asked.

use std::cmp::Ordering;

use super::Point;
use crate::geometry::exact::real::{Real, exactly};

/// The centre of the circle through three sites that are not collinear, divided by the `scale`.
pub(super) fn circumcentre(sites: [Point; 3], scale: Point) -> Point {
    fn quotients<R: Real>(sites: [Point; 3], scale: Point, known: [Option<f64>; 2]) -> Option<Point> {
        let circle = Circle::<R>::new(sites[0], sites[1], Some(sites[2]));
        let divisor = |axis: usize| circle.area.plus(&circle.area).times(&scale[axis].into());
        let on = |axis: usize| known[axis].or_else(|| circle.centre(axis).over(&divisor(axis)));
        Some([on(0)?, on(1)?])
    }
    // A midpoint is often a tie between two floats, and that takes big integers. This makes a lattice 3 times as fast.
    let known = [0, 1].map(|axis| {
        let mut pairs = [[0, 1], [1, 2], [2, 0]].into_iter().map(|pair| pair.map(|corner| sites[corner]));
        let [a, b] = pairs.find(|[a, b]| a[1 - axis] == b[1 - axis] && scale[axis] == 1.0)?;
        Some(a[axis].midpoint(b[axis]))
    });
    exactly!(quotients(sites, scale, known))
}

/// The other coordinate of the point that has this `value` on an `axis`, and times the `scale` is as far from both
/// sites. They differ on that other axis.
pub(super) fn crossing(sites: [Point; 2], scale: Point, axis: usize, value: f64) -> f64 {
    fn quotient<R: Real>([a, b]: [Point; 2], scale: Point, axis: usize, value: f64) -> Option<f64> {
        let [gap, sum] = [R::minus, R::plus].map(|with| [0, 1].map(|axis| with(&b[axis].into(), &a[axis].into())));
        let (other, at) = (1 - axis, R::from(value).times(&scale[axis].into()));
        let dividend = gap[other].times(&sum[other]).plus(&gap[axis].times(&sum[axis].minus(&at).minus(&at)));
        dividend.over(&gap[other].plus(&gap[other]).times(&scale[other].into()))
    }
    exactly!(quotient(sites, scale, axis, value))
}

/// A vector towards the centre of the cap that lies to the left on the way through three positions. Without a third,
/// the way goes on through the south pole. Its largest coordinate is 1 or −1, and each has a relative error of two
/// roundings.
pub(super) fn cap_centre(a: Point, b: Point, c: Option<Point>) -> [f64; 3] {
    fn ratios<R: Real>(a: Point, b: Point, c: Option<Point>) -> Option<[f64; 3]> {
        // With s = u² + v², the circle is A s − X u − Y v + D = 0, and so the plane X x + Y y + (A − D) z = A + D.
        let circle = Circle::<R>::new(a, b, c);
        let term = |axis: usize| circle.area.times(&circle.first[axis]).plus(&circle.offset[axis]);
        let constant = term(0).times(&circle.first[0]).plus(&term(1).times(&circle.first[1]));
        let vector = [circle.centre(0), circle.centre(1), circle.area.minus(&constant)];
        for divisor in &vector {
            let sign = divisor.sign()?;
            if sign != Ordering::Equal {
                let ratio = |axis: usize| Some(vector[axis].over(divisor)? * f64::from(sign as i8));
                return Some([ratio(0)?, ratio(1)?, ratio(2)?]);
            }
        }
        None
    }
    // Positions are multiples of 2^-152 up to 2^60, and the terms have four factors, so no ratio leaves the floats.
    let ratios: [f64; 3] = exactly!(ratios(a, b, c));
    let largest = ratios.iter().fold(1f64, |most, ratio| most.max(ratio.abs()));
    ratios.map(|ratio| ratio / largest)
}

/// The circle of the points p with `area` |p − `first`|² = `offset` · (p − `first`). The first side is the less on its
/// left.
struct Circle<R> {
    first: [R; 2],
    /// Twice the signed area of the three sites.
    area: R,
    offset: [R; 2],
}

impl<R: Real> Circle<R> {
    #[inline(always)]
    fn new(a: Point, b: Point, c: Option<Point>) -> Self {
        let first = a.map(R::from);
        let from_first = |site: Point| [R::from(site[0]).minus(&first[0]), R::from(site[1]).minus(&first[1])];
        let [bx, by] = from_first(b);
        let Some(c) = c else { return Self { first, area: 0.0.into(), offset: [R::from(0.0).minus(&by), bx] } };
        let [cx, cy] = from_first(c);
        let (b, c) = (bx.times(&bx).plus(&by.times(&by)), cx.times(&cx).plus(&cy.times(&cy)));
        let offset = [b.times(&cy).minus(&c.times(&by)), c.times(&bx).minus(&b.times(&cx))];
        Self { first, area: bx.times(&cy).minus(&by.times(&cx)), offset }
    }

    /// A coordinate of the centre, times twice the `area`.
    #[inline(always)]
    fn centre(&self, axis: usize) -> R {
        self.area.plus(&self.area).times(&self.first[axis]).plus(&self.offset[axis])
    }
}
