//! A way back into a pipe: what is read from it is kept, so that it can be read again.
//!
//! The first bytes stay in memory. The next go to a temporary file as they are, which costs
//! least; only a long stream is worth compressing to spare the disk.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::pump::{SEGMENT, read_segment};
use crate::error::{Error, Result};
use crate::runtime::{MB, Resources, lock};

/// Enough for the samples, and for what is read ahead of them.
const IN_MEMORY: usize = 4 * MB;
const MOST_UNCOMPRESSED: u64 = 1 << 30;

pub struct Pipe {
    state: Mutex<State>,
    /// Which reader may go on. An older one may linger on its thread, and must take nothing more.
    newest: AtomicU64,
    resources: Resources,
}

struct State {
    reader: Box<dyn Read + Send>,
    ended: bool,
    /// Part of the stream was taken and is not kept, for this reason.
    lost: Option<Error>,
    head: Vec<Vec<u8>>,
    spool: Option<Spool>,
}

/// Frames of a 4-byte length and a segment, which is compressed from `uncompressed` on.
struct Spool {
    file: File,
    len: u64,
    uncompressed: u64,
}

impl Spool {
    fn new(file: File) -> Self {
        let free = rustix::fs::fstatvfs(&file)
            .map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize));
        Self {
            file,
            len: 0,
            uncompressed: MOST_UNCOMPRESSED.min(free / 8),
        }
    }

    fn append(&mut self, segment: &[u8]) -> io::Result<()> {
        let packed =
            (self.len >= self.uncompressed).then(|| lz4_flex::compress_prepend_size(segment));
        let frame = packed.as_deref().unwrap_or(segment);
        self.file
            .write_all_at(&(frame.len() as u32).to_le_bytes(), self.len)?;
        self.file.write_all_at(frame, self.len + 4)?;
        self.len += 4 + frame.len() as u64;
        Ok(())
    }

    /// The segment at `offset`, which moves on to the next.
    fn read(&self, offset: &mut u64) -> io::Result<Vec<u8>> {
        let mut length = [0; 4];
        self.file.read_exact_at(&mut length, *offset)?;
        let mut frame = vec![0; u32::from_le_bytes(length) as usize];
        self.file.read_exact_at(&mut frame, *offset + 4)?;
        let packed = *offset >= self.uncompressed;
        *offset += 4 + frame.len() as u64;
        if packed {
            lz4_flex::decompress_size_prepended(&frame).map_err(io::Error::other)
        } else {
            Ok(frame)
        }
    }
}

impl Pipe {
    pub fn new(reader: Box<dyn Read + Send>, resources: &Resources) -> Arc<Self> {
        let state = State {
            reader,
            ended: false,
            lost: None,
            head: Vec::new(),
            spool: None,
        };
        Arc::new(Self {
            state: Mutex::new(state),
            newest: AtomicU64::new(0),
            resources: resources.clone(),
        })
    }

    /// Reads from the first byte, and ends any earlier reader. With `last`, nothing more is kept.
    pub fn reader(self: &Arc<Self>, last: bool) -> impl Read + Send + use<> {
        let number = self.newest.fetch_add(1, Ordering::SeqCst) + 1;
        Replay {
            pipe: self.clone(),
            number,
            last,
            segments: 0,
            offset: 0,
            current: io::Cursor::default(),
        }
    }
}

struct Replay {
    pipe: Arc<Pipe>,
    number: u64,
    last: bool,
    /// How much of the head, and of the spool, has been read.
    segments: usize,
    offset: u64,
    current: io::Cursor<Vec<u8>>,
}

impl Replay {
    fn next_segment(&mut self) -> Result<Vec<u8>> {
        let resources = &self.pipe.resources;
        let state = &mut *lock(&self.pipe.state);
        if self.pipe.newest.load(Ordering::SeqCst) != self.number {
            return Err(Error::usage("a pipe cannot be read in two places at once"));
        }
        if let Some(segment) = state.head.get(self.segments) {
            self.segments += 1;
            return Ok(segment.clone());
        }
        if let Some(spool) = state.spool.as_ref().filter(|spool| self.offset < spool.len) {
            return spool
                .read(&mut self.offset)
                .map_err(|cause| resources.temp_error(cause));
        }
        if let Some(error) = &state.lost {
            return Err(error.clone());
        }
        if state.ended {
            return Ok(Vec::new());
        }
        let taken = self.take_more(state, resources);
        state.lost = taken.as_ref().err().cloned();
        self.segments = state.head.len();
        self.offset = state.spool.as_ref().map_or(0, |spool| spool.len);
        taken
    }

    fn take_more(&self, state: &mut State, resources: &Resources) -> Result<Vec<u8>> {
        let segment = read_segment(&mut state.reader, Vec::new())
            .map_err(|cause| Error::io("read", cause))?;
        state.ended = segment.len() < SEGMENT;
        match &mut state.spool {
            _ if self.last => {}
            None if state.head.len() * SEGMENT
                < resources
                    .memory
                    .map_or(IN_MEMORY, |cap| IN_MEMORY.min(cap.0 as usize / 64)) =>
            {
                state.head.push(segment.clone())
            }
            spool => {
                let spool = match spool {
                    Some(spool) => spool,
                    None => spool.insert(Spool::new(resources.temp_file()?)),
                };
                spool.append(&segment).map_err(|cause| {
                    resources.temp_error(cause).with_help(
                        "a pipe is kept on disk in case a late value changes a type: make room, name another \
                         folder with --temp-dir or TMPDIR, or declare every type",
                    )
                })?;
            }
        }
        Ok(segment)
    }
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.fill_buf()?.is_empty() {
            self.current = io::Cursor::new(self.next_segment()?);
        }
        self.current.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pipe_reads_the_same_again_from_memory_plain_frames_and_packed_ones() {
        let data: Vec<u8> = (0..IN_MEMORY + 5 * SEGMENT + 7)
            .map(|at| (at % 251) as u8)
            .collect();
        let pipe = Pipe::new(
            Box::new(io::Cursor::new(data.clone())),
            &Resources::default(),
        );
        io::copy(
            &mut pipe.reader(false).take((IN_MEMORY + 1) as u64),
            &mut io::sink(),
        )
        .unwrap();
        lock(&pipe.state).spool.as_mut().unwrap().uncompressed = 2 * SEGMENT as u64;
        for last in [false, true] {
            let mut again = Vec::new();
            pipe.reader(last).read_to_end(&mut again).unwrap();
            assert!(again == data);
        }
    }
}
