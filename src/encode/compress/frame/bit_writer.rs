//! Packs bits into bytes, the lowest bit first.

/// The room that a [`BitWriter`] needs past its last byte, since it stores whole words.
pub const PADDING: usize = 8;

/// So many bits may be pushed between two flushes.
pub const MAX_WORD_BITS: u32 = 56;

pub struct BitWriter<'a> {
    out: &'a mut [u8],
    /// How many bytes of `out` are complete.
    len: u32,
    pending: u64,
    pending_bits: u32,
}

impl<'a> BitWriter<'a> {
    #[inline(always)]
    pub fn new(out: &'a mut [u8]) -> Self {
        Self {
            out,
            len: 0,
            pending: 0,
            pending_bits: 0,
        }
    }

    /// `value` must fit in so many `bits`.
    #[inline(always)]
    pub fn push(&mut self, value: u64, bits: u32) {
        self.pending |= value << self.pending_bits;
        self.pending_bits += bits;
    }

    #[inline(always)]
    pub fn flush(&mut self) {
        let start = self.len as usize;
        self.out[start..start + PADDING].copy_from_slice(&self.pending.to_le_bytes());
        self.len += self.pending_bits / 8;
        self.pending >>= self.pending_bits & !7;
        self.pending_bits %= 8;
    }

    /// Fills the last byte with zeros, and returns the number of bytes.
    #[inline(always)]
    pub fn finish(mut self) -> usize {
        self.flush();
        self.len as usize + usize::from(self.pending_bits > 0)
    }

    /// Finishes a stream that is read backwards. A set bit shows the reader where to start.
    #[inline(always)]
    pub fn finish_with_mark(mut self) -> usize {
        self.flush();
        self.push(1, 1);
        self.finish()
    }
}
