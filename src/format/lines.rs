//! Treats text as plain lines, whatever its quotes. LF, CRLF and CR each end a line.

use memchr::{memchr_iter, memchr2, memrchr2};

/// The byte with which DOS programs end a text file. It is no part of the last row.
pub const DOS_END_OF_FILE: u8 = 0x1A;

/// The offset of the first line end at or after `at`.
pub fn line_end(text: &[u8], at: usize) -> Option<usize> {
    memchr2(b'\n', b'\r', &text[at..]).map(|found| at + found)
}

/// The offset of the last CR or LF.
pub fn last_line_end(text: &[u8]) -> Option<usize> {
    memrchr2(b'\n', b'\r', text)
}

/// Where the next line starts, given the line end at `end`.
pub fn after_line_end(text: &[u8], end: usize) -> usize {
    if text[end..].starts_with(b"\r\n") {
        end + 2
    } else {
        text.len().min(end + 1)
    }
}

/// How many lines end in `text`.
pub fn count_line_ends(text: &[u8]) -> u64 {
    let lone_returns = memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n'));
    (memchr_iter(b'\n', text).count() + lone_returns.count()) as u64
}

/// Where the line after the first `count` lines starts, or the end of `text` if it has fewer.
pub fn after_lines(text: &[u8], count: usize) -> usize {
    let mut start = 0;
    for _ in 0..count {
        let Some(end) = line_end(text, start) else {
            return text.len();
        };
        start = after_line_end(text, end);
    }
    start
}

/// Where the last `count` lines of `text` start. Blank lines at its end are not counted.
pub fn before_last_lines(text: &[u8], count: usize) -> usize {
    if count == 0 {
        return text.len();
    }
    let mut start = 0;
    let mut end = text.trim_ascii_end().len();
    for _ in 0..count {
        let Some(found) = last_line_end(&text[..end]) else {
            return 0;
        };
        start = found + 1;
        end = found - usize::from(text[..start].ends_with(b"\r\n"));
    }
    start
}

/// The lines that are not empty, without their line ends.
pub fn nonempty(text: &[u8]) -> impl DoubleEndedIterator<Item = &[u8]> {
    text.split(|byte| matches!(byte, b'\n' | b'\r'))
        .filter(|line| !line.is_empty())
}

/// The length in bytes that all lines have, if they have the same. In a long sample the first line
/// does not count, since it may be a title. Nor does a last line that the sample may have cut
/// short.
pub fn common_length(sample: &[u8]) -> Option<usize> {
    const LONG_SAMPLE_LINES: usize = 100;
    let lengths: Vec<_> = nonempty(sample).map(<[u8]>::len).collect();
    let may_have_title = lengths.len() > LONG_SAMPLE_LINES;
    let may_be_cut =
        lengths.len() >= LONG_SAMPLE_LINES && !matches!(sample.last(), Some(b'\n' | b'\r'));
    let counted = &lengths[usize::from(may_have_title)..lengths.len() - usize::from(may_be_cut)];
    let (first, others) = counted.split_first()?;
    let all_equal = others.iter().all(|length| length == first);
    all_equal.then_some(*first)
}

/// Every line, without its line end. The last needs none, unless it is empty.
pub fn all(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    std::iter::from_fn(move || {
        if start == text.len() {
            return None;
        }
        let end = line_end(text, start).unwrap_or(text.len());
        let line = &text[start..end];
        start = after_line_end(text, end);
        Some(line)
    })
}
