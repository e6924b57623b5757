//! Finds the matches in a page, as zstd's sequences.
//!
//! zstd's own search tries every byte and mispredicts a branch at each match, which is most of its
//! time. But a column's type says where matches start: at a word of text; at a float, whose low
//! bytes repeat wherever its decimals do; or in an integer's high bytes. Only those positions are
//! tried. `probes` finds the candidates, and this file chooses among them.

use std::hint::select_unpredictable;

use super::frame::{Block, FrameWriter, MAX_BLOCK_BYTES};
use super::probes::{MAX_PROBES, PROBE_BYTES, TILE_BYTES, TileProbes};
use crate::simd::{Kernel, Simd, WithSimd};

/// No match that is found is shorter than this.
const MIN_FOUND_BYTES: u32 = 4;
const PAGE_BYTES_PER_SLOT: usize = 16;
const MIN_SLOTS: usize = 4096;
/// More slots would make prose a fortieth smaller, but the page would no longer stay in cache.
const MAX_SLOTS: usize = 1 << 15;
/// An empty slot reads as a probe at offset 0, so real probes must come later to point backwards.
const FIRST_POSITION: usize = 64;

/// Where in a page the match finder looks for matches.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MatchStrategy {
    /// At the start of each word, for matches of at least this many bytes, from 4 to 8.
    Words(u32),
    /// At the length before each byte array. In ids and hashes, nothing else repeats.
    Lengths,
    /// At the start of each of the 8-byte values that the page ends with.
    Floats,
    /// At the upper half of each such value, for integers that lie in several clusters.
    UpperHalves,
}

/// Finds a page's matches with a hash table, which is reused from page to page.
#[derive(Default)]
pub struct MatchFinder {
    /// For each hash, the offset of the last probe that had it.
    hash_table: Vec<u32>,
}

impl MatchFinder {
    /// Writes all of `page` to `frame`.
    pub fn write_page(
        &mut self,
        kernel: Kernel,
        strategy: MatchStrategy,
        page: &[u8],
        block: &mut Block,
        frame: &mut FrameWriter<'_>,
    ) {
        self.hash_table.clear();
        let slots = (page.len() / PAGE_BYTES_PER_SLOT).next_power_of_two();
        self.hash_table.resize(slots.clamp(MIN_SLOTS, MAX_SLOTS), 0);
        for start in (0..page.len()).step_by(MAX_BLOCK_BYTES) {
            let text = &page[..page.len().min(start + MAX_BLOCK_BYTES)];
            block.clear();
            kernel.run(FindMatches {
                hash_table: &mut self.hash_table,
                strategy,
                page,
                text,
                covered: start as u32,
                block,
            });
            frame.push(block, text.len() - start);
        }
    }
}

/// The search of one block, compiled for each SIMD kernel.
struct FindMatches<'a> {
    hash_table: &'a mut [u32],
    strategy: MatchStrategy,
    page: &'a [u8],
    /// The page up to the block's end. A match may point back into the earlier blocks.
    text: &'a [u8],
    /// How much of that the sequences so far produce.
    covered: u32,
    block: &'a mut Block,
}

impl WithSimd for FindMatches<'_> {
    type Output = ();

    #[inline(always)]
    fn run(mut self, lanes: impl Simd) {
        let Self { page, text, .. } = self;
        let mut tile = TileProbes::new();
        let mut found = TileSequences {
            literal_lens: [0; _],
            match_lens: [0; _],
            offsets: [0; _],
            count: 0,
        };
        // No probe may reach past the end of its block.
        let end = text.len().saturating_sub(PROBE_BYTES as usize);
        for start in (FIRST_POSITION.max(self.covered as usize)..end).step_by(TILE_BYTES) {
            let range = start..end.min(start + TILE_BYTES);
            let (key_bytes, min_match) = match self.strategy {
                MatchStrategy::Words(bytes) => {
                    tile.place_on_words(lanes, page, range);
                    let key_bytes = bytes.clamp(MIN_FOUND_BYTES, 8);
                    (key_bytes, key_bytes)
                }
                MatchStrategy::Lengths => {
                    tile.place_on_lengths(lanes, page, range);
                    (4, MIN_FOUND_BYTES)
                }
                MatchStrategy::Floats => {
                    tile.place_on_values(page, range, 0);
                    (4, MIN_FOUND_BYTES + 1)
                }
                MatchStrategy::UpperHalves => {
                    tile.place_on_values(page, range, 4);
                    (4, MIN_FOUND_BYTES)
                }
            };
            tile.pair_by_hash(text, key_bytes, self.hash_table);
            tile.compare(lanes, text);
            let covered = self.accept_matches(lanes, &tile, min_match, &mut found);
            self.add_sequences(&found, covered);
        }
        self.block.push_literals(&text[self.covered as usize..]);
    }
}

