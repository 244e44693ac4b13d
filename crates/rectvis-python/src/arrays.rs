//! NumPy arrays as the library's inputs, borrowed where they lie, and its answers as NumPy arrays.

use numpy::ndarray::{Array2, Ix1, Ix2};
use numpy::{
    Element, IntoPyArray, PyArray, PyArrayDescrMethods, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArray,
    PyUntypedArrayMethods,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use rectvis::{Column, Points};

pub type Rows<'py> = Bound<'py, PyArray<isize, Ix1>>;
pub type Edges<'py> = Bound<'py, PyArray<isize, Ix2>>;
pub type Matrix<'py> = Bound<'py, PyArray<f64, Ix2>>;

pub enum Coordinates<'py> {
    Matrix(PyReadonlyArray2<'py, f64>),
    Singles(PyReadonlyArray2<'py, f32>),
    Columns(Vec<ColumnArray<'py>>),
}

/// By the width, as for [`Labels`].
impl<'py> FromPyObject<'_, 'py> for Coordinates<'py> {
    type Error = PyErr;

    fn extract(table: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(match table.cast::<PyUntypedArray>().map(|array| array.dtype().itemsize()) {
            Ok(4) => Self::Singles(table.extract()?),
            Ok(_) => Self::Matrix(table.extract()?),
            Err(_) => Self::Columns(table.extract()?),
        })
    }
}

#[derive(FromPyObject)]
pub enum ColumnArray<'py> {
    Float(PyReadonlyArray1<'py, f64>),
    Signed(PyReadonlyArray1<'py, i64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
}

/// [`Coordinates`] as slices, which can be read without the GIL.
pub enum Slices<'a> {
    Matrix(&'a [f64], usize),
    Singles(&'a [f32], usize),
    Columns(Vec<Column<'a>>),
}

impl Coordinates<'_> {
    pub fn slices(&self) -> PyResult<Slices<'_>> {
        Ok(match self {
            Self::Matrix(matrix) if matrix.is_c_contiguous() => Slices::Matrix(matrix.as_slice()?, matrix.shape()[1]),
            Self::Singles(matrix) if matrix.is_c_contiguous() => Slices::Singles(matrix.as_slice()?, matrix.shape()[1]),
            Self::Matrix(_) | Self::Singles(_) => return Err(PyValueError::new_err("the matrix must be in C order")),
            Self::Columns(columns) => Slices::Columns(columns.iter().map(ColumnArray::slice).collect::<PyResult<_>>()?),
        })
    }
}

impl ColumnArray<'_> {
    fn slice(&self) -> PyResult<Column<'_>> {
        Ok(match self {
            Self::Float(values) => Column::Float(values.as_slice()?),
            Self::Signed(values) => Column::Signed(values.as_slice()?),
            Self::Unsigned(values) => Column::Unsigned(values.as_slice()?),
        })
    }
}

impl<'a> Slices<'a> {
    pub fn points(&self) -> rectvis::Result<Points<'a>> {
        match self {
            Self::Matrix(values, features) => Points::new(values, *features),
            Self::Singles(values, features) => Points::new(values, *features),
            Self::Columns(columns) => Points::from_columns(columns),
        }
    }
}

/// Labels of any integer type, viewed as unsigned.
pub enum Labels<'py> {
    U8(PyReadonlyArray1<'py, u8>),
    U16(PyReadonlyArray1<'py, u16>),
    U32(PyReadonlyArray1<'py, u32>),
    U64(PyReadonlyArray1<'py, u64>),
}

/// By the width, since each type that is tried in vain costs 8 µs.
impl<'py> FromPyObject<'_, 'py> for Labels<'py> {
    type Error = PyErr;

    fn extract(labels: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(match labels.cast::<PyUntypedArray>()?.dtype().itemsize() {
            1 => Self::U8(labels.extract()?),
            2 => Self::U16(labels.extract()?),
            4 => Self::U32(labels.extract()?),
            _ => Self::U64(labels.extract()?),
        })
    }
}

/// Evaluates `$body` with `$slice` bound to the labels in their own width.
macro_rules! with_labels {
    ($labels:expr, $slice:ident => $body:expr) => {
        match &$labels {
            $crate::arrays::Labels::U8(array) => array.as_slice().map(|$slice| $body)?,
            $crate::arrays::Labels::U16(array) => array.as_slice().map(|$slice| $body)?,
            $crate::arrays::Labels::U32(array) => array.as_slice().map(|$slice| $body)?,
            $crate::arrays::Labels::U64(array) => array.as_slice().map(|$slice| $body)?,
        }
    };
}
pub(crate) use with_labels;

pub fn rows(py: Python<'_>, rows: Vec<usize>) -> Rows<'_> {
    signed(rows).into_pyarray(py)
}

pub fn edges(py: Python<'_>, pairs: Vec<[usize; 2]>) -> Edges<'_> {
    numbers(py, pairs.into_flattened(), 2)
}

pub fn numbers(py: Python<'_>, numbers: Vec<usize>, columns: usize) -> Edges<'_> {
    matrix(py, signed(numbers), columns)
}

pub fn matrix<T: Element>(py: Python<'_>, values: Vec<T>, columns: usize) -> Bound<'_, PyArray<T, Ix2>> {
    let rows = values.len() / columns.max(1);
    Array2::from_shape_vec((rows, columns), values).expect("whole rows").into_pyarray(py)
}

/// NumPy indexes with signed numbers. The vector stays where it is.
fn signed(rows: Vec<usize>) -> Vec<isize> {
    let mut rows: Vec<isize> = bytemuck::cast_vec(rows);
    rows.shrink_to_fit();
    rows
}
