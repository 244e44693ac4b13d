//! Coordinates of any type, held as row-major `f64` in the same order.

use std::borrow::Cow;
use std::sync::OnceLock;

use super::{Float, Floats, with_floats};
use crate::error::check_count;
use crate::runtime::{memory, with_default_floats};
use crate::{Error, Result};

/// The most rows that one call takes.
pub const MAX_ROWS: usize = (1 << 31) - 1024;

/// A type of coordinate: `f32`, `f64`, or an integer of up to 64 bits.
pub trait Coordinate: sealed::Sealed + Copy + PartialOrd + Send + Sync + 'static {}

mod sealed {
    pub trait Sealed: Sized {
        /// The value as a float, unless that would round it.
        fn exact(self) -> Option<f64>;
        /// An integer in the same order as the value, unless that is NaN.
        fn key(self) -> Option<u64>;
        fn as_floats(_: &[Self]) -> Option<&[f64]> {
            None
        }
        fn as_singles(_: &[Self]) -> Option<&[f32]> {
            None
        }
    }
}

macro_rules! integer_coordinates {
    ($($type:ty),*) => {$(
        impl Coordinate for $type {}
        impl sealed::Sealed for $type {
            fn exact(self) -> Option<f64> {
                let wide = self as i128;
                (wide.unsigned_abs() <= 1 << 53 || self as f64 as i128 == wide).then_some(self as f64)
            }
            fn key(self) -> Option<u64> {
                Some((self as i128 - <$type>::MIN as i128) as u64)
            }
        }
    )*};
}
integer_coordinates!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);

impl Coordinate for f32 {}
impl sealed::Sealed for f32 {
    fn exact(self) -> Option<f64> {
        Some(self.into())
    }
    fn key(self) -> Option<u64> {
        f64::from(self).key()
    }
    fn as_singles(values: &[f32]) -> Option<&[f32]> {
        Some(values)
    }
}

impl Coordinate for f64 {}
impl sealed::Sealed for f64 {
    fn exact(self) -> Option<f64> {
        Some(self)
    }
    fn key(self) -> Option<u64> {
        (!self.is_nan()).then(|| order_key(self))
    }
    fn as_floats(values: &[f64]) -> Option<&[f64]> {
        Some(values)
    }
}

