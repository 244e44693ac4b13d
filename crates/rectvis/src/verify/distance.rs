//! Distances from a query: estimated in floats, and compared exactly.

use std::cmp::Ordering;

use num_bigint::{BigInt, BigUint};

use crate::geometry::exact::integers;

/// More than all that underflow can take from an estimate.
const UNDERFLOW: f64 = 1e-280;

/// How the differences on the axes add up to a distance.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Norm {
    Sum,
    Squares,
    Greatest,
}

/// A metric, with a factor for each axis.
pub(super) struct Space {
    pub norm: Norm,
    pub factors: Vec<f64>,
    /// The factors times one power of two, which brings typical distances near 1.
    pub weights: Vec<f64>,
    /// One plus a bound on the relative error of two estimates.
    slack: f64,
}

impl Space {
    /// `unit` is a power of two, and each factor times `unit` is a normal float.
    pub fn new(norm: Norm, factors: Vec<f64>, unit: f64) -> Self {
        let weights = factors.iter().map(|factor| factor * unit).collect();
        Self { norm, slack: 1.0 + 2.0 * (factors.len() + 8) as f64 * f64::EPSILON, factors, weights }
    }

    /// The distance, rounded; squared for [`Norm::Squares`]. It is infinite after an overflow.
    #[inline]
    pub fn estimate(&self, query: &[f64], point: &[f64]) -> f64 {
        self.total(self.terms(query, point))
    }

    /// The estimate for the nearest point of a box.
    #[inline]
    pub fn estimate_to_box(&self, query: &[f64], low: &[f64], high: &[f64]) -> f64 {
        let gaps = query.iter().zip(low).zip(high).map(|((q, low), high)| greater(greater(low - q, q - high), 0.0));
        self.total(gaps.zip(&self.weights).map(|(gap, weight)| gap * weight))
    }

    /// The norm of a vector whose components have these sizes; squared for [`Norm::Squares`].
    #[inline]
    pub fn total(&self, terms: impl Iterator<Item = f64>) -> f64 {
        match self.norm {
            Norm::Sum => terms.sum(),
            Norm::Squares => terms.map(|term| term * term).sum(),
            Norm::Greatest => terms.fold(0.0, greater),
        }
    }

    /// The order of two distances, if their estimates prove it.
    #[inline]
    pub fn separate(&self, a: f64, b: f64) -> Option<Ordering> {
        if self.below(b, a) { Some(Ordering::Greater) } else { self.below(a, b).then_some(Ordering::Less) }
    }

    /// The exact order of the distances from `query` to `a` and to `b`.
    pub fn compare(&self, query: &[f64], a: &[f64], b: &[f64]) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        if self.norm == Norm::Greatest
            && let Some(axis) = self.longest_axis(query, a)
            && a[axis] == b[axis]
            && self.longest_axis(query, b) == Some(axis)
        {
            return Ordering::Equal;
        }
        match (self.unrounded(query, a), self.unrounded(query, b)) {
            (Some(a), Some(b)) => a.total_cmp(&b),
            _ => self.compare_in_integers(query, a, b),
        }
    }

    #[inline]
    fn below(&self, a: f64, b: f64) -> bool {
        a * self.slack + UNDERFLOW < b && b < f64::INFINITY
    }

    #[inline]
    fn terms<'a>(&'a self, query: &'a [f64], point: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        query.iter().zip(point).zip(&self.weights).map(|((q, p), weight)| (q - p).abs() * weight)
    }

    /// The axis on which `point` is farthest from `query`, if that is beyond doubt.
    fn longest_axis(&self, query: &[f64], point: &[f64]) -> Option<usize> {
        let longest = self.estimate(query, point);
        let mut rivals = self.terms(query, point).enumerate().filter(|&(_, term)| !self.below(term, longest));
        rivals.next().filter(|_| rivals.next().is_none()).map(|(axis, _)| axis)
    }

    /// The distance, if computing it in floats rounds nothing, as on a lattice.
    fn unrounded(&self, query: &[f64], point: &[f64]) -> Option<f64> {
        let mut total = 0.0;
        for ((&q, &p), &weight) in query.iter().zip(point).zip(&self.weights) {
            let term = exact_product(exact_sum(q, -p)?.abs(), weight)?;
            total = match self.norm {
                Norm::Sum => exact_sum(total, term)?,
                Norm::Squares => exact_sum(total, exact_product(term, term)?)?,
                Norm::Greatest => greater(total, term),
            };
        }
        Some(total)
    }

    fn compare_in_integers(&self, query: &[f64], a: &[f64], b: &[f64]) -> Ordering {
        let (values, factors) = (integers(&[query, a, b].concat()), integers(&self.factors));
        let (query, points) = values.split_at(query.len());
        let distance = |point: &[BigInt]| -> BigUint {
            let terms = query.iter().zip(point).zip(&factors).map(|((q, p), factor)| ((q - p) * factor).into_parts().1);
            match self.norm {
                Norm::Sum => terms.sum(),
                Norm::Squares => terms.map(|term| &term * &term).sum(),
                Norm::Greatest => terms.max().unwrap_or_default(),
            }
        };
        distance(&points[..query.len()]).cmp(&distance(&points[query.len()..]))
    }
}

/// Unlike `f64::max`, one instruction.
#[inline]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Taking the larger operand from a rounded sum is exact, so it gives back the smaller only if nothing was rounded.
fn exact_sum(a: f64, b: f64) -> Option<f64> {
    let sum = a + b;
    (sum - a == b && sum - b == a).then_some(sum)
}

/// For operands that are not negative. Above [`UNDERFLOW`] the rounding error of a product is itself a float.
fn exact_product(a: f64, b: f64) -> Option<f64> {
    let product = a * b;
    (a == 0.0 || (product > UNDERFLOW && a.mul_add(b, -product) == 0.0)).then_some(product)
}
