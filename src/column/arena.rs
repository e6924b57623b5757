//! The bytes that a batch's text points into.
//!
//! An [`Arena`] holds a block of input, followed by any values that had to be rewritten, such as
//! those with escapes. It always ends in padding, so a value can be loaded as whole words without
//! a branch on its length.

use std::ops::Range;

/// How many readable bytes always follow the last byte in use.
const PADDING: usize = 64;

/// Where a value lies in an [`Arena`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The bytes `start..end`. Both offsets must fit in 32 bits.
    #[inline(always)]
    pub fn new(start: usize, end: usize) -> Self {
        Self {
            start: start as u32,
            end: end as u32,
        }
    }

    /// The value's length in bytes.
    #[inline(always)]
    pub fn len(self) -> usize {
        self.end.wrapping_sub(self.start) as usize
    }

    /// The offsets as a range, for slicing.
    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A growable byte buffer with padding after its end.
pub struct Arena {
    /// At least `used + PADDING` long.
    bytes: Vec<u8>,
    used: usize,
}

/// A view of an [`Arena`] with its padding, which a tight loop can hold in registers.
#[derive(Clone, Copy)]
pub struct PaddedBytes<'a>(&'a [u8]);

impl Default for Arena {
    fn default() -> Self {
        Self {
            bytes: vec![0; PADDING],
            used: 0,
        }
    }
}

impl Arena {
    /// How many bytes are in use.
    pub fn len(&self) -> usize {
        self.used
    }

    /// The bytes in use, without the padding.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.used]
    }

    /// The value at `span`.
    #[inline(always)]
    pub fn get(&self, span: Span) -> &[u8] {
        &self.bytes[span.range()]
    }

    /// A view that may read past the end of a value.
    #[inline(always)]
    pub fn padded(&self) -> PaddedBytes<'_> {
        PaddedBytes(&self.bytes)
    }

    /// Empties the arena. If it has grown to more than twice `expected_len`, its memory is freed,
    /// so that one huge row does not hold that memory for the rest of the run.
    pub fn reset(&mut self, expected_len: usize) {
        self.used = 0;
        if self.bytes.len() > 2 * expected_len {
            *self = Self::default();
        }
    }

    /// Drops the bytes from `len` on, and keeps the memory.
    pub fn truncate(&mut self, len: usize) {
        self.used = self.used.min(len);
    }

    /// Appends `count` bytes of unspecified value, and returns them for the caller to fill.
    #[inline]
    pub fn grow(&mut self, count: usize) -> &mut [u8] {
        let start = self.used;
        self.used += count;
        if self.bytes.len() < self.used + PADDING {
            self.bytes.resize(self.used + PADDING, 0);
        }
        &mut self.bytes[start..self.used]
    }

    /// Like [`Self::grow`], but also returns a view of the old bytes, and where the new ones start.
    #[inline]
    pub fn grow_beside(&mut self, count: usize) -> (PaddedBytes<'_>, usize, &mut [u8]) {
        let start = self.used + PADDING;
        self.grow(PADDING + count);
        let (old, new) = self.bytes.split_at_mut(start);
        (PaddedBytes(old), start, &mut new[..count])
    }

    /// Appends a copy of `bytes`, and returns where it lies.
    #[inline]
    pub fn push(&mut self, bytes: &[u8]) -> Span {
        self.grow(bytes.len()).copy_from_slice(bytes);
        Span::new(self.used - bytes.len(), self.used)
    }

    /// Appends a value that is derived from the one at `span`. `write` gets the old value and a
    /// buffer of `max_len` bytes, and returns how many of those it filled.
    #[inline]
    pub fn rewrite(
        &mut self,
        span: Span,
        max_len: usize,
        write: impl FnOnce(&[u8], &mut [u8]) -> usize,
    ) -> Span {
        let start = self.used;
        self.grow(max_len);
        let (old, new) = self.bytes.split_at_mut(start);
        self.used = start + write(&old[span.range()], &mut new[..max_len]);
        Span::new(start, self.used)
    }
}

impl<'a> PaddedBytes<'a> {
    /// The value at `span`.
    #[inline(always)]
    pub fn get(self, span: Span) -> &'a [u8] {
        &self.0[span.range()]
    }

    /// `N` bytes from `start`, whether or not they belong to one value.
    #[inline(always)]
    pub fn bytes<const N: usize>(self, start: u32) -> &'a [u8] {
        const { assert!(N <= PADDING) };
        &self.0[start as usize..start as usize + N]
    }

    /// `N` little-endian words from `start`, whether or not they belong to one value.
    #[inline(always)]
    pub fn words<const N: usize>(self, start: u32) -> [u64; N] {
        const { assert!(8 * N <= PADDING) };
        let bytes = &self.0[start as usize..start as usize + 8 * N];
        let (words, _) = bytes.as_chunks::<8>();
        std::array::from_fn(|index| u64::from_le_bytes(words[index]))
    }

    /// A value's first `N` words, with zeros past its end. `N` is at most 4.
    #[inline(always)]
    pub fn head<const N: usize>(self, span: Span) -> [u64; N] {
        // Reading from `len` bytes before the zeros gives a mask for the first `len` bytes.
        static ONES_THEN_ZEROS: [[u8; 32]; 2] = [[0xFF; 32], [0; 32]];
        let mask_start = 32 - span.len().min(32);
        let mask_bytes = &ONES_THEN_ZEROS.as_flattened()[mask_start..][..8 * N];
        let (masks, _) = mask_bytes.as_chunks::<8>();
        let words = self.words::<N>(span.start);
        std::array::from_fn(|index| words[index] & u64::from_le_bytes(masks[index]))
    }
}
