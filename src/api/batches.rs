//! Rows as Arrow record batches, which a thread produces a little ahead of their reader.

use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::task::Poll;
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fmt, mem};

use arrow_array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};

use crate::error::{Error, Result};
use crate::runtime::{MB, Run};

/// How many batches are parsed ahead of the caller.
const READ_AHEAD: usize = 8;
/// The stack of a thread that does a run's work. The limits on a query's depth are set for this much,
/// which a main thread has.
pub const STACK_BYTES: usize = 8 * MB;

/// Hands on one batch. It fails once the batches are no longer wanted.
pub type BatchSender<'a> = &'a mut (dyn FnMut(RecordBatch) -> Result<()> + Send);

/// Sends all batches, and returns the warnings.
type Producer = Box<dyn FnOnce(SyncSender<RecordBatch>) -> Result<Vec<String>> + Send>;
type ProducerThread = JoinHandle<Result<Vec<String>>>;

/// A text file's rows, in order. They are parsed a little ahead, on other threads, from the time
/// that the first batch is asked for. Dropping it stops that.
pub struct Batches {
    schema: SchemaRef,
    state: State,
}

enum State {
    Unstarted(Producer),
    Running {
        batches: Receiver<RecordBatch>,
        thread: ProducerThread,
    },
    Ended {
        warnings: Vec<String>,
    },
}

impl Batches {
    /// The batches that `produce` sends, as part of `run`. It returns the warnings.
    pub(crate) fn new(
        schema: SchemaRef,
        run: Run,
        produce: impl FnOnce(BatchSender) -> Result<Vec<String>> + Send + 'static,
    ) -> Self {
        let producer = move |sender: SyncSender<_>| {
            let unwanted = |_| Error::usage("the batches are no longer wanted");
            run.enter(|| produce(&mut |batch| sender.send(batch).map_err(unwanted)))
        };
        Self {
            schema,
            state: State::Unstarted(Box::new(producer)),
        }
    }

    /// The schema of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// What was assumed or left out. Empty until the last batch has been taken.
    pub fn warnings(&self) -> &[String] {
        match &self.state {
            State::Ended { warnings } => warnings,
            _ => &[],
        }
    }

    /// The same batches, for whatever takes a [`RecordBatchReader`]. Its errors are
    /// [`ArrowError::ExternalError`]s that hold an [`Error`]. It cannot give the
    /// [warnings](Self::warnings), so iterate over the batches themselves if rows may be skipped.
    pub fn into_reader(self) -> impl RecordBatchReader + Send + 'static {
        let schema = self.schema();
        let to_arrow = |error: Error| ArrowError::ExternalError(Box::new(error));
        RecordBatchIterator::new(self.map(move |batch| batch.map_err(to_arrow)), schema)
    }

    /// Waits for the next batch, but no longer than `timeout`. There is none after an error.
    pub(crate) fn next_within(&mut self, timeout: Duration) -> Result<Poll<Option<RecordBatch>>> {
        let warnings = Vec::new();
        let (batches, thread) = match mem::replace(&mut self.state, State::Ended { warnings }) {
            State::Unstarted(producer) => start(producer)?,
            State::Running { batches, thread } => (batches, thread),
            ended @ State::Ended { .. } => {
                self.state = ended;
                return Ok(Poll::Ready(None));
            }
        };
        let next = match batches.recv_timeout(timeout) {
            Ok(batch) => Poll::Ready(Some(batch)),
            Err(RecvTimeoutError::Timeout) => Poll::Pending,
            Err(RecvTimeoutError::Disconnected) => {
                let warnings = thread.join().unwrap_or_else(|panic| resume_unwind(panic))?;
                self.state = State::Ended { warnings };
                return Ok(Poll::Ready(None));
            }
        };
        self.state = State::Running { batches, thread };
        Ok(next)
    }
}

fn start(producer: Producer) -> Result<(Receiver<RecordBatch>, ProducerThread)> {
    let (sender, batches) = sync_channel(READ_AHEAD);
    let builder = thread::Builder::new().stack_size(STACK_BYTES);
    let thread = builder.spawn(move || producer(sender));
    Ok((
        batches,
        thread.map_err(|cause| Error::io("start a thread", cause))?,
    ))
}

impl Iterator for Batches {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self.next_within(Duration::MAX) {
                Ok(Poll::Pending) => {}
                Ok(Poll::Ready(batch)) => return batch.map(Ok),
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

impl fmt::Debug for Batches {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Batches");
        fields.field("schema", &self.schema).finish_non_exhaustive()
    }
}
