//! `rectvis._native`: the library's calls on NumPy arrays. The Python package converts everything else into those.

mod arrays;
mod call;
mod index;
mod labels;
mod model;
mod operations;
mod pieces;
mod poll;
mod regions;
mod scale;
mod schema;
mod score;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;
    use pyo3::types::{PyDict, PyTuple};

    #[pymodule_export]
    use crate::index::Index;
    #[pymodule_export]
    use crate::labels::number_codes;
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::operations::{
        condense, count_conflicts, count_pairs, dominance, explain, graph, pairs, pareto, pareto_ranks, participating,
        verify,
    };
    #[pymodule_export]
    use crate::poll::Outputs;
    #[pymodule_export]
    use crate::regions::{model_regions, regions};
    #[pymodule_export]
    use crate::schema::{Schema, element_names, latitude_longitude, latitude_of_pair, shortened_names};
    #[pymodule_export]
    use crate::score::score;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        crate::pieces::register(module)
    }

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Calls `function` in the default floating-point mode, so that NumPy's part of a call is exact too.
    #[pyfunction]
    fn with_default_floats<'py>(
        function: &Bound<'py, PyAny>,
        arguments: &Bound<'py, PyTuple>,
        keywords: &Bound<'py, PyDict>,
    ) -> PyResult<Bound<'py, PyAny>> {
        rectvis::with_default_floats(|| function.call(arguments, Some(keywords)))
    }

    /// Runs the command, and gives its exit status. The first argument is the name of the program.
    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| rectvis_cli::run(arguments))
    }
}
