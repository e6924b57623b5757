//! Does a call's work on a thread of its own.
//!
//! Python runs signal handlers only on its main thread, and only when asked to. So the caller's
//! thread waits, without the GIL, and wakes often to ask.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use fastetl::{CancelToken, binding};
use pyo3::prelude::*;

use crate::error::to_exception;

pub const SIGNAL_CHECK_INTERVAL: Duration = Duration::from_millis(50);
/// How long a cancelled run gets to clean up. One that waits in the system, as for the other end of
/// a FIFO, is then left behind. It can commit nothing.
const CLEANUP_TIME: Duration = Duration::from_secs(8);

/// Returns the result of `work`. If a signal's handler raises an exception first, as Ctrl-C does,
/// the work is cancelled and that exception is raised.
pub fn call<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce() -> fastetl::Result<T> + Send + 'static,
) -> PyResult<T> {
    let token = CancelToken::new();
    let run_token = token.clone();
    let (sender, mut finished) = channel::<()>();
    let worker = thread::Builder::new()
        .stack_size(binding::STACK_BYTES)
        .spawn(move || {
            // It is dropped however the work ends.
            let _sender = sender;
            binding::as_run(&run_token, work)
        })?;
    while !wait(py, &mut finished, SIGNAL_CHECK_INTERVAL) {
        if let Err(interrupt) = py.check_signals() {
            token.cancel();
            wait(py, &mut finished, CLEANUP_TIME);
            return Err(interrupt);
        }
    }
    let joined = py.detach(|| worker.join());
    let result = joined.unwrap_or_else(|panic| resume_unwind(panic));
    result.map_err(|error| to_exception(py, error))
}

/// Returns whether the work has ended within `timeout`.
fn wait(py: Python<'_>, finished: &mut Receiver<()>, timeout: Duration) -> bool {
    py.detach(move || finished.recv_timeout(timeout)) != Err(RecvTimeoutError::Timeout)
}
