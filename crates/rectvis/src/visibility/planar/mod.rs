//! Visibility in the plane: filter, rank, scan, walk, and merge what is left.

mod count;
mod filter;
mod guarded_box;
mod lattice;
mod lines;
mod list;
mod merge;
mod near;
mod participation;
mod scan;
mod summed_area;
mod walk;
mod walk_pairs;
mod window;

use super::quadrant::Quadrants;

use super::{Edges, Rule};
use crate::input::{Classes, Labels, order_key};
use crate::rank::{Plane, Row, embed};
use crate::runtime::Run;
use crate::runtime::memory;
use crate::{Algorithm, Points, Result};

/// How a ranked plane is solved.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Solver {
    /// Scan and walk, and merge only if that proves slow.
    Scan,
    /// Merge from the start.
    Merge,
}

impl Plane {
    /// The quadrants in which visibility in the permutation is now visibility under `rule`. The half-open rule starts
    /// from the open one.
    fn quadrants(&self, rule: Rule) -> Quadrants {
        match (self.has_lines(), (rule == Rule::Closed) != self.is_mirrored()) {
            (false, _) => Quadrants::ALL,
            (true, true) => Quadrants::RISING,
            (true, false) => Quadrants::FALLING,
        }
    }

    /// The quadrants in which the western site of an edge now sees the eastern one.
    fn pair_quadrants(&self, edges: Edges, rule: Rule) -> Quadrants {
        let wanted = if edges == Edges::Dominance { Quadrants::RISING } else { Quadrants::ALL };
        self.quadrants(rule).and(Quadrants::EAST).and(wanted)
    }
}

/// Checks and ranks points of one or two features. Given labels, it may leave out rows that do not participate.
pub(super) fn rank(
    points: &Points,
    labels: Option<Labels>,
    rule: Rule,
    algorithm: Algorithm,
    run: &Run,
) -> Result<(Plane, Solver)> {
    let all = embed(points)?;
    let classes = || labels.map_or(Ok(Classes::Unlabelled(all.len())), Labels::classes);
    if algorithm != Algorithm::Auto {
        points.ordered()?;
        run.stage("ranking", 1)?;
        let classes = classes()?;
        let rows =
            all.iter().zip(0..).map(|(at, row)| Row { at: at.map(order_key), row, class: classes.get(row as usize) });
        return Ok((Plane::by_comparison(rows)?, Solver::Merge));
    }
    let filtered = labels.map(|labels| candidates(&all, labels, rule, run)).transpose()?.flatten();
    let Some((rows, labels)) = filtered.zip(labels) else {
        return Ok((Plane::by_radix(&all, &classes()?, run)?, Solver::Scan));
    };
    let left = memory::collect(rows.iter().map(|&row| all[row as usize]))?;
    if left.as_flattened().iter().any(|value| value.is_nan()) {
        points.ordered()?;
    }
    let mut plane = Plane::by_radix(&left, &labels.classes_of(&rows)?, run)?;
    plane.renumber(&rows);
    Ok((plane, Solver::Scan))
}

/// The rows that the filters leave, ascending, or `None` for all of them.
fn candidates(points: &[[f64; 2]], labels: Labels, rule: Rule, run: &Run) -> Result<Option<Vec<u32>>> {
    match filter::filter(points, labels, run)? {
        // What is left gets copied, so a filter has to drop a good share to pay.
        None if rule != Rule::Open => {
            Ok(lattice::filter(points, labels, run)?.filter(|rows| 5 * rows.len() < 3 * points.len()))
        }
        left => Ok(left),
    }
}
