//! Codes the sequences that our own searches find into an ordinary zstd frame (RFC 8878).
//!
//! libzstd can do that too, but takes half as long again for each sequence. Above all, it cannot be
//! told that a block's sequences are all the same, which makes integers three times as quick. Tests
//! and `properties::compression` check that libzstd reads our frames.
//!
//! | File | Job |
//! |---|---|
//! | `block` | Holds a block's sequences and literals |
//! | `literals`, `huffman` | Code the literals |
//! | `sequences`, `codes`, `fse` | Code the sequences |
//! | `bit_writer` | Packs bits for both |

mod bit_writer;
mod block;
mod codes;
mod fse;
mod huffman;
mod literals;
mod sequences;
#[cfg(test)]
mod tests;

use self::block::Sequence;
pub use self::block::{Block, MAX_BLOCK_BYTES};
pub use self::codes::MIN_MATCH;
pub use self::sequences::SequenceWriter;
use crate::runtime::{KB, MB};
use crate::simd::Kernel;

/// The largest page that a frame is written for. A reader keeps all of it as its window.
pub const MAX_PAGE_BYTES: usize = 2 * MB;
/// The magic number, and a descriptor which says that the window is the content, and that four
/// bytes follow with its size.
const FRAME_START: [u8; 5] = [0x28, 0xB5, 0x2F, 0xFD, 0b1010_0000];
const BLOCK_HEADER_BYTES: usize = 3;
const RAW_BLOCK: usize = 0;
const COMPRESSED_BLOCK: usize = 2;
/// The offset that counts as the last one before a frame's first sequence.
const INITIAL_OFFSET: u32 = 1;

/// How much room a [`FrameWriter`] needs for a page of `len` bytes.
///
/// A block is coded in place before it is known to shrink, and may at worst double: a match of three
/// bytes takes up to 26 bits of states, and 21 for an offset within [`MAX_PAGE_BYTES`]. The
/// kilobytes are for headers and tables.
pub fn max_frame_len(len: usize) -> usize {
    len + len.min(MAX_BLOCK_BYTES) + 2 * KB
}

/// Writes one page as a frame, block by block.
pub struct FrameWriter<'a> {
    kernel: Kernel,
    sequence_writer: &'a mut SequenceWriter,
    /// What the blocks so far have left of the page.
    remaining: &'a [u8],
    out: &'a mut [u8],
    len: usize,
    last_offset: u32,
    /// How many sequences it has been given.
    pub sequence_count: usize,
}

impl<'a> FrameWriter<'a> {
    /// Starts the frame of `page`, which is not empty.
    pub fn new(
        kernel: Kernel,
        sequence_writer: &'a mut SequenceWriter,
        page: &'a [u8],
        out: &'a mut [u8],
    ) -> Self {
        let header = [&FRAME_START[..], &(page.len() as u32).to_le_bytes()].concat();
        out[..header.len()].copy_from_slice(&header);
        Self {
            kernel,
            sequence_writer,
            remaining: page,
            out,
            len: header.len(),
            last_offset: INITIAL_OFFSET,
            sequence_count: 0,
        }
    }

    /// The offset of the last sequence that the reader will have seen.
    pub fn last_offset(&self) -> u32 {
        self.last_offset
    }

    /// Adds `block`, which stands for the page's next `bytes`.
    pub fn push(&mut self, block: &Block, bytes: usize) {
        let out = &mut self.out[self.len + BLOCK_HEADER_BYTES..];
        let mut len = literals::write(self.kernel, &block.literals[..block.literal_count], out);
        len += (self.sequence_writer).write(self.kernel, block, self.last_offset, &mut out[len..]);
        if self.end_block(len, bytes)
            && let Some(&offset) = block.offsets[..block.sequence_count].last()
        {
            self.last_offset = offset;
        }
        self.sequence_count += block.sequence_count;
    }

    /// Adds a block of `count` sequences. Each has an equal share of the `literals`, and then a match
    /// of `match_len` bytes at the last offset. Both lengths must be below 16, and none may be zero.
    pub fn push_uniform(&mut self, literals: &[u8], match_len: u32, count: usize) {
        let sequence = Sequence {
            literal_len: (literals.len() / count) as u32,
            match_len,
            offset: self.last_offset,
        };
        let out = &mut self.out[self.len + BLOCK_HEADER_BYTES..];
        let mut len = literals::write(self.kernel, literals, out);
        len += sequences::write_uniform(sequence, count, &mut out[len..]);
        self.end_block(len, literals.len() + count * match_len as usize);
        self.sequence_count += count;
    }

    /// Keeps the `coded_len` bytes that were written if they are fewer than the page's `bytes` that
    /// they stand for, and returns whether it did. If not, those are stored instead.
    fn end_block(&mut self, coded_len: usize, bytes: usize) -> bool {
        let (raw, remaining) = self.remaining.split_at(bytes);
        self.remaining = remaining;
        let (header, body) = self.out[self.len..].split_at_mut(BLOCK_HEADER_BYTES);
        let shrinks = coded_len < bytes;
        let (kind, len) = if shrinks {
            (COMPRESSED_BLOCK, coded_len)
        } else {
            body[..bytes].copy_from_slice(raw);
            (RAW_BLOCK, bytes)
        };
        let fields = usize::from(remaining.is_empty()) | kind << 1 | len << 3;
        header.copy_from_slice(&fields.to_le_bytes()[..BLOCK_HEADER_BYTES]);
        self.len += BLOCK_HEADER_BYTES + len;
        shrinks
    }

    /// Stores the rest of the page as it is.
    pub fn push_raw(&mut self) {
        while !self.remaining.is_empty() {
            let bytes = self.remaining.len().min(MAX_BLOCK_BYTES);
            // A block that has not shrunk is stored.
            self.end_block(bytes, bytes);
        }
    }

    /// The frame's length.
    pub fn finish(self) -> usize {
        assert!(self.remaining.is_empty(), "the blocks make up the page");
        self.len
    }
}
