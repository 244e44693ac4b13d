//! Numbers the codes that the Python package gives to labels.

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

use crate::arrays::{self, Labels, Rows, with_labels};

/// The first row of each distinct code, in their order as signed numbers, and each row's index among those. `None` if the
/// codes are too far apart to index a table, which is ten times as fast as sorting them.
#[pyfunction]
pub fn number_codes<'py>(
    py: Python<'py>,
    codes: Labels<'py>,
) -> PyResult<Option<(Rows<'py>, Bound<'py, PyArray1<u32>>)>> {
    let numbered = with_labels!(codes, codes => number(codes))?;
    Ok(numbered.map(|(first, numbers)| (arrays::rows(py, first), numbers.into_pyarray(py))))
}

fn number<T: Copy + Into<u64>>(codes: &[T]) -> PyResult<Option<(Vec<usize>, Vec<u32>)>> {
    // Read as signed, since −1 is a common label.
    let unused = 64 - 8 * size_of::<T>();
    let signed = || codes.iter().map(|&code| (code.into() << unused) as i64 >> unused);
    let (least, most) = signed().fold((i64::MAX, i64::MIN), |(least, most), code| (least.min(code), most.max(code)));
    if most.abs_diff(least) > 2 * codes.len() as u64 + 1000 || codes.len() > rectvis::MAX_ROWS {
        return Ok(None);
    }
    let (size, slots) = (most.abs_diff(least) as usize + 1, || signed().map(|code| code.abs_diff(least) as usize));
    let mut table = vector(std::iter::repeat_n(u32::MAX, size))?;
    slots().zip(0..codes.len() as u32).rev().for_each(|(slot, row)| table[slot] = row);
    let mut first = vector(0..table.iter().filter(|&&row| row != u32::MAX).count())?;
    for (slot, number) in table.iter_mut().filter(|row| **row != u32::MAX).zip(0..) {
        first[number as usize] = std::mem::replace(slot, number) as usize;
    }
    Ok(Some((first, vector(slots().map(|slot| table[slot]))?)))
}

fn vector<T>(items: impl ExactSizeIterator<Item = T>) -> PyResult<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(items.len()).map_err(|_| PyMemoryError::new_err("not enough memory to number the labels"))?;
    all.extend(items);
    Ok(all)
}
