//! Pairs in O(n(H+1) + h), by listing among the participating points only.
//!
//! If anything blocks two rows of different labels, a participating row does, so those rows have the same pairs alone
//! as they have among all. Ranking p of them takes O(p log n), which is within the lower bound.

use super::geometry::Point;
use super::{load, rank, rounds, solve_directly};
use crate::input::{Labels, order_key};
use crate::rank::Plane;
use crate::runtime::Run;
use crate::runtime::memory;
use crate::{Points, Rectangle, Result};

/// Ranks the participating rows, for the direct solver to list or count their pairs.
pub(crate) fn participants(points: &Points, labels: Labels, rectangle: Rectangle, run: &Run) -> Result<Plane> {
    let mut left = load(points, labels, order_key)?;
    rounds::prune(&mut left, rectangle, run)?;
    let rows = solve_directly(&left, rectangle, run)?;
    rank(&only(left, &rows)?, run)
}

/// The points with the given row numbers, which ascend.
fn only<C>(mut points: Vec<Point<C>>, rows: &[usize]) -> Result<Vec<Point<C>>> {
    let mut wanted = memory::filled(false, rows.last().map_or(0, |last| last + 1))?;
    rows.iter().for_each(|&row| wanted[row] = true);
    points.retain(|point| wanted.get(point.row as usize) == Some(&true));
    Ok(points)
}
