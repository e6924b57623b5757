//! An open input that threads read at any offset, so that one scanner serves files and streams.
//!
//! A file is read in place. Of a stream, only a window is held in memory. The window grows when a
//! thread reads past its end, and shrinks when the scanner releases what it has finished with.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::mpsc::Sender;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use super::read_ahead::{ReadAhead, SEGMENT_SIZE};
use crate::error::{Error, Result};
use crate::runtime::lock;

/// The decompressed bytes of an open input. Errors from reading them name the input.
pub struct InputText {
    name: String,
    backing: TextBacking,
}

enum TextBacking {
    File { file: File, len: u64 },
    Stream(WindowedStream),
}

struct WindowedStream {
    window: Mutex<StreamWindow>,
    /// Signalled when the window has gained a segment, or the stream has ended.
    grown: Condvar,
    recycler: Sender<Vec<u8>>,
}

struct StreamWindow {
    /// The thread that waits for the next segment takes this out and unlocks the window, so that
    /// other threads can go on reading the segments that are here.
    read_ahead: Option<ReadAhead>,
    /// The offset of the first segment.
    start: u64,
    segments: VecDeque<Arc<Vec<u8>>>,
    /// What lies before this offset is no longer wanted, even if it has yet to arrive.
    released: u64,
    /// How the stream ended, once it has.
    outcome: Option<Result<()>>,
}

impl InputText {
    pub(super) fn of_file(name: &str, file: File, len: u64) -> Self {
        Self {
            name: name.into(),
            backing: TextBacking::File { file, len },
        }
    }

    /// `start` is the offset of the stream's first byte.
    pub(super) fn of_stream(name: &str, read_ahead: ReadAhead, start: u64) -> Self {
        let recycler = read_ahead.recycler.clone();
        let window = StreamWindow {
            read_ahead: Some(read_ahead),
            start,
            segments: VecDeque::new(),
            released: 0,
            outcome: None,
        };
        let stream = WindowedStream {
            window: Mutex::new(window),
            grown: Condvar::new(),
            recycler,
        };
        Self {
            name: name.into(),
            backing: TextBacking::Stream(stream),
        }
    }

    /// Fills `buffer` from `offset`, unless the text ends first. Returns how much was read.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let read = match &self.backing {
            TextBacking::Stream(stream) => stream.read_at(offset, buffer),
            TextBacking::File { file, .. } => {
                let count = self.clamp_length(offset, buffer.len());
                read_file_at(file, offset, &mut buffer[..count])
            }
        };
        read.map_err(|error| error.in_source(&self.name))
    }

    /// Reads `length` bytes from `offset`, or fewer if the text ends first.
    pub fn read_vec(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.clamp_length(offset, length)];
        let count = self.read_at(offset, &mut bytes)?;
        bytes.truncate(count);
        Ok(bytes)
    }

    /// `length`, or less if the text is known to end sooner. A small file needs no large buffer.
    pub fn clamp_length(&self, offset: u64, length: usize) -> usize {
        match self.backing {
            TextBacking::File { len, .. } => len.saturating_sub(offset).min(length as u64) as usize,
            TextBacking::Stream(_) => length,
        }
    }

    /// Whether there is a byte at `offset`, even one that has been released.
    pub fn has_byte_at(&self, offset: u64) -> Result<bool> {
        match &self.backing {
            TextBacking::File { len, .. } => Ok(offset < *len),
            TextBacking::Stream(stream) => match self.read_at(offset, &mut [0]) {
                Err(_) if offset < lock(&stream.window).start => Ok(true),
                read => Ok(read? == 1),
            },
        }
    }

    /// Lets a stream drop what lies before `offset`. Reading that again is an error.
    pub fn release(&self, offset: u64) {
        let TextBacking::Stream(stream) = &self.backing else {
            return;
        };
        let mut window = lock(&stream.window);
        window.released = window.released.max(offset);
        window.drop_released(&stream.recycler);
    }
}

/// Fills all of `buffer`, which lies within the length that the file had when it was listed.
fn read_file_at(file: &File, offset: u64, buffer: &mut [u8]) -> Result<usize> {
    match file.read_exact_at(buffer, offset) {
        Ok(()) => Ok(buffer.len()),
        Err(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => {
            Err(read_error("the file shrank while it was being read"))
        }
        Err(cause) => Err(Error::io("read", cause)),
    }
}

fn read_error(reason: &str) -> Error {
    Error::io("read", io::Error::other(reason))
}

impl WindowedStream {
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            let Some((segment, start)) = self.segment_at(offset + filled as u64)? else {
                break;
            };
            let count = (segment.len() - start).min(buffer.len() - filled);
            buffer[filled..filled + count].copy_from_slice(&segment[start..start + count]);
            filled += count;
        }
        Ok(filled)
    }

    /// Waits for the segment that holds `offset`, and returns it with the offset's position in it.
    /// `None` if the stream ends before that.
    fn segment_at(&self, offset: u64) -> Result<Option<(Arc<Vec<u8>>, usize)>> {
        let mut window = lock(&self.window);
        loop {
            let Some(in_window) = offset.checked_sub(window.start) else {
                return Err(read_error("that part of the stream is gone"));
            };
            let index = in_window as usize / SEGMENT_SIZE;
            let in_segment = in_window as usize % SEGMENT_SIZE;
            if let Some(segment) = window.segments.get(index)
                && in_segment < segment.len()
            {
                return Ok(Some((segment.clone(), in_segment)));
            }
            if let Some(outcome) = &window.outcome {
                return outcome.clone().map(|()| None);
            }
            let Some(mut read_ahead) = window.read_ahead.take() else {
                // Another thread is fetching the next segment.
                let woken = self.grown.wait(window);
                window = woken.unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(window);
            let next = read_ahead.next_segment();
            window = lock(&self.window);
            window.read_ahead = Some(read_ahead);
            window.append(next);
            window.drop_released(&self.recycler);
            self.grown.notify_all();
        }
    }
}

impl StreamWindow {
    fn drop_released(&mut self, recycler: &Sender<Vec<u8>>) {
        while self.start + SEGMENT_SIZE as u64 <= self.released
            && let Some(segment) = self.segments.pop_front()
        {
            self.start += SEGMENT_SIZE as u64;
            if let Some(buffer) = Arc::into_inner(segment) {
                // The thread that reads ahead may have ended, and then needs no buffer.
                let _ = recycler.send(buffer);
            }
        }
    }

    fn append(&mut self, next: io::Result<Vec<u8>>) {
        match next {
            Ok(segment) => {
                if segment.len() < SEGMENT_SIZE {
                    self.outcome = Some(Ok(()));
                }
                self.segments.push_back(Arc::new(segment));
            }
            Err(cause) => self.outcome = Some(Err(Error::io("read", cause))),
        }
    }
}
