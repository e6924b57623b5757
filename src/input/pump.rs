//! Reads a stream on a thread of its own, a little ahead of its use.
//!
//! So inflating runs beside the parsing, and a wait for a silent pipe can be interrupted.

use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use crate::interrupt;
use crate::size::KB;

/// Every segment but the last is this long.
pub const SEGMENT: usize = 256 * KB;
const AHEAD: usize = 4;

pub struct Pump {
    segments: Receiver<io::Result<Vec<u8>>>,
    ended: bool,
}

/// The producer's end. It fails once the pump is dropped, which ends the thread.
pub struct Intake(SyncSender<io::Result<Vec<u8>>>);

impl Intake {
    pub fn drain(&self, mut reader: impl Read) -> io::Result<()> {
        loop {
            let segment = read_segment(&mut reader)?;
            let last = segment.len() < SEGMENT;
            self.0.send(Ok(segment)).map_err(|_| io::ErrorKind::BrokenPipe)?;
            if last {
                return Ok(());
            }
        }
    }
}

/// A whole segment, unless the reader ends first.
pub fn read_segment(reader: &mut impl Read) -> io::Result<Vec<u8>> {
    let (mut segment, mut filled) = (vec![0; SEGMENT], 0);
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
    pub fn start(produce: impl FnOnce(&Intake) -> io::Result<()> + Send + 'static) -> io::Result<Self> {
        let (sender, segments) = sync_channel(AHEAD);
        std::thread::Builder::new().name("read".into()).spawn(move || {
            let intake = Intake(sender);
            if let Err(cause) = produce(&intake) {
                // Nobody may be listening any more.
                let _ = intake.0.send(Err(cause));
            }
        })?;
        Ok(Self { segments, ended: false })
    }

    /// The next segment. One that is short is the last.
    pub fn segment(&mut self) -> io::Result<Vec<u8>> {
        while !self.ended {
            interrupt::check()?;
            match self.segments.recv_timeout(Duration::from_millis(100)) {
                Ok(segment) => return segment.inspect(|segment| self.ended = segment.len() < SEGMENT),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Err(io::Error::other("the reader stopped")),
            }
        }
        Ok(Vec::new())
    }
}
