//! A stretch of a page as sequences, before they are coded.

use crate::runtime::KB;

/// The most of a page that one block may stand for. It is coded with one set of tables.
pub const MAX_BLOCK_BYTES: usize = 128 * KB;

/// Some literal bytes, followed by a match: bytes that are copied from `offset` bytes before them.
#[derive(Clone, Copy)]
pub struct Sequence {
    pub literal_len: u32,
    pub match_len: u32,
    pub offset: u32,
}

/// The vectors only grow, so that they are not zeroed for each block. The counts say what is in use.
#[derive(Default)]
pub struct Block {
    /// The fields of the sequences, each by itself so that loops over them are vectorised.
    pub literal_lens: Vec<u32>,
    pub match_lens: Vec<u32>,
    pub offsets: Vec<u32>,
    pub sequence_count: usize,
    /// The literals of all sequences, and then the bytes after the last match.
    pub literals: Vec<u8>,
    pub literal_count: usize,
}

impl Block {
    pub fn clear(&mut self) {
        self.sequence_count = 0;
        self.literal_count = 0;
    }

    /// Makes room for so many more `sequences` and `literals`.
    #[inline(always)]
    pub fn reserve(&mut self, sequences: usize, literals: usize) {
        let sequences = self.sequence_count + sequences;
        if sequences > self.offsets.len() {
            self.literal_lens.resize(sequences, 0);
            self.match_lens.resize(sequences, 0);
            self.offsets.resize(sequences, 0);
        }
        let literals = self.literal_count + literals;
        if literals > self.literals.len() {
            self.literals.resize(literals, 0);
        }
    }

    /// Appends literals that no match follows.
    pub fn push_literals(&mut self, bytes: &[u8]) {
        self.reserve(0, bytes.len());
        self.literals[self.literal_count..][..bytes.len()].copy_from_slice(bytes);
        self.literal_count += bytes.len();
    }
}
