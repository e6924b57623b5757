//! Keeps what is read from a pipe, so that a later pass can read it again.
//!
//! The first bytes stay in memory. The next go to a temporary file, the *spool*, as they are, which
//! costs the least time. Only a long stream is worth compressing to spare the disk.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::read_ahead::{SEGMENT_SIZE, fill};
use crate::error::{Error, Result};
use crate::runtime::{MB, Resources, lock};
use crate::store::preallocate;

/// Enough for the samples, and for what is read ahead of them.
const MAX_IN_MEMORY: usize = 4 * MB;
/// Under `--memory`, no more than this fraction of the cap is kept in memory.
const MEMORY_CAP_DIVISOR: usize = 64;
const MAX_UNCOMPRESSED_SPOOL: u64 = 1 << 30;
/// The spool is also compressed once it takes this fraction of the free disk space.
const FREE_DISK_DIVISOR: u64 = 8;
const FRAME_HEADER_SIZE: u64 = 4;
/// The spool's blocks are reserved this many bytes at a time.
const RESERVED_BYTES: u64 = 4 * MB as u64;

/// A stream that can be read from its start again and again, by one reader at a time.
pub struct Pipe {
    state: Mutex<PipeState>,
    /// The number of the only reader that may go on. An older reader may still be running on its
    /// own thread, and must take nothing more from the stream.
    newest_reader: AtomicU64,
    /// No reader is the last, whatever it says.
    keeps_all: AtomicBool,
    resources: Resources,
}

struct PipeState {
    stream: Box<dyn Read + Send>,
    ended: bool,
    /// The error through which part of the stream was lost. Every later read stops at it too.
    failure: Option<Error>,
    in_memory: Vec<Vec<u8>>,
    spool: Option<Spool>,
}

impl Pipe {
    /// Nothing is read from `stream` until a reader asks for it.
    pub fn new(stream: Box<dyn Read + Send>, resources: &Resources) -> Arc<Self> {
        let state = PipeState {
            stream,
            ended: false,
            failure: None,
            in_memory: Vec::new(),
            spool: None,
        };
        Arc::new(Self {
            state: Mutex::new(state),
            newest_reader: AtomicU64::new(0),
            keeps_all: AtomicBool::new(false),
            resources: resources.clone(),
        })
    }

    /// Keeps the bytes that a last reader takes too.
    pub fn keep_all(&self) {
        self.keeps_all.store(true, Ordering::Relaxed);
    }

    /// Reads from the first byte, and ends any earlier reader. If this one `is_last`, what it takes
    /// from the stream is not kept.
    pub fn reader(self: &Arc<Self>, is_last: bool) -> impl Read + Send + use<> {
        PipeReader {
            pipe: self.clone(),
            number: self.newest_reader.fetch_add(1, Ordering::SeqCst) + 1,
            is_last: is_last && !self.keeps_all.load(Ordering::Relaxed),
            next_in_memory: 0,
            spool_offset: 0,
            segment: io::Cursor::default(),
        }
    }
}

impl PipeState {
    /// Takes the next segment from the stream itself, and returns its length.
    fn read_stream(&mut self, out: &mut [u8], keep: bool, resources: &Resources) -> Result<usize> {
        let len = fill(&mut self.stream, out).map_err(|cause| Error::io("read", cause))?;
        self.ended = len < SEGMENT_SIZE;
        if keep {
            self.store(&out[..len], resources)?;
        }
        Ok(len)
    }

    fn store(&mut self, segment: &[u8], resources: &Resources) -> Result<()> {
        let memory_limit = match resources.memory {
            Some(cap) => MAX_IN_MEMORY.min(cap.0 as usize / MEMORY_CAP_DIVISOR),
            None => MAX_IN_MEMORY,
        };
        let spool = match &mut self.spool {
            Some(spool) => spool,
            None if self.in_memory.len() * SEGMENT_SIZE < memory_limit => {
                self.in_memory.push(segment.to_vec());
                return Ok(());
            }
            None => self.spool.insert(Spool::new(resources.temp_file()?)),
        };
        spool.append(segment).map_err(|cause| {
            resources.temp_error(cause).with_help(
                "a pipe is kept on disk in case a late value changes a type: make room, name another \
                 folder with --temp-dir or TMPDIR, or declare every type",
            )
        })
    }
}

/// A temporary file of segments.
struct Spool {
    file: File,
    len: u64,
    /// Each segment that starts at this offset or later is a 4-byte length and an LZ4 block.
    compressed_from: u64,
}

