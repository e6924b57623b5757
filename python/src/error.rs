//! Turns errors into exceptions and warnings into Python's, with keywords for the flags they name.

use std::error::Error as _;
use std::io;

use fastetl::binding::Spelling;
use fastetl::{Error, ErrorKind};
use pyo3::exceptions::{PyKeyboardInterrupt, PyOSError};
use pyo3::prelude::*;

/// The Python module that defines the exceptions.
const ERRORS_MODULE: &str = "fastetl._errors";

/// The exception for `error`. One that a file object has raised comes back as it was.
pub fn to_exception(py: Python<'_>, error: Error) -> PyErr {
    let error = Spelling::Python.reword_error(error);
    let cause = error
        .source()
        .and_then(<dyn std::error::Error>::downcast_ref::<io::Error>);
    let inner = cause.and_then(io::Error::get_ref);
    if let Some(raised) = inner.and_then(|inner| inner.downcast_ref::<PyErr>()) {
        return raised.clone_ref(py);
    }
    let class = match (error.kind(), cause) {
        (ErrorKind::Interrupted, _) => return PyKeyboardInterrupt::new_err(()),
        (ErrorKind::Data, _) => "Error",
        (ErrorKind::Io, _) | (_, Some(_)) => return os_error(&error, cause),
        _ => "UsageError",
    };
    let fields = (
        error.to_string(),
        error.line(),
        error.column(),
        error.help(),
    );
    let module = py.import(ERRORS_MODULE);
    let exception = module.and_then(|module| module.getattr(class)?.call1(fields));
    exception.map_or_else(|failure| failure, PyErr::from_value)
}

/// From an error's number, Python chooses a subclass such as `FileNotFoundError`. A remote store's
/// error has no number, but PyO3 chooses one from its kind.
fn os_error(error: &Error, cause: Option<&io::Error>) -> PyErr {
    let message = with_help(error);
    match cause.map(|cause| (cause.raw_os_error(), cause.kind())) {
        Some((Some(number), _)) => PyOSError::new_err((number, message)),
        Some((None, kind)) => io::Error::new(kind, message).into(),
        None => PyOSError::new_err(message),
    }
}

/// All that `error` says, where there is only room for one text.
pub fn with_help(error: &Error) -> String {
    match error.help() {
        Some(help) => format!("{error}\nhelp: {help}"),
        None => error.to_string(),
    }
}

/// Issues a warning. That fails if the user has made warnings errors.
pub fn warn(py: Python<'_>, message: &str) -> PyResult<()> {
    py.import(ERRORS_MODULE)?.call_method1("warn", (message,))?;
    Ok(())
}

/// Has Python raise `exception`, which a signal's handler has raised, as soon as it runs code again.
/// No exception can pass through a stream's consumer, and this one must not be lost.
pub fn raise_again(py: Python<'_>, exception: PyErr) -> PyResult<()> {
    let threads = py.import("_thread")?;
    py.import(ERRORS_MODULE)?
        .call_method1("raise_at_next_interrupt", (exception,))?;
    threads.call_method0("interrupt_main")?;
    Ok(())
}
