//! The Pareto front, and the ranks of the fronts behind it.
//!
//! For the front, `filter` first drops what a few strong rows dominate. What is left is sorted, and its copies are
//! joined. Up to two features then take one sweep, and more take the divide and conquer of `layers`.

mod filter;
mod layers;

#[cfg(doc)]
use crate::Error;
use crate::input::{Float, Locations, order_key, with_floats};
use crate::options::Setting;
use crate::runtime::Run;
use crate::runtime::memory::{self, Grow};
use crate::{Options, Points, Result};

/// The rows on the Pareto front, ascending.
///
/// A row is on the front unless another *dominates* it: is no worse in every feature, and better in one. So all copies
/// of a row on the front are on it. Smaller is better, but for the features of [`Options::maximize`].
///
/// # Cost
/// About one pass where a few rows dominate nearly all. At worst O(n log n) with up to three features, and
/// O(n log^(d-2) n) with d > 3. Memory is linear.
///
/// # Errors
/// [`Error::NotANumber`] for a NaN; [`Error::Directions`] unless `maximize` has one entry for each feature;
/// [`Error::Cancelled`]; [`Error::OutOfMemory`].
///
/// # Example
/// ```
/// use rectvis::{Options, Points};
/// // The price and the stars of four hotels.
/// let hotels = Points::new(&[60, 2, 90, 4, 95, 3, 150, 5], 2)?;
/// assert_eq!(rectvis::pareto(&hotels, &Options::new().maximize(&[false, true]))?, [0, 1, 3]);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn pareto(points: &Points, options: &Options) -> Result<Vec<usize>> {
    Run::call("pareto", &[Setting::Maximize], options, |run| {
        let signs = options.signs(points.features())?;
        let left = with_floats!(points.floats(), values => filter::filter(values, &signs, run))?;
        let mut rows = match left {
            Some(rows) => memory::collect(rows.into_iter().map(|row| row as usize))?,
            None => memory::collect(0..points.rows())?,
        };
        let mut ranks = ranks(points, rows.iter().copied(), &signs, 1, run)?.into_iter();
        rows.retain(|_| ranks.next() == Some(0));
        Ok(rows)
    })
}

/// The Pareto rank of each row: 0 on the [front](pareto), and otherwise one more than the greatest rank that dominates
/// it.
///
/// # Cost
/// O(n log n) with up to two features, and O(n log^(d-1) n) with d > 2. Memory is linear.
///
/// # Errors
/// Those of [`pareto`].
///
/// # Example
/// ```
/// use rectvis::{Options, Points};
/// let points = Points::new(&[0, 2, 2, 0, 2, 2, 2, 2, 3, 2], 2)?;
/// assert_eq!(rectvis::pareto_ranks(&points, &Options::new())?, [0, 0, 1, 1, 2]);
/// # Ok::<(), rectvis::Error>(())
/// ```
pub fn pareto_ranks(points: &Points, options: &Options) -> Result<Vec<usize>> {
    Run::call("pareto_ranks", &[Setting::Maximize], options, |run| {
        ranks(points, 0..points.rows(), &options.signs(points.features())?, u32::MAX, run)
    })
}

/// The ranks of some rows among themselves, where all from `limit` on count as that.
fn ranks(
    points: &Points,
    rows: impl ExactSizeIterator<Item = usize>,
    signs: &[f64],
    limit: u32,
    run: &Run,
) -> Result<Vec<usize>> {
    let (count, features) = (rows.len(), signs.len());
    let mut values = memory::with_capacity(count * features)?;
    with_floats!(points.floats(), all => for row in rows {
        values.extend(all[row * features..][..features].iter().zip(signs).map(|(value, sign)| value.wide() * sign));
    });
    if values.iter().fold(false, |any, value: &f64| any | value.is_nan()) {
        points.ordered()?;
    }
    let locations = Locations::new(&values, features, None, run)?;
    let found = match features {
        1 | 2 => {
            let last = |location: usize| order_key(values[(locations.row(location) + 1) * features - 1]);
            swept(memory::collect((0..locations.len()).map(last))?, limit)?
        }
        _ => layers::ranks(&locations, &values, features, limit, run)?,
    };
    drop(values);
    let mut ranks = memory::zeros(count)?;
    for (location, rank) in found.into_iter().enumerate() {
        locations.members(location).iter().for_each(|member| ranks[member.row as usize] = rank as usize);
    }
    Ok(ranks)
}

/// The ranks of locations in the plane, from their `heights` in lexicographic order. This is patience sorting: an
/// earlier location dominates unless it is higher, and the least height of a rank rises with the rank.
fn swept(heights: Vec<u64>, limit: u32) -> Result<Vec<u32>> {
    let mut lowest: Vec<u64> = Vec::new();
    memory::try_collect(heights.into_iter().map(|height| {
        let rank = lowest.partition_point(|&least| least <= height);
        match lowest.get_mut(rank) {
            Some(least) => *least = height,
            None if rank < limit as usize => lowest.try_push(height)?,
            None => {}
        }
        Ok(rank as u32)
    }))
}
