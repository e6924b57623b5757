//! Hands rows to other libraries through Arrow's C stream interface, without copying them.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::Poll;

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{RecordBatch, RecordBatchIterator};
use arrow_schema::ArrowError;
use fastetl::binding::{self, Spelling, Stream};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::call::{SIGNAL_CHECK_INTERVAL, call};
use crate::error::{raise_again, warn, with_help};

/// The rows of a text or a query.
#[pyclass(frozen, module = "fastetl._native")]
pub struct Table(Arc<SharedTable>);

struct SharedTable {
    rows: binding::Table,
    /// Each warning is issued once, however many streams a consumer opens.
    warned: Mutex<HashSet<String>>,
}

impl Table {
    pub fn new(rows: binding::Table) -> Self {
        let warned = Mutex::default();
        Self(Arc::new(SharedTable { rows, warned }))
    }
}

#[pymethods]
impl Table {
    /// A capsule with a new stream of all rows.
    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        let table = self.0.clone();
        let stream = call(py, move || table.rows.stream())?;
        self.0.warn_once(py, &stream.early_warnings)?;
        let schema = stream.schema();
        let reader = StreamReader {
            stream,
            table: self.0.clone(),
            failure: None,
        };
        let exported =
            FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(reader, schema)));
        PyCapsule::new_with_value(py, exported, c"arrow_array_stream")
    }
}

impl SharedTable {
    fn warn_once(&self, py: Python<'_>, warnings: &[String]) -> PyResult<()> {
        for warning in warnings {
            // The lock must not be held in Python's code, which may let another thread in.
            let warned = || self.warned.lock().unwrap_or_else(PoisonError::into_inner);
            if !warned().contains(warning) {
                warn(py, warning)?;
                warned().insert(warning.clone());
            }
        }
        Ok(())
    }
}

/// What a consumer calls for each batch: from any thread, with or without the GIL.
struct StreamReader {
    stream: Stream,
    table: Arc<SharedTable>,
    /// It is repeated, so that a consumer which asks again does not take the rows for complete.
    failure: Option<String>,
}

impl StreamReader {
    /// The interface carries only an error's text. The consumer raises an exception of its own.
    fn next_batch(&mut self, py: Python<'_>) -> Result<Option<RecordBatch>, String> {
        loop {
            self.check_signals(py)?;
            // Our threads need the GIL to read a file object.
            let polled = py.detach(|| self.stream.next_within(SIGNAL_CHECK_INTERVAL));
            match polled.map_err(|error| with_help(&Spelling::Python.reword_error(error)))? {
                Poll::Pending => {}
                Poll::Ready(Some(batch)) => return Ok(Some(batch)),
                Poll::Ready(None) => {
                    let warned = self.table.warn_once(py, self.stream.warnings());
                    return warned.map(|()| None).map_err(|raised| raised.to_string());
                }
            }
        }
    }

    fn check_signals(&self, py: Python<'_>) -> Result<(), String> {
        let Err(raised) = py.check_signals() else {
            return Ok(());
        };
        self.stream.cancel();
        let message = raised.to_string();
        raise_again(py, raised).map_err(|failure| failure.to_string())?;
        Err(message)
    }
}

impl Iterator for StreamReader {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.failure.is_none() {
            // A panic that reached the consumer's C code would end the process.
            let attached = AssertUnwindSafe(|| Python::try_attach(|py| self.next_batch(py)));
            self.failure = Some(match catch_unwind(attached) {
                Ok(Some(Ok(batch))) => return batch.map(Ok),
                // The text becomes a C string.
                Ok(Some(Err(message))) => message.replace('\0', "\\0"),
                Ok(None) => "Python is shutting down".into(),
                Err(_) => "fastetl has met a bug of its own".into(),
            });
        }
        let message = self.failure.clone()?;
        Some(Err(ArrowError::ExternalError(message.into())))
    }
}
