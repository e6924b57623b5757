//! An open input that threads read at any offset, so that one engine serves files and streams.
//!
//! Of a stream, only a window is held: from what was last released to what was last asked for.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::pump::{Pump, SEGMENT};
use crate::error::{Error, Result};
use crate::runtime::lock;

pub struct Text {
    name: String,
    kind: Kind,
}

enum Kind {
    File { file: File, len: u64 },
    Stream(Stream),
}

struct Stream {
    window: Mutex<Window>,
    grown: Condvar,
    returns: Sender<Vec<u8>>,
}

struct Window {
    /// Away while a thread waits on it, so that others can read what is already here.
    pump: Option<Pump>,
    /// The offset of the first segment.
    start: u64,
    segments: VecDeque<Arc<Vec<u8>>>,
    /// How the stream ended, once it has.
    end: Option<Result<()>>,
}

impl Text {
    pub(super) fn of_file(name: &str, file: File, len: u64) -> Self {
        Self {
            name: name.into(),
            kind: Kind::File { file, len },
        }
    }

    pub(super) fn of_stream(name: &str, pump: Pump, start: u64) -> Self {
        let returns = pump.returns.clone();
        let window = Window {
            pump: Some(pump),
            start,
            segments: VecDeque::new(),
            end: None,
        };
        Self {
            name: name.into(),
            kind: Kind::Stream(Stream {
                window: Mutex::new(window),
                grown: Condvar::new(),
                returns,
            }),
        }
    }

    /// Fills `buffer` from `offset`, unless the text ends first. Returns how much was read.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let count = self.at_most(offset, buffer.len());
        let read = match &self.kind {
            Kind::Stream(stream) => stream.read_at(offset, buffer),
            Kind::File { file, .. } => match file.read_exact_at(&mut buffer[..count], offset) {
                Ok(()) => Ok(count),
                Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => Err(Error::io(
                    "read",
                    io::Error::other("the file shrank while it was being read"),
                )),
                Err(cause) => Err(Error::io("read", cause)),
            },
        };
        read.map_err(|error| error.in_source(&self.name))
    }

    pub fn read_vec(&self, offset: u64, most: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.at_most(offset, most)];
        let count = self.read_at(offset, &mut bytes)?;
        bytes.truncate(count);
        Ok(bytes)
    }

    /// `wanted`, or less where the text is known to end sooner: a small file needs no large buffer.
    pub fn at_most(&self, offset: u64, wanted: usize) -> usize {
        match self.kind {
            Kind::File { len, .. } => len.saturating_sub(offset).min(wanted as u64) as usize,
            Kind::Stream(_) => wanted,
        }
    }

    /// Whether there is a byte at `offset`.
    pub fn reaches(&self, offset: u64) -> Result<bool> {
        match &self.kind {
            Kind::File { len, .. } => Ok(offset < *len),
            Kind::Stream(stream) => match self.read_at(offset, &mut [0]) {
                Err(_) if offset < lock(&stream.window).start => Ok(true),
                read => Ok(read? == 1),
            },
        }
    }

    /// Lets a stream drop what lies before `offset`. Reading that again is an error.
    pub fn release(&self, offset: u64) {
        let Kind::Stream(stream) = &self.kind else {
            return;
        };
        let mut window = lock(&stream.window);
        while window.start + SEGMENT as u64 <= offset
            && let Some(segment) = window.segments.pop_front()
        {
            window.start += SEGMENT as u64;
            // The pump may have ended.
            let _ = Arc::into_inner(segment).map(|segment| stream.returns.send(segment));
        }
    }
}

impl Stream {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let Some((segment, within)) = self.segment_at(offset + filled as u64)? else {
                break;
            };
            let count = (segment.len() - within).min(buffer.len() - filled);
            buffer[filled..filled + count].copy_from_slice(&segment[within..within + count]);
            filled += count;
        }
        Ok(filled)
    }

    /// The segment that holds `offset`, and where in it.
    fn segment_at(&self, offset: u64) -> Result<Option<(Arc<Vec<u8>>, usize)>> {
        let mut window = lock(&self.window);
        loop {
            let released =
                || Error::io("read", io::Error::other("that part of the stream is gone"));
            let into = offset.checked_sub(window.start).ok_or_else(released)? as usize;
            let (number, within) = (into / SEGMENT, into % SEGMENT);
            if let Some(segment) = window
                .segments
                .get(number)
                .filter(|segment| within < segment.len())
            {
                return Ok(Some((segment.clone(), within)));
            }
            if let Some(end) = &window.end {
                return end.clone().map(|()| None);
            }
            let Some(mut pump) = window.pump.take() else {
                window = self
                    .grown
                    .wait(window)
                    .unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(window);
            let segment = pump.segment();
            window = lock(&self.window);
            window.pump = Some(pump);
            match segment {
                Ok(segment) => {
                    window.end = (segment.len() < SEGMENT).then_some(Ok(()));
                    window.segments.push_back(Arc::new(segment));
                }
                Err(cause) => window.end = Some(Err(Error::io("read", cause))),
            }
            self.grown.notify_all();
        }
    }
}
