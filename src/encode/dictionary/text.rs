//! The dictionary of a column of strings or binary values.
//!
//! Each entry has a fixed-size [`Head`] with its first bytes and its length. A short value is
//! hashed and compared as the few words of its head, without a loop over its bytes.

use std::hash::BuildHasher;

use super::allocated;
use super::hash_table::{
    FIBONACCI_FACTOR, IdHashTable, MAX_ENTRIES, MISSED, missed_unless_zero, resolve_missed,
};
use crate::column::{Arena, Span};
use crate::encode::plain::LENGTH_PREFIX;

/// The limit on a dictionary page, which readers have to hold in memory whole.
const MAX_PAGE_BYTES: usize = 1 << 20;
/// How many bytes of a value a [`Head`] holds.
const HEAD_BYTES: usize = 31;
/// The length byte of an entry that is longer than its head. A value that is being guessed has at
/// most `HEAD_BYTES + 1` there, so it never matches such an entry by its head alone.
const LONG_ENTRY: u64 = 0xFF << 56;
/// With more entries than this, indexing them by letter for each batch would not pay.
const MAX_LETTERS: usize = 64;
/// How many values each loop of a guess goes over before the next loop starts.
const TILE: usize = 128;

/// A value's first bytes, then zeros, and its length in the last byte. It lies in one cache line.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Head([u64; 4]);

impl Head {
    /// Builds it from a value's first `N` words. Unless `N` is 4, they must be the whole value.
    #[inline(always)]
    fn new<const N: usize>(words: [u64; N], len: usize) -> Self {
        let mut head = [0; 4];
        head[..N].copy_from_slice(&words);
        let length_byte = if N < 4 { len } else { len.min(HEAD_BYTES + 1) };
        head[3] = head[3] << 8 >> 8 | (length_byte as u64) << 56;
        Self(head)
    }

    /// Hashes the first `N` words, without the length. A word of zeros adds nothing, so a short
    /// value has the same hash for every `N` that covers it.
    #[inline(always)]
    fn hash<const N: usize>(self) -> u32 {
        const FACTORS: [u64; 4] = [
            FIBONACCI_FACTOR,
            0xC2B2_AE3D_27D4_EB4F,
            0x1656_67B1_9E37_79F9,
            0xD6E8_FEB8_6659_FD93,
        ];
        let words = [self.0[0], self.0[1], self.0[2], self.0[3] << 8];
        let mix = |index: usize| (words[index] ^ words[index] >> 29).wrapping_mul(FACTORS[index]);
        ((0..N).map(mix).fold(0, u64::wrapping_add) >> 32) as u32
    }

    /// Zero if the two are equal, given that `other` was built from `N` words. The last word is
    /// always compared, since it holds the length.
    #[inline(always)]
    fn difference<const N: usize>(&self, other: Self) -> u64 {
        (0..N.min(3)).fold(self.0[3] ^ other.0[3], |difference, index| {
            difference | (self.0[index] ^ other.0[index])
        })
    }
}

/// The distinct values of a column of byte arrays. `heads`, `hashes` and `spans` are indexed by id.
#[derive(Default)]
pub struct TextDictionary {
    table: IdHashTable,
    heads: Vec<Head>,
    hashes: Vec<u32>,
    /// Where each entry lies in `plain`, after its length prefix.
    spans: Vec<Span>,
    /// The entries in the PLAIN encoding, which is also the dictionary page.
    pub plain: Vec<u8>,
}

impl TextDictionary {
    /// Removes all entries, and keeps the memory.
    pub fn clear(&mut self) {
        self.table.clear();
        self.heads.clear();
        self.hashes.clear();
        self.spans.clear();
        self.plain.clear();
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.heads.len()
    }

    /// An entry's first eight bytes as a little-endian word, and the whole entry.
    #[inline(always)]
    pub fn entry(&self, id: usize) -> (u64, &[u8]) {
        (self.heads[id].0[0], &self.plain[self.spans[id].range()])
    }

    /// How much memory it holds, in bytes.
    pub fn memory_size(&self) -> usize {
        let by_id = allocated(&self.heads) + allocated(&self.hashes) + allocated(&self.spans);
        by_id + allocated(&self.plain) + self.table.memory_size()
    }

    /// An entry with its length prefix.
    pub fn plain_entry(&self, id: usize) -> &[u8] {
        let span = self.spans[id];
        &self.plain[span.start as usize - LENGTH_PREFIX..span.end as usize]
    }

