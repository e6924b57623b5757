//! Turns each `""` into `"` in the cells of a regular block, where every quote is one of a pair.
//!
//! JSON in a CSV file has a quote every few bytes, so a search for each would be too slow. A mask
//! of 64 bytes finds them all, and the text between them is moved in copies of fixed size.

use crate::column::{Arena, Span};
use crate::simd::words::shl_or_zero;
use crate::simd::{Simd, WithSimd};

const STEP: usize = 64;

/// The work of rewriting `cells`, which have lost their outer quotes, at the end of `text`.
pub struct UndoubleQuotes<'a> {
    pub text: &'a mut Arena,
    pub cells: &'a mut [Span],
    pub quote: u8,
}

impl WithSimd for UndoubleQuotes<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, lanes: impl Simd) {
        let max_len: usize = self.cells.iter().map(|cell| cell.len()).sum();
        let (text, out_start, out) = self.text.grow_beside(max_len + STEP);
        let bytes_at = |offset: usize| -> &[u8; STEP] {
            let bytes = text.bytes::<STEP>(offset as u32);
            bytes.try_into().expect("the range has that length")
        };
        let mut written = 0;
        for cell in self.cells {
            let value_start = written;
            let end = cell.end as usize;
            // All ones if the last 64 bytes ended between the two quotes of a pair.
            let mut carry = 0;
            for start in cell.range().step_by(STEP) {
                let in_cell = !shl_or_zero(u64::MAX, (end - start) as u64);
                let quotes = lanes.equal(lanes.load(bytes_at(start)), self.quote) & in_cell;
                let in_pair = lanes.prefix_xor(quotes) ^ carry;
                carry = (in_pair as i64 >> 63) as u64;
                let mut dropped = quotes & in_pair;
                let mut piece_start = start;
                // Each copy is too long, and the next one overwrites the excess.
                while dropped != 0 {
                    let piece_end = start + dropped.trailing_zeros() as usize;
                    out[written..written + STEP].copy_from_slice(bytes_at(piece_start));
                    written += piece_end - piece_start;
                    piece_start = piece_end + 1;
                    dropped &= dropped - 1;
                }
                out[written..written + STEP].copy_from_slice(bytes_at(piece_start));
                written += end.min(start + STEP) - piece_start;
            }
            *cell = Span::new(out_start + value_start, out_start + written);
        }
    }
}
