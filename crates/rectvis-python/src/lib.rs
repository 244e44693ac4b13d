//! `rectvis._native`: the library's calls on NumPy arrays. The Python package converts everything else into those.

mod arrays;
mod call;
mod index;
mod model;
mod operations;
mod pieces;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::index::Index;
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::operations::{
        condense, count_conflicts, count_pairs, dominance, explain, graph, pairs, participating, verify,
    };

    #[pymodule_init]
    fn init(module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        crate::pieces::register(module)
    }

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and gives its exit status. The first argument is the name of the program.
    #[pyo3::pyfunction]
    fn run_command(py: pyo3::Python<'_>, arguments: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| rectvis_cli::run(arguments))
    }
}
