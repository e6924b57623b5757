//! Fixed-width rows, and the cells at given places in them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::records::{ended_records, records_of, variable_records};
use crate::column::{Arena, Column, Span};
use crate::format::delimited::tokenizer::fill;
use crate::format::grid::Grid;
use crate::format::{Block, Consumed};
use crate::layout::RecordFormat;
use crate::simd::{Kernel, Lanes, Work};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fixed {
    pub framing: Framing,
    pub measure: Measure,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Framing {
    Lines {
        comment: Option<Vec<u8>>,
    },
    Length(usize),
    /// Records of one length whose bytes may equal the line end that follows each.
    Ended {
        length: usize,
        line_end: Vec<u8>,
    },
    Variable(RecordFormat),
    /// At most this long, by the counts in them. Only `measured_records` can cut these.
    Counted(usize),
}

impl Framing {
    /// From one record's start to the next, if that is the same for all.
    pub fn stride(&self) -> Option<usize> {
        match self {
            Self::Length(length) => Some(*length),
            Self::Ended { length, line_end } => Some(length + line_end.len()),
            _ => None,
        }
    }
}

/// What a width counts, where UTF-8 makes that a question.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Measure {
    Bytes,
    Chars,
    /// Bytes in a line of just this many bytes, and characters in any other.
    BytesIfLength(usize),
}

impl Fixed {
    pub fn tokenize(&self, kernel: Kernel, text: &[u8], block: Block, grid: &mut Grid) -> Consumed {
        match &self.framing {
            Framing::Lines { comment } => kernel.run(Lines {
                text,
                block,
                comment: comment.as_deref(),
                grid,
            }),
            Framing::Length(length) | Framing::Counted(length) => {
                records_of(*length, text, block, grid)
            }
            Framing::Ended { length, line_end } => {
                ended_records(*length, line_end, text, block, grid)
            }
            Framing::Variable(format) => variable_records(*format, text, block, grid),
        }
    }

    /// Cells are as they stand, padding included; only a row that ends before `range` gives a null.
    pub fn gather(
        &self,
        kernel: Kernel,
        grid: &mut Grid,
        range: Range<usize>,
        text: &Arena,
        column: &mut Column,
    ) {
        let rows = grid.rows.len();
        let [from, to] = [range.start, range.end].map(|at| at.min(u32::MAX as usize / 2) as u32);
        let in_bytes = |row: &Span| Span {
            start: (row.start + from).min(row.end),
            end: (row.start + to).min(row.end),
        };
        if !grid.multibyte || self.measure == Measure::Bytes {
            return kernel.vectorised(
                #[inline(always)]
                || {
                    if grid
                        .rows
                        .iter()
                        .fold(true, |all, row| all & (row.len() > range.start))
                    {
                        column.present.clear();
                        column.present.resize(rows, 1);
                        column.spans.clear();
                        column.spans.extend(grid.rows.iter().map(in_bytes));
                    } else {
                        fill(
                            column,
                            rows,
                            grid.rows
                                .iter()
                                .map(in_bytes)
                                .map(|span| (span, span.len() > 0)),
                        );
                    }
                },
            );
        }
        grid.cursors.resize(rows, (usize::MAX, 0));
        let cells = grid
            .rows
            .iter()
            .zip(&mut grid.cursors)
            .map(|(row, cursor)| {
                if self.measure == Measure::BytesIfLength(row.len()) {
                    return in_bytes(row);
                }
                // Columns are usually taken from left to right, so a row is walked only once.
                let (position, offset) = if cursor.0 <= range.start {
                    *cursor
                } else {
                    (0, row.start)
                };
                let start = past_chars(text, offset, row.end, range.start - position);
                *cursor = (range.end, past_chars(text, start, row.end, range.len()));
                Span {
                    start,
                    end: cursor.1,
                }
            });
        fill(column, rows, cells.map(|span| (span, span.len() > 0)));
    }
}

/// The offset `count` characters on from `start`, or `end` if that comes first.
fn past_chars(text: &Arena, start: u32, end: u32, count: usize) -> u32 {
    let rest = text.get(Span { start, end });
    if rest.get(..count).is_some_and(<[u8]>::is_ascii) {
        return start + count as u32;
    }
    let mut starts = rest
        .iter()
        .enumerate()
        .filter(|(_, byte)| **byte & 0xC0 != 0x80);
    starts.nth(count).map_or(end, |(at, _)| start + at as u32)
}

struct Lines<'a> {
    text: &'a [u8],
    block: Block,
    comment: Option<&'a [u8]>,
    grid: &'a mut Grid,
}

impl Work for Lines<'_> {
    type Output = Consumed;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> Consumed {
        let Self {
            text,
            block,
            comment,
            grid,
        } = self;
        let mut done = Consumed::default();
        let mut take = |line: Range<usize>, before: u64| {
            let bytes = &text[line.clone()];
            let blank = bytes.iter().all(|&byte| byte == b' ');
            if !blank && !comment.is_some_and(|mark| bytes.starts_with(mark)) {
                grid.rows.push(Span::new(line.start, line.end));
                grid.lines.push(before as u32);
            }
        };
        let (blocks, rest) = text.as_chunks::<64>();
        let mut tail = [0; 64];
        tail[..rest.len()].copy_from_slice(rest);
        for at in 0..=blocks.len() {
            let bytes = lanes.load(blocks.get(at).unwrap_or(&tail));
            let mut ends = lanes.equal(bytes, b'\n') | lanes.equal(bytes, b'\r');
            while ends != 0 {
                let end = 64 * at + ends.trailing_zeros() as usize;
                ends &= ends - 1;
                if end < done.bytes {
                    continue;
                }
                // A CR at the very end may be half of a CRLF.
                if done.bytes >= block.stop
                    || text[end] == b'\r' && end + 1 == text.len() && !block.last
                {
                    return done;
                }
                take(done.bytes..end, done.lines);
                done = Consumed {
                    bytes: crate::format::lines::after_line_end(text, end),
                    lines: done.lines + 1,
                };
            }
        }
        if block.last && done.bytes < block.stop {
            take(done.bytes..text.len(), done.lines);
            done.bytes = text.len();
        }
        done
    }
}
