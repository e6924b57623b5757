//! `fastetl._native`: the compiled part of the Python package, which `fastetl/__init__.py` wraps.
//!
//! Options arrive as JSON, and results leave as JSON. What they mean is in the main crate's
//! `binding`. Here is only what concerns Python:
//!
//! | File | Job |
//! |---|---|
//! | `error` | Exceptions and warnings |
//! | `call` | Lets other threads and Ctrl-C through while a call works |
//! | `input` | Paths and file objects |
//! | `table` | Arrow's C stream interface |

mod call;
mod error;
mod input;
mod table;

/// On macOS it would share a thread-local slot with the copy in pyarrow.
#[cfg(target_os = "linux")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;

    use fastetl::binding::{self, Spelling};
    use pyo3::prelude::*;

    use crate::call::call;
    use crate::error::to_exception;
    use crate::input::PyInput;
    #[pymodule_export]
    use crate::table::Table;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and returns its exit code.
    #[pyfunction]
    fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| binding::command_line(arguments))
    }

    /// Says which file this module is, so that it can be shipped to Spark's workers.
    #[pyfunction]
    fn set_file(path: PathBuf) {
        binding::set_python_module(path);
    }

    /// Must be called before Python exits.
    #[pyfunction]
    fn stop_reading(py: Python<'_>) {
        py.detach(crate::input::stop_reading);
    }

    /// `message`, with keywords for its flags.
    #[pyfunction]
    fn reword(message: &str) -> String {
        Spelling::Python.reword(message)
    }

    #[pyfunction]
    fn convert(py: Python<'_>, input: PyInput, keywords: String) -> PyResult<String> {
        let summary = call(py, move || binding::convert(input.into(), &keywords))?;
        Ok(summary.to_string())
    }

    #[pyfunction]
    fn sniff(py: Python<'_>, input: PyInput, keywords: String) -> PyResult<String> {
        let sniffed = call(py, move || binding::sniff(input.into(), &keywords))?;
        Ok(sniffed.to_string())
    }

    #[pyfunction]
    fn read(py: Python<'_>, input: PyInput, keywords: String) -> PyResult<Table> {
        call(py, move || binding::read(input.into(), &keywords)).map(Table::new)
    }

    #[pyfunction]
    fn query(py: Python<'_>, keywords: String) -> PyResult<Table> {
        call(py, move || binding::query(&keywords)).map(Table::new)
    }

    #[pyfunction]
    fn write_query(py: Python<'_>, target: String, keywords: String) -> PyResult<String> {
        let summary = call(py, move || binding::write_query(&target, &keywords))?;
        Ok(summary.to_string())
    }

    /// Returns the report, and the exception for any checks that have failed.
    #[pyfunction]
    fn run(py: Python<'_>, file: PathBuf, keywords: String) -> PyResult<(String, Option<PyErr>)> {
        let outcome = call(py, move || binding::run(&file, &keywords))?;
        let failure = outcome.failure.map(|error| to_exception(py, error));
        Ok((outcome.report.to_string(), failure))
    }
}
