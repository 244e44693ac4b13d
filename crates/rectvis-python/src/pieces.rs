//! The operations on one piece of a large table, for `rectvis.dask`.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use rectvis::slabs;

use crate::arrays::{self, Coordinates, Labels, Rows, with_labels};
use crate::call::{self, Settings};

#[pyfunction]
pub fn prune<'py>(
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
pub fn staircases<'py>(
    py: Python<'py>,
    x: Coordinates,
    cells: PyReadonlyArray1<u32>,
    settings: Settings,
) -> PyResult<Rows<'py>> {
    let (x, cells) = (x.slices()?, cells.as_slice()?);
    Ok(arrays::rows(py, settings.run(py, |options| slabs::staircases(&x.points()?, cells, options))?))
}

#[pyfunction]
pub fn seeing_across<'py>(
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
pub fn count_within(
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
