//! Floats in the width in which they came.

use crate::Result;
use crate::runtime::memory;

/// Row after row.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Floats<'a> {
    Single(&'a [f32]),
    Double(&'a [f64]),
}

/// Evaluates `$body` with `$slice` bound to the floats in their own width.
macro_rules! with_floats {
    ($floats:expr, $slice:ident => $body:expr) => {
        match $floats {
            $crate::input::Floats::Single($slice) => $body,
            $crate::input::Floats::Double($slice) => $body,
        }
    };
}
pub(crate) use with_floats;

/// `f32` or `f64`.
pub(crate) trait Float: bytemuck::Pod + Into<f64> + Send + Sync {
    #[inline(always)]
    fn wide(self) -> f64 {
        self.into()
    }

    /// Some of its bits, which are the same for both zeros. Those of a small whole number are spread over all 32.
    fn digest(self) -> u32;

    /// The ends of an interval that holds this too. Written in another order, it becomes a masked store, which is slow on AMD.
    fn extremes(self, least: Self, most: Self) -> (Self, Self);
}

impl Float for f32 {
    #[inline(always)]
    fn digest(self) -> u32 {
        let bits = (self + 0.0).to_bits();
        bits ^ (bits >> 16)
    }

    #[inline(always)]
    fn extremes(self, least: Self, most: Self) -> (Self, Self) {
        (least.min(self), most.max(self))
    }
}

impl Float for f64 {
    #[inline(always)]
    fn digest(self) -> u32 {
        let bits = (self + 0.0).to_bits();
        (bits ^ (bits >> 32) ^ (bits >> 48)) as u32
    }

    #[inline(always)]
    fn extremes(self, least: Self, most: Self) -> (Self, Self) {
        (least.min(self), most.max(self))
    }
}

impl Floats<'_> {
    #[inline(always)]
    pub fn len(self) -> usize {
        with_floats!(self, values => values.len())
    }

    #[inline(always)]
    pub fn slice(self, range: std::ops::Range<usize>) -> Self {
        match self {
            Self::Single(values) => Self::Single(&values[range]),
            Self::Double(values) => Self::Double(&values[range]),
        }
    }

    /// Whether 32 bits hold every value.
    pub fn are_single(self) -> bool {
        let Self::Double(values) = self else { return true };
        values.chunks(1024).all(|block| block.iter().fold(true, |all, &value| all & (f64::from(value as f32) == value)))
    }
}

/// The same, owned.
pub(crate) enum FloatVec {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

impl FloatVec {
    pub fn floats(&self) -> Floats<'_> {
        match self {
            Self::Single(values) => Floats::Single(values),
            Self::Double(values) => Floats::Double(values),
        }
    }

    pub fn into_doubles(self) -> Result<Vec<f64>> {
        match self {
            Self::Single(values) => memory::collect(values.into_iter().map(f64::from)),
            Self::Double(values) => Ok(values),
        }
    }
}
