//! How far a run has come: counters that its threads update, and a watcher that reads them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::{Run, lock};

const WATCH_INTERVAL: Duration = Duration::from_millis(150);

/// What a run is busy with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Reading the inputs only to find their types.
    Inferring,
    /// Reading the rows, and writing those that go straight to one file.
    Reading,
    /// Writing the rows that were set aside to be sorted into partitions, files or row groups.
    Writing,
}

/// How far a run has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is busy with. `done` starts from zero at each stage.
    pub stage: Stage,
    /// How often it has started to read the rows: 2 after a late value has changed a type.
    pub pass: u64,
    /// The bytes of input that were read, as they are stored; or while writing, the rows.
    pub done: u64,
    /// What `done` will reach. It is not known for a pipe.
    pub total: Option<u64>,
}

/// The counters of one run.
#[derive(Default)]
pub struct ProgressMeter {
    /// The bytes of input that the latest pass has read.
    pub bytes_read: Arc<AtomicU64>,
    pub rows_written: AtomicU64,
    /// The current stage as it began. `None` until one has.
    started: Mutex<Option<Progress>>,
}

impl ProgressMeter {
    /// Begins a `stage` that has `total` to do.
    pub fn start(&self, stage: Stage, total: Option<u64>) {
        let mut started = lock(&self.started);
        let earlier_passes = started.map_or(0, |progress| progress.pass);
        self.counter(stage).store(0, Relaxed);
        *started = Some(Progress {
            stage,
            pass: earlier_passes + u64::from(stage == Stage::Reading),
            done: 0,
            total,
        });
    }

    /// `None` until a stage has begun.
    pub fn read(&self) -> Option<Progress> {
        let started = lock(&self.started);
        let mut progress = (*started)?;
        // A chunk that is read again is counted again.
        let limit = progress.total.unwrap_or(u64::MAX);
        progress.done = self.counter(progress.stage).load(Relaxed).min(limit);
        Some(progress)
    }

    fn counter(&self, stage: Stage) -> &AtomicU64 {
        match stage {
            Stage::Inferring | Stage::Reading => &self.bytes_read,
            Stage::Writing => &self.rows_written,
        }
    }
}

/// Does `work`, while another thread gives the current run's progress to `report` several times a
/// second. Work that ends sooner than that is not reported.
pub fn watch<T>(mut report: impl FnMut(Progress) + Send, work: impl FnOnce() -> T) -> T {
    let run = Run::current();
    std::thread::scope(|scope| {
        // Dropping the sender, however `work` ends, tells the other thread to stop.
        let (_sender, finished) = channel::<()>();
        scope.spawn(move || {
            while finished.recv_timeout(WATCH_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                if let Some(progress) = run.progress().read() {
                    report(progress);
                }
            }
        });
        work()
    })
}