    /// Writes each value's id to `ids`. Returns false if the dictionary fills up first.
    #[inline(always)]
    pub fn look_up(&mut self, text: &Arena, spans: &[Span], ids: &mut [u16]) -> bool {
        let max_len = spans.iter().fold(0, |max, span| max.max(span.len() as u32));
        // A guess sees only a value's head, so it is of no use for longer ones.
        let are_long = || spans.iter().all(|span| span.len() > HEAD_BYTES);
        match max_len {
            _ if self.heads.is_empty() || are_long() => ids.fill(MISSED),
            1 if self.len() <= MAX_LETTERS => self.guess_letters(text, spans, ids),
            ..=8 => self.guess::<1>(text, spans, ids),
            9..=16 => self.guess::<2>(text, spans, ids),
            17..=24 => self.guess::<3>(text, spans, ids),
            _ => self.guess::<4>(text, spans, ids),
        }
        resolve_missed(
            ids,
            #[inline(always)]
            |index| self.find_or_add(text, spans[index]),
        )
    }

    /// Like [`Self::guess`], for flags such as `Y` and `N`, which need no hash.
    #[inline(always)]
    fn guess_letters(&self, text: &Arena, spans: &[Span], ids: &mut [u16]) {
        let mut by_letter = [MISSED; 256];
        for id in 0..self.len() {
            if let (_, &[letter]) = self.entry(id) {
                by_letter[usize::from(letter)] = id as u16;
            }
        }
        let text = text.padded();
        for (id, span) in ids.iter_mut().zip(spans) {
            // An empty value gets all ones, which is `MISSED`.
            let unless_empty = (span.len() as u16).wrapping_sub(1);
            *id = by_letter[usize::from(text.bytes::<1>(span.start)[0])] | unless_empty;
        }
    }

    /// Writes the id in each value's first slot, or [`MISSED`] if that entry is another value.
    /// Each step is a loop of its own over a tile, so that it has no branch and can be vectorised.
    #[inline(always)]
    fn guess<const N: usize>(&self, text: &Arena, spans: &[Span], ids: &mut [u16]) {
        let text = text.padded();
        let guess_id = self.table.guesser();
        let heads = &self.heads[..];
        // `words[n][index]` is word `n` of the tile's value at `index`.
        let mut words = [[0; TILE]; N];
        let mut hashes = [0; TILE];
        let mut last_words = [0; TILE];
        for (spans, ids) in spans.chunks(TILE).zip(ids.chunks_mut(TILE)) {
            for (index, &span) in (0..TILE).zip(spans) {
                words
                    .iter_mut()
                    .zip(text.head::<N>(span))
                    .for_each(|(lane, word)| lane[index] = word);
            }
            let head_of = |index: usize, span: &Span| {
                Head::new::<N>(std::array::from_fn(|n| words[n][index]), span.len())
            };
            for (index, span) in (0..TILE).zip(spans) {
                hashes[index] = head_of(index, span).hash::<N>();
            }
            for (id, &hash) in ids.iter_mut().zip(&hashes) {
                *id = guess_id(hash);
            }
            // This loop brings the entries into cache. The shorter it is, the more misses overlap.
            for (last_word, &id) in last_words.iter_mut().zip(&*ids) {
                *last_word = heads[usize::from(id)].0[3];
            }
            for ((index, span), id) in (0..TILE).zip(spans).zip(ids) {
                let [first, second, third, _] = heads[usize::from(*id)].0;
                let entry = Head([first, second, third, last_words[index]]);
                *id |= missed_unless_zero(entry.difference::<N>(head_of(index, span)));
            }
        }
    }

    /// The id of the value at `span`, which is added if it is new. `None` if the dictionary is
    /// full.
    #[inline(always)]
    fn find_or_add(&mut self, text: &Arena, span: Span) -> Option<u16> {
        let mut head = Head::new::<4>(text.padded().head(span), span.len());
        let value = text.get(span);
        let mut hash = head.hash::<4>();
        let is_long = value.len() > HEAD_BYTES;
        if is_long {
            hash ^= foldhash::fast::FixedState::default().hash_one(&value[HEAD_BYTES..]) as u32;
            head.0[3] |= LONG_ENTRY;
        }
        let found = self.table.find(
            hash,
            #[inline(always)]
            |id| {
                self.heads[id].difference::<4>(head) == 0 && (!is_long || self.entry(id).1 == value)
            },
        );
        let slot = match found {
            Ok(id) => return Some(id),
            Err(slot) => slot,
        };
        if self.len() == MAX_ENTRIES || self.plain.len() + value.len() > MAX_PAGE_BYTES {
            return None;
        }
        let id = self.len() as u16;
        let length_prefix = (value.len() as u32).to_le_bytes();
        self.plain.extend_from_slice(&length_prefix);
        self.plain.extend_from_slice(value);
        let end = self.plain.len();
        self.spans.push(Span::new(end - value.len(), end));
        self.heads.push(head);
        self.hashes.push(hash);
        let all_entries = || self.hashes.iter().copied().enumerate();
        self.table.insert(slot, id, all_entries);
        Some(id)
    }
}
