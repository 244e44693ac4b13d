//! A fixed metric: how far its rounded distances can be trusted, and the exact comparisons that settle the rest.

use std::cmp::Ordering;

use num_bigint::BigInt;

use super::cosine::{self, Normalizer, SignedSquare};
use super::exact::{ExactSum, scaled, two_product, two_to, whole};
use super::metric::{Geometry, Norm};
use super::sphere::{self, AngleUnit, VECTOR_ERROR};
use crate::{Metric, Points, Result};

/// A fixed metric.
///
/// A row has *coordinates*, as given; a *position*, on which comparisons are exact; and a *point*, among which a search
/// measures with a norm. In flat space the three are one. On the sphere, and for the cosine, the point is the unit vector.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Space {
    Flat(Norm),
    Sphere(AngleUnit),
    Cosine,
}

/// How far two rounded distances must be apart for the true ones to be in the same order.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub factor: f64,
    pub floor: f64,
}

impl Tolerance {
    /// A site whose rounded distance is above this is truly further than one whose rounded distance is `distance`.
    #[inline(always)]
    pub fn widen(self, distance: f64) -> f64 {
        distance * self.factor + self.floor
    }

    /// The tolerance of distances that err by a further `share` of at most 2^-20, and by far less than the floor.
    pub fn beyond(self, share: f64) -> Self {
        Self { factor: self.factor * (1.0 + 4.0 * share), floor: 2.0 * self.floor }
    }
}

impl Space {
    /// `None` for a stretch, which stands for many metrics at once.
    pub fn of(geometry: Geometry) -> Option<Self> {
        match geometry {
            Geometry::Flat(norm) => Some(Self::Flat(norm)),
            Geometry::Sphere(unit) => Some(Self::Sphere(unit)),
            Geometry::Stretched(_) | Geometry::Ordinal => None,
        }
    }

    /// That of a classifier.
    pub fn of_metric(metric: Metric) -> Result<Option<Self>> {
        if metric == Metric::Cosine { Ok(Some(Self::Cosine)) } else { Geometry::of(metric).map(Self::of) }
    }

    /// `None` if nothing but a search knows this space.
    pub fn geometry(self) -> Option<Geometry> {
        match self {
            Self::Flat(norm) => Some(Geometry::Flat(norm)),
            Self::Sphere(unit) => Some(Geometry::Sphere(unit)),
            Self::Cosine => None,
        }
    }

    pub fn metric(self) -> Metric {
        match self {
            Self::Flat(Norm::Euclidean) => Metric::Euclidean,
            Self::Flat(Norm::Manhattan) => Metric::Manhattan,
            Self::Flat(Norm::Chebyshev) => Metric::Chebyshev { stretch: 1.0 },
            Self::Sphere(AngleUnit::Degrees) => Metric::GreatCircle,
            Self::Sphere(AngleUnit::Radians) => Metric::Haversine,
            Self::Cosine => Metric::Cosine,
        }
    }

    /// Checks the points, and gives their positions unless those are their coordinates.
    pub fn own_positions(self, points: &Points) -> Result<Option<Vec<f64>>> {
        match self {
            Self::Flat(_) | Self::Cosine => points.finite().map(|_| None),
            Self::Sphere(unit) => sphere::positions(points, unit).map(Some),
        }
    }

    /// The norm between points. Chords are in the order of their arcs.
    pub fn norm(self) -> Norm {
        match self {
            Self::Flat(norm) => norm,
            Self::Sphere(_) | Self::Cosine => Norm::Euclidean,
        }
    }

    /// The number of values in a point.
    pub fn width(self, features: usize) -> usize {
        match self {
            Self::Flat(_) | Self::Cosine => features,
            Self::Sphere(_) => 3,
        }
    }

    /// Writes the point of a position, with `scale` applied to each value.
    #[inline(always)]
    pub fn write_point(self, position: &[f64], point: &mut [f64], scale: impl Fn(f64) -> f64) {
        match self {
            Self::Flat(_) => point.iter_mut().zip(position).for_each(|(to, &from)| *to = scale(from)),
            Self::Sphere(_) => point.copy_from_slice(&sphere::unit_vector([position[0], position[1]]).map(scale)),
            Self::Cosine => {
                let unit = Normalizer::of(position);
                point.iter_mut().zip(position).for_each(|(to, &from)| *to = scale(unit.apply(from)));
            }
        }
    }

