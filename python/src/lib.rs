//! `netatoms._native`: the library's functions, with results as JSON, text and HTML.
//! The package in `../netatoms` gives them their signatures and documentation.

mod errors;
mod network;
mod results;
mod work;

use std::ffi::OsString;

use netatoms::internal::{Allocator, run_command};
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

/// Runs the `netatoms` command, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| run_command(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<network::Network>()?;
    module.add_class::<results::Views>()?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_function(wrap_pyfunction!(network::load, module)?)?;
    module.add_function(wrap_pyfunction!(network::load_text, module)?)?;
    module.add_function(wrap_pyfunction!(network::import_dumps, module)?)
}
