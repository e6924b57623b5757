//! The dictionary of a column of text. A short value is hashed and compared as a few words.

use std::hash::BuildHasher;

use super::slots::{MISSED, MOST_ENTRIES, SPREAD, Slots, missed_unless_zero, settle_missed};
use crate::column::{Arena, Span};

/// Readers hold a dictionary page whole.
const MOST_BYTES: usize = 1 << 20;
/// The bytes of a text that a [`Head`] holds.
const HEAD: usize = 31;
/// The length that an entry states if its text is longer than that. No value states it.
const LONG: u64 = 0xFF << 56;
const TILE: usize = 128;

/// A text's first bytes, then zeros, and its length in the last byte. It lies in one cache line.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Head([u64; 4]);

impl Head {
    /// From a text's first `N` words. They must be all of it, unless they are four.
    #[inline(always)]
    fn of<const N: usize>(words: [u64; N], len: usize) -> Self {
        let mut head = [0; 4];
        head[..N].copy_from_slice(&words);
        head[3] = head[3] << 8 >> 8 | (if N < 4 { len } else { len.min(HEAD + 1) } as u64) << 56;
        Self(head)
    }

    /// Zero words add nothing, so a short text hashes the same from one word as from four.
    #[inline(always)]
    fn hash<const N: usize>(self) -> u32 {
        const FACTORS: [u64; 4] = [
            SPREAD,
            0xC2B2_AE3D_27D4_EB4F,
            0x1656_67B1_9E37_79F9,
            0xD6E8_FEB8_6659_FD93,
        ];
        let words = [self.0[0], self.0[1], self.0[2], self.0[3] << 8];
        let mixed = |at: usize| (words[at] ^ words[at] >> 29).wrapping_mul(FACTORS[at]);
        ((0..N).map(mixed).fold(0, u64::wrapping_add) >> 32) as u32
    }

    /// Zero if they are equal, given that `other` came from `N` words.
    #[inline(always)]
    fn difference<const N: usize>(&self, other: Self) -> u64 {
        (0..N.min(3)).fold(self.0[3] ^ other.0[3], |differ, at| {
            differ | (self.0[at] ^ other.0[at])
        })
    }
}

#[derive(Default)]
pub struct Texts {
    slots: Slots,
    heads: Vec<Head>,
    hashes: Vec<u32>,
    /// In `plain`.
    spans: Vec<Span>,
    /// The entries as a PLAIN page has them.
    pub plain: Vec<u8>,
}

impl Texts {
    pub fn clear(&mut self) {
        self.slots.clear();
        self.heads.clear();
        self.hashes.clear();
        self.spans.clear();
        self.plain.clear();
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    /// An entry's first eight bytes, and all of them.
    #[inline(always)]
    pub fn text(&self, id: usize) -> (u64, &[u8]) {
        (self.heads[id].0[0], &self.plain[self.spans[id].range()])
    }

    /// An entry with its length before it.
    pub fn prefixed(&self, id: usize) -> &[u8] {
        &self.plain[self.spans[id].start as usize - 4..self.spans[id].end as usize]
    }

    /// Writes each text's id. Returns false if the dictionary fills up first.
    #[inline(always)]
    pub fn look_up(&mut self, text: &Arena, spans: &[Span], ids: &mut [u16]) -> bool {
        match spans
            .iter()
            .fold(0, |longest, span| longest.max(span.len() as u32))
        {
            _ if self.heads.is_empty() => ids.fill(MISSED),
            ..=8 => self.guess::<1>(text, spans, ids),
            9..=16 => self.guess::<2>(text, spans, ids),
            17..=24 => self.guess::<3>(text, spans, ids),
            _ => self.guess::<4>(text, spans, ids),
        }
        settle_missed(
            ids,
            #[inline(always)]
            |at| self.settle(text, spans[at]),
        )
    }

    #[inline(always)]
    fn guess<const N: usize>(&self, text: &Arena, spans: &[Span], ids: &mut [u16]) {
        let (text, guess, heads) = (text.padded(), self.slots.guesser(), &self.heads[..]);
        let (mut words, mut hashes, mut lasts) = ([[0; TILE]; N], [0; TILE], [0; TILE]);
        for (spans, ids) in spans.chunks(TILE).zip(ids.chunks_mut(TILE)) {
            for (at, &span) in (0..TILE).zip(spans) {
                words
                    .iter_mut()
                    .zip(text.head::<N>(span))
                    .for_each(|(lane, word)| lane[at] = word);
            }
            let head = |at: usize, span: &Span| {
                Head::of::<N>(std::array::from_fn(|n| words[n][at]), span.len())
            };
            for (at, span) in (0..TILE).zip(spans) {
                hashes[at] = head(at, span).hash::<N>();
            }
            for (id, &hash) in ids.iter_mut().zip(&hashes) {
                *id = guess(hash);
            }
            // This loop waits for memory, and the shorter it is the more of its waits overlap.
            for (last, &id) in lasts.iter_mut().zip(&*ids) {
                *last = heads[usize::from(id)].0[3];
            }
            for ((at, span), id) in (0..TILE).zip(spans).zip(ids) {
                let [first, second, third, _] = heads[usize::from(*id)].0;
                *id |= missed_unless_zero(
                    Head([first, second, third, lasts[at]]).difference::<N>(head(at, span)),
                );
            }
        }
    }

    #[inline(always)]
    fn settle(&mut self, text: &Arena, span: Span) -> Option<u16> {
        let (mut head, value) = (
            Head::of::<4>(text.padded().head(span), span.len()),
            text.get(span),
        );
        let (mut hash, is_long) = (head.hash::<4>(), value.len() > HEAD);
        if is_long {
            hash ^= foldhash::fast::FixedState::default().hash_one(&value[HEAD..]) as u32;
            head.0[3] |= LONG;
        }
        let found = self.slots.find(
            hash,
            #[inline(always)]
            |id| {
                self.heads[id].difference::<4>(head) == 0 && (!is_long || self.text(id).1 == value)
            },
        );
        let (slot, id) = match found {
            Ok(id) => return Some(id),
            Err(_) if self.len() == MOST_ENTRIES || self.plain.len() + value.len() > MOST_BYTES => {
                return None;
            }
            Err(slot) => (slot, self.len() as u16),
        };
        self.plain
            .extend_from_slice(&(value.len() as u32).to_le_bytes());
        self.plain.extend_from_slice(value);
        self.spans
            .push(Span::new(self.plain.len() - value.len(), self.plain.len()));
        self.heads.push(head);
        self.hashes.push(hash);
        self.slots
            .insert(slot, id, || self.hashes.iter().copied().enumerate());
        Some(id)
    }
}
