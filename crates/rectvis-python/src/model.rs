//! The library's classifier, with classes that are numbered. `rectvis.Classifier` holds their labels.

use std::path::PathBuf;

use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1, PyUntypedArray,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyFloat, PyInt, PyList, PyTuple};
use rectvis::{Classifier, Options, Points, Value};

use crate::arrays::{self, Coordinates, Edges, Matrix, Rows, Slices, matrix};
use crate::call::{self, NameOrNumbers, Settings, exception};
use crate::scale;
use crate::schema::Schema;

#[pyclass(frozen, module = "rectvis._native")]
pub struct Model(pub Classifier<u32>);

/// A label as a model file holds it.
#[derive(FromPyObject, IntoPyObject)]
enum Label<'py> {
    Bool(bool),
    Signed(i64),
    Unsigned(u64),
    Float(f64),
    Text(String),
    Bytes(Bound<'py, PyBytes>),
}

#[derive(FromPyObject)]
enum Distance {
    Number(f64),
    Text(String),
}

#[pymethods]
impl Model {
    /// Every number from 0 to the greatest in `y` must occur.
    #[new]
    #[pyo3(signature = (x, y, metric, settings, schema = None, scale = None))]
    fn new(
        py: Python,
        x: Coordinates,
        y: PyReadonlyArray1<u32>,
        metric: &str,
        settings: Settings,
        schema: Option<&Schema>,
        scale: Option<NameOrNumbers>,
    ) -> PyResult<Self> {
        let (x, y, metric) = (x.slices()?, y.as_slice()?, call::metric(metric, 1.0)?);
        let (order, scale) = (schema.and_then(|schema| schema.0.order.clone()), scale::parse(scale)?);
        let fit = |options: &Options| {
            let (scale, points) = scale::apply(scale, metric, x.points()?)?;
            let model = Classifier::numbered(&points, y, metric, &options.deferred(true))?;
            model.with_schema(rectvis::schema::Schema { order, scale, ..Default::default() })
        };
        settings.run(py, fit).map(Self)
    }

