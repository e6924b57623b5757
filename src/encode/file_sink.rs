//! Passes a file's bytes on in few and large writes, and counts them.

use std::io::{self, IoSlice, Write};

use crate::runtime::KB;

/// Less than this is copied to a buffer. More is written from where it lies.
const BUFFER_BYTES: usize = 64 * KB;

/// A buffered writer. Unlike `BufWriter`, it hands many slices to any sink in one call.
pub struct CountingSink<W> {
    pub sink: W,
    buffer: Vec<u8>,
    /// How many bytes it has been given.
    pub position: u64,
}

impl<W: Write> CountingSink<W> {
    pub fn new(sink: W) -> Self {
        Self {
            sink,
            buffer: Vec::new(),
            position: 0,
        }
    }

    /// Writes all of `pieces`, one after another.
    pub fn write_pieces(&mut self, pieces: &[&[u8]]) -> io::Result<()> {
        let len: usize = pieces.iter().map(|piece| piece.len()).sum();
        self.position += len as u64;
        if self.buffer.len() + len < BUFFER_BYTES {
            pieces
                .iter()
                .for_each(|piece| self.buffer.extend_from_slice(piece));
            return Ok(());
        }
        let all = [&self.buffer[..]].into_iter().chain(pieces.iter().copied());
        let mut slices: Vec<_> = all.filter(|it| !it.is_empty()).map(IoSlice::new).collect();
        let mut remaining = &mut slices[..];
        while !remaining.is_empty() {
            match self.sink.write_vectored(remaining) {
                Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
                Ok(count) => IoSlice::advance_slices(&mut remaining, count),
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
        self.buffer.clear();
        Ok(())
    }
}

impl<W: Write> Write for CountingSink<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_pieces(&[bytes])?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.sink.write_all(&self.buffer)?;
        self.buffer.clear();
        self.sink.flush()
    }
}
