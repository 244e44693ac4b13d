//! Exact comparisons of lengths along the axes, or along the diagonals, where the Manhattan metric becomes Chebyshev's.

use crate::Result;
use crate::geometry::exact::ExactSum;
use crate::input::{Classes, order_key};
use crate::rank::{Plane, Row};
use crate::runtime::{Run, memory};

/// The two axes along which a ball is a box.
#[derive(Clone, Copy)]
pub(super) enum Frame {
    /// x and y.
    Upright,
    /// x + y and x − y.
    Turned,
}

/// A coordinate: the sum of two floats, not rounded.
pub(super) type Sum = [f64; 2];

impl Frame {
    pub fn coordinate(self, [x, y]: [f64; 2], axis: usize) -> Sum {
        match self {
            Self::Upright => [[x, y][axis], 0.0],
            Self::Turned => [x, [y, -y][axis]],
        }
    }
}

/// The same sites, ranked in the turned frame. Each keeps the first row of each label.
pub(super) fn turn(points: &[[f64; 2]], plane: &Plane, run: &Run) -> Result<Plane> {
    let parts = (0..plane.len()).flat_map(|position| plane.parts(position));
    let mut parts = memory::collect(parts.map(|(class, rows)| (rows[0], class)))?;
    parts.sort_unstable();
    let sums = |row: u32| [0, 1].map(|axis| Frame::Turned.coordinate(points[row as usize], axis));

    // Rounding reverses no order. So the rounded sums rank rightly, unless they tie where the exact ones do not.
    let rounded = memory::collect(parts.iter().map(|part| sums(part.0).map(|[a, b]| a + b)))?;
    let mut turned =
        Plane::by_radix(&rounded, &Classes::Numbered(memory::collect(parts.iter().map(|part| part.1))?), run)?;
    turned.renumber(&memory::collect(parts.iter().map(|part| part.0))?);
    let key_at = |position: usize, axis: usize| key(sums(turned.rows(position)[0])[axis]);
    let is_true = |rank: usize| {
        let height = |rank: usize| key_at(turned.y.other[rank] as usize, 1);
        (!turned.x.is_tied(rank) || key_at(rank - 1, 0) == key_at(rank, 0))
            && (!turned.y.is_tied(rank) || height(rank - 1) == height(rank))
    };
    if turned.len() == plane.len() && (1..turned.len()).all(is_true) {
        return Ok(turned);
    }
    drop((rounded, turned));
    run.stage("ranking", 1)?;
    Plane::by_comparison(parts.into_iter().map(|(row, class)| Row { at: sums(row).map(key), row, class }))
}

/// Integers in the order of the exact sum: the rounded sum, then what rounding left out.
fn key([a, b]: Sum) -> (i8, u64, u64) {
    let rounded = a + b;
    // Terms whose sum overflows are both far too large to lose a bit by halving.
    let (beyond, a, b) = if rounded.is_finite() { (0, a, b) } else { (rounded.signum() as i8, a / 2.0, b / 2.0) };
    let (large, small) = if a.abs() >= b.abs() { (a, b) } else { (b, a) };
    let sum = large + small;
    (beyond, order_key(sum), order_key(small - (sum - large)))
}

/// The distance from one coordinate up to another.
#[derive(Clone, Copy)]
pub(super) struct Length {
    pub low: Sum,
    pub high: Sum,
}

impl Length {
    /// The length in floats, and the size of the terms that were rounded on the way.
    #[inline(always)]
    fn estimate(self) -> (f64, f64) {
        let (first, second) = (self.high[0] - self.low[0], self.high[1] - self.low[1]);
        (first + second, first.abs() + second.abs())
    }

    /// Whether this length times `factor`, which is finite and at least 1, is at least `other`.
    #[inline(always)]
    pub fn covers(self, factor: f64, other: Self) -> bool {
        let ((own, own_size), (others, others_size)) = (self.estimate(), other.estimate());
        let surplus = own * factor - others;
        // Four roundings err by less than this. After an overflow the comparison is false.
        let error = 4.0 * f64::EPSILON * (own_size * factor + others_size) + f64::MIN_POSITIVE;
        if surplus.abs() > error { surplus > 0.0 } else { self.covers_exactly(factor, other) }
    }

    #[cold]
    fn covers_exactly(self, factor: f64, other: Self) -> bool {
        // Sites on one line along an axis or a diagonal tie term by term.
        let (own, others) = ([self.high, self.low], [other.high, other.low]);
        let is_same = |term: usize| {
            let ([a, b], [c, d]) = (own.map(|sum| sum[term]), others.map(|sum| sum[term]));
            (a == b && c == d) || (a == c && b == d) || (a == -d && b == -c)
        };
        if is_same(0) && is_same(1) {
            return true;
        }
        let mut surplus = ExactSum::new();
        for (sum, factor) in [(self.high, factor), (self.low, -factor), (other.high, -1.0), (other.low, 1.0)] {
            sum.into_iter().for_each(|term| surplus.add_product(term, factor));
        }
        surplus.sign().is_ge()
    }
}