    /// The model of a file, and its labels.
    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf, threads: usize) -> PyResult<(Self, Vec<Label<'_>>)> {
        let model =
            call::run(py, deferred().threads(threads), |options| Classifier::<Value>::load_with(path, options))?;
        let labels = model.classes().iter().map(|value| match value {
            Value::Bool(value) => Label::Bool(*value),
            Value::Signed(value) => Label::Signed(*value),
            Value::Unsigned(value) => Label::Unsigned(*value),
            Value::Float(value) => Label::Float(*value),
            Value::Text(value) => Label::Text(value.clone()),
            Value::Bytes(value) => Label::Bytes(PyBytes::new(py, value)),
        });
        let labels: Vec<Label> = labels.collect();
        Ok((Self(model.with_classes((0..labels.len() as u32).collect()).map_err(exception)?), labels))
    }

    fn save(
        &self,
        py: Python,
        path: PathBuf,
        labels: Vec<Label>,
        names: Option<Vec<String>>,
        notes: Vec<(String, String)>,
    ) -> PyResult<()> {
        let values = labels.into_iter().map(|label| match label {
            Label::Bool(value) => Value::Bool(value),
            Label::Signed(value) => Value::Signed(value),
            Label::Unsigned(value) => Value::Unsigned(value),
            Label::Float(value) => Value::Float(value),
            Label::Text(value) => Value::Text(value),
            Label::Bytes(value) => Value::Bytes(value.as_bytes().to_vec()),
        });
        let mut model = self.0.clone().with_classes(values.collect()).map_err(exception)?;
        if let Some(names) = names {
            model = model.with_feature_names(names).map_err(exception)?;
        }
        let model = notes.into_iter().fold(model, |model, (key, note)| model.with_metadata(key, note));
        self.prepare_rows(py)?;
        py.detach(|| model.save(path)).map_err(exception)
    }

    #[staticmethod]
    fn from_bytes(py: Python, bytes: &[u8]) -> PyResult<Self> {
        call::run(py, deferred(), |options| Classifier::from_bytes_with(bytes, options)).map(Self)
    }

    fn to_bytes(&self, py: Python) -> PyResult<Vec<u8>> {
        self.prepare_rows(py)?;
        py.detach(|| self.0.to_bytes()).map_err(exception)
    }

    fn prepare(&self, py: Python, threads: usize) -> PyResult<()> {
        call::run(py, Options::new().threads(threads), |options| self.0.prepare(options))
    }

    /// How many stages have been built after the first, for tests.
    fn stage(&self) -> u8 {
        self.0.preparation() as u8
    }

    /// The class of a table that is one row of plain numbers. `None` for any other table, for a bad row, and
    /// if a stage is to be built, which must not hold the GIL.
    fn class_of_row(&self, table: &Bound<PyAny>) -> Option<u32> {
        if let Ok(array) = table.cast_exact::<PyUntypedArray>() {
            if !matches!(array.shape(), [1, _]) {
                return None;
            } else if let Ok(array) = array.cast::<PyArray2<f64>>() {
                return self.class_of(array.try_readonly().ok()?.as_slice().ok()?);
            }
            let row = array.cast::<PyArray2<f32>>().ok()?.try_readonly().ok()?;
            let widened = |row: &[f32]| Vec::from_iter(row.iter().map(|&value| f64::from(value)));
            return self.class_of(&rectvis::with_default_floats(|| row.as_slice().map(widened)).ok()?);
        }
        let row = table.cast_exact::<PyList>().ok().filter(|rows| rows.len() == 1)?.get_item(0).ok()?;
        let query: Vec<f64> = match row.cast_exact::<PyList>() {
            Ok(row) => row.iter().map(plain_number).collect::<Option<_>>()?,
            Err(_) => row.cast_exact::<PyTuple>().ok()?.iter().map(plain_number).collect::<Option<_>>()?,
        };
        self.class_of(&query)
    }

    /// Copies each query's label into `found`. Both it and `labels` are the bytes of arrays of one type.
    fn predict_into(
        &self,
        py: Python,
        x: Coordinates,
        labels: PyReadonlyArray1<u8>,
        mut found: PyReadwriteArray1<u8>,
        threads: usize,
    ) -> PyResult<()> {
        let (x, labels, found, classes) = (x.slices()?, labels.as_slice()?, found.as_slice_mut()?, self.0.classes());
        let width = labels.len() / classes.len();
        if width == 0 || labels.len() % classes.len() != 0 {
            return Err(PyValueError::new_err(format!(
                "the model needs a label for each of {} classes",
                classes.len()
            )));
        }
        call::run(py, Options::new().threads(threads), |options| {
            let queries = x.points()?;
            macro_rules! write_in_place {
                ($($width:literal)*) => {
                    match width {
                        $($width => return self.write::<$width>(&queries, labels, found, options),)*
                        _ => {}
                    }
                };
            }
            // That saves a second pass on one thread, but copies the labels first.
            if queries.rows() > classes.len() {
                write_in_place!(1 2 4 8 12 16 20 24 28 32);
            }
            for (slot, class) in found.chunks_exact_mut(width).zip(self.0.predict_indices(&queries, options)?) {
                slot.copy_from_slice(&labels[class as usize * width..][..width]);
            }
            Ok(())
        })
    }

    fn predict_proba<'py>(&self, py: Python<'py>, x: Coordinates, threads: usize) -> PyResult<Matrix<'py>> {
        let (x, options) = (x.slices()?, Options::new().threads(threads));
        let shares = call::run(py, options, |options| self.0.predict_proba(&x.points()?, options))?;
        Ok(matrix(py, shares, self.0.classes().len()))
    }

    /// The distances and the rows of the nearest. Without `x`, those of each row among the others.
    fn nearest<'py>(
        &self,
        py: Python<'py>,
        x: Option<Coordinates>,
        neighbors: usize,
        threads: usize,
    ) -> PyResult<(Matrix<'py>, Edges<'py>)> {
        let x = x.as_ref().map(Coordinates::slices).transpose()?;
        let found = call::run(py, Options::new().threads(threads), |options| {
            self.0.nearest_or_others(x.as_ref().map(Slices::points).transpose()?.as_ref(), neighbors, options)
        })?;
        Ok((matrix(py, found.distances, neighbors), arrays::numbers(py, found.rows, neighbors)))
    }

    /// A greatest distance in the metric's unit, if the model can take one.
    fn max_distance(&self, given: Distance) -> PyResult<f64> {
        let distance = match given {
            Distance::Number(distance) => distance,
            Distance::Text(text) => self.0.metric().parse_distance(&text).map_err(exception)?,
        };
        self.0.check_max_distance(distance).map(|()| distance).map_err(exception)
    }

    fn outliers<'py>(
        &self,
        py: Python<'py>,
        x: Coordinates,
        max_distance: f64,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<bool>>> {
        let (x, options) = (x.slices()?, Options::new().threads(threads));
        Ok(call::run(py, options, |options| self.0.outliers(&x.points()?, max_distance, options))?.into_pyarray(py))
    }

    fn has_all_rows(&self) -> bool {
        self.0.has_all_rows()
    }

    fn has_sample_weights(&self) -> bool {
        self.0.has_sample_weights()
    }

    fn class_weights(&self) -> Option<Vec<f64>> {
        self.0.class_weights()
    }

    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Rows<'py>> {
        self.prepare_rows(py)?;
        Ok(arrays::rows(py, self.0.rows().map_err(exception)?))
    }

    fn points<'py>(&self, py: Python<'py>) -> PyResult<Matrix<'py>> {
        self.prepare_rows(py)?;
        Ok(matrix(py, self.0.coordinates().map_err(exception)?, self.0.features()))
    }

    fn row_classes<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyArray1<u32>>> {
        self.prepare_rows(py)?;
        Ok(self.0.row_classes().map_err(exception)?.into_pyarray(py))
    }

    fn nbytes(&self, py: Python) -> PyResult<usize> {
        call::run(py, self.0.options(), |options| self.0.prepare(options))?;
        Ok(self.0.nbytes())
    }

    /// The metric, the neighbours, the weights and the number of features.
    fn rule(&self) -> (&'static str, usize, &'static str, usize) {
        let model = &self.0;
        (call::metric_name(model.metric()), model.neighbors(), call::weights_name(model.weights()), model.features())
    }

    fn schema(&self) -> Schema {
        Schema(self.0.schema().clone())
    }

    fn note(&self, key: &str) -> Option<&str> {
        self.0.metadata(key)
    }
}

impl Model {
    /// Builds what an attribute needs, on the threads of the fit. Ctrl-C stops it.
    fn prepare_rows(&self, py: Python) -> PyResult<()> {
        call::run(py, self.0.options(), |options| self.0.prepare_rows(options))
    }

    fn class_of(&self, query: &[f64]) -> Option<u32> {
        (!self.0.is_due()).then(|| self.0.predict_with_path(query).ok()).flatten().map(|(&class, _)| class)
    }

    fn write<const WIDTH: usize>(
        &self,
        queries: &Points,
        labels: &[u8],
        found: &mut [u8],
        options: &Options,
    ) -> rectvis::Result<()> {
        let model = self.0.clone().with_classes(labels.as_chunks::<WIDTH>().0.to_vec())?;
        model.predict_into(queries, found.as_chunks_mut().0, options)
    }
}

fn deferred() -> Options<'static> {
    Options::new().deferred(true)
}

/// A float, or an integer that is small enough to be one.
fn plain_number(value: Bound<PyAny>) -> Option<f64> {
    match value.cast::<PyFloat>() {
        Ok(float) => Some(float.value()),
        Err(_) => value.cast_exact::<PyInt>().ok()?.extract::<i32>().ok().map(f64::from),
    }
}