    /// The tolerance of the rounded distances between points of `width` values.
    pub fn tolerance(self, width: usize) -> Tolerance {
        match self {
            // With e = 2^-53, two distances err by 2 (width + 4) e, and this is four times that. A term that underflows
            // loses less than 2^-1074.
            Self::Flat(_) => Tolerance { factor: 1.0 + (width + 4) as f64 * two_to(-50), floor: two_to(-1000) },
            // A chord c errs by at most v = 2 VECTOR_ERROR, so its square by 2cv + v² ≤ r c² + 2v²/r for any r ≤ 1.
            // Take r = 2^-28, twice for two distances, and twice again for the rounding of the sum.
            Self::Sphere(_) => {
                Tolerance { factor: 1.0 + two_to(-26), floor: 32.0 * VECTOR_ERROR * VECTOR_ERROR * two_to(28) }
            }
            // Both of these.
            Self::Cosine => Tolerance {
                factor: 1.0 + two_to(-26) + (width + 4) as f64 * two_to(-50),
                floor: 32.0 * cosine::vector_error(width).powi(2) * two_to(28),
            },
        }
    }

    /// Compares the distances from `query` to `a` and to `b`, all positions, exactly. Only the cosine allocates.
    pub fn compare(self, query: &[f64], a: &[f64], b: &[f64]) -> Ordering {
        let mut difference = ExactSum::new();
        let axes = (0..query.len()).filter(|&axis| a[axis] != b[axis]);
        match self {
            Self::Flat(Norm::Euclidean) => axes.for_each(|axis| {
                let (q, a, b) = (query[axis], a[axis], b[axis]);
                // Doubling q could overflow.
                [(a, a), (-b, b), (-q, a), (-q, a), (q, b), (q, b)]
                    .iter()
                    .for_each(|t| difference.add_product(t.0, t.1));
            }),
            Self::Flat(Norm::Manhattan) => axes.for_each(|axis| {
                add_gaps(&mut difference, [query[axis], a[axis]], [query[axis], b[axis]]);
            }),
            Self::Flat(Norm::Chebyshev) => return compare_gaps(widest_gap(query, a), widest_gap(query, b)),
            Self::Sphere(_) => {
                add_chord(&mut difference, query, a, b, 1.0);
                add_chord(&mut difference, query, b, a, -1.0);
            }
            Self::Cosine => return SignedSquare::between(query, a).compare(&SignedSquare::between(query, b)),
        }
        difference.sign()
    }

    /// The least float that is not below the distance between two positions, which are not on the sphere.
    pub fn ceiling(self, a: &[f64], b: &[f64]) -> f64 {
        if self.coincide(a, b) {
            return 0.0;
        }
        let cosine = (self == Self::Cosine).then(|| SignedSquare::between(a, b));
        let exceeds = |limit: f64| match &cosine {
            Some(cosine) => cosine.compare(&SignedSquare::at_distance(limit)).is_gt(),
            None => compare_with(self.norm(), a, b, limit).is_gt(),
        };
        let (length, exponent) = cosine.as_ref().map_or_else(|| self.length(a, b), SignedSquare::length);
        let mut ceiling = scaled(length, exponent);
        while !exceeds(ceiling.next_down().max(0.0)) {
            ceiling = ceiling.next_down();
        }
        while ceiling.is_finite() && exceeds(ceiling) {
            ceiling = ceiling.next_up();
        }
        ceiling
    }

    /// Whether the distance between two positions is 0.
    pub fn coincide(self, a: &[f64], b: &[f64]) -> bool {
        if self == Self::Cosine { cosine::are_parallel(a, b) } else { a == b }
    }

