//! What is done to a column's text before it is parsed: decoding, and finding its nulls.
//!
//! Each step changes spans in place, and lists the cells that it wants made null.

use crate::column::{Arena, Span};
use crate::input::Charset;
use crate::simd::words::ONES;

/// Rewrites cells as UTF-8, and lists those that are not text in `charset`.
pub fn decode(charset: Charset, text: &mut Arena, cells: &mut [Span], failed: &mut Vec<u32>) {
    let extends_ascii = charset.extends_ascii();
    for (at, cell) in cells.iter_mut().enumerate() {
        let head_is_ascii = || {
            text.padded()
                .head::<4>(*cell)
                .iter()
                .fold(0, |all, word| all | word)
                & (ONES * 0x80)
                == 0
        };
        if extends_ascii && head_is_ascii() && (cell.len() <= 32 || text.get(*cell).is_ascii()) {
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

/// Lists the cells that equal one of `markers`.
pub fn find_markers(markers: &[Vec<u8>], text: &Arena, cells: &[Span], found: &mut Vec<u32>) {
    let text = text.padded();
    let head = |marker: &[u8]| {
        marker
            .iter()
            .take(8)
            .rev()
            .fold(0, |word, &byte| word << 8 | u64::from(byte))
    };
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
        || ["NA", "N/A", "NULL", "#N/A"]
            .iter()
            .any(|marker| text.eq_ignore_ascii_case(marker.as_bytes()))
}
