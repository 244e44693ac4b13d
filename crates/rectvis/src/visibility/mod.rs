//! Rectangular visibility and dominance: the public operations, and the choice of solver.
//!
//! Two rows see each other when no other row lies in the rectangle that they span (Overmars and Wood, 1988). Where one
//! dominates the other, that is the direct dominance of Güting, Nurmi and Ottmann (1989). Only the order of the
//! coordinates matters, so the solvers work on ranks or order keys, and no answer depends on rounding.

mod batcher;
pub mod distributed;
mod index;
mod instance_optimal;
mod pairs;
mod pareto;
mod planar;
mod quadrant;
mod rule;
mod spatial;

pub use index::VisibilityIndex;
pub use instance_optimal::{Explanation, Round, SafeBox, explain, participating_by_comparison};
pub use pairs::Pairs;
pub use pareto::{pareto, pareto_ranks};
pub(crate) use rule::{Edges, Rule};

use crate::input::Labels;
use crate::options::Setting;
use crate::rank::Copies;
use crate::runtime::Run;
use crate::{Algorithm, Label, Options, Points, Result};
#[cfg(doc)]
use crate::{Error, Rectangle};

/// The rows that see a row of another label, ascending.
///
/// Two rows see each other unless a row at a third location lies in the [`Rectangle`] that they span. Rows at one
/// location see each other.
///
/// # Cost
/// O(n log n) time on every input of one or two features, and O(n) memory. With d > 2 features each location searches a
/// kd-tree until it sees another label: about n^(2-1/d) steps on scattered rows, and at worst quadratic or more.
///
/// # Errors
/// [`Error::LabelCount`] unless there is one label for each row; [`Error::NotANumber`] for a NaN; [`Error::Planar`] if
/// the options name a planar [`Algorithm`] for more features; [`Error::Cancelled`]; [`Error::OutOfMemory`].
///
/// # Example
///
/// ```
/// use rectvis::{Options, Points};
/// let points = Points::new(&[0, 0, 1, 1, 2, 2, 3, 3], 2)?;
/// assert_eq!(rectvis::participating(&points, &[7, 7, 9, 9], &Options::new())?, [1, 2]);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn participating<L: Label>(points: &Points, labels: &[L], options: &Options) -> Result<Vec<usize>> {
    Run::call("participating", &[Setting::Rectangle, Setting::Algorithm], options, |run| {
        let labels = Labels::new(labels, points.rows())?;
        planar::check_algorithm(points, options)?;
        seeing(points, labels, options.rectangle.into(), Copies::All, options.algorithm, run)
    })
}

/// The rows that see another label under `rule`, ascending.
pub(crate) fn seeing(
    points: &Points,
    labels: Labels,
    rule: Rule,
    copies: Copies,
    algorithm: Algorithm,
    run: &Run,
) -> Result<Vec<usize>> {
    if algorithm == Algorithm::InstanceOptimal {
        return instance_optimal::seeing(points, labels, rule, copies, run);
    }
    if points.features() > 2 {
        return spatial::participating(points, labels, rule, copies, run);
    }
    planar::rank(points, Some(labels), rule, algorithm, run)?.participating(rule, algorithm, copies, run)
}

/// The visible pairs `[i, j]` whose labels differ, with `i < j`.
///
/// # Cost
/// One pass to check the input. The work is done by the methods of [`Pairs`].
///
/// # Errors
/// [`Error::LabelCount`] unless there is one label for each row; [`Error::NotANumber`] for a NaN; [`Error::Planar`] if
/// the options name a planar [`Algorithm`] for more than two features.
///
/// # Example
///
/// ```
/// use rectvis::{Options, Points};
/// let points = Points::new(&[0.0, 0.0, 1.0, 2.0, 2.0, 1.0], 2)?;
/// let pairs = rectvis::pairs(&points, &[false, true, true], &Options::new())?;
/// assert_eq!(pairs.to_vec()?, [[0, 1], [0, 2]]);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn pairs<'a, L: Label>(points: &'a Points<'a>, labels: &'a [L], options: &Options<'a>) -> Result<Pairs<'a>> {
    Pairs::new(points, Some(Labels::new(labels, points.rows())?), Edges::Pairs, options)
}

/// The number of visible pairs whose labels differ: short for [`pairs`] and [`Pairs::count`].
///
/// # Cost
/// O(n log n) with one or two features, however many pairs there are. With more, see [`Pairs::count`].
///
/// # Errors
/// Those of [`pairs`] and of [`Pairs::count`].
///
/// # Example
/// ```
/// use rectvis::{Options, Points};
/// let points = Points::new(&[0.0, 0.0, 1.0, 2.0, 2.0, 1.0], 2)?;
/// assert_eq!(rectvis::count_pairs(&points, &[false, true, true], &Options::new())?, 2);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn count_pairs<L: Label>(points: &Points, labels: &[L], options: &Options) -> Result<u64> {
    pairs(points, labels, options)?.count()
}

/// All visible pairs `[i, j]`, with `i < j`.
///
/// # Cost
/// One pass to check the input. The work is done by the methods of [`Pairs`].
///
/// # Errors
/// [`Error::NotANumber`] for a NaN; [`Error::Planar`] if the options name a planar [`Algorithm`] for more than two
/// features.
///
/// # Example
/// ```
/// use rectvis::{Options, Points};
/// let points = Points::new(&[0, 0, 1, 2, 2, 1, 3, 3], 2)?;
/// assert_eq!(rectvis::graph(&points, &Options::new())?.to_vec()?, [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]]);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn graph<'a>(points: &'a Points<'a>, options: &Options<'a>) -> Result<Pairs<'a>> {
    Pairs::new(points, None, Edges::Graph, options)
}

/// The visible pairs `[lower, upper]` at different locations where no coordinate of `upper` is less than that of `lower`.
///
/// Under the closed rectangle this is the Hasse diagram of the dominance order. In the features of
/// [`Options::maximize`], no coordinate of `upper` is greater instead. So the first row of a pair always dominates in
/// the sense of [`pareto`].
///
/// # Cost
/// One pass to check the input. The work is done by the methods of [`Pairs`].
///
/// # Errors
/// [`Error::NotANumber`] for a NaN; [`Error::Planar`] if the options name a planar [`Algorithm`] for more than two
/// features; [`Error::Directions`] unless `maximize` has one entry for each feature.
///
/// # Example
/// ```
/// use rectvis::{Options, Points};
/// let points = Points::new(&[0, 0, 1, 2, 2, 1, 3, 3], 2)?;
/// assert_eq!(rectvis::dominance(&points, &Options::new())?.to_vec()?, [[0, 1], [0, 2], [1, 3], [2, 3]]);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn dominance<'a>(points: &'a Points<'a>, options: &Options<'a>) -> Result<Pairs<'a>> {
    Pairs::new(points, None, Edges::Dominance, options)
}
