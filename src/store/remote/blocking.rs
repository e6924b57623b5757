//! Runs the stores' async clients for blocking callers.
//!
//! A future is spawned on a Tokio runtime of our own, and its result comes back over a plain
//! channel. So any thread may wait for it, even one that belongs to another runtime. Only the
//! futures on this runtime must not, because they would block its few threads.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::runtime::{Builder, Handle, Runtime};
use tokio::task::AbortHandle;

use crate::error::{Error, ErrorKind};
use crate::runtime::{PerProcess, Run, check_cancelled};

/// How long a cancelled run may go on using stores, to finish a commit and to clean up. After that
/// it makes no more requests. To the store that is a kill, from which the next run recovers.
const CLEANUP_TIME: Duration = Duration::from_secs(5);
const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// The stores' runtime. The first call starts it.
pub fn runtime() -> io::Result<Handle> {
    static RUNTIME: PerProcess<Option<Runtime>> = PerProcess::new();
    RUNTIME.with(|slot| {
        let runtime = match slot {
            Some(runtime) => runtime,
            None => slot.insert(start_runtime()?),
        };
        Ok(runtime.handle().clone())
    })
}

fn start_runtime() -> io::Result<Runtime> {
    // Enough to decrypt at the rate of a fast network, while leaving the cores to the conversion.
    const MAX_THREADS: usize = 4;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Builder::new_multi_thread()
        .worker_threads(cores.min(MAX_THREADS))
        .thread_name("store")
        .enable_all()
        .build()
}

/// Starts `future` in the background.
pub fn spawn<T: Send + 'static>(
    future: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<AsyncTask<T>> {
    check_cleanup_time()?;
    let (sender, receiver) = mpsc::sync_channel(1);
    let task = runtime()?.spawn(async move {
        let _ = sender.send(future.await);
    });
    Ok(AsyncTask {
        result: receiver,
        abort_handle: task.abort_handle(),
    })
}

/// Runs a request that is safe to abandon, such as a read. See [`AsyncTask::join_cancellable`].
pub fn run_cancellable<T: Send + 'static>(
    future: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    spawn(future)?.join_cancellable()
}

/// Runs a request that changes the store. See [`AsyncTask::join`].
pub fn run_to_end<T: Send + 'static>(
    future: impl Future<Output = io::Result<T>> + Send + 'static,
) -> io::Result<T> {
    spawn(future)?.join()
}

/// A future that is running in the background. Dropping this cancels it.
pub struct AsyncTask<T> {
    result: mpsc::Receiver<io::Result<T>>,
    abort_handle: AbortHandle,
}

impl<T> AsyncTask<T> {
    /// Waits for the result, but gives up if the run is cancelled. Each wait gets a grace period
    /// first, because cleaning up after a cancellation has to read from the store too.
    pub fn join_cancellable(self) -> io::Result<T> {
        const GRACE_PERIOD: Duration = Duration::from_secs(2);
        let started = Instant::now();
        self.join_unless(|| {
            if started.elapsed() > GRACE_PERIOD {
                check_cancelled()?;
            }
            check_cleanup_time()
        })
    }

    /// Waits for the result for as long as the run may make requests at all, because a change that
    /// is abandoned might still take effect after it has been undone.
    pub fn join(self) -> io::Result<T> {
        self.join_unless(check_cleanup_time)
    }

    fn join_unless(self, check: impl Fn() -> io::Result<()>) -> io::Result<T> {
        loop {
            match self.result.recv_timeout(POLL_INTERVAL) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => return Err(task_died_error()),
                Err(RecvTimeoutError::Timeout) => check()?,
            }
        }
    }
}

impl<T> Drop for AsyncTask<T> {
    fn drop(&mut self) {
        self.abort_handle.abort();
    }
}

fn check_cleanup_time() -> io::Result<()> {
    let elapsed = Run::current().time_spent_cleaning_up();
    if elapsed.is_some_and(|elapsed| elapsed > CLEANUP_TIME) {
        let message = "interrupted while waiting for the store";
        return Err(Error::new(ErrorKind::Interrupted, message).into());
    }
    Ok(())
}

fn task_died_error() -> io::Error {
    io::Error::other("the store's client stopped unexpectedly")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thread_of_another_runtime_can_wait() {
        let other_runtime = Builder::new_current_thread().build().unwrap();
        let result = other_runtime.block_on(async { run_cancellable(async { Ok(7) }) });
        assert_eq!(result.unwrap(), 7);
    }
}
