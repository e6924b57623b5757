//! Finds the matches in a page, as sequences for zstd to entropy-code.
//!
//! zstd's own search tries every byte and mispredicts a branch at each match, which is most of its
//! time. But a column's type says where matches start: at a word of text; at a float, whose low
//! bytes repeat wherever its decimals do; or in an integer's high bytes. Only those positions are
//! tried. `probes` finds the candidates, and this file chooses among them.

use std::hint::select_unpredictable;

use zstd::zstd_safe::zstd_sys::ZSTD_Sequence as Sequence;

use super::probes::{MAX_PROBES, PROBE_BYTES, TILE_BYTES, TileProbes};
use crate::runtime::{KB, MB};
use crate::simd::{Kernel, Simd, WithSimd};

/// The largest page that is searched. It is also the frame's window size.
pub const MAX_PAGE_BYTES: usize = 2 * MB;
/// No match is shorter than this.
pub const MIN_MATCH: u32 = 4;
/// The largest zstd block, which is coded with one set of entropy tables.
const ZSTD_BLOCK_BYTES: usize = 128 * KB;
const PAGE_BYTES_PER_SLOT: usize = 16;
const MIN_SLOTS: usize = 4096;
/// More slots would make prose a fortieth smaller, but the page would no longer stay in cache.
const MAX_SLOTS: usize = 1 << 15;
/// An empty slot reads as a probe at offset 0, so real probes must come later to point backwards.
const FIRST_POSITION: usize = 64;
const EMPTY_SEQUENCE: Sequence = Sequence {
    offset: 0,
    litLength: 0,
    matchLength: 0,
    rep: 0,
};

/// Where in a page the match finder looks for matches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MatchStrategy {
    /// At the start of each word, for matches of at least this many bytes, from 4 to 8.
    Words(u32),
    /// At the length before each byte array. In ids and hashes, nothing else repeats.
    Lengths,
    /// At the start of each of the 8-byte values that the page ends with.
    Floats,
    /// Around the last byte of each such value, and only against the value before it.
    Integers,
    /// At the upper half of each such value, for integers of either sign or of several sizes.
    HighBytes,
}

impl MatchStrategy {
    /// Whether most matches lie as far back as the one before, for which zstd has shorter codes.
    pub fn repeats_offsets(self) -> bool {
        matches!(self, Self::Lengths | Self::Integers)
    }
}

/// Turns a page into zstd's sequences. Each is some literal bytes, followed by a match: bytes that
/// are copied from earlier in the page. A sequence without a match ends each zstd block.
#[derive(Default)]
pub struct MatchFinder {
    /// These two only grow, so that they are not zeroed for each page. The counts say what is in
    /// use.
    sequences: Vec<Sequence>,
    literals: Vec<u8>,
    sequence_count: usize,
    literal_count: usize,
    /// How many bytes of the page the sequences so far produce.
    covered: u32,
    /// For each hash, the offset of the last probe that had it.
    hash_table: Vec<u32>,
}

impl MatchFinder {
    /// Replaces the sequences with those of `page`. Returns false if the page is too large.
    pub fn find(&mut self, kernel: Kernel, strategy: MatchStrategy, page: &[u8]) -> bool {
        self.sequence_count = 0;
        self.literal_count = 0;
        self.covered = 0;
        if page.len() > MAX_PAGE_BYTES {
            return false;
        }
        self.hash_table.clear();
        let slots = (page.len() / PAGE_BYTES_PER_SLOT).next_power_of_two();
        self.hash_table.resize(slots.clamp(MIN_SLOTS, MAX_SLOTS), 0);
        kernel.run(FindMatches {
            finder: self,
            strategy,
            page,
        });
        debug_assert!(self.decode() == page);
        true
    }

    /// The sequences of the last page.
    pub fn sequences(&self) -> &[Sequence] {
        &self.sequences[..self.sequence_count]
    }

    /// The last page's literal bytes followed by padding, and their number without the padding.
    pub fn literals(&self) -> (&[u8], usize) {
        (&self.literals, self.literal_count)
    }

    /// The length of the last page.
    pub fn page_len(&self) -> usize {
        self.covered as usize
    }

    /// Rebuilds the page from the sequences, as a reader will.
    fn decode(&self) -> Vec<u8> {
        let mut page = Vec::new();
        let mut literals = &self.literals[..];
        for sequence in self.sequences() {
            let own_literals = literals.split_off(..sequence.litLength as usize);
            page.extend(own_literals.expect("each sequence has its literals"));
            for _ in 0..sequence.matchLength {
                page.push(page[page.len() - sequence.offset as usize]);
            }
        }
        page
    }

