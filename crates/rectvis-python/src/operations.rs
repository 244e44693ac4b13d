//! One function for each operation of the library. `python/rectvis` documents them.

use std::sync::atomic::AtomicBool;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::arrays::{self, Coordinates, Edges, Labels, Rows, with_labels};
use crate::call::{self, Settings};

#[pyfunction]
pub fn participating<'py>(py: Python<'py>, x: Coordinates, y: Labels, settings: Settings) -> PyResult<Rows<'py>> {
    let x = x.slices()?;
    let rows = with_labels!(y, y => settings.run(py, |options| rectvis::participating(&x.points()?, y, options)))?;
    Ok(arrays::rows(py, rows))
}

#[pyfunction]
pub fn count_pairs(py: Python<'_>, x: Coordinates, y: Labels, settings: Settings) -> PyResult<u64> {
    let x = x.slices()?;
    with_labels!(y, y => settings.run(py, |options| rectvis::count_pairs(&x.points()?, y, options)))
}

#[pyfunction]
pub fn pairs<'py>(py: Python<'py>, x: Coordinates, y: Labels, most: u64, settings: Settings) -> PyResult<Edges<'py>> {
    let x = x.slices()?;
    let pairs = with_labels!(y, y => {
        settings.run(py, |options| rectvis::pairs(&x.points()?, y, options)?.to_vec_up_to(most))
    })?;
    Ok(arrays::edges(py, pairs))
}

#[pyfunction]
pub fn graph<'py>(py: Python<'py>, x: Coordinates, most: u64, settings: Settings) -> PyResult<Edges<'py>> {
    let x = x.slices()?;
    Ok(arrays::edges(py, settings.run(py, |options| rectvis::graph(&x.points()?, options)?.to_vec_up_to(most))?))
}

#[pyfunction]
pub fn dominance<'py>(
    py: Python<'py>,
    x: Coordinates,
    maximize: Vec<bool>,
    most: u64,
    settings: Settings,
) -> PyResult<Edges<'py>> {
    let x = x.slices()?;
    let pairs = settings
        .run(py, |options| rectvis::dominance(&x.points()?, &options.maximize(&maximize))?.to_vec_up_to(most))?;
    Ok(arrays::edges(py, pairs))
}

#[pyfunction]
pub fn pareto<'py>(py: Python<'py>, x: Coordinates, maximize: Vec<bool>, settings: Settings) -> PyResult<Rows<'py>> {
    let x = x.slices()?;
    Ok(arrays::rows(py, settings.run(py, |options| rectvis::pareto(&x.points()?, &options.maximize(&maximize)))?))
}

#[pyfunction]
pub fn pareto_ranks<'py>(
    py: Python<'py>,
    x: Coordinates,
    maximize: Vec<bool>,
    settings: Settings,
) -> PyResult<Rows<'py>> {
    let x = x.slices()?;
    Ok(arrays::rows(py, settings.run(py, |options| rectvis::pareto_ranks(&x.points()?, &options.maximize(&maximize)))?))
}

/// Gives the rows, and whether a step ran over its budget.
#[pyfunction]
pub fn condense<'py>(
    py: Python<'py>,
    x: Coordinates,
    y: Labels,
    metric: &str,
    stretch: f64,
    settings: Settings,
) -> PyResult<(Rows<'py>, bool)> {
    let (x, metric, is_over_budget) = (x.slices()?, call::metric(metric, stretch)?, AtomicBool::new(false));
    let rows = with_labels!(y, y => {
        settings.run(py, |options| rectvis::condense(&x.points()?, y, metric, &options.over_budget(&is_over_budget)))
    })?;
    Ok((arrays::rows(py, rows), is_over_budget.into_inner()))
}

#[pyfunction]
pub fn count_conflicts(
    py: Python<'_>,
    x: Coordinates,
    y: Labels,
    metric: &str,
    stretch: f64,
    settings: Settings,
) -> PyResult<usize> {
    let (x, metric) = (x.slices()?, call::metric(metric, stretch)?);
    with_labels!(y, y => settings.run(py, |options| rectvis::count_conflicts(&x.points()?, y, metric, options)))
}

/// The query, the factors, the nearest rows before and after, and the number of neighbours whose votes differ.
type Change = (Vec<f64>, Vec<f64>, Vec<usize>, Vec<usize>, usize);

/// Gives the probes, the number that changed, the first of those, and whether the search was cut short.
#[pyfunction]
pub fn verify(
    py: Python<'_>,
    full: (Coordinates, PyReadonlyArray1<u64>),
    reduced: (Coordinates, PyReadonlyArray1<u64>),
    metric: &str,
    stretch: f64,
    settings: Settings,
) -> PyResult<(u64, u64, Option<Change>, bool)> {
    let (x, y, metric) = (full.0.slices()?, full.1.as_slice()?, call::metric(metric, stretch)?);
    let (reduced_x, reduced_y) = (reduced.0.slices()?, reduced.1.as_slice()?);
    let found = settings
        .run(py, |options| rectvis::verify(&x.points()?, y, &reduced_x.points()?, reduced_y, metric, options))?;
    let example =
        found.example.map(|change| (change.query, change.factors, change.before, change.after, change.neighbors));
    Ok((found.probes, found.changed, example, found.cut_short))
}

/// Gives the entropy, the comparisons, each row's part, and the rows that participate.
#[pyfunction]
pub fn explain<'py>(
    py: Python<'py>,
    x: Coordinates,
    y: Labels,
    settings: Settings,
) -> PyResult<(f64, u64, Rows<'py>, Rows<'py>)> {
    let x = x.slices()?;
    let found = with_labels!(y, y => settings.run(py, |options| rectvis::explain(&x.points()?, y, options)))?;
    Ok((found.entropy, found.comparisons, arrays::rows(py, found.parts), arrays::rows(py, found.participating)))
}
