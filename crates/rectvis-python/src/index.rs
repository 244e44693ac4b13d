//! The visibility index, on integers that stand in the order of the coordinates.

use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use rectvis::VisibilityIndex;

use crate::arrays::{self, Rows};
use crate::call::{self, exception};

/// The lock is taken only without the GIL, so that threads can share an index.
#[pyclass(frozen, module = "rectvis._native")]
pub struct Index(RwLock<VisibilityIndex<i64>>);

#[pymethods]
impl Index {
    #[new]
    fn new(py: Python<'_>, keys: PyReadonlyArray1<i64>, features: usize) -> PyResult<Self> {
        let keys = keys.as_slice()?;
        Ok(Self(RwLock::new(py.detach(|| VisibilityIndex::new(keys, features)).map_err(exception)?)))
    }

    fn visible_from<'py>(&self, py: Python<'py>, point: Vec<i64>, rectangle: &str) -> PyResult<Rows<'py>> {
        let rectangle = call::rectangle(rectangle)?;
        Ok(arrays::rows(py, py.detach(|| self.read().visible_from(&point, rectangle)).map_err(exception)?))
    }

    fn insert(&self, py: Python<'_>, point: Vec<i64>) -> PyResult<usize> {
        py.detach(|| self.write().insert(&point)).map_err(exception)
    }

    fn remove(&self, py: Python<'_>, id: usize) -> PyResult<()> {
        py.detach(|| self.write().remove(id)).map_err(exception)
    }

    fn contains(&self, py: Python<'_>, id: usize) -> bool {
        py.detach(|| self.read().contains(id))
    }

    fn __len__(&self, py: Python<'_>) -> usize {
        py.detach(|| self.read().len())
    }
}

impl Index {
    fn read(&self) -> RwLockReadGuard<'_, VisibilityIndex<i64>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, VisibilityIndex<i64>> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}
