//! The library's scores, with classes that are numbered. `rectvis.score` holds their labels.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use rectvis::{Error, Scoring, Validation};

use crate::arrays::{self, Coordinates, Edges};
use crate::call::{self, NameOrNumbers, Settings};
use crate::scale;

type Table<'py> = (Coordinates<'py>, PyReadonlyArray1<'py, u32>);

/// What is to be scored: perhaps a test table or groups, perhaps the numbers of neighbours, and the scoring.
#[derive(FromPyObject)]
pub struct Plan<'py>(Option<Table<'py>>, Option<PyReadonlyArray1<'py, u32>>, Option<Vec<usize>>, String);

#[derive(IntoPyObject)]
pub struct Found<'py> {
    neighbors: Vec<usize>,
    accuracy: Vec<f64>,
    balanced_accuracy: Vec<f64>,
    best: usize,
    /// A label, a prediction and the number of such rows.
    confusion: Edges<'py>,
    predictions: Bound<'py, PyArray1<u32>>,
    label_shares: Bound<'py, PyArray1<f64>>,
    rare_class: Option<(usize, usize)>,
}

/// Every number from 0 to the greatest must occur among the labels of the two tables.
#[pyfunction]
pub fn score<'py>(
    py: Python<'py>,
    table: Table,
    metric: &str,
    scale: Option<NameOrNumbers>,
    plan: Plan,
    settings: Settings,
) -> PyResult<Found<'py>> {
    let (x, y, metric, scale) =
        (table.0.slices()?, table.1.as_slice()?, call::metric(metric, 1.0)?, scale::parse(scale)?);
    let Plan(test, groups, neighbors, scoring) = &plan;
    let test = test.as_ref().map(|(x, y)| PyResult::Ok((x.slices()?, y.as_slice()?))).transpose()?;
    let groups = groups.as_ref().map(PyReadonlyArray1::as_slice).transpose()?;
    let scoring = match &scoring[..] {
        "accuracy" => Scoring::Accuracy,
        "balanced_accuracy" | "balanced-accuracy" => Scoring::BalancedAccuracy,
        other => return Err(call::unknown("scoring", other, "'accuracy' or 'balanced_accuracy'")),
    };
    let found = settings.run(py, |options| {
        let (factors, points) = scale::apply(scale, metric, x.points()?)?;
        let test = test.map(|(x, y)| {
            let queries = x.points()?;
            Ok((if let Some(factors) = &factors { queries.scaled(factors)? } else { queries }, y))
        });
        let test = test.transpose().map_err(Error::in_test)?;
        let mut validation = match (&test, groups) {
            (Some((points, labels)), _) => Validation::test(points, labels),
            (None, Some(groups)) => Validation::leave_groups_out(groups),
            (None, None) => Validation::leave_one_out(),
        };
        if let Some(neighbors) = neighbors {
            validation = validation.neighbors(neighbors);
        }
        rectvis::score(&points, y, metric, &validation.scoring(scoring), options)
    })?;
    let entries = found.confusion.iter().flat_map(|own| [own.label as usize, own.prediction as usize, own.rows]);
    Ok(Found {
        confusion: arrays::numbers(py, entries.collect(), 3),
        rare_class: found.rare_class(),
        neighbors: found.neighbors,
        accuracy: found.accuracy,
        balanced_accuracy: found.balanced_accuracy,
        best: found.best,
        predictions: found.predictions.into_pyarray(py),
        label_shares: found.label_shares.into_pyarray(py),
    })
}
