//! The library's regions, as arrays from which `rectvis.Regions` makes GeoJSON.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use rectvis::{Error, Options, Regions};

use crate::arrays::{self, Coordinates, Matrix, Rows};
use crate::call::{self, NameOrNumbers, Settings};
use crate::model::Model;
use crate::scale;

/// Perhaps the bounds, and whether edges are wanted in place of polygons.
#[derive(FromPyObject)]
pub struct Plan(Option<[f64; 4]>, bool);

#[derive(IntoPyObject)]
pub struct Found<'py> {
    bounds: [f64; 4],
    vertices: Matrix<'py>,
    /// Where each line or ring ends among the vertices. For polygons, also where each ends among the rings, and each
    /// feature among those.
    ends: Vec<Rows<'py>>,
    /// One for each region, or two for each edge.
    classes: Rows<'py>,
    areas: Matrix<'py>,
}

/// The same, before it is Python's.
#[derive(Default)]
struct Flattened {
    bounds: [f64; 4],
    vertices: Vec<[f64; 2]>,
    ends: Vec<Vec<usize>>,
    classes: Vec<usize>,
    areas: Vec<f64>,
}

/// Every number from 0 to the greatest in `y` must occur.
#[pyfunction]
pub fn regions<'py>(
    py: Python<'py>,
    table: (Coordinates, PyReadonlyArray1<u32>),
    metric: &str,
    scale: Option<NameOrNumbers>,
    plan: Plan,
    settings: Settings,
) -> PyResult<Found<'py>> {
    let (x, y, metric, scale) =
        (table.0.slices()?, table.1.as_slice()?, call::metric(metric, 1.0)?, scale::parse(scale)?);
    let found = settings.run(py, |options| {
        let points = x.points()?;
        rectvis::check_regions(metric, points.features(), 1, plan.0)?;
        let (scale, points) = scale::apply(scale, metric, points)?;
        Flattened::new(&rectvis::regions_of_numbers(&points, y, metric, scale.as_deref(), plan.0, options)?, plan.1)
    })?;
    Ok(found.into_arrays(py))
}

#[pyfunction]
pub fn model_regions<'py>(py: Python<'py>, model: &Model, plan: Plan, threads: usize) -> PyResult<Found<'py>> {
    let work = |options: &Options| Flattened::new(&model.0.regions(plan.0, options)?, plan.1);
    Ok(call::run(py, Options::new().threads(threads), work)?.into_arrays(py))
}

impl Flattened {
    fn new(regions: &Regions<u32>, are_edges: bool) -> rectvis::Result<Self> {
        let mut all =
            Self { bounds: regions.bounds(), ends: vec![Vec::new(); if are_edges { 1 } else { 3 }], ..Self::default() };
        if are_edges {
            for edge in regions.edges()? {
                all.add_line(&edge.line)?;
                append(&mut all.classes, &[edge.left as usize, edge.right as usize])?;
            }
            return Ok(all);
        }
        for region in regions.polygons()? {
            for polygon in region.polygons {
                polygon.iter().try_for_each(|ring| all.add_line(ring))?;
                all.end(1)?;
            }
            all.end(2)?;
            append(&mut all.classes, &[region.label as usize]).and(append(&mut all.areas, &[region.area]))?;
        }
        Ok(all)
    }

    fn add_line(&mut self, line: &[[f64; 2]]) -> rectvis::Result<()> {
        append(&mut self.vertices, line).and_then(|()| self.end(0))
    }

    fn end(&mut self, level: usize) -> rectvis::Result<()> {
        let count = if level == 0 { self.vertices.len() } else { self.ends[level - 1].len() };
        append(&mut self.ends[level], &[count])
    }

    fn into_arrays(self, py: Python<'_>) -> Found<'_> {
        Found {
            bounds: self.bounds,
            vertices: arrays::matrix(py, self.vertices.into_flattened(), 2),
            ends: self.ends.into_iter().map(|ends| arrays::rows(py, ends)).collect(),
            classes: arrays::rows(py, self.classes),
            areas: arrays::matrix(py, self.areas, 1),
        }
    }
}

fn append<T: Copy>(all: &mut Vec<T>, more: &[T]) -> rectvis::Result<()> {
    all.try_reserve(more.len())
        .map_err(|_| Error::OutOfMemory { bytes: 2 * size_of_val(&all[..]) + size_of_val(more) })?;
    all.extend_from_slice(more);
    Ok(())
}
