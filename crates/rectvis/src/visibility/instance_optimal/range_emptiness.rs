//! Grouped range-emptiness queries: r queries on m points in O(m log r + poly r).
//!
//! The points come in groups, the leaves of a kd-tree. Bounding boxes answer most queries. Each group is then searched
//! once for all the queries that still need it: its points are located among their sides, and the rest is a sweep
//! over integers.

use super::geometry::{Bounds, Comparable, Point};
use super::stopped_tree::{Kind, StoppedTree};
use crate::Result;
use crate::runtime::memory::{self, Grow};
use crate::visibility::quadrant::Quadrant;

/// A place between coordinates: just below `at`, or just above it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Cut<C> {
    at: C,
    above: bool,
}

impl<C: Comparable> Cut<C> {
    fn is_below(&self, value: C) -> bool {
        if self.above { self.at < value } else { self.at <= value }
    }
}

/// A box to search, as its low and high side on each axis.
#[derive(Clone, Copy, Debug)]
pub(super) struct RangeQuery<C>([[Cut<C>; 2]; 2]);

impl<C: Comparable> RangeQuery<C> {
    /// What lies strictly inside the quadrant at `corner`, and no farther out than `limit`.
    pub fn new(quadrant: Quadrant, corner: [C; 2], limit: [C; 2]) -> Self {
        Self([0, 1].map(|axis| {
            let falls = quadrant.falls(axis);
            let sides = if falls { [limit[axis], corner[axis]] } else { [corner[axis], limit[axis]] };
            sides.map(|at| Cut { at, above: !falls })
        }))
    }

    /// How many of its sides run through the box, or `None` if it misses the box.
    fn sides_through(&self, bounds: &Bounds<C>) -> Option<usize> {
        let mut sides = 0;
        for (axis, [low, high]) in self.0.iter().enumerate() {
            if !low.is_below(bounds.high[axis]) || high.is_below(bounds.low[axis]) {
                return None;
            }
            sides += usize::from(!low.is_below(bounds.low[axis])) + usize::from(high.is_below(bounds.high[axis]));
        }
        Some(sides)
    }
}

/// Whether each query holds one of `points`, which `groups` was built on.
pub(super) fn occupied<C: Comparable>(
    groups: &StoppedTree<C>,
    points: &[Point<C>],
    queries: &[RangeQuery<C>],
) -> Result<Vec<bool>> {
    let mut answers = memory::filled(false, queries.len())?;
    let (mut searches, mut stack) = (Vec::new(), Vec::new());
    for (index, query) in queries.iter().enumerate() {
        stack.extend(groups.root());
        while let Some(node) = stack.pop() {
            match (query.sides_through(&groups.nodes[node].bounds), groups.nodes[node].kind) {
                (None, _) => {}
                // The query holds a whole edge of the box, and every edge touches a point.
                (Some(0 | 1), _) => {
                    answers[index] = true;
                    stack.clear();
                }
                (_, Kind::Leaf { start, end, .. }) => searches.try_push(((start as usize, end as usize), index))?,
                (_, Kind::Split { low, .. }) => stack.extend([low as usize, node - 1]),
            }
        }
    }
    searches.sort_unstable();
    for group in searches.chunk_by(|a, b| a.0 == b.0) {
        let (start, end) = group[0].0;
        let open = memory::collect(group.iter().map(|search| search.1).filter(|&index| !answers[index]))?;
        if !open.is_empty() {
            sweep(&points[start..end], queries, &open, &mut answers)?;
        }
    }
    Ok(answers)
}

/// Answers the k `open` queries on m points in O((m + k) log k).
fn sweep<C: Comparable>(
    points: &[Point<C>],
    queries: &[RangeQuery<C>],
    open: &[usize],
    answers: &mut [bool],
) -> Result<()> {
    // The sides make a grid, in which column i lies between the sides i - 1 and i.
    let mut spans = memory::filled([[0; 2]; 2], open.len())?;
    let mut along = |axis: usize| -> Result<_> {
        let mut sides: Vec<(Cut<C>, usize)> =
            memory::collect(open.iter().flat_map(|&index| queries[index].0[axis]).zip(0..))?;
        sides.sort_unstable_by_key(|side| side.0);
        for (place, &(_, id)) in sides.iter().enumerate() {
            spans[id / 2][axis][id % 2] = place + 1;
        }
        Ok(sides)
    };
    let sides = [along(0)?, along(1)?];
    let size = 2 * open.len() + 1;
    let mut columns = memory::filled(Vec::new(), size)?;
    for point in points {
        let locate = |axis: usize| sides[axis].partition_point(|side| side.0.is_below(point.at[axis]));
        let column = locate(0);
        if (1..size - 1).contains(&column) {
            columns[column].try_push(locate(1))?;
        }
    }

    // A segment tree over the grid's rows, holding the last column so far that has a point in them.
    let mut latest = memory::zeros(2 * size)?;
    for (column, &(_, id)) in sides[0].iter().enumerate() {
        for &row in &columns[column] {
            let mut node = size + row;
            while node > 0 && latest[node] != column {
                latest[node] = column;
                node /= 2;
            }
        }
        if id % 2 == 1 {
            let [[first_column, _], rows] = spans[id / 2];
            answers[open[id / 2]] |= greatest(&latest, size + rows[0], size + rows[1]) >= first_column;
        }
    }
    Ok(())
}

/// The greatest of the leaves `start..end` of a segment tree.
fn greatest(tree: &[usize], mut start: usize, mut end: usize) -> usize {
    let mut most = 0;
    while start < end {
        most = most.max(tree[start]).max(tree[end - 1]);
        (start, end) = (start.div_ceil(2), end / 2);
    }
    most
}