/// An integer in the same order as `value`, and the same for both zeros.
#[inline(always)]
pub(crate) fn order_key(value: f64) -> u64 {
    let bits = (value + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// One feature of a table whose features differ in type.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Column<'a> {
    /// Floats.
    Float(&'a [f64]),
    /// Signed integers, timestamps among them.
    Signed(&'a [i64]),
    /// Unsigned integers.
    Unsigned(&'a [u64]),
}

impl Column<'_> {
    fn len(self) -> usize {
        match self {
            Column::Float(values) => values.len(),
            Column::Signed(values) => values.len(),
            Column::Unsigned(values) => values.len(),
        }
    }
}

/// Rows of coordinates.
///
/// A slice of floats is borrowed; other types are converted once, in a way that keeps their order exactly. So is `f32`, by
/// the first operation that needs 64 bits. NaN is refused by the operation that reads it, not here.
#[derive(Clone, Debug)]
pub struct Points<'a> {
    values: Cow<'a, [f64]>,
    /// Instead of those, floats of 32 bits, and the same in 64 once they have been needed.
    singles: Option<(&'a [f32], OnceLock<Vec<f64>>)>,
    features: usize,
    /// The first integer that a float would round. Each column with such an integer holds ranks instead.
    inexact: Option<(usize, usize)>,
}

impl<'a> Points<'a> {
    /// Takes `values` row after row, `features` to a row. For a slice of arrays, pass `rows.as_flattened()`.
    ///
    /// This takes constant time for floats, and otherwise a pass, with a sort of each column that a float would round.
    ///
    /// ```
    /// let points = rectvis::Points::new([[0, 5], [1, 6], [2, 7]].as_flattened(), 2)?;
    /// assert_eq!((points.rows(), points.features()), (3, 2));
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// No features, values that do not fill whole rows, more than [`MAX_ROWS`] rows, and lack of memory.
    pub fn new<T: Coordinate>(values: &'a [T], features: usize) -> Result<Self> {
        if features > 0 && !values.len().is_multiple_of(features) {
            return Err(Error::Shape { values: values.len(), features });
        }
        let rows = values.len().checked_div(features).ok_or(Error::NoFeatures)?;
        check_rows(rows)?;
        if let Some(floats) = T::as_floats(values) {
            return Ok(Self::of(Cow::Borrowed(floats), features));
        } else if let Some(singles) = T::as_singles(values) {
            return Ok(Self { singles: Some((singles, OnceLock::new())), ..Self::of(Cow::Borrowed(&[]), features) });
        }
        let mut points = Self::zeros(rows, features)?;
        let fill = |column: usize| points.fill(column, values[column..].iter().step_by(features).copied());
        (0..features.min(values.len())).try_for_each(fill)?;
        Ok(points)
    }

    /// Copies one column for each feature, at the cost of [`new`](Self::new) for integers.
    ///
    /// ```
    /// use rectvis::{Column, Points};
    /// let points = Points::from_columns(&[Column::Float(&[0.5, 1.5]), Column::Signed(&[1 << 60, -1])])?;
    /// assert_eq!(points.rows(), 2);
    /// # Ok::<(), rectvis::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// No columns, columns of unequal length, more than [`MAX_ROWS`] rows, and lack of memory.
    pub fn from_columns(columns: &[Column<'_>]) -> Result<Points<'static>> {
        let expected = columns.first().ok_or(Error::NoFeatures)?.len();
        check_rows(expected)?;
        if let Some(column) = columns.iter().position(|column| column.len() != expected) {
            return Err(Error::ColumnLength { column, found: columns[column].len(), expected });
        }
        let mut points = Points::zeros(expected, columns.len())?;
        for (index, column) in columns.iter().enumerate() {
            match column {
                Column::Float(values) => points.fill(index, values.iter().copied())?,
                Column::Signed(values) => points.fill(index, values.iter().copied())?,
                Column::Unsigned(values) => points.fill(index, values.iter().copied())?,
            }
        }
        Ok(points)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.floats().len() / self.features
    }

    /// The number of features.
    pub fn features(&self) -> usize {
        self.features
    }

    /// The points with each feature multiplied by its factor, as in the example of [`Scale`](crate::Scale).
    ///
    /// # Errors
    ///
    /// NaN, an infinity or an integer that a float would round; not one factor for each feature; a product that is not
    /// finite; lack of memory.
    pub fn scaled(&self, factors: &[f64]) -> Result<Points<'static>> {
        // In 64-bit floats, which is how a classifier scales a query.
        let (values, features) = (self.measured()?, self.features());
        check_count(factors.len(), "scale factors", features, "features")?;
        let mut scaled = memory::with_capacity(values.len())?;
        let products = values.iter().zip(factors.iter().cycle()).map(|(value, factor)| value * factor);
        with_default_floats(|| scaled.extend(products));
        match scaled.iter().position(|value: &f64| !value.is_finite()) {
            Some(index) => Err(Error::Overflow { row: index / features, column: index % features }),
            None => Ok(Points::of(Cow::Owned(scaled), features)),
        }
    }

    /// The values of [`scaled`](Self::scaled) points, for the command.
    #[doc(hidden)]
    pub fn into_values(self) -> Vec<f64> {
        self.values.into_owned()
    }

    /// The points with each feature times its sign, for an operation that needs only their order.
    pub(crate) fn mirrored(&self, signs: &[f64]) -> Result<Points<'static>> {
        let mut values = memory::collect(self.unchecked()?.iter().copied())?;
        values.iter_mut().zip(signs.iter().cycle()).for_each(|(value, sign)| *value *= sign);
        Ok(Points::of(Cow::Owned(values), self.features))
    }

    fn zeros(rows: usize, features: usize) -> Result<Self> {
        Ok(Self::of(Cow::Owned(memory::zeros(rows * features)?), features))
    }

    fn of(values: Cow<'a, [f64]>, features: usize) -> Self {
        Self { values, singles: None, features, inexact: None }
    }

    fn fill<T: Coordinate>(&mut self, column: usize, source: impl Iterator<Item = T> + Clone) -> Result<()> {
        let features = self.features;
        let values = self.values.to_mut();
        for (row, value) in source.clone().enumerate() {
            let Some(exact) = value.exact() else {
                self.inexact = Some(self.inexact.map_or((row, column), |first| first.min((row, column))));
                let mut sorted: Vec<(u64, u32)> = memory::collect(source.filter_map(T::key).zip(0..))?;
                sorted.sort_unstable_by_key(|entry| entry.0);
                for (rank, equal) in sorted.chunk_by(|a, b| a.0 == b.0).enumerate() {
                    equal.iter().for_each(|&(_, row)| values[row as usize * features + column] = rank as f64);
                }
                return Ok(());
            };
            values[row * features + column] = exact;
        }
        Ok(())
    }

    /// The values in their own width and in the order of the given ones. They may still hold NaN.
    pub(crate) fn floats(&self) -> Floats<'_> {
        self.singles.as_ref().map_or(Floats::Double(&self.values), |singles| Floats::Single(singles.0))
    }

    /// The values, which may still hold NaN.
    pub(crate) fn unchecked(&self) -> Result<&[f64]> {
        let Some((singles, widened)) = &self.singles else { return Ok(&self.values) };
        if let Some(values) = widened.get() {
            return Ok(values);
        }
        // Another mode would widen a subnormal `f32` to zero.
        let values = with_default_floats(|| memory::collect(singles.iter().map(|value| value.wide())))?;
        Ok(widened.get_or_init(|| values))
    }

    /// The values, for an operation that needs only their order.
    pub(crate) fn ordered(&self) -> Result<&[f64]> {
        match self.first(f64::is_nan) {
            Some((row, column)) => Err(Error::NotANumber { row, column }),
            None => self.unchecked(),
        }
    }

    /// The values, for an operation that measures distances.
    pub(crate) fn measured(&self) -> Result<&[f64]> {
        self.finite()?;
        self.unchecked()
    }

    /// The same in their own width.
    pub(crate) fn finite(&self) -> Result<Floats<'_>> {
        let Some((row, column)) = self.first(|value| !value.is_finite()) else { return self.unrounded() };
        let nan = self.first(f64::is_nan);
        Err(nan.map_or(Error::Infinite { row, column }, |(row, column)| Error::NotANumber { row, column }))
    }

    /// The values in their own width, which may still hold NaN or infinities, unless a float would round one.
    pub(crate) fn unrounded(&self) -> Result<Floats<'_>> {
        self.inexact.map_or(Ok(self.floats()), |(row, column)| Err(Error::Inexact { row, column }))
    }

    fn first(&self, bad: impl Fn(f64) -> bool) -> Option<(usize, usize)> {
        // A block is tested without branches, so that the test vectorises.
        const BLOCK: usize = 1024;
        let index = with_floats!(self.floats(), values => {
            let block = values.chunks(BLOCK).position(|block| block.iter().fold(false, |any, v| any | bad(v.wide())))?;
            block * BLOCK + values[block * BLOCK..].iter().position(|value| bad(value.wide()))?
        });
        Some((index / self.features, index % self.features))
    }
}

fn check_rows(rows: usize) -> Result<()> {
    if rows > MAX_ROWS { Err(Error::TooManyRows { rows }) } else { Ok(()) }
}

/// Some rows of `values`, in the given order.
pub(crate) fn select_rows<T: Copy>(values: &[T], features: usize, rows: &[usize]) -> Result<Vec<T>> {
    let mut selected = memory::with_capacity(rows.len() * features)?;
    rows.iter().for_each(|&row| selected.extend_from_slice(&values[row * features..][..features]));
    Ok(selected)
}
