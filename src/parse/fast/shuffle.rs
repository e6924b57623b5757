//! Rearranges dates whose digits stand at fixed places into ISO's order, for the fast ISO parsers.

use crate::column::{Arena, Span};

/// What an ISO timestamp has wherever the pattern does not say.
const ISO: &[u8; 32] = b"0000-00-00 00:00:00.000000\0\0\0\0\0\0";
/// The lengths of an ISO date, and of a timestamp without its fraction.
pub const DATE: usize = 10;
pub const TIMESTAMP: usize = 19;

#[derive(Clone, Copy, Debug)]
pub struct Shuffle {
    /// The length of the text, and of what is made of it.
    len: usize,
    iso_len: usize,
    /// The bytes that the text must have, where `fixed` is 0xFF.
    literals: [u8; 32],
    fixed: [u8; 32],
    /// For each byte of the result, its place in the text, or 32 more than its place in `ISO`.
    from: [u8; 32],
}

impl Shuffle {
    pub fn new(iso_len: usize) -> Self {
        Self {
            len: 0,
            iso_len,
            literals: [0; 32],
            fixed: [0; 32],
            from: std::array::from_fn(|at| 32 + at as u8),
        }
    }

    /// The text goes on with this byte. `None` if it would be too long.
    pub fn literal(&mut self, byte: u8) -> Option<()> {
        (*self.literals.get_mut(self.len)?, self.fixed[self.len]) = (byte, 0xFF);
        self.len += 1;
        Some(())
    }

    /// The text goes on with the digits that ISO has at `place`. `None` if those are taken, or not wanted.
    pub fn digits(&mut self, place: std::ops::Range<usize>) -> Option<()> {
        if place.start > TIMESTAMP && self.iso_len == TIMESTAMP {
            self.iso_len = place.end;
        }
        for at in place {
            (at < self.iso_len && self.from[at] >= 32 && self.len < 32).then_some(())?;
            self.from[at] = self.len as u8;
            self.len += 1;
        }
        Some(())
    }

    /// The cells in ISO's order. One of another shape is empty, which no parser takes.
    #[inline(always)]
    pub fn apply(&self, text: &Arena, cells: &[Span]) -> (Arena, Vec<Span>) {
        let (text, mut made, mut spans) = (
            text.padded(),
            Arena::default(),
            Vec::with_capacity(cells.len()),
        );
        let mut source = [[0; 32], *ISO];
        for (number, (cell, out)) in cells
            .iter()
            .zip(made.grow(32 * cells.len()).as_chunks_mut::<32>().0)
            .enumerate()
        {
            source[0].copy_from_slice(text.bytes::<32>(cell.start));
            let differ = (0..32).fold(0, |differ, at| {
                differ | (source[0][at] ^ self.literals[at]) & self.fixed[at]
            });
            for (out, from) in out.iter_mut().zip(self.from).take(26) {
                *out = source.as_flattened()[usize::from(from & 63)];
            }
            let fits = (differ == 0) & (cell.len() == self.len);
            spans.push(Span::new(
                32 * number,
                32 * number + if fits { self.iso_len } else { 0 },
            ));
        }
        (made, spans)
    }
}
