//! One run of a command or one call of the library, with its cancellation flag, its progress and
//! its clock.
//!
//! A program may have several runs going at once, so none belongs to the process. Nearly every
//! function that loops or waits must notice a cancellation, down to a single request to a store. So
//! the run is not passed as an argument. Instead each thread has a current run, as it has a current
//! runtime in Tokio, and **code that starts a thread must hand the run on**:
//!
//! ```text
//! let run = Run::current();
//! std::thread::spawn(move || run.enter(work));
//! ```

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use super::progress::ProgressMeter;
use crate::error::{Error, ErrorKind, Result};

thread_local! {
    /// A thread that has entered no run has one of its own, which nobody else can cancel.
    static CURRENT: RefCell<Run> = RefCell::new(Run::new());
}

/// Stops the runs that it was given to, from any thread. Its clones are the same token.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Has those runs clean up and fail with [`ErrorKind::Interrupted`], which leaves their outputs
    /// as they were. One that is already committing may succeed. This cannot be taken back.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// A handle on one run. Its clones refer to the same run.
#[derive(Clone)]
pub struct Run {
    token: CancelToken,
    progress: Arc<ProgressMeter>,
    cleanup_started_at: Arc<OnceLock<Instant>>,
    started_at: SystemTime,
}

impl Run {
    /// A run that starts now.
    pub fn new() -> Self {
        Self::with_token(CancelToken::new())
    }

    /// A run that starts now, and that `token` cancels.
    pub fn with_token(token: CancelToken) -> Self {
        Self {
            token,
            progress: Arc::default(),
            cleanup_started_at: Arc::default(),
            started_at: SystemTime::now(),
        }
    }

    /// The run that this thread is working for.
    pub fn current() -> Self {
        CURRENT.with_borrow(Self::clone)
    }

    /// Calls `work` with this as the thread's current run, and then restores the previous one.
    pub fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        /// Restores the previous run even if `work` panics.
        struct Restore(Run);

        impl Drop for Restore {
            fn drop(&mut self) {
                self.0.attach_thread();
            }
        }

        let _previous = Restore(CURRENT.replace(self.clone()));
        work()
    }

    /// Makes this the thread's current run for good, for a pool whose threads all serve one run.
    pub fn attach_thread(&self) {
        CURRENT.set(self.clone());
    }

    /// Asks the run to stop. Returns whether it had been asked before.
    pub fn cancel(&self) -> bool {
        self.token.0.swap(true, Ordering::Relaxed)
    }

    pub fn progress(&self) -> &ProgressMeter {
        &self.progress
    }

    /// `None` unless the run was cancelled. The clock starts at the first call after that, so that
    /// stopping the work does not use up the time for cleaning up.
    #[cfg_attr(not(feature = "remote"), allow(dead_code))]
    pub(crate) fn time_spent_cleaning_up(&self) -> Option<Duration> {
        let is_cancelled = self.token.is_cancelled();
        is_cancelled.then(|| self.cleanup_started_at.get_or_init(Instant::now).elapsed())
    }

    /// The time that SQL calls "now". It is fixed, so that all tables of a pipeline agree on it.
    pub fn started_at(&self) -> SystemTime {
        self.started_at
    }
}

/// Fails if the current run was cancelled, so that it cleans up as it does after any other error.
///
/// Long loops, and anything that waits, call this at least a few times a second.
pub fn check_cancelled() -> Result<()> {
    if CURRENT.with_borrow(|run| run.token.is_cancelled()) {
        return Err(Error::new(
            ErrorKind::Interrupted,
            "interrupted; the output was left as it was",
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cancelling_one_run_leaves_the_others_going() {
        let cancelled = Run::new();
        cancelled.cancel();
        cancelled.enter(|| {
            Run::new().enter(check_cancelled).unwrap();
            let error = check_cancelled().unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Interrupted);
        });
        check_cancelled().unwrap();
    }
}
