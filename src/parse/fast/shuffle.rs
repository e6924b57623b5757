//! Rearranges dates whose digits stand at fixed places into ISO's order, for the ISO parsers.
//!
//! ```text
//! cell       07/08/2020
//! position   0123456789
//! sources    6789-34-01    each `-` comes from the template
//! result     2020-08-07
//! ```

use std::ops::Range;

use crate::column::{Arena, Span};

/// The length of `2020-08-07`.
pub const ISO_DATE_LEN: usize = 10;
/// The length of `2020-08-07 10:25:40`.
pub const ISO_TIMESTAMP_LEN: usize = 19;
/// The length of `2020-08-07 10:25:40.385000`.
const MAX_ISO_LEN: usize = 26;

/// The most bytes that a cell may have, and the space that each result takes.
const WIDTH: usize = 32;
/// What a result has wherever the cell supplies nothing.
const TEMPLATE: &[u8; WIDTH] = b"0000-00-00 00:00:00.000000\0\0\0\0\0\0";

/// How to rearrange the cells of one pattern. It is built by pushing the pattern's pieces in order.
#[derive(Clone, Copy, Debug)]
pub struct DateShuffle {
    cell_len: usize,
    iso_len: usize,
    /// The bytes that a cell must have wherever `literal_mask` is 0xFF.
    literals: [u8; WIDTH],
    literal_mask: [u8; WIDTH],
    /// For each byte of the result, its position in the cell, or `WIDTH` plus that in the template.
    sources: [u8; WIDTH],
}

impl DateShuffle {
    /// `iso_len` is [`ISO_DATE_LEN`] or [`ISO_TIMESTAMP_LEN`].
    pub fn new(iso_len: usize) -> Self {
        Self {
            cell_len: 0,
            iso_len,
            literals: [0; WIDTH],
            literal_mask: [0; WIDTH],
            sources: std::array::from_fn(|at| (WIDTH + at) as u8),
        }
    }

    /// A cell's next byte must be `byte`. `None` if cells would be too long.
    pub fn push_literal(&mut self, byte: u8) -> Option<()> {
        *self.literals.get_mut(self.cell_len)? = byte;
        self.literal_mask[self.cell_len] = 0xFF;
        self.cell_len += 1;
        Some(())
    }

    /// A cell's next bytes go to `iso_range` in the result. `None` if that range is filled already
    /// or lies outside the result, or if cells would be too long.
    pub fn push_digits(&mut self, iso_range: Range<usize>) -> Option<()> {
        let is_fraction = iso_range.start > ISO_TIMESTAMP_LEN;
        if is_fraction && self.iso_len == ISO_TIMESTAMP_LEN {
            self.iso_len = iso_range.end;
        }
        for at in iso_range {
            let is_free = at < self.iso_len && usize::from(self.sources[at]) >= WIDTH;
            if !is_free || self.cell_len >= WIDTH {
                return None;
            }
            self.sources[at] = self.cell_len as u8;
            self.cell_len += 1;
        }
        Some(())
    }

    /// The cells in ISO's order. A cell with another length or other literals becomes empty, so
    /// that the ISO parser leaves it unparsed. That parser also checks the digits.
    #[inline(always)]
    pub fn apply(&self, text: &Arena, cells: &[Span]) -> (Arena, Vec<Span>) {
        let text = text.padded();
        let mut iso_text = Arena::default();
        let mut iso_cells = Vec::with_capacity(cells.len());
        let mut cell_and_template = [[0; WIDTH], *TEMPLATE];
        let (results, _) = iso_text.grow(WIDTH * cells.len()).as_chunks_mut::<WIDTH>();
        for (index, (cell, result)) in cells.iter().zip(results).enumerate() {
            cell_and_template[0].copy_from_slice(text.bytes::<WIDTH>(cell.start));
            let mismatches = (0..WIDTH).fold(0, |mismatches, at| {
                mismatches | (cell_and_template[0][at] ^ self.literals[at]) & self.literal_mask[at]
            });
            for (byte, source) in result.iter_mut().zip(self.sources).take(MAX_ISO_LEN) {
                // The remainder changes nothing, but spares a bounds check.
                *byte = cell_and_template.as_flattened()[usize::from(source) % (2 * WIDTH)];
            }
            let is_match = (mismatches == 0) & (cell.len() == self.cell_len);
            let len = if is_match { self.iso_len } else { 0 };
            iso_cells.push(Span::new(WIDTH * index, WIDTH * index + len));
        }
        (iso_text, iso_cells)
    }
}
