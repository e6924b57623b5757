//! Reads a stream on a thread of its own, a little ahead of its use.
//!
//! So inflating runs beside the parsing, and a wait for a silent pipe can be interrupted.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::time::Duration;

use crate::runtime::{KB, Run, check_cancelled};

/// Every segment but the last is this long.
pub const SEGMENT: usize = 256 * KB;
const AHEAD: usize = 4;

pub struct Pump {
    segments: Receiver<io::Result<Vec<u8>>>,
    ended: bool,
    /// Takes segments back to be filled again. Freed on another thread, they would long stay resident.
    pub returns: Sender<Vec<u8>>,
}

/// The producer's end. It fails once the pump is dropped, which ends the thread.
pub struct Intake {
    segments: SyncSender<io::Result<Vec<u8>>>,
    returned: Receiver<Vec<u8>>,
}

impl Intake {
    pub fn drain(&self, mut reader: impl Read) -> io::Result<()> {
        loop {
            let segment = read_segment(&mut reader, self.returned.try_recv().unwrap_or_default())?;
            let last = segment.len() < SEGMENT;
            self.segments
                .send(Ok(segment))
                .map_err(|_| io::ErrorKind::BrokenPipe)?;
            if last {
                return Ok(());
            }
        }
    }
}

/// Makes `segment` a whole one, unless the reader ends first.
pub fn read_segment(reader: &mut impl Read, mut segment: Vec<u8>) -> io::Result<Vec<u8>> {
    if segment.len() != SEGMENT {
        segment = vec![0; SEGMENT];
    }
    let mut filled = 0;
    while filled < SEGMENT {
        match reader.read(&mut segment[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(cause),
        }
    }
    segment.truncate(filled);
    segment.shrink_to_fit();
    Ok(segment)
}

impl Pump {
    pub fn start(
        produce: impl FnOnce(&Intake) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let ((sender, segments), (returns, returned)) = (sync_channel(AHEAD), channel());
        let run = Run::current();
        std::thread::Builder::new()
            .name("read".into())
            .spawn(move || {
                let intake = Intake {
                    segments: sender,
                    returned,
                };
                if let Err(cause) = run.enter(|| produce(&intake)) {
                    // Nobody may be listening any more.
                    let _ = intake.segments.send(Err(cause));
                }
            })?;
        Ok(Self {
            segments,
            ended: false,
            returns,
        })
    }

    /// The next segment. One that is short is the last.
    pub fn segment(&mut self) -> io::Result<Vec<u8>> {
        while !self.ended {
            check_cancelled()?;
            match self.segments.recv_timeout(Duration::from_millis(100)) {
                Ok(segment) => {
                    return segment.inspect(|segment| self.ended = segment.len() < SEGMENT);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(io::Error::other("the reader stopped"));
                }
            }
        }
        Ok(Vec::new())
    }
}