    /// The distance between two positions that do not coincide, as a float and a power of two, so that it cannot overflow or
    /// underflow. Its relative error is below (features + 8) × 2^-53, and every machine gives the same bits.
    pub fn length(self, a: &[f64], b: &[f64]) -> (f64, i32) {
        if self == Self::Cosine {
            return SignedSquare::between(a, b).length();
        }
        let Self::Flat(norm) = self else {
            // As complex numbers, the tangent of half the arc is |a − b| / |1 + a b̄|.
            let (real, imaginary) = (1.0 + a[0] * b[0] + a[1] * b[1], a[1] * b[0] - a[0] * b[1]);
            return (2.0 * libm::atan2(libm::hypot(a[0] - b[0], a[1] - b[1]), libm::hypot(real, imaginary)), 0);
        };
        let halved = a.iter().zip(b).any(|(a, b)| (a - b).is_infinite());
        let gaps = a.iter().zip(b).map(|(a, b)| if halved { a / 2.0 - b / 2.0 } else { a - b }.abs());
        let exponent = libm::ilogb(gaps.clone().fold(0.0, f64::max));
        let sum = gaps.fold(0.0, |sum, gap| norm.add(sum, scaled(gap, -exponent)));
        (norm.root(sum), exponent + i32::from(halved))
    }
}

/// The squared distance in units of 2^(2 exponent), where 2^exponent divides every coordinate.
pub(crate) fn exact_square(norm: Norm, a: &[f64], b: &[f64], exponent: i32) -> BigInt {
    let gaps = a.iter().zip(b).map(|(&a, &b)| whole(a.max(b), exponent) - whole(a.min(b), exponent));
    match norm {
        Norm::Euclidean => gaps.map(|gap| gap.pow(2)).sum(),
        Norm::Manhattan => gaps.sum::<BigInt>().pow(2),
        Norm::Chebyshev => gaps.max().unwrap_or_default().pow(2),
    }
}

/// Compares the distance between two points with a finite `length`, exactly.
fn compare_with(norm: Norm, a: &[f64], b: &[f64], length: f64) -> Ordering {
    let (mut difference, pairs) = (ExactSum::new(), a.iter().zip(b));
    match norm {
        Norm::Euclidean => {
            pairs
                .flat_map(|(&a, &b)| [(a, a), (b, b), (-a, b), (-a, b)])
                .for_each(|t| difference.add_product(t.0, t.1));
            difference.add_product(-length, length);
        }
        Norm::Manhattan => {
            pairs.for_each(|(&a, &b)| add_gaps(&mut difference, [a, b], [0.0; 2]));
            difference.add_product(-length, 1.0);
        }
        Norm::Chebyshev => return compare_gaps(widest_gap(a, b), [length, 0.0]),
    }
    difference.sign()
}

/// Adds the gap between the values of `plus`, and takes away that of `minus`.
fn add_gaps(sum: &mut ExactSum, plus: [f64; 2], minus: [f64; 2]) {
    for ([a, b], sign) in [(plus, 1.0), (minus, -1.0)] {
        sum.add_product(a.max(b), sign);
        sum.add_product(a.min(b), -sign);
    }
}

fn compare_gaps(a: [f64; 2], b: [f64; 2]) -> Ordering {
    // Rounding never reverses an order.
    (a[0] - a[1]).abs().total_cmp(&(b[0] - b[1]).abs()).then_with(|| {
        let mut difference = ExactSum::new();
        add_gaps(&mut difference, a, b);
        difference.sign()
    })
}

fn widest_gap(a: &[f64], b: &[f64]) -> [f64; 2] {
    a.iter().zip(b).map(|(&a, &b)| [a, b]).max_by(|&a, &b| compare_gaps(a, b)).unwrap_or_default()
}

/// Adds sign × |q − a|² (1 + |b|²), which is the squared chord from q to a times a factor that is the same for b.
fn add_chord(sum: &mut ExactSum, q: &[f64], a: &[f64], b: &[f64], sign: f64) {
    // No position is so large or so small that a part of a product leaves the normal floats.
    let parts = |(x, y)| two_product(x, y);
    let gap = [0, 1].map(|axis| [(q[axis], q[axis]), (-2.0 * q[axis], a[axis]), (a[axis], a[axis])].map(parts));
    let weight = [(1.0, 1.0), (b[0], b[0]), (b[1], b[1])].map(parts);
    for &x in gap.as_flattened().as_flattened() {
        weight.as_flattened().iter().for_each(|&y| sum.add_product(sign * x, y));
    }
}
