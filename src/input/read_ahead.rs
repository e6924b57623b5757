//! Reads a stream on a thread of its own, a few segments ahead of its use.
//!
//! This lets decompression run beside parsing, and lets Ctrl-C interrupt the wait for a silent
//! pipe.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::time::Duration;

use crate::runtime::{KB, Run, check_cancelled};

/// A stream is handed over in segments. Every segment but the last has this size.
pub const SEGMENT_SIZE: usize = 256 * KB;
const MAX_SEGMENTS_AHEAD: usize = 4;
const CANCEL_CHECK_INTERVAL: Duration = Duration::from_millis(100);

/// The consumer's end of a stream that another thread reads. Dropping it ends that thread.
pub struct ReadAhead {
    segments: Receiver<io::Result<Vec<u8>>>,
    ended: bool,
    /// Takes used segments back to be filled again. If they were freed on another thread, the
    /// allocator would keep their memory for a long time.
    pub recycler: Sender<Vec<u8>>,
}

impl ReadAhead {
    /// Runs `produce` on a new thread. If that fails, the error follows the segments that it sent.
    pub fn start(
        produce: impl FnOnce(&SegmentSender) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let (filled, segments) = sync_channel(MAX_SEGMENTS_AHEAD);
        let (recycler, recycled) = channel();
        let run = Run::current();
        let read = move || {
            let sender = SegmentSender { filled, recycled };
            if let Err(cause) = run.enter(|| produce(&sender)) {
                // The consumer may be gone, and then nobody needs the error.
                let _ = sender.filled.send(Err(cause));
            }
        };
        std::thread::Builder::new()
            .name("read".into())
            .spawn(read)?;
        Ok(Self {
            segments,
            ended: false,
            recycler,
        })
    }

    /// Waits for the next segment. A short one is the last, and only empty ones follow it.
    pub fn next_segment(&mut self) -> io::Result<Vec<u8>> {
        if self.ended {
            return Ok(Vec::new());
        }
        loop {
            check_cancelled()?;
            match self.segments.recv_timeout(CANCEL_CHECK_INTERVAL) {
                Ok(received) => {
                    let segment = received?;
                    self.ended = segment.len() < SEGMENT_SIZE;
                    return Ok(segment);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(io::Error::other("the reader stopped"));
                }
            }
        }
    }
}

/// The producer's end of a [`ReadAhead`].
pub struct SegmentSender {
    filled: SyncSender<io::Result<Vec<u8>>>,
    recycled: Receiver<Vec<u8>>,
}

impl SegmentSender {
    /// Sends all that `reader` has. Fails as soon as the consumer is gone.
    pub fn send_all(&self, mut reader: impl Read) -> io::Result<()> {
        loop {
            let buffer = self.recycled.try_recv().unwrap_or_default();
            let segment = read_segment(&mut reader, buffer)?;
            let is_last = segment.len() < SEGMENT_SIZE;
            self.filled
                .send(Ok(segment))
                .map_err(|_| io::ErrorKind::BrokenPipe)?;
            if is_last {
                return Ok(());
            }
        }
    }
}

/// Reads a full segment, unless the reader ends first. `buffer` is reused if it has the right size.
fn read_segment(reader: &mut impl Read, mut buffer: Vec<u8>) -> io::Result<Vec<u8>> {
    if buffer.len() != SEGMENT_SIZE {
        buffer = vec![0; SEGMENT_SIZE];
    }
    let filled = fill(reader, &mut buffer)?;
    buffer.truncate(filled);
    buffer.shrink_to_fit();
    Ok(buffer)
}

/// Fills `buffer`, unless the reader ends first. Returns how much was read.
pub fn fill(reader: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match reader.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(filled)
}
