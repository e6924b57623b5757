//! Finds the repeats in a page, for zstd to code.
//!
//! zstd's own search tries every byte and mispredicts a branch at each repeat, which is most of its
//! time. A page's type says where repeats start: at a word; at a float, whose low bytes are the same
//! wherever its decimals are; or in an integer's high bytes. Only those places are tried, in short
//! loops without branches.

use std::hint::select_unpredictable;
use std::ops::Range;

use zstd::zstd_safe::zstd_sys::ZSTD_Sequence as Sequence;

use crate::runtime::{KB, MB};
use crate::simd::{Kernel, Lanes, Work};

pub const LARGEST_PAGE: usize = 2 * MB;
/// No repeat is shorter.
pub const SHORTEST: u32 = 4;
/// zstd codes at most this much with one set of tables.
const BLOCK: usize = 128 * KB;
/// Each loop goes over this much before the next one does.
const TILE: usize = 2 * KB;
const MOST_PROBES: usize = TILE / 2;
/// More would save a fortieth of the size of prose, and no longer leave room in the cache for the page.
const MOST_SLOTS: usize = 1 << 15;
/// A probe is the 32 bytes that are compared at once. The place that is tried lies this far in,
/// so that a repeat can reach back from it.
const BEHIND: u32 = 8;
const PROBE: u32 = 32;
const NO_REPEAT: Sequence = Sequence {
    offset: 0,
    litLength: 0,
    matchLength: 0,
    rep: 0,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Search {
    /// From each word's start, for at least this many bytes, from 4 to 8.
    Words(u32),
    /// From the start of each of the 8-byte values that the page ends with.
    Floats,
    /// Around the last byte of each such value, and only in the value before it.
    Integers,
}

/// A page as zstd's sequences: so many literal bytes, then so many from earlier on. One without a
/// repeat ends each block.
#[derive(Default)]
pub struct Repeats {
    /// These two only grow, so that they need not be cleared.
    sequences: Vec<Sequence>,
    literals: Vec<u8>,
    sequence_count: usize,
    literal_count: usize,
    /// How much of the page the sequences make.
    covered: u32,
    /// For each hash, the last probe that had it.
    slots: Vec<u32>,
}

impl Repeats {
    /// Returns false if the page is too large.
    pub fn find(&mut self, kernel: Kernel, search: Search, page: &[u8]) -> bool {
        (self.sequence_count, self.literal_count, self.covered) = (0, 0, 0);
        if page.len() > LARGEST_PAGE {
            return false;
        }
        self.slots.clear();
        self.slots.resize(
            (page.len() / 16)
                .next_power_of_two()
                .clamp(4096, MOST_SLOTS),
            0,
        );
        kernel.run(Find {
            repeats: self,
            search,
            page,
        });
        debug_assert!(self.expand() == page);
        true
    }

    pub fn sequences(&self) -> &[Sequence] {
        &self.sequences[..self.sequence_count]
    }

    /// The literal bytes with some slack after them, and how many they are.
    pub fn literals(&self) -> (&[u8], usize) {
        (&self.literals, self.literal_count)
    }

    pub fn page_len(&self) -> usize {
        self.covered as usize
    }

    /// The page again, as a reader will make it.
    fn expand(&self) -> Vec<u8> {
        let (mut page, mut literals) = (Vec::new(), &self.literals[..]);
        for sequence in self.sequences() {
            page.extend(
                literals
                    .split_off(..sequence.litLength as usize)
                    .expect("each has its literals"),
            );
            (0..sequence.matchLength)
                .for_each(|_| page.push(page[page.len() - sequence.offset as usize]));
        }
        page
    }

    /// Takes each probe's repeat that is long enough without what is already covered.
    #[inline(always)]
    fn take(&mut self, lanes: impl Lanes, block: &[u8], tile: &Tile, shortest: u32) {
        let first = self.sequence_count;
        self.sequences
            .resize(self.sequences.len().max(first + MOST_PROBES), NO_REPEAT);
        let out: &mut [_; MOST_PROBES] = self.sequences[first..]
            .first_chunk_mut()
            .expect("room was made");
        let (mut count, mut covered) = (0, self.covered);
        let probes = tile.probes[..tile.len].iter().zip(&tile.earlier);
        for ((&probe, &earlier), (&start, &end)) in probes.zip(tile.starts.iter().zip(&tile.ends)) {
            let mut end = end;
            if end == probe + PROBE && end > covered {
                end += agreement(
                    lanes,
                    &block[end as usize..],
                    &block[(earlier + PROBE) as usize..],
                );
            }
            let start = start.max(covered);
            out[count % MOST_PROBES] = Sequence {
                offset: probe - earlier,
                litLength: start - covered,
                matchLength: end.wrapping_sub(start),
                rep: 0,
            };
            let taken = end >= start + shortest;
            count += usize::from(taken);
            covered = select_unpredictable(taken, end, covered);
        }
        self.add(block, count, covered);
    }

    fn end_block(&mut self, block: &[u8]) {
        let end = block.len() as u32;
        self.sequences
            .resize(self.sequences.len().max(self.sequence_count + 1), NO_REPEAT);
        self.sequences[self.sequence_count] = Sequence {
            litLength: end - self.covered,
            ..NO_REPEAT
        };
        self.add(block, 1, end);
    }

    /// Counts in the next `count` sequences, which end at `covered`, and collects their literals.
    #[inline(always)]
    fn add(&mut self, block: &[u8], count: usize, covered: u32) {
        const SHORT: usize = 32;
        let (mut from, mut to) = (self.covered as usize, self.literal_count);
        self.literals.resize(
            self.literals
                .len()
                .max(to + covered as usize - from + SHORT),
            0,
        );
        let literals = &mut self.literals[..];
        for sequence in &self.sequences[self.sequence_count..][..count] {
            let len = sequence.litLength as usize;
            // A copy of fixed size needs no branch on the length; the next one overwrites the excess.
            match block.get(from..from + SHORT) {
                Some(bytes) if len <= SHORT => literals[to..to + SHORT].copy_from_slice(bytes),
                _ => literals[to..to + len].copy_from_slice(&block[from..from + len]),
            }
            (from, to) = (from + len + sequence.matchLength as usize, to + len);
        }
        (self.sequence_count, self.literal_count, self.covered) =
            (self.sequence_count + count, to, covered);
    }
}

/// For each probe of a tile: where it is, the last one like it, and the bytes that the two share.
struct Tile {
    len: usize,
    probes: [u32; MOST_PROBES + 64],
    earlier: [u32; MOST_PROBES],
    starts: [u32; MOST_PROBES],
    ends: [u32; MOST_PROBES],
}

impl Tile {
    /// Words start at a letter, a digit or anything not in ASCII, after a space or a common mark.
    #[inline(always)]
    fn place_on_words(&mut self, lanes: impl Lanes, page: &[u8], range: Range<usize>) {
        let mut after_word = u64::from(page[range.start - 1] >= b'0');
        self.len = 0;
        for (at, bytes) in (range.start as u32..)
            .step_by(64)
            .zip(page[range].as_chunks().0)
        {
            let words = lanes.at_least(lanes.load(bytes), b'0');
            let starts = words & !(words << 1 | std::mem::replace(&mut after_word, words >> 63));
            let out = self.probes[self.len..]
                .first_chunk_mut()
                .expect("at most every other byte starts one");
            lanes.positions(starts, at - BEHIND, out);
            self.len += starts.count_ones() as usize;
        }
    }

    #[inline(always)]
    fn place_on_values(&mut self, page: &[u8], range: Range<usize>, byte: usize) {
        let first = (range.start + (page.len() + byte) % 8) as u32 - BEHIND;
        self.len = range.len() / 8;
        self.probes[..self.len]
            .iter_mut()
            .zip(0..)
            .for_each(|(probe, at)| *probe = first + 8 * at);
    }

    #[inline(always)]
    fn look_back(&mut self, distance: u32) {
        self.earlier
            .iter_mut()
            .zip(&self.probes[..self.len])
            .for_each(|(earlier, probe)| *earlier = probe - distance);
    }

    /// Swaps each probe for the last one whose `key` bytes had its hash.
    #[inline(always)]
    fn look_up(&mut self, block: &[u8], key: u32, slots: &mut [u32]) {
        let (factor, shift) = (
            0x9E37_79B9_7F4A_7C15u64 << (64 - 8 * key),
            64 - slots.len().ilog2(),
        );
        let probes = &self.probes[..self.len];
        for (hash, &probe) in self.earlier.iter_mut().zip(probes) {
            let word = u64::from_le_bytes(*bytes_at(block, probe + BEHIND));
            *hash = (word.wrapping_mul(factor) >> shift) as u32;
        }
        for (earlier, &probe) in self.earlier.iter_mut().zip(probes) {
            *earlier = std::mem::replace(&mut slots[*earlier as usize], probe);
        }
    }

    /// ```text
    /// probe     ut final|deposits haggle slyly ab    | is the place that is tried
    /// earlier   ly final|deposits sleep among the
    /// differ    11                111111111111111    the repeat is the gap around |
    /// ```
    #[inline(always)]
    fn compare(&mut self, lanes: impl Lanes, block: &[u8]) {
        let probes = &self.probes[..self.len];
        for ((differ, &earlier), &probe) in self.ends.iter_mut().zip(&self.earlier).zip(probes) {
            *differ = lanes.unequal(bytes_at(block, probe), bytes_at(block, earlier));
        }
        for ((start, end), &probe) in self.starts.iter_mut().zip(&mut self.ends).zip(probes) {
            let (behind, ahead) = (*end & ((1 << BEHIND) - 1), *end >> BEHIND << BEHIND);
            (*start, *end) = (
                probe + PROBE - behind.leading_zeros(),
                probe + ahead.trailing_zeros(),
            );
        }
    }
}

struct Find<'a> {
    repeats: &'a mut Repeats,
    search: Search,
    page: &'a [u8],
}

