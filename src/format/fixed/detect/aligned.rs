//! Holds the lines of aligned text with one byte for each character, so that an index is a
//! position.
//!
//! ```text
//! New York   12
//! Lima        7
//! ########   ##    two *runs* of occupied positions, with a *gap* between them
//! ```

use std::ops::Range;

use crate::format::fixed::columns::starts_char;
use crate::format::lines::{DOS_END_OF_FILE, last_line_end, nonempty};

/// No aligned table has longer lines, so the rest of one is left out.
const MAX_LINE_LENGTH: usize = 1 << 16;

/// A line with only the first byte of each character, and with tabs as spaces.
pub type AlignedLine = Vec<u8>;

/// The lines of `sample` that are not blank. The last is left out if the sample may have cut it.
pub fn aligned_lines(sample: &[u8], is_complete: bool) -> Vec<AlignedLine> {
    let end = if is_complete {
        sample.len()
    } else {
        last_line_end(sample).unwrap_or(0)
    };
    let lines = nonempty(&sample[..end]).map(align);
    lines.filter(|line| !is_blank(line)).collect()
}

fn align(line: &[u8]) -> AlignedLine {
    let bytes = line.trim_ascii_end().iter().copied();
    bytes
        .filter(|&byte| starts_char(byte))
        .take(MAX_LINE_LENGTH)
        .map(|byte| match byte {
            b'\t' | DOS_END_OF_FILE => b' ',
            _ => byte,
        })
        .collect()
}

/// The runs of positions at which some line has a character.
pub fn occupied_runs<'a>(lines: impl IntoIterator<Item = &'a AlignedLine>) -> Vec<Range<usize>> {
    let mut occupied = Vec::new();
    for line in lines {
        occupied.resize(occupied.len().max(line.len()), false);
        for (occupied, &byte) in occupied.iter_mut().zip(line) {
            *occupied |= byte != b' ';
        }
    }
    let mut runs = Vec::new();
    let mut start = 0;
    for alike in occupied.chunk_by(bool::eq) {
        if alike[0] {
            runs.push(start..start + alike.len());
        }
        start += alike.len();
    }
    runs
}

/// The gaps between `runs`.
pub fn gaps(runs: &[Range<usize>]) -> impl Iterator<Item = Range<usize>> {
    runs.windows(2).map(|pair| pair[0].end..pair[1].start)
}

/// Whether some gap between `runs` is wider than the single space between two words.
pub fn has_wide_gap(runs: &[Range<usize>]) -> bool {
    gaps(runs).any(|gap| gap.len() > 1)
}

/// What `line` has at `range`. It may end before or inside that.
pub fn text_at<'a>(line: &'a [u8], range: &Range<usize>) -> &'a [u8] {
    &line[range.start.min(line.len())..range.end.min(line.len())]
}

/// Whether `text` is empty or all whitespace.
pub fn is_blank(text: &[u8]) -> bool {
    text.trim_ascii().is_empty()
}

/// Whether the line has two spaces in a row between its words, as padded cells do and prose does
/// not.
pub fn is_padded(line: &[u8]) -> bool {
    line.trim_ascii().windows(2).any(|pair| pair == b"  ")
}
