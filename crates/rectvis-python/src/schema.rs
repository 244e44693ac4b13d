//! The library's rules for which column is which feature.

use pyo3::prelude::*;
use rectvis::schema::vectors::{self, Packed};
use rectvis::schema::{self, Mismatch, Pair, Remark, Sample};

#[pyclass(frozen, module = "rectvis._native")]
pub struct Schema(pub schema::Schema);

/// The columns of the features, and a remark with whether it is a warning.
type Found = (Vec<usize>, Option<(String, bool)>);

#[pymethods]
impl Schema {
    /// `swapped` tells that the table had its longitude first.
    #[new]
    fn new(features: usize, pole: Option<f64>, swapped: bool) -> Self {
        let order = (swapped && features == 2).then(|| vec![1, 0]);
        Self(schema::Schema { features, pole, order, ..schema::Schema::default() })
    }

    /// The same with other names, if there is one for each feature.
    fn renamed(&self, names: Option<Vec<String>>) -> Self {
        Self(schema::Schema { names: names.filter(|names| names.len() == self.0.features), ..self.0.clone() })
    }

    /// The columns of the features, or else the feature whose name is not that of just one column.
    fn by_name(&self, table: Vec<String>) -> (Option<Vec<usize>>, Option<usize>) {
        match self.0.by_name(&borrowed(&table)) {
            Ok(found) => (found.map(|found| found.columns), None),
            Err(Mismatch::Absent(feature) | Mismatch::Several(feature)) => (None, Some(feature)),
        }
    }

    /// The same for a table that has some of them in one column: each column, with the length of its vectors.
    fn by_name_of_vectors(&self, table: Vec<String>) -> (Option<Vec<Packed>>, Option<usize>) {
        match self.0.by_name_of_vectors(&borrowed(&table)) {
            Ok(found) => (found, None),
            Err(Mismatch::Absent(feature) | Mismatch::Several(feature)) => (None, Some(feature)),
        }
    }

    fn column_of(&self, feature: usize) -> &str {
        self.0.column_of(feature)
    }

    /// With the first `numbers` of each column comes whether they are truth values.
    fn by_position(
        &self,
        names: Vec<String>,
        numbers: Vec<(Option<Vec<f64>>, bool)>,
        classes: Vec<f64>,
    ) -> Option<Found> {
        let columns: Vec<Sample> = names
            .iter()
            .zip(numbers)
            .map(|(name, (numbers, are_booleans))| Sample { name, numbers, are_booleans })
            .collect();
        let found = self.0.by_position(&columns, &classes)?;
        let remark = found.remark.map(|remark| match remark {
            Remark::Note(note) => (note, false),
            Remark::Warning(warning) => (warning, true),
        });
        Some((found.columns, remark))
    }

    #[getter]
    fn features(&self) -> usize {
        self.0.features
    }

    #[getter]
    fn is_spherical(&self) -> bool {
        self.0.pole.is_some()
    }

    #[getter]
    fn names(&self) -> Option<Vec<String>> {
        self.0.names.clone()
    }

    #[getter]
    fn scale(&self) -> Option<Vec<f64>> {
        self.0.scale.clone()
    }

    #[getter]
    fn order(&self) -> Option<Vec<usize>> {
        self.0.order.clone()
    }

    #[getter]
    fn doubt_of_order(&self) -> Option<String> {
        self.0.doubt_of_order()
    }
}

fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}

#[pyfunction]
pub fn element_names(column: &str, length: usize) -> Vec<String> {
    (0..length).map(|place| vectors::element(column, place)).collect()
}

#[pyfunction]
pub fn shortened_names(names: Vec<String>) -> Vec<String> {
    vectors::shortened(&names)
}

#[pyfunction]
pub fn latitude_longitude(names: Vec<String>) -> Option<[usize; 2]> {
    schema::latitude_longitude(&borrowed(&names))
}

/// What two names say: `"first"` or `"second"` for the place of the latitude, `"open"`, or the angle that both name.
#[pyfunction]
pub fn latitude_of_pair(first: &str, second: &str) -> &'static str {
    match Pair::of([first, second]) {
        Pair::LatitudeFirst => "first",
        Pair::LongitudeFirst => "second",
        Pair::Open => "open",
        Pair::Alike(angle) => angle,
    }
}