impl Spool {
    fn new(file: File) -> Self {
        let free_space = rustix::fs::fstatvfs(&file)
            .map_or(0, |disk| disk.f_bavail.saturating_mul(disk.f_frsize));
        Self {
            file,
            len: 0,
            compressed_from: MAX_UNCOMPRESSED_SPOOL.min(free_space / FREE_DISK_DIVISOR),
        }
    }

    fn append(&mut self, segment: &[u8]) -> io::Result<()> {
        if self.len < self.compressed_from {
            if self.len.is_multiple_of(RESERVED_BYTES) {
                preallocate(&self.file, self.len, RESERVED_BYTES);
            }
            return self.write(segment);
        }
        let block = lz4_flex::compress(segment);
        self.write(&[&(block.len() as u32).to_le_bytes(), &block[..]].concat())
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all_at(bytes, self.len)?;
        self.len += bytes.len() as u64;
        Ok(())
    }

    /// Reads the segment at `offset` into `out`, returns its length, and moves `offset` past it.
    fn read(&self, offset: &mut u64, out: &mut [u8]) -> io::Result<usize> {
        let start = *offset;
        if start < self.compressed_from {
            let len = (self.len - start).min(SEGMENT_SIZE as u64);
            self.file.read_exact_at(&mut out[..len as usize], start)?;
            *offset += len;
            return Ok(len as usize);
        }
        let mut header = [0; FRAME_HEADER_SIZE as usize];
        self.file.read_exact_at(&mut header, start)?;
        let mut block = vec![0; u32::from_le_bytes(header) as usize];
        self.file
            .read_exact_at(&mut block, start + FRAME_HEADER_SIZE)?;
        *offset += FRAME_HEADER_SIZE + block.len() as u64;
        lz4_flex::decompress_into(&block, out).map_err(io::Error::other)
    }
}

/// Reads the segments in memory, then those in the spool, and then the rest of the stream.
struct PipeReader {
    pipe: Arc<Pipe>,
    number: u64,
    is_last: bool,
    next_in_memory: usize,
    spool_offset: u64,
    /// The rest of a segment, for a caller that reads less at a time.
    segment: io::Cursor<Vec<u8>>,
}

impl PipeReader {
    /// Reads a segment into `out`, which has the size of a full one, and returns its length.
    fn next_segment(&mut self, out: &mut [u8]) -> Result<usize> {
        let resources = &self.pipe.resources;
        let mut state = lock(&self.pipe.state);
        if self.pipe.newest_reader.load(Ordering::SeqCst) != self.number {
            return Err(Error::usage("a pipe cannot be read in two places at once"));
        }
        if let Some(segment) = state.in_memory.get(self.next_in_memory) {
            self.next_in_memory += 1;
            out[..segment.len()].copy_from_slice(segment);
            return Ok(segment.len());
        }
        if let Some(spool) = &state.spool
            && self.spool_offset < spool.len
        {
            let len = spool.read(&mut self.spool_offset, out);
            return len.map_err(|cause| resources.temp_error(cause));
        }
        if let Some(error) = &state.failure {
            return Err(error.clone());
        }
        if state.ended {
            return Ok(0);
        }
        let len = state.read_stream(out, !self.is_last, resources);
        state.failure = len.as_ref().err().cloned();
        // Step over the stored copy of this segment, so that it is not returned twice.
        self.next_in_memory = state.in_memory.len();
        self.spool_offset = state.spool.as_ref().map_or(0, |spool| spool.len);
        len
    }
}

impl Read for PipeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.segment.fill_buf()?.is_empty() {
            if let Some(out) = buffer.get_mut(..SEGMENT_SIZE) {
                return Ok(self.next_segment(out)?);
            }
            let mut segment = std::mem::take(&mut self.segment).into_inner();
            segment.resize(SEGMENT_SIZE, 0);
            let len = self.next_segment(&mut segment)?;
            segment.truncate(len);
            self.segment = io::Cursor::new(segment);
        }
        self.segment.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pipe_reads_the_same_again_from_memory_plain_frames_and_compressed_frames() {
        let length = MAX_IN_MEMORY + 5 * SEGMENT_SIZE + 7;
        let data: Vec<u8> = (0..length).map(|at| (at % 251) as u8).collect();
        let stream = Box::new(io::Cursor::new(data.clone()));
        let pipe = Pipe::new(stream, &Resources::default());
        let mut into_spool = pipe.reader(false).take(MAX_IN_MEMORY as u64 + 1);
        io::copy(&mut into_spool, &mut io::sink()).unwrap();
        lock(&pipe.state).spool.as_mut().unwrap().compressed_from = 2 * SEGMENT_SIZE as u64;
        for is_last in [false, true] {
            let mut again = Vec::new();
            pipe.reader(is_last).read_to_end(&mut again).unwrap();
            assert!(again == data);
        }
    }
}
