//! Cuts a fixed-width block into rows at its line ends, which it finds 64 bytes at a time.

use std::ops::Range;

use crate::column::Span;
use crate::format::lines::after_line_end;
use crate::format::{Block, Consumed, Grid};
use crate::simd::{Simd, WithSimd};

/// The work of adding the lines of `text` to `grid`, except blank ones and comments.
pub struct TokenizeLines<'a> {
    pub text: &'a [u8],
    pub block: Block,
    pub comment: Option<&'a [u8]>,
    pub grid: &'a mut Grid,
}

impl WithSimd for TokenizeLines<'_> {
    type Output = Consumed;

    #[inline(always)]
    fn run(self, lanes: impl Simd) -> Consumed {
        let Self {
            text,
            block,
            comment,
            grid,
        } = self;
        let mut push_line = |range: Range<usize>, lines_before: u64| {
            let line = &text[range.clone()];
            let is_blank = line.iter().all(|&byte| byte == b' ');
            if !is_blank && !comment.is_some_and(|prefix| line.starts_with(prefix)) {
                grid.rows.push(Span::new(range.start, range.end));
                grid.lines.push(lines_before as u32);
            }
        };
        let (whole, rest) = text.as_chunks::<64>();
        let mut tail = [0; 64];
        tail[..rest.len()].copy_from_slice(rest);
        let mut consumed = Consumed::default();
        for index in 0..=whole.len() {
            let vector = lanes.load(whole.get(index).unwrap_or(&tail));
            let mut line_ends = lanes.equal(vector, b'\n') | lanes.equal(vector, b'\r');
            while line_ends != 0 {
                let end = 64 * index + line_ends.trailing_zeros() as usize;
                // Clears the lowest bit that is set.
                line_ends &= line_ends - 1;
                if end < consumed.bytes {
                    // This is the LF of a CRLF.
                    continue;
                }
                // A CR at the very end may be half of a CRLF.
                if consumed.bytes >= block.stop
                    || (text[end] == b'\r' && end + 1 == text.len() && !block.is_last)
                {
                    return consumed;
                }
                push_line(consumed.bytes..end, consumed.lines);
                consumed.bytes = after_line_end(text, end);
                consumed.lines += 1;
            }
        }
        // The input's last line needs no line end.
        if block.is_last && consumed.bytes < block.stop {
            push_line(consumed.bytes..text.len(), consumed.lines);
            consumed.bytes = text.len();
        }
        consumed
    }
}
