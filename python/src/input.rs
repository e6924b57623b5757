//! What a call reads: paths, or a binary file object.

use std::io::{self, Read};

use fastetl::binding::Input;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// An input, as the package's Python code has sorted it out.
#[derive(FromPyObject)]
pub enum PyInput {
    Paths(Vec<String>),
    /// A function that takes a size, and returns `bytes`.
    Read(Py<PyAny>),
}

impl From<PyInput> for Input {
    fn from(input: PyInput) -> Self {
        match input {
            PyInput::Paths(paths) => Self::Paths(paths),
            PyInput::Read(function) => Self::Reader(Box::new(FileObject(function))),
        }
    }
}

/// Reads through a Python function, and holds the GIL only for each call of it.
struct FileObject(Py<PyAny>);

impl FileObject {
    fn read_into(&self, py: Python<'_>, buffer: &mut [u8]) -> PyResult<usize> {
        let returned = self.0.bind(py).call1((buffer.len(),))?;
        let bytes: &[u8] = returned.extract()?;
        let Some(filled) = buffer.get_mut(..bytes.len()) else {
            return Err(PyValueError::new_err(
                "read() gave more bytes than were asked for",
            ));
        };
        filled.copy_from_slice(bytes);
        Ok(bytes.len())
    }
}

impl Read for FileObject {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match Python::try_attach(|py| self.read_into(py, buffer)) {
            // The exception travels inside the error, and is raised again at the end of the call.
            Some(result) => result.map_err(io::Error::other),
            None => Err(io::Error::other("Python is shutting down")),
        }
    }
}
