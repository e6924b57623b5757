//! What a call reads: paths, or a binary file object.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::{Duration, Instant};

use fastetl::binding::Input;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// How long Python's exit waits for a read. One that takes longer is most likely of a silent pipe.
const LAST_READ_TIME: Duration = Duration::from_secs(2);

static IS_EXITING: AtomicBool = AtomicBool::new(false);
static READS_UNDER_WAY: AtomicUsize = AtomicUsize::new(0);

/// Lets no further read start, and waits for those that have. An exiting Python ends any thread that
/// asks for the GIL, wherever it is, and in the middle of our code that would be a crash.
pub fn stop_reading() {
    IS_EXITING.store(true, SeqCst);
    let started = Instant::now();
    while READS_UNDER_WAY.load(SeqCst) > 0 && started.elapsed() < LAST_READ_TIME {
        thread::sleep(Duration::from_millis(1));
    }
}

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
        READS_UNDER_WAY.fetch_add(1, SeqCst);
        let read = || Python::try_attach(|py| self.read_into(py, buffer));
        let outcome = (!IS_EXITING.load(SeqCst)).then(read).flatten();
        READS_UNDER_WAY.fetch_sub(1, SeqCst);
        match outcome {
            // The exception travels inside the error, and is raised again at the end of the call.
            Some(result) => result.map_err(io::Error::other),
            None => Err(io::Error::other("Python is shutting down")),
        }
    }
}
