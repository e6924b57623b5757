//! The Tokio threads on which queries are planned and run, and waiting for them in a way that
//! Ctrl-C can always end.
//!
//! DataFusion's optimiser and some of its operators never check for cancellation. So the caller
//! does none of that work itself, and leaves behind a thread that does not stop in time.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Duration;

use tokio::runtime::{Builder, Runtime};

use crate::error::{Error, Result};
use crate::runtime::{MB, Run, check_cancelled};

/// How often a caller that waits checks for Ctrl-C.
const CANCEL_POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long busy threads are waited for at the end.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(2);
/// Expressions are evaluated by recursion, and those that users write can be long.
const THREAD_STACK_BYTES: usize = 16 * MB;

/// The threads of one engine.
pub struct QueryThreads {
    /// `None` after [`Self::stop`].
    runtime: Option<Runtime>,
}

impl QueryThreads {
    /// Starts `count` threads that work for the current run.
    pub fn start(count: usize) -> Result<Self> {
        let run = Run::current();
        let runtime = Builder::new_multi_thread()
            .on_thread_start(move || run.attach_thread())
            .worker_threads(count.max(1))
            .thread_stack_size(THREAD_STACK_BYTES)
            .enable_time()
            .build()
            .map_err(|cause| Error::io("start threads", cause))?;
        Ok(Self {
            runtime: Some(runtime),
        })
    }

    /// Does `work`, which may compute for long without yielding, on a thread of its own.
    pub fn run<T: Send + 'static>(
        &self,
        work: impl Future<Output = Result<T>> + Send + 'static,
    ) -> Result<T> {
        let handle = self.runtime().handle().clone();
        let task = self.runtime().spawn_blocking(move || handle.block_on(work));
        self.wait(task)?
            .unwrap_or_else(|failure| std::panic::resume_unwind(failure.into_panic()))
    }

    /// Waits for `future`, which must be quick to poll or check for Ctrl-C itself.
    /// Fails if the run is cancelled.
    ///
    /// Tokio's own timeouts will not do, since they only fire while some worker is idle.
    pub fn wait<F: Future>(&self, future: F) -> Result<F::Output> {
        let _entered = self.runtime().enter();
        let waker = Waker::from(Arc::new(Unpark(thread::current())));
        let mut future = pin!(future);
        loop {
            check_cancelled()?;
            match future.as_mut().poll(&mut Context::from_waker(&waker)) {
                Poll::Ready(output) => return Ok(output),
                Poll::Pending => thread::park_timeout(CANCEL_POLL_INTERVAL),
            }
        }
    }

    /// Ends the threads, apart from any that is still busy after a short wait.
    pub fn stop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_timeout(SHUTDOWN_TIMEOUT);
        }
    }

    fn runtime(&self) -> &Runtime {
        self.runtime.as_ref().expect("the threads are running")
    }
}

/// Wakes a thread that is parked.
struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::error::ErrorKind;

    #[test]
    fn cancelling_ends_the_wait_for_work_that_never_checks() {
        let run = Run::new();
        let (release, released) = mpsc::channel::<()>();
        let threads = run.enter(|| QueryThreads::start(1)).unwrap();
        let stuck = async move {
            Run::current().cancel();
            Ok(released.recv())
        };
        let error = run.enter(|| threads.run(stuck)).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Interrupted);
        drop(release);
    }
}
