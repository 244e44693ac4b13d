//! Votes among all the rows of a model, for scikit-learn's class: by any k and weights, and for several outputs.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use rectvis::{Classifier, Options, Poll, Weighting};

use crate::arrays::{self, Coordinates, Edges, Matrix, Slices};
use crate::call::{self, exception};
use crate::model::Model;

#[pyclass(frozen, module = "rectvis._native")]
pub struct Outputs {
    model: Classifier<u32>,
    outputs: rectvis::Outputs,
    count: usize,
}

#[derive(FromPyObject)]
enum Weights<'py> {
    Named(String),
    Given(PyReadonlyArray1<'py, f64>),
}

#[pymethods]
impl Outputs {
    /// `classes` has a row for each output, in C order.
    #[new]
    fn new(model: &Model, classes: PyReadonlyArray2<u32>) -> PyResult<Self> {
        let outputs = model.0.outputs(classes.as_slice()?).map_err(exception)?;
        Ok(Self { model: model.0.clone(), outputs, count: classes.as_array().nrows() })
    }

    /// For each query the winners of the outputs, and if wanted the shares of all their classes. Without `x`, each row is
    /// predicted from the others.
    fn poll<'py>(
        &self,
        py: Python<'py>,
        x: Option<Coordinates>,
        neighbors: usize,
        weights: Weights,
        with_shares: bool,
        threads: usize,
    ) -> PyResult<(Edges<'py>, Matrix<'py>)> {
        let weighting = match &weights {
            Weights::Named(name) => Weighting::Plain(call::weights(name)?),
            Weights::Given(weights) => Weighting::Given(weights.as_slice()?),
        };
        let poll = Poll { outputs: &self.outputs, neighbors, weighting, with_shares };
        let x = x.as_ref().map(Coordinates::slices).transpose()?;
        let (winners, shares) = call::run(py, Options::new().threads(threads), |options| {
            self.model.poll(poll, x.as_ref().map(Slices::points).transpose()?.as_ref(), options)
        })?;
        let classes = shares.len() / (winners.len() / self.count.max(1)).max(1);
        Ok((arrays::numbers(py, winners, self.count), arrays::matrix(py, shares, classes)))
    }
}