    /// Goes through the probes in order, and accepts each match that has at least `min_match` bytes
    /// past the end of the one before.
    #[inline(always)]
    fn accept_matches(
        &mut self,
        lanes: impl Simd,
        block: &[u8],
        tile: &TileProbes,
        min_match: u32,
    ) {
        let first = self.sequence_count;
        let needed = self.sequences.len().max(first + MAX_PROBES);
        self.sequences.resize(needed, EMPTY_SEQUENCE);
        let out: &mut [_; MAX_PROBES] = self.sequences[first..]
            .first_chunk_mut()
            .expect("the vector was just resized");
        let mut count = 0;
        let mut covered = self.covered;
        let pairs = tile.offsets[..tile.len].iter().zip(&tile.candidates);
        let matches = tile.match_starts.iter().zip(&tile.match_ends);
        for ((&probe, &candidate), (&start, &end)) in pairs.zip(matches) {
            let mut end = end;
            // A match that reaches the end of its probe may go on beyond it.
            if end == probe + PROBE_BYTES && end > covered {
                end += common_prefix_len(
                    lanes,
                    &block[end as usize..],
                    &block[(candidate + PROBE_BYTES) as usize..],
                );
            }
            let start = start.max(covered);
            // To avoid a branch, every sequence is written, and a rejected one is overwritten by
            // the next. The remainder never wraps, and only spares a bounds check.
            out[count % MAX_PROBES] = Sequence {
                offset: probe - candidate,
                litLength: start - covered,
                matchLength: end.wrapping_sub(start),
                rep: 0,
            };
            let is_accepted = end >= start + min_match;
            count += usize::from(is_accepted);
            covered = select_unpredictable(is_accepted, end, covered);
        }
        self.commit_sequences(block, count, covered);
    }

    /// Adds the sequence that holds the block's remaining bytes as literals.
    fn end_block(&mut self, block: &[u8]) {
        let end = block.len() as u32;
        let needed = self.sequences.len().max(self.sequence_count + 1);
        self.sequences.resize(needed, EMPTY_SEQUENCE);
        self.sequences[self.sequence_count] = Sequence {
            litLength: end - self.covered,
            ..EMPTY_SEQUENCE
        };
        self.commit_sequences(block, 1, end);
    }

    /// Puts the next `count` sequences in use, and collects their literals. They end at `covered`.
    #[inline(always)]
    fn commit_sequences(&mut self, block: &[u8], count: usize, covered: u32) {
        const FIXED_COPY: usize = 32;
        let mut from = self.covered as usize;
        let mut to = self.literal_count;
        let needed = to + covered as usize - from + FIXED_COPY;
        self.literals.resize(self.literals.len().max(needed), 0);
        let literals = &mut self.literals[..];
        for sequence in &self.sequences[self.sequence_count..][..count] {
            let len = sequence.litLength as usize;
            // A copy of fixed size needs no branch on the length; the next one overwrites the
            // excess.
            match block.get(from..from + FIXED_COPY) {
                Some(bytes) if len <= FIXED_COPY => {
                    literals[to..to + FIXED_COPY].copy_from_slice(bytes);
                }
                _ => literals[to..to + len].copy_from_slice(&block[from..from + len]),
            }
            from = from + len + sequence.matchLength as usize;
            to += len;
        }
        self.sequence_count += count;
        self.literal_count = to;
        self.covered = covered;
    }
}

/// The search of one page, compiled for each SIMD kernel.
struct FindMatches<'a> {
    finder: &'a mut MatchFinder,
    strategy: MatchStrategy,
    page: &'a [u8],
}

impl WithSimd for FindMatches<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, lanes: impl Simd) {
        let Self {
            finder,
            strategy,
            page,
        } = self;
        let mut tile = TileProbes::new();
        for block_start in (0..page.len()).step_by(ZSTD_BLOCK_BYTES) {
            // This includes the earlier blocks, since a match may point back into them.
            let block = &page[..page.len().min(block_start + ZSTD_BLOCK_BYTES)];
            // No probe may reach past the end of its block.
            let positions =
                block_start.max(FIRST_POSITION)..block.len().saturating_sub(PROBE_BYTES as usize);
            for start in positions.clone().step_by(TILE_BYTES) {
                let range = start..positions.end.min(start + TILE_BYTES);
                let min_match = match strategy {
                    MatchStrategy::Words(bytes) => {
                        let key_bytes = bytes.clamp(MIN_MATCH, 8);
                        tile.place_on_words(lanes, page, range);
                        tile.pair_by_hash(block, key_bytes, &mut finder.hash_table);
                        key_bytes
                    }
                    MatchStrategy::Lengths => {
                        tile.place_on_lengths(lanes, page, range);
                        tile.pair_by_hash(block, 4, &mut finder.hash_table);
                        MIN_MATCH
                    }
                    MatchStrategy::Floats => {
                        tile.place_on_values(page, range, 0);
                        tile.pair_by_hash(block, 4, &mut finder.hash_table);
                        MIN_MATCH + 1
                    }
                    MatchStrategy::HighBytes => {
                        tile.place_on_values(page, range, 4);
                        tile.pair_by_hash(block, 4, &mut finder.hash_table);
                        MIN_MATCH
                    }
                    MatchStrategy::Integers => {
                        tile.place_on_values(page, range, 7);
                        tile.pair_at_distance(8);
                        MIN_MATCH
                    }
                };
                tile.compare(lanes, block);
                finder.accept_matches(lanes, block, &tile, min_match);
            }
            finder.end_block(block);
        }
    }
}

/// How many leading bytes the two have in common. They are compared 32 at a time, so up to 31 bytes
/// at the end of the shorter one are not counted.
#[inline(always)]
fn common_prefix_len(lanes: impl Simd, one: &[u8], other: &[u8]) -> u32 {
    let mut len = 0;
    for (one, other) in one.as_chunks().0.iter().zip(other.as_chunks().0) {
        let unequal = lanes.unequal(one, other);
        len += unequal.trailing_zeros();
        if unequal != 0 {
            break;
        }
    }
    len
}
