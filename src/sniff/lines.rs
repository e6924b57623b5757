//! A sample as plain lines, whatever its quotes.

use crate::tokenize::exact::{after_line_end, line_end};

/// The lines that are not empty, without their line ends.
pub fn nonempty(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.split(|byte| matches!(byte, b'\n' | b'\r'))
        .filter(|line| !line.is_empty())
}

/// Where the line after the first `count` starts.
pub fn past_lines(text: &[u8], count: usize) -> usize {
    let next = |at: usize, _| line_end(text, at).map(|end| after_line_end(text, end));
    (0..count).try_fold(0, next).unwrap_or(text.len())
}

/// The length in bytes that all lines have. In a long sample the first may be a title, and the last cut short.
pub fn common_length(sample: &[u8]) -> Option<usize> {
    const LONG: usize = 100;
    let lengths: Vec<_> = nonempty(sample).map(<[u8]>::len).collect();
    let is_cut = lengths.len() >= LONG && !matches!(sample.last(), Some(b'\n' | b'\r'));
    let lengths = &lengths[usize::from(lengths.len() > LONG)..lengths.len() - usize::from(is_cut)];
    lengths
        .first()
        .copied()
        .filter(|first| lengths.iter().all(|length| length == first))
}
