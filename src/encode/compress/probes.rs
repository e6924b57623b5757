//! Finds candidate matches in one tile of a page.
//!
//! A *probe* is 32 bytes around a position where a match is likely to start, and is identified by
//! the offset of its first byte. There are three steps, each in short loops without branches: place
//! the probes, pair each with an earlier *candidate* probe, and compare the two.

use std::ops::Range;

use crate::runtime::KB;
use crate::simd::Simd;

/// How much of a page each step goes over before the next step starts.
pub const TILE_BYTES: usize = 2 * KB;
/// At most every other byte starts a word.
pub const MAX_PROBES: usize = TILE_BYTES / 2;
/// The length of a probe, which is compared in one instruction.
pub const PROBE_BYTES: u32 = 32;
/// The position that is tried lies this far into its probe, so that a match can extend backwards.
const LOOK_BEHIND: u32 = 8;

/// The probes of one tile. The first `len` elements of each array describe them.
pub struct TileProbes {
    pub len: usize,
    /// Each probe's offset in the page. [`Simd::positions`] writes 64 at a time, hence the padding.
    pub offsets: [u32; MAX_PROBES + 64],
    /// The offset of the earlier probe that each is compared with.
    pub candidates: [u32; MAX_PROBES],
    /// Where the bytes that each probe shares with its candidate start and end in the page.
    pub match_starts: [u32; MAX_PROBES],
    pub match_ends: [u32; MAX_PROBES],
}

impl TileProbes {
    /// A tile without probes.
    #[inline(always)]
    pub fn new() -> Self {
        let zeros = [0; MAX_PROBES];
        Self {
            len: 0,
            offsets: [0; _],
            candidates: zeros,
            match_starts: zeros,
            match_ends: zeros,
        }
    }

    /// Places a probe on the start of each word in `range`. Any byte from `0` up counts as part of
    /// a word: digits, letters and all that is not ASCII, but not spaces or common punctuation.
    #[inline(always)]
    pub fn place_on_words(&mut self, lanes: impl Simd, page: &[u8], range: Range<usize>) {
        let mut carry = u64::from(page[range.start - 1] >= b'0');
        self.place_on_marks(
            lanes,
            page,
            range,
            #[inline(always)]
            |bytes| {
                let in_word = lanes.at_least(lanes.load(bytes), b'0');
                let follows_word = in_word << 1 | carry;
                carry = in_word >> 63;
                in_word & !follows_word
            },
        );
    }

    /// Places a probe on the length before each byte array in `range`. Text has no zeros, so a
    /// length is a byte that zeros follow.
    #[inline(always)]
    pub fn place_on_lengths(&mut self, lanes: impl Simd, page: &[u8], range: Range<usize>) {
        self.place_on_marks(
            lanes,
            page,
            range.start + 1..range.end + 1,
            #[inline(always)]
            |bytes| {
                let zeros = lanes.equal(lanes.load(bytes), 0);
                zeros & !(zeros << 1) & zeros >> 2
            },
        );
        for offset in &mut self.offsets[..self.len] {
            *offset -= 1;
        }
    }

    /// `marks` gives the mask of the positions to try among 64 bytes. No two may be neighbours.
    #[inline(always)]
    fn place_on_marks(
        &mut self,
        lanes: impl Simd,
        page: &[u8],
        range: Range<usize>,
        mut marks: impl FnMut(&[u8; 64]) -> u64,
    ) {
        self.len = 0;
        let offsets = (range.start as u32..).step_by(64);
        for (offset, bytes) in offsets.zip(page[range].as_chunks().0) {
            let marked = marks(bytes);
            let out = self.offsets[self.len..]
                .first_chunk_mut()
                .expect("at most every other byte is marked");
            lanes.positions(marked, offset - LOOK_BEHIND, out);
            self.len += marked.count_ones() as usize;
        }
    }

    /// Places a probe on byte number `byte` of each 8-byte value in `range`. The values are aligned
    /// with the page's end, since definition levels of any length come before them.
    #[inline(always)]
    pub fn place_on_values(&mut self, page: &[u8], range: Range<usize>, byte: usize) {
        let first = (range.start + (page.len() + byte) % 8) as u32 - LOOK_BEHIND;
        self.len = range.len() / 8;
        for (offset, index) in self.offsets[..self.len].iter_mut().zip(0..) {
            *offset = first + 8 * index;
        }
    }

    /// Pairs each probe with the last one whose first `key_bytes` had the same hash, and takes that
    /// one's place in `hash_table`.
    #[inline(always)]
    pub fn pair_by_hash(&mut self, block: &[u8], key_bytes: u32, hash_table: &mut [u32]) {
        // Shifting the factor makes the bytes after the key overflow out of the product.
        let factor = 0x9E37_79B9_7F4A_7C15u64 << (64 - 8 * key_bytes);
        let shift = 64 - hash_table.len().ilog2();
        let offsets = &self.offsets[..self.len];
        // Between the two loops, `candidates` holds the hashes.
        for (hash, &offset) in self.candidates.iter_mut().zip(offsets) {
            let word = u64::from_le_bytes(*bytes_at(block, offset + LOOK_BEHIND));
            *hash = (word.wrapping_mul(factor) >> shift) as u32;
        }
        for (candidate, &offset) in self.candidates.iter_mut().zip(offsets) {
            *candidate = std::mem::replace(&mut hash_table[*candidate as usize], offset);
        }
    }

    /// Compares each probe with its candidate. The match is the stretch of equal bytes around the
    /// position that is tried, here shown as `|`:
    ///
    /// ```text
    /// probe       ut final|deposits haggle slyly ab
    /// candidate   ly final|deposits sleep among the
    /// unequal     11                111111111111111
    /// ```
    #[inline(always)]
    pub fn compare(&mut self, lanes: impl Simd, block: &[u8]) {
        let offsets = &self.offsets[..self.len];
        // Between the two loops, `match_ends` holds the masks of unequal bytes.
        let masks = self.match_ends.iter_mut();
        for ((unequal, &candidate), &offset) in masks.zip(&self.candidates).zip(offsets) {
            *unequal = lanes.unequal(bytes_at(block, offset), bytes_at(block, candidate));
        }
        let matches = self.match_starts.iter_mut().zip(&mut self.match_ends);
        for ((start, end), &offset) in matches.zip(offsets) {
            let unequal_behind = *end & ((1 << LOOK_BEHIND) - 1);
            let unequal_ahead = *end >> LOOK_BEHIND << LOOK_BEHIND;
            *start = offset + PROBE_BYTES - unequal_behind.leading_zeros();
            *end = offset + unequal_ahead.trailing_zeros();
        }
    }
}

#[inline(always)]
fn bytes_at<const N: usize>(block: &[u8], offset: u32) -> &[u8; N] {
    block[offset as usize..offset as usize + N]
        .try_into()
        .expect("the range has N bytes")
}
