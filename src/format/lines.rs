//! A sample as plain lines, whatever its quotes.

use memchr::memchr2;

/// The first line end at or after `at`.
pub fn line_end(text: &[u8], at: usize) -> Option<usize> {
    memchr2(b'\n', b'\r', &text[at..]).map(|found| at + found)
}

/// Where the next line starts, given the line end at `end`.
pub fn after_line_end(text: &[u8], end: usize) -> usize {
    if text[end..].starts_with(b"\r\n") {
        end + 2
    } else {
        text.len().min(end + 1)
    }
}

/// How many lines end in `text`: LF, CRLF and CR each count once.
pub fn count_line_ends(text: &[u8]) -> u64 {
    let lone_returns =
        memchr::memchr_iter(b'\r', text).filter(|&at| text.get(at + 1) != Some(&b'\n'));
    (memchr::memchr_iter(b'\n', text).count() + lone_returns.count()) as u64
}

/// Where the last `count` lines of `text` start. Blank lines at its end are not counted.
pub fn before_last_lines(text: &[u8], count: usize) -> usize {
    let mut end = if count == 0 {
        return text.len();
    } else {
        text.trim_ascii_end().len()
    };
    let mut start = 0;
    for _ in 0..count {
        let Some(found) = memchr::memrchr2(b'\n', b'\r', &text[..end]) else {
            return 0;
        };
        (start, end) = (
            found + 1,
            found - usize::from(text[..=found].ends_with(b"\r\n")),
        );
    }
    start
}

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
