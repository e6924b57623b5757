//! Runs the stores' async clients for blocking callers.
//!
//! Work is spawned on a runtime of our own and awaited over a plain channel, so any thread may call,
//! even one that belongs to another runtime. Tasks on this one must not.

use std::io;
use std::sync::OnceLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::AbortHandle;

use crate::runtime::check_cancelled;

pub fn handle() -> io::Result<&'static Handle> {
    // Enough to decrypt at the rate of a fast network, and to leave the cores to the conversion.
    const THREADS: usize = 4;
    static RUNTIME: OnceLock<io::Result<Runtime>> = OnceLock::new();
    let runtime = RUNTIME.get_or_init(|| {
        let threads = std::thread::available_parallelism()
            .map_or(1, usize::from)
            .min(THREADS);
        Builder::new_multi_thread()
            .worker_threads(threads)
            .thread_name("store")
            .enable_all()
            .build()
    });
    runtime
        .as_ref()
        .map(Runtime::handle)
        .map_err(|cause| io::Error::other(cause.to_string()))
}

/// Work under way. Dropping this cancels it.
pub struct Task<T> {
    outcome: mpsc::Receiver<io::Result<T>>,
    task: AbortHandle,
}

pub fn spawn<T: Send + 'static>(
    work: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<Task<T>> {
    let (sender, outcome) = mpsc::sync_channel(1);
    let task = handle()?
        .spawn(async move { drop(sender.send(work.await)) })
        .abort_handle();
    Ok(Task { outcome, task })
}

/// Waits for a request that changes nothing.
pub fn ask<T: Send + 'static>(
    work: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    spawn(work)?.wait()
}

/// Waits for a request that changes the store.
pub fn change<T: Send + 'static>(
    work: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    spawn(work)?.finish()
}

impl<T> Task<T> {
    /// Gives up after an interrupt, but not at once: cleaning up asks questions too.
    pub fn wait(self) -> io::Result<T> {
        const GRACE: Duration = Duration::from_secs(2);
        let began = Instant::now();
        loop {
            match self.outcome.recv_timeout(Duration::from_millis(100)) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Disconnected) => return Err(lost()),
                Err(RecvTimeoutError::Timeout) if began.elapsed() > GRACE => check_cancelled()?,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    /// Waits to the end, since a change that is abandoned might yet happen after its undoing.
    pub fn finish(self) -> io::Result<T> {
        self.outcome.recv().map_err(|_| lost())?
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.task.abort();
    }
}

fn lost() -> io::Error {
    io::Error::other("the store's client stopped unexpectedly")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_thread_of_another_runtime_can_wait() {
        let other = tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap();
        assert_eq!(
            other
                .block_on(async { super::ask(async { Ok(7) }) })
                .unwrap(),
            7
        );
    }
}