/// The sequences of one tile. Arrays of a fixed size need no bounds checks.
struct TileSequences {
    literal_lens: [u32; MAX_PROBES],
    match_lens: [u32; MAX_PROBES],
    offsets: [u32; MAX_PROBES],
    count: usize,
}

impl FindMatches<'_> {
    /// Goes through the probes in order, and accepts each match that has at least `min_match` bytes
    /// past the end of the one before. Returns where the last one ends.
    #[inline(always)]
    fn accept_matches(
        &self,
        lanes: impl Simd,
        tile: &TileProbes,
        min_match: u32,
        found: &mut TileSequences,
    ) -> u32 {
        let mut count = 0;
        let mut covered = self.covered;
        let pairs = tile.offsets[..tile.len].iter().zip(&tile.candidates);
        let matches = tile.match_starts.iter().zip(&tile.match_ends);
        for ((&probe, &candidate), (&start, &end)) in pairs.zip(matches) {
            let mut end = end;
            // A match that reaches the end of its probe may go on beyond it.
            if end == probe + PROBE_BYTES && end > covered {
                std::hint::cold_path();
                end += common_prefix_len(
                    lanes,
                    &self.text[end as usize..],
                    &self.text[(candidate + PROBE_BYTES) as usize..],
                );
            }
            let start = start.max(covered);
            // To avoid a branch, every sequence is written, and a rejected one is overwritten by
            // the next. The remainder never wraps.
            found.literal_lens[count % MAX_PROBES] = start - covered;
            found.match_lens[count % MAX_PROBES] = end.wrapping_sub(start);
            found.offsets[count % MAX_PROBES] = probe - candidate;
            let is_accepted = end >= start + min_match;
            count += usize::from(is_accepted);
            covered = select_unpredictable(is_accepted, end, covered);
        }
        found.count = count;
        covered
    }

    /// Adds a tile's sequences, which end at `covered`, to the block, and collects their literals.
    #[inline(always)]
    fn add_sequences(&mut self, found: &TileSequences, covered: u32) {
        const FIXED_COPY: usize = 32;
        let (text, block) = (self.text, &mut *self.block);
        block.reserve(found.count, (covered - self.covered) as usize + FIXED_COPY);
        let literal_lens = &found.literal_lens[..found.count];
        let match_lens = &found.match_lens[..found.count];
        let added = block.sequence_count..block.sequence_count + found.count;
        block.literal_lens[added.clone()].copy_from_slice(literal_lens);
        block.match_lens[added.clone()].copy_from_slice(match_lens);
        block.offsets[added].copy_from_slice(&found.offsets[..found.count]);

        let mut from = self.covered;
        let mut to = block.literal_count as u32;
        let literals = &mut block.literals[..];
        for (&len, &match_len) in literal_lens.iter().zip(match_lens) {
            let mut copy = |len: usize| {
                let (from, to) = (from as usize, to as usize);
                literals[to..to + len].copy_from_slice(&text[from..from + len]);
            };
            // A copy of fixed size needs no branch on the length; the next one overwrites the
            // excess.
            if len as usize <= FIXED_COPY && from as usize + FIXED_COPY <= text.len() {
                copy(FIXED_COPY);
            } else {
                std::hint::cold_path();
                copy(len as usize);
            }
            from += len + match_len;
            to += len;
        }
        block.sequence_count += found.count;
        block.literal_count = to as usize;
        self.covered = covered;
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
