//! The operations on one piece of a large table, for `rectvis.dask`.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rectvis::slabs;
use rectvis::tile::{self, Outside, SquareGrid};

use crate::arrays::{self, Coordinates, Labels, Rows, with_labels};
use crate::call::{self, Settings};

type Array<'py, T> = Bound<'py, PyArray1<T>>;
type Floats<'py> = PyReadonlyArray1<'py, f64>;
/// The origin, the scale and the size of a [`SquareGrid`].
type GridParts = ([f64; 2], [f64; 2], [usize; 2]);

/// Adds the functions of this file to the native module.
pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    macro_rules! add {
        ($($function:ident),*) => { $(module.add_function(wrap_pyfunction!($function, module)?)?;)* };
    }
    add!(checksums, census, join_censuses, cells_between, cells_that_may_see, fit_grid, grid_cells, candidate_cells);
    add!(rows_per_cell, winners, prune, staircases, seeing_across, count_within);
    Ok(())
}

/// Makes an array without the GIL.
fn detached<T: numpy::Element + Send>(
    py: Python<'_>,
    work: impl FnOnce() -> rectvis::Result<Vec<T>> + Send,
) -> PyResult<Array<'_, T>> {
    Ok(py.detach(work).map_err(call::exception)?.into_pyarray(py))
}

/// For each label below `labels`, its number of rows and then a sum of their hashes, which no order of rows changes.
#[pyfunction]
fn checksums<'py>(
    py: Python<'py>,
    bits: [PyReadonlyArray1<u64>; 2],
    y: Labels,
    labels: usize,
) -> PyResult<Array<'py, u64>> {
    let mix = |value: u64| {
        let product = u128::from(value ^ 0x2545_f491_4f6c_dd1d) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    };
    let (first, second) = (bits[0].as_slice()?, bits[1].as_slice()?);
    with_labels!(y, y => detached(py, || {
        // With few labels each has several totals, so that a row need not wait for the one before.
        let shift = if labels <= 1024 { 2 } else { 0 };
        let mut totals = vec![[0u64; 2]; labels << shift];
        for (row, ((&first, &second), &label)) in first.iter().zip(second).zip(y).enumerate() {
            let [rows, sum] = &mut totals[((label as usize) << shift) + (row & ((1 << shift) - 1))];
            (*rows, *sum) = (*rows + 1, sum.wrapping_add(mix(mix(first).wrapping_add(second))));
        }
        let add = |[rows, sum]: [u64; 2], other: &[u64; 2]| [rows + other[0], sum.wrapping_add(other[1])];
        Ok(totals.chunks(1 << shift).flat_map(|own| own.iter().fold([0; 2], add)).collect())
    }))
}

#[pyfunction]
fn census<'py>(py: Python<'py>, cells: PyReadonlyArray1<u32>, y: Labels, len: usize) -> PyResult<Array<'py, u32>> {
    let cells = cells.as_slice()?;
    with_labels!(y, y => detached(py, || slabs::census(cells, y, len)))
}

#[pyfunction]
fn join_censuses(
    py: Python<'_>,
    mut whole: numpy::PyReadwriteArray1<u32>,
    part: PyReadonlyArray1<u32>,
) -> PyResult<()> {
    let (whole, part) = (whole.as_slice_mut()?, part.as_slice()?);
    py.detach(|| slabs::join_census(whole, part));
    Ok(())
}

#[pyfunction]
fn cells_between<'py>(py: Python<'py>, x: [Floats; 2], cuts: [Floats; 2]) -> PyResult<Array<'py, u32>> {
    let (x, cuts) = (both(&x)?, both(&cuts)?);
    detached(py, || slabs::cells_between(x, cuts))
}

#[pyfunction]
fn cells_that_may_see<'py>(py: Python<'py>, census: PyReadonlyArray1<u32>, rows: usize) -> PyResult<Array<'py, bool>> {
    let census = census.as_slice()?;
    detached(py, || slabs::cells_that_may_see(census, rows))
}

#[pyfunction]
fn fit_grid(sample: [Floats; 2], cells: usize, metric: &str, stretch: f64) -> PyResult<Option<GridParts>> {
    let sample: Vec<_> = points(both(&sample)?).collect();
    let grid = SquareGrid::fit(&sample, cells, call::metric(metric, stretch)?).map_err(call::exception)?;
    // A grid that is all ring would not repay its census.
    Ok(grid.filter(|grid| !grid.size.contains(&2)).map(|grid| (grid.origin, grid.scale, grid.size)))
}

