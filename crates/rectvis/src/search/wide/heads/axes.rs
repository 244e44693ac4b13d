//! The first principal axes of a sample, by orthogonal iteration, whose cost grows only with the axes that are wanted.
//!
//! Any axes give right answers, so nothing rests on convergence. How far they are from orthonormal is measured.

use fearless_simd::dispatch;

use super::product::{Panels, ROWS};
use crate::Result;
use crate::geometry::distance::WIDE;
use crate::geometry::exact::two_to;
use crate::geometry::metric::Norm;
use crate::runtime::{Run, memory};

const ROUNDS: usize = 6;

/// This share of the whole variance is added in every direction, so that rows of low rank leave no axis without one.
const SHIFT: f64 = two_to(-18);

/// `count` axes of `width` values each, for centred rows of that width. Those of more variance tend to come first.
pub(super) fn principal(sample: &[f32], width: usize, count: usize, run: &Run) -> Result<Vec<f32>> {
    let rows = sample.len() / width;
    let by_row = Panels::new(rows, width, |row, axis| sample[row * width + axis])?;
    // The covariance is the transposed sample times the sample. It is formed only if it is the smaller.
    let factors = if width <= rows {
        let column = |axis: usize| sample[axis..].iter().step_by(width).copied();
        let mut transposed = memory::with_capacity(sample.len())?;
        (0..width).for_each(|axis| transposed.extend(column(axis)));
        let covariance = product(&transposed, rows, &by_row, run)?;
        vec![Panels::new(width, width, |row, column| covariance[row * width + column])?]
    } else {
        vec![Panels::new(width, rows, |axis, row| sample[row * width + axis])?, by_row]
    };
    let variance = Norm::Euclidean.total::<WIDE, 0, f32>(sample, [], |value, []| value);
    let (mut random, scale) = (fastrand::Rng::with_seed(0), (1.0 / variance) as f32);
    let mut axes = memory::collect((0..count * width).map(|_| random.f32() - 0.5))?;
    for _ in 0..ROUNDS {
        let mut next = product(&axes, width, &factors[0], run)?;
        if let Some(second) = factors.get(1) {
            next = product(&next, rows, second, run)?;
        }
        axes.iter_mut().zip(next).for_each(|(own, next)| *own = next * scale + *own * SHIFT as f32);
        orthonormalize(&mut axes, width, run)?;
    }
    // A second pass takes away what the first has left by cancellation.
    orthonormalize(&mut axes, width, run).map(|()| axes)
}

/// `rows`, of `depth` values each, times a matrix.
pub(super) fn product(rows: &[f32], depth: usize, right: &Panels, run: &Run) -> Result<Vec<f32>> {
    let mut products = memory::zeros(rows.len() / depth * right.columns)?;
    // A task takes longer than a thread takes to start.
    let step = ROWS * (1usize << 17).div_ceil(depth * right.columns);
    let tasks = rows.chunks(step * depth).zip(products.chunks_mut(step * right.columns));
    run.share(
        tasks,
        || (),
        |(), (rows, products)| {
            right.multiply(run.level, rows, products);
            run.advance(0)
        },
    )?;
    Ok(products)
}

/// Modified Gram–Schmidt.
fn orthonormalize(axes: &mut [f32], width: usize, run: &Run) -> Result<()> {
    for start in (0..axes.len()).step_by(width) {
        let (earlier, later) = axes.split_at_mut(start);
        let axis = &mut later[..width];
        dispatch!(run.level, _ => {
            for other in earlier.chunks_exact(width) {
                let along = dot::<f32>(axis, other);
                for (own, other) in axis.iter_mut().zip(other) {
                    *own -= along * other;
                }
            }
        });
        let length = dot::<f64>(axis, axis).sqrt();
        axis.iter_mut().for_each(|value| *value = (f64::from(*value) / length) as f32);
        run.advance(0)?;
    }
    Ok(())
}

/// At least the distance, in the spectral norm, from these axes to exactly orthonormal ones. NaN if one of them is.
///
/// Each singular value s has |s − 1| ≤ |s² − 1|, and that is at most the Frobenius norm of A Aᵀ − I. In 64 bits each of its
/// entries errs by less than width × 2^-52.
pub(super) fn defect(axes: &[f32], width: usize, run: &Run) -> Result<f64> {
    let mut squares = 0.0;
    for (index, axis) in axes.chunks_exact(width).enumerate() {
        dispatch!(run.level, _ => {
            for other in axes.chunks_exact(width).take(index) {
                squares += 2.0 * dot::<f64>(axis, other).powi(2);
            }
        });
        squares += (dot::<f64>(axis, axis) - 1.0).powi(2);
        run.advance(0)?;
    }
    Ok(squares.sqrt() + axes.len() as f64 * two_to(-52))
}

#[inline(always)]
fn dot<T>(a: &[f32], b: &[f32]) -> T
where
    T: Copy + From<f32> + std::ops::Mul<Output = T> + std::ops::AddAssign,
{
    const SUMS: usize = 32;
    let ((a, a_rest), (b, b_rest), mut sums) = (a.as_chunks::<SUMS>(), b.as_chunks::<SUMS>(), [T::from(0.0); SUMS]);
    for (a, b) in a.iter().zip(b) {
        for lane in 0..SUMS {
            sums[lane] += T::from(a[lane]) * T::from(b[lane]);
        }
    }
    let mut total = T::from(0.0);
    for (&a, &b) in a_rest.iter().zip(b_rest) {
        total += T::from(a) * T::from(b);
    }
    for sum in sums {
        total += sum;
    }
    total
}
