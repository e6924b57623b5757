//! The bytes that a batch's text points into: a block of input, then any values that had to be
//! rewritten. Spare bytes follow, so that a value can be loaded as whole words without a branch.

use std::ops::Range;

const SLACK: usize = 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline(always)]
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
        }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.end.wrapping_sub(self.start) as usize
    }

    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

pub struct Arena {
    /// At least `used + SLACK` long.
    bytes: Vec<u8>,
    used: usize,
}

/// A view of an [`Arena`] that a tight loop can keep in registers.
#[derive(Clone, Copy)]
pub struct Padded<'a>(&'a [u8]);

impl Default for Arena {
    fn default() -> Self {
        Self {
            bytes: vec![0; SLACK],
            used: 0,
        }
    }
}

impl Arena {
    pub fn len(&self) -> usize {
        self.used
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.used]
    }

    #[inline(always)]
    pub fn get(&self, span: Span) -> &[u8] {
        &self.bytes[span.range()]
    }

    #[inline(always)]
    pub fn padded(&self) -> Padded<'_> {
        Padded(&self.bytes)
    }

    /// Empties it, and gives back memory past `keep` bytes: one huge row should not hold it for good.
    pub fn reset(&mut self, keep: usize) {
        self.used = 0;
        if self.bytes.len() > 2 * keep {
            *self = Self::default();
        }
    }

    pub fn truncate(&mut self, len: usize) {
        self.used = self.used.min(len);
    }

    /// Adds `count` bytes of any value, for the caller to fill.
    #[inline]
    pub fn grow(&mut self, count: usize) -> &mut [u8] {
        let start = self.used;
        self.used += count;
        if self.bytes.len() < self.used + SLACK {
            self.bytes.resize(self.used + SLACK, 0);
        }
        &mut self.bytes[start..self.used]
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) -> Span {
        self.grow(bytes.len()).copy_from_slice(bytes);
        Span::new(self.used - bytes.len(), self.used)
    }

    /// Appends a value made from the one at `span`. `write` gets that, and `room` bytes to fill,
    /// and says how many it used.
    #[inline]
    pub fn rewrite(
        &mut self,
        span: Span,
        room: usize,
        write: impl FnOnce(&[u8], &mut [u8]) -> usize,
    ) -> Span {
        let start = self.used;
        self.grow(room);
        let (old, new) = self.bytes.split_at_mut(start);
        self.used = start + write(&old[span.range()], &mut new[..room]);
        Span::new(start, self.used)
    }
}

impl<'a> Padded<'a> {
    #[inline(always)]
    pub fn get(self, span: Span) -> &'a [u8] {
        &self.0[span.range()]
    }

    /// `N` bytes from `start`, whether or not they belong to one value.
    #[inline(always)]
    pub fn bytes<const N: usize>(self, start: u32) -> &'a [u8] {
        const { assert!(N <= SLACK) };
        &self.0[start as usize..start as usize + N]
    }

    /// `N` words from `start`, whether or not they belong to one value.
    #[inline(always)]
    pub fn words<const N: usize>(self, start: u32) -> [u64; N] {
        const { assert!(8 * N <= SLACK) };
        let words = self.0[start as usize..start as usize + 8 * N]
            .as_chunks::<8>()
            .0;
        std::array::from_fn(|at| u64::from_le_bytes(words[at]))
    }

    /// A value's first `N` words, with zeros past its end.
    #[inline(always)]
    pub fn head<const N: usize>(self, span: Span) -> [u64; N] {
        static MASKS: [[u8; 32]; 2] = [[0xFF; 32], [0; 32]];
        let masks = MASKS.as_flattened()[32 - span.len().min(32)..][..8 * N]
            .as_chunks::<8>()
            .0;
        let words = self.words::<N>(span.start);
        std::array::from_fn(|at| words[at] & u64::from_le_bytes(masks[at]))
    }
}
