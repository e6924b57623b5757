//! What is done to a column's text before it is parsed: decoding, trimming, nulls and maps.
//!
//! Each step changes spans in place, and lists the cells that it wants made null.

use super::fast::{self, REFUSED};
use super::words::{ONES, shift_up};
use crate::column::{Arena, Column, Span};
use crate::input::Charset;
use crate::simd::Kernel;

/// Rewrites cells as UTF-8, and lists those that are not text in `charset`.
pub fn decode(charset: Charset, text: &mut Arena, cells: &mut [Span], failed: &mut Vec<u32>) {
    let extends_ascii = charset.extends_ascii();
    for (at, cell) in cells.iter_mut().enumerate() {
        let head_is_ascii =
            || text.padded().head::<4>(*cell).iter().fold(0, |all, word| all | word) & (ONES * 0x80) == 0;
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

/// Drops padding from both ends of each cell, and lists those that held nothing else.
pub fn trim(kernel: Kernel, text: &Arena, column: &mut Column, blank: &mut Vec<u32>) {
    let Column { spans: cells, words: kept, .. } = column;
    kept.resize(cells.len(), 0);
    match fast::longest(kernel, cells) {
        ..=8 => fast::tiles::<1>(kernel, text, cells, kept, inked),
        9..=16 => fast::tiles::<2>(kernel, text, cells, kept, inked),
        _ => fast::tiles::<4>(kernel, text, cells, kept, inked),
    };
    let unfinished = kernel.vectorised(
        #[inline(always)]
        || {
            let mut unfinished = false;
            for (cell, &kept) in cells.iter_mut().zip(&*kept) {
                let sure =
                    Span { start: cell.start + (kept >> 8) as u32, end: cell.start + (kept & 0xFF) as u32 };
                *cell = if kept > 0 { sure } else { *cell };
                unfinished |= kept <= 0;
            }
            unfinished
        },
    );
    for at in (0..if unfinished { cells.len() } else { 0 }).filter(|&at| kept[at] <= 0) {
        if kept[at] == REFUSED {
            cells[at] = trim_exactly(text, cells[at]);
        }
        blank.extend((kept[at] == 0 || cells[at].len() == 0 && kept[at] != EMPTY).then_some(at as u32));
    }
    kept.clear();
}

/// A quoted empty string, which is no padding.
const EMPTY: i64 = -1;

/// Where a cell's text starts and ends, as two bytes; 0 if it is all spaces. How much padding
/// there is varies at random, so this has no branches.
#[inline(always)]
fn inked<const N: usize>(words: [u64; N], len: u64) -> (i64, u64, u64) {
    let (mut start, mut end, mut controls) = (u64::MAX, 0, 0);
    for (at, word) in (0..).step_by(8).zip(words) {
        let inside = !shift_up(u64::MAX, 8 * len.saturating_sub(at));
        let ink = (word ^ (ONES * u64::from(b' '))) & inside;
        controls |= word.wrapping_sub(ONES * 0x20) & !word & (ONES * 0x80) & inside;
        start = if ink == 0 { start } else { start.min(at + u64::from(ink.trailing_zeros()) / 8) };
        end = if ink == 0 { end } else { at + 8 - u64::from(ink.leading_zeros()) / 8 };
    }
    let kept = match len {
        0 => EMPTY,
        _ if (len > 8 * N as u64) | (controls != 0) => REFUSED,
        _ if end == 0 => 0,
        _ => (start << 8 | end) as i64,
    };
    (kept, 0, 0)
}

/// Mainframe text is padded with NULs as well as spaces.
fn trim_exactly(text: &Arena, cell: Span) -> Span {
    let mut bytes = text.get(cell);
    while let Some(shorter) = bytes.strip_suffix(b"        ") {
        bytes = shorter;
    }
    let end = bytes.iter().rposition(|byte| !matches!(byte, b' ' | b'\t' | 0)).map_or(0, |last| last + 1);
    let start = bytes[..end].iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    Span { start: cell.start + start as u32, end: cell.start + end as u32 }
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
            let value: String = (0..random.usize(1..40))
                .map(|_| char::from(*random.choice(b"                \txxxxxxx").unwrap()))
                .collect();
            let mut text = Arena::default();
            let mut column = Column { spans: vec![text.push(value.as_bytes())], ..Column::default() };
            text.push(b"after");
            let mut blank = Vec::new();
            trim(Kernel::Portable, &text, &mut column, &mut blank);
            let kept = blank.is_empty().then(|| text.get(column.spans[0]));
            assert_eq!(kept, Some(value.trim().as_bytes()).filter(|kept| !kept.is_empty()));
        }
    }
}
