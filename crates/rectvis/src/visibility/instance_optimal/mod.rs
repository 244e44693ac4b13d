//! The algorithm of Cardinal, Dallant and Iacono, which takes O(n(H+1)) for structural entropy H.
//!
//! It only compares coordinates, and sorts nothing but the rows that its rounds leave.

mod cross_safety_tree;
mod explain;
mod geometry;
mod pairs;
mod partition;
mod range_emptiness;
mod rounds;
mod safety;
mod selection;
mod slabs;
mod stopped_tree;

pub use explain::{Explanation, Round, SafeBox, explain};
use geometry::{Comparable, Point};
pub(crate) use pairs::participants;

use crate::input::{Labels, order_key};
use crate::options::Setting;
use crate::rank::Copies;
use crate::rank::{Plane, Row, embed};
use crate::runtime::Run;
use crate::runtime::memory;
use crate::visibility::Rule;
use crate::visibility::planar::Solver;
use crate::{Algorithm, Error, Label, MAX_ROWS, Options, Points, Rectangle, Result};

/// Like [`participating`](crate::participating), for points in the plane whose coordinates can only be compared.
///
/// It runs the instance-optimal algorithm, unless the options ask for [`Algorithm::Merge`]. All comparisons are made on
/// the calling thread, and none is between an x and a y.
///
/// # Cost
/// O(n(H + 1)) comparisons and time for the structural entropy H, which is at most log n, and O(n) memory.
///
/// # Errors
/// [`Error::LabelCount`] unless there is one label for each point; [`Error::TooManyRows`] beyond [`MAX_ROWS`] points;
/// [`Error::Cancelled`]; [`Error::OutOfMemory`].
///
/// # Example
///
/// ```
/// use rectvis::Options;
/// let points = [["ant", "apple"], ["bee", "berry"], ["cat", "cherry"], ["dog", "date"]];
/// assert_eq!(rectvis::participating_by_comparison(&points, &[7, 7, 9, 9], &Options::new())?, [1, 2]);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn participating_by_comparison<C: Ord, L: Label>(
    points: &[[C; 2]],
    labels: &[L],
    options: &Options,
) -> Result<Vec<usize>> {
    Run::call("participating_by_comparison", &[Setting::Rectangle, Setting::Algorithm], options, |run| {
        if points.len() > MAX_ROWS {
            return Err(Error::TooManyRows { rows: points.len() });
        }
        let labels = Labels::new(labels, points.len())?;
        let mut points = label(points.iter().map(<[C; 2]>::each_ref), labels)?;
        if options.algorithm != Algorithm::Merge {
            rounds::prune(&mut points, options.rectangle, run)?;
        }
        solve_directly(&points, options.rectangle, run)
    })
}

/// The rows that see another label under `rule`, ascending.
pub(crate) fn seeing(points: &Points, labels: Labels, rule: Rule, copies: Copies, run: &Run) -> Result<Vec<usize>> {
    let mut points = load(points, labels, order_key)?;
    // What blocks in the open rectangle blocks in the half-open one too.
    let rectangle = if rule == Rule::Closed { Rectangle::Closed } else { Rectangle::Open };
    rounds::prune(&mut points, rectangle, run)?;
    rank(&points, run)?.participating(rule, Solver::Merge, copies, run)
}

/// Checks points of one or two features, and turns each coordinate into a key.
fn load<C>(points: &Points, labels: Labels, key: impl Fn(f64) -> C) -> Result<Vec<Point<C>>> {
    points.ordered()?;
    label(embed(points)?.iter().map(|at| at.map(&key)), labels)
}

fn label<C>(coordinates: impl Iterator<Item = [C; 2]>, labels: Labels) -> Result<Vec<Point<C>>> {
    let classes = labels.classes()?;
    memory::collect(coordinates.enumerate().map(|(row, at)| Point::new(at, row, classes.get(row))))
}

fn rank<C: Comparable>(points: &[Point<C>], run: &Run) -> Result<Plane> {
    run.stage("ranking", 1)?;
    Plane::by_comparison(points.iter().map(|&Point { at, row, class, .. }| Row { at, row, class }))
}

/// The last line of Algorithm 1: the participating rows among `points`, in O(m log m).
fn solve_directly<C: Comparable>(points: &[Point<C>], rectangle: Rectangle, run: &Run) -> Result<Vec<usize>> {
    rank(points, run)?.participating(rectangle.into(), Solver::Merge, Copies::All, run)
}
