//! Exact comparisons of lengths along the axes, or along the diagonals, where the Manhattan metric becomes Chebyshev's.

use crate::Result;
use crate::geometry::exact::integers;
use crate::input::order_key;
use crate::rank::{Plane, Row};
use crate::runtime::Run;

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
    run.stage("ranking", 1)?;
    let rows = (0..plane.len()).flat_map(|position| plane.parts(position)).map(|(class, rows)| {
        let at = [0, 1].map(|axis| key(Frame::Turned.coordinate(points[rows[0] as usize], axis)));
        Row { at, row: rows[0], class }
    });
    Plane::by_comparison(rows)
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
        let terms = integers([self.high, self.low, other.high, other.low].as_flattened());
        let length = |terms: &[num_bigint::BigInt]| &terms[0] + &terms[1] - &terms[2] - &terms[3];
        let ratio = integers(&[factor, 1.0]);
        length(&terms[..4]) * &ratio[0] >= length(&terms[4..]) * &ratio[1]
    }
}
