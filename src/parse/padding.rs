//! Trims the padding around cells.
//!
//! The amount of padding varies at random, so a loop over its bytes would be mispredicted. It is
//! measured without branches, and only unusual cells are then trimmed byte by byte.

use super::fast::tiles::{self, VectorParser};
use crate::column::{Arena, ColumnBuffer, Span};
use crate::simd::Kernel;
use crate::simd::words::WordVector;

/// The flag of a cell that holds nothing but spaces. A quoted empty string is not blank.
const BLANK: u64 = 1 << 8;
/// The flag of a cell that is too long or has control characters, and needs [`trim_bytewise`].
const UNMEASURED: u64 = 1 << 9;

/// Trims both ends of each cell, and appends to `blank` the indexes of those that were all padding.
pub fn trim(kernel: Kernel, text: &Arena, column: &mut ColumnBuffer, blank: &mut Vec<u32>) {
    let cells = &mut column.spans;
    // The column has no values yet, so their buffer is free to hold the measurements.
    let paddings = &mut column.words;
    paddings.resize(cells.len(), 0);
    let flags = match tiles::max_len(kernel, cells) {
        ..=8 => tiles::map_vectors::<1>(kernel, MeasurePadding, text, cells, paddings),
        9..=16 => tiles::map_vectors::<2>(kernel, MeasurePadding, text, cells, paddings),
        17..=24 => tiles::map_vectors::<3>(kernel, MeasurePadding, text, cells, paddings),
        _ => tiles::map_vectors::<4>(kernel, MeasurePadding, text, cells, paddings),
    };
    kernel.vectorised(
        #[inline(always)]
        || {
            for (cell, &padding) in cells.iter_mut().zip(&*paddings) {
                *cell = Span {
                    start: cell.start + (padding & 0xFF) as u32,
                    end: cell.end - (padding >> 32) as u32,
                };
            }
        },
    );
    if flags != 0 {
        for (index, &padding) in paddings.iter().enumerate() {
            let is_blank = if padding as u64 == UNMEASURED {
                cells[index] = trim_bytewise(text, cells[index]);
                cells[index].len() == 0
            } else {
                padding as u64 == BLANK
            };
            if is_blank {
                blank.push(index as u32);
            }
        }
    }
    paddings.clear();
}

/// Gives for each cell either a flag, or its leading spaces in the low byte and its trailing spaces
/// in the upper half.
#[derive(Clone, Copy)]
struct MeasurePadding;

impl VectorParser for MeasurePadding {
    /// For one word of a cell of 7 bytes, with `#` for 0xFF and `_` for a space:
    ///
    /// ```text
    /// word           __a_b__?    the byte after the cell may be anything
    /// in_cell        #######.
    /// visible        ..#.#...
    /// before_first   ##......    visible - 1, without visible's own bits
    /// up_to_last     #####...    visible, spread over the bytes before it
    /// ```
    #[inline(always)]
    fn parse<W: WordVector, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let zero = len.splat(0);
        let all_ones = len.splat(u64::MAX);
        let mut start = zero;
        let mut end = zero;
        let mut controls = zero;
        let mut none_visible = all_ones;
        for (offset, word) in (0..).step_by(8).zip(words) {
            let remaining = len.minus(len.splat(offset));
            let in_cell = !all_ones.shl_each(remaining.shl(3)) & remaining.greater_than(0);
            let visible = word.bytes_above(b' ') & in_cell;
            controls = controls | !word.bytes_above(b' ' - 1) & in_cell;
            let before_first = visible.plus(all_ones) & !visible;
            start = start.plus((before_first & none_visible).count_bytes());
            let up_to_last = visible | visible.shr(8);
            let up_to_last = up_to_last | up_to_last.shr(16);
            let up_to_last = up_to_last | up_to_last.shr(32);
            let end_in_word = up_to_last.count_bytes().plus(len.splat(offset));
            end = visible.equals(0).select(end, end_in_word);
            none_visible = none_visible & visible.equals(0);
        }
        let unmeasured = len.greater_than(8 * N as i64) | !controls.equals(0);
        let blank = !unmeasured & none_visible & len.greater_than(0);
        let flags = unmeasured & UNMEASURED | blank & BLANK;
        let padding = start | len.minus(end).shl(32);
        (padding & !(unmeasured | none_visible) | flags, flags)
    }
}

/// Trims spaces and tabs, and at the end also NULs, with which mainframe text is padded.
fn trim_bytewise(text: &Arena, cell: Span) -> Span {
    let mut bytes = text.get(cell);
    while let Some(shorter) = bytes.strip_suffix(b"        ") {
        bytes = shorter;
    }
    let last = bytes
        .iter()
        .rposition(|byte| !matches!(byte, b' ' | b'\t' | 0));
    let end = last.map_or(0, |last| last + 1);
    let start = bytes[..end]
        .iter()
        .take_while(|byte| matches!(byte, b' ' | b'\t'))
        .count();
    Span {
        start: cell.start + start as u32,
        end: cell.start + end as u32,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_value(random: &mut fastrand::Rng, max_len: usize) -> String {
        (0..random.usize(..=max_len))
            .map(|_| char::from(*random.choice(b"                \t!xxxxxx").unwrap()))
            .collect()
    }

    #[test]
    fn trimming_by_words_equals_trimming_by_bytes() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..400 {
            let max_len = random.usize(1..40);
            let count = random.usize(1..80);
            let values = Vec::from_iter((0..count).map(|_| random_value(&mut random, max_len)));
            let mut text = Arena::default();
            let spans = Vec::from_iter(values.iter().map(|value| text.push(value.as_bytes())));
            for (name, kernel) in Kernel::available() {
                let mut column = ColumnBuffer {
                    spans: spans.clone(),
                    ..ColumnBuffer::default()
                };
                let mut blank = Vec::new();
                trim(kernel, &text, &mut column, &mut blank);
                for (index, value) in values.iter().enumerate() {
                    let is_blank = value.trim().is_empty() && !value.is_empty();
                    assert_eq!(
                        blank.contains(&(index as u32)),
                        is_blank,
                        "{name}: {value:?}"
                    );
                    if !is_blank {
                        let trimmed = text.get(column.spans[index]);
                        assert_eq!(trimmed, value.trim().as_bytes(), "{name}: {value:?}");
                    }
                }
            }
        }
    }
}