#[pyfunction]
fn grid_cells<'py>(py: Python<'py>, x: [Floats; 2], grid: GridParts) -> PyResult<Array<'py, u32>> {
    let (x, (origin, scale, size)) = (both(&x)?, grid);
    detached(py, || SquareGrid { origin, scale, size }.cells(points(x)))
}

#[pyfunction]
fn candidate_cells<'py>(
    py: Python<'py>,
    census: PyReadonlyArray1<u32>,
    grid: GridParts,
    metric: &str,
    stretch: f64,
    neighbors: usize,
) -> PyResult<Array<'py, bool>> {
    let (census, metric, (origin, scale, size)) = (census.as_slice()?, call::metric(metric, stretch)?, grid);
    if census.len() != size[0] * size[1] {
        return Err(PyValueError::new_err("the census is not of this grid"));
    }
    detached(py, || {
        SquareGrid { origin, scale, size }.candidates_at_all_sizes(census, metric, neighbors, Outside::Empty)
    })
}

#[pyfunction]
fn rows_per_cell(neighbors: usize) -> usize {
    SquareGrid::rows_per_cell(neighbors)
}

#[pyfunction]
fn winners<'py>(
    py: Python<'py>,
    x: Coordinates,
    y: Labels,
    weights: PyReadonlyArray1<u32>,
    metric: &str,
    stretch: f64,
    settings: Settings,
) -> PyResult<Array<'py, bool>> {
    let (x, weights, metric) = (x.slices()?, weights.as_slice()?, call::metric(metric, stretch)?);
    let wins =
        with_labels!(y, y => settings.run(py, |options| tile::winners(&x.points()?, y, weights, metric, options)))?;
    Ok(wins.into_pyarray(py))
}

fn both<'a>(arrays: &'a [Floats; 2]) -> PyResult<[&'a [f64]; 2]> {
    Ok([arrays[0].as_slice()?, arrays[1].as_slice()?])
}

fn points([x, y]: [&[f64]; 2]) -> impl Iterator<Item = [f64; 2]> {
    x.iter().zip(y).map(|(&x, &y)| [x, y])
}

#[pyfunction]
fn prune<'py>(
    py: Python<'py>,
    x: Coordinates,
    y: Labels,
    metric: &str,
    stretch: f64,
    settings: Settings,
) -> PyResult<Rows<'py>> {
    let (x, metric) = (x.slices()?, call::metric(metric, stretch)?);
    let rows = with_labels!(y, y => settings.run(py, |options| rectvis::prune(&x.points()?, y, metric, options)))?;
    Ok(arrays::rows(py, rows))
}

#[pyfunction]
fn staircases<'py>(
    py: Python<'py>,
    x: Coordinates,
    cells: PyReadonlyArray1<u32>,
    settings: Settings,
) -> PyResult<Rows<'py>> {
    let (x, cells) = (x.slices()?, cells.as_slice()?);
    Ok(arrays::rows(py, settings.run(py, |options| slabs::staircases(&x.points()?, cells, options))?))
}

#[pyfunction]
fn seeing_across<'py>(
    py: Python<'py>,
    x: Coordinates,
    y: Labels,
    columns: PyReadonlyArray1<u32>,
    rows: PyReadonlyArray1<u32>,
    near: &str,
    settings: Settings,
) -> PyResult<Rows<'py>> {
    let (x, slabs, near) = (x.slices()?, [columns.as_slice()?, rows.as_slice()?], call::rectangle(near)?);
    let seeing =
        with_labels!(y, y => settings.run(py, |options| slabs::seeing_across(&x.points()?, y, slabs, near, options)))?;
    Ok(arrays::rows(py, seeing))
}

#[pyfunction]
fn count_within(
    py: Python<'_>,
    x: Coordinates,
    y: Labels,
    weights: PyReadonlyArray1<u32>,
    groups: PyReadonlyArray1<u32>,
    settings: Settings,
) -> PyResult<u64> {
    let (x, weights, groups) = (x.slices()?, weights.as_slice()?, groups.as_slice()?);
    with_labels!(y, y => settings.run(py, |options| slabs::count_within(&x.points()?, y, weights, groups, options)))
}