impl Work for Find<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, lanes: impl Lanes) {
        let Self {
            repeats,
            search,
            page,
        } = self;
        let none = [0; MOST_PROBES];
        let mut tile = Tile {
            len: 0,
            probes: [0; _],
            earlier: none,
            starts: none,
            ends: none,
        };
        for from in (0..page.len()).step_by(BLOCK) {
            let block = &page[..page.len().min(from + BLOCK)];
            // An empty slot stands for a probe at 0, so real ones come later. Each lies whole in its block.
            let places = from.max(64)..block.len().saturating_sub(PROBE as usize);
            for start in places.clone().step_by(TILE) {
                let range = start..places.end.min(start + TILE);
                let shortest = match search {
                    Search::Words(bytes) => {
                        let key = bytes.clamp(SHORTEST, 8);
                        tile.place_on_words(lanes, page, range);
                        tile.look_up(block, key, &mut repeats.slots);
                        key
                    }
                    Search::Floats => {
                        tile.place_on_values(page, range, 0);
                        tile.look_up(block, 4, &mut repeats.slots);
                        SHORTEST + 1
                    }
                    Search::Integers => {
                        tile.place_on_values(page, range, 7);
                        tile.look_back(8);
                        SHORTEST
                    }
                };
                tile.compare(lanes, block);
                repeats.take(lanes, block, &tile, shortest);
            }
            repeats.end_block(block);
        }
    }
}

#[inline(always)]
fn bytes_at<const N: usize>(block: &[u8], at: u32) -> &[u8; N] {
    block[at as usize..at as usize + N]
        .try_into()
        .expect("it is N bytes long")
}

/// How many bytes the two start with in common, short of their last 31.
#[inline(always)]
fn agreement(lanes: impl Lanes, one: &[u8], other: &[u8]) -> u32 {
    let mut len = 0;
    for (one, other) in one.as_chunks().0.iter().zip(other.as_chunks().0) {
        let differ = lanes.unequal(one, other);
        len += differ.trailing_zeros();
        if differ != 0 {
            break;
        }
    }
    len
}
