//! Prepares a column's text for parsing: decodes it to UTF-8, and finds its null markers.
//!
//! Each function lists the cells that it finds by their index, and the caller makes them null.

use crate::column::{Arena, Span};
use crate::input::Charset;
use crate::simd::words::ONES;

/// This many words of a cell are tested for ASCII without a loop.
const HEAD_WORDS: usize = 4;

/// Rewrites cells as UTF-8, and returns the indexes of those that are not valid in `charset`.
pub fn decode(charset: Charset, text: &mut Arena, cells: &mut [Span]) -> Vec<usize> {
    let extends_ascii = charset.extends_ascii();
    let mut invalid = Vec::new();
    for (index, cell) in cells.iter_mut().enumerate() {
        if extends_ascii && is_ascii(text, *cell) {
            continue;
        }
        match to_utf8(charset, text, *cell) {
            Some(decoded) => *cell = decoded,
            None => invalid.push(index),
        }
    }
    invalid
}

#[inline(always)]
fn is_ascii(text: &Arena, cell: Span) -> bool {
    let head = text.padded().head::<HEAD_WORDS>(cell);
    let high_bits = head.iter().fold(0, |all, word| all | word) & (ONES * 0x80);
    high_bits == 0 && (cell.len() <= 8 * HEAD_WORDS || text.get(cell).is_ascii())
}

/// The span of the cell as UTF-8, which is appended to `text` unless it is UTF-8 already.
#[inline(always)]
fn to_utf8(charset: Charset, text: &mut Arena, cell: Span) -> Option<Span> {
    if charset == Charset::Utf8 {
        return simdutf8::basic::from_utf8(text.get(cell))
            .is_ok()
            .then_some(cell);
    }
    let mut is_valid = true;
    let decoded = text.rewrite(cell, Charset::max_utf8_length(cell.len()), |raw, out| {
        let written = charset.decode_into(raw, out);
        is_valid = written.is_some();
        written.unwrap_or(0)
    });
    is_valid.then_some(decoded)
}

/// Appends to `found` the indexes of the cells that equal one of `markers`.
pub fn find_null_markers(markers: &[Vec<u8>], text: &Arena, cells: &[Span], found: &mut Vec<u32>) {
    let text = text.padded();
    // Comparing first words rules out nearly every cell without comparing slices.
    let marker_heads: Vec<_> = markers.iter().map(|marker| first_word(marker)).collect();
    for (index, &cell) in cells.iter().enumerate() {
        let [head] = text.head(cell);
        if marker_heads.contains(&head) && markers.iter().any(|marker| marker == text.get(cell)) {
            found.push(index as u32);
        }
    }
}

/// The first eight bytes as a word, with zeros past the end.
fn first_word(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    let len = bytes.len().min(8);
    word[..len].copy_from_slice(&bytes[..len]);
    u64::from_le_bytes(word)
}

/// Whether `text` is one of the common ways to write a null among numbers, dates or bools.
pub fn is_default_null_marker(text: &[u8]) -> bool {
    let is_text = |marker: &&str| text.eq_ignore_ascii_case(marker.as_bytes());
    text == b"\\N" || ["NA", "N/A", "NULL", "#N/A"].iter().any(is_text)
}
