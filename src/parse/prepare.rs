//! What is done to a column's text before it is parsed: decoding, trimming, nulls and maps.
//!
//! Each step changes spans in place, and lists the cells that it wants made null.

use crate::column::{Arena, Span};
use crate::input::Charset;
use crate::simd::Kernel;

const SPACES: u64 = u64::from_le_bytes([b' '; 8]);

/// Rewrites cells as UTF-8, and lists those that are not text in `charset`.
pub fn decode(charset: Charset, text: &mut Arena, cells: &mut [Span], failed: &mut Vec<u32>) {
    for (at, cell) in cells.iter_mut().enumerate() {
        if charset.extends_ascii() && text.get(*cell).is_ascii() {
            continue;
        }
        let mut valid = true;
        if charset == Charset::Utf8 {
            valid = simdutf8::basic::from_utf8(text.get(*cell)).is_ok();
        } else {
            let decoded = text.rewrite(*cell, Charset::room_for(cell.len()), |raw, out| {
                let written = charset.decode_into(raw, out);
                valid = written.is_some();
                written.unwrap_or(0)
            });
            *cell = if valid { decoded } else { *cell };
        }
        failed.extend((!valid).then_some(at as u32));
    }
}

/// Drops padding from both ends of each cell, and lists those that held nothing else.
pub fn trim(kernel: Kernel, text: &Arena, cells: &mut [Span], blank: &mut Vec<u32>) {
    let text = text.padded();
    kernel.vectorised(
        #[inline(always)]
        || {
            for (at, cell) in cells.iter_mut().enumerate() {
                let len = cell.len();
                if len == 0 {
                    continue;
                }
                // How much padding there is varies at random, so it is measured a word at a time.
                let last = (len - 1) & !7;
                let inked = |at: usize| text.words::<1>(cell.start + at as u32)[0] ^ SPACES;
                let (mut from, mut tail) = (last, inked(last) & u64::MAX >> (8 * (last + 8 - len)));
                while tail == 0 && from > 0 {
                    from -= 8;
                    tail = inked(from);
                }
                let mut end = from + 8 - tail.leading_zeros() as usize / 8;
                let mut start = end.min(inked(0).trailing_zeros() as usize / 8);
                let bytes = text.get(*cell);
                while start < end && matches!(bytes[end - 1], b' ' | b'\t' | 0) {
                    end -= 1;
                }
                while start < end && matches!(bytes[start], b' ' | b'\t') {
                    start += 1;
                }
                *cell = Span { start: cell.start + start as u32, end: cell.start + end as u32 };
                if start == end {
                    blank.push(at as u32);
                }
            }
        },
    );
}

/// Lists the cells that equal one of `markers`.
pub fn find_markers(markers: &[Vec<u8>], text: &Arena, cells: &[Span], found: &mut Vec<u32>) {
    let text = text.padded();
    let head = |marker: &[u8]| marker.iter().take(8).rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
    let heads: Vec<_> = markers.iter().map(|marker| head(marker)).collect();
    for (at, &cell) in cells.iter().enumerate() {
        let [word] = text.head(cell);
        if heads.contains(&word) && markers.iter().any(|marker| marker == text.get(cell)) {
            found.push(at as u32);
        }
    }
}

/// Whether this is one of the usual ways to write a null among numbers or dates.
pub fn is_usual_marker(text: &[u8]) -> bool {
    text == b"\\N"
        || ["NA", "N/A", "NULL", "#N/A"].iter().any(|marker| text.eq_ignore_ascii_case(marker.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trimming_by_words_equals_trimming_by_bytes() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..5000 {
            let value: String =
                (0..random.usize(1..30)).map(|_| random.choice("      \tx".chars()).unwrap()).collect();
            let mut text = Arena::default();
            let mut cells = [text.push(value.as_bytes())];
            text.push(b"after");
            let mut blank = Vec::new();
            trim(Kernel::Portable, &text, &mut cells, &mut blank);
            assert_eq!(text.get(cells[0]), value.trim().as_bytes());
            assert_eq!(blank.is_empty(), !value.trim().is_empty());
        }
    }
}
