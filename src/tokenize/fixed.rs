//! Fixed-width rows: lines, records of one length, or records that state their own.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::delimited::fill;
use super::grid::{Fault, Grid};
use super::{Block, Consumed};
use crate::column::{Arena, Column, Span};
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
    /// At most this long, by the counts in them. Only [`measured_records`] can cut these.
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

/// What a record's first bytes say of its length.
pub enum Measured {
    Length(usize),
    /// These bytes of it should be a count.
    BadCount(Range<usize>),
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
    pub(super) fn tokenize(&self, kernel: Kernel, text: &[u8], block: Block, grid: &mut Grid) -> Consumed {
        match &self.framing {
            Framing::Lines { comment } => {
                kernel.run(Lines { text, block, comment: comment.as_deref(), grid })
            }
            Framing::Length(length) | Framing::Counted(length) => records_of(*length, text, block, grid),
            Framing::Ended { length, line_end } => ended_records(*length, line_end, text, block, grid),
            Framing::Variable(format) => variable_records(*format, text, block, grid),
        }
    }

    /// Cells are as they stand, padding included; only a row that ends before `range` gives a null.
    pub(super) fn gather(
        &self,
        kernel: Kernel,
        grid: &mut Grid,
        range: Range<usize>,
        text: &Arena,
        column: &mut Column,
    ) {
        let rows = grid.rows.len();
        let [from, to] = [range.start, range.end].map(|at| at.min(u32::MAX as usize / 2) as u32);
        let in_bytes =
            |row: &Span| Span { start: (row.start + from).min(row.end), end: (row.start + to).min(row.end) };
        if !grid.multibyte || self.measure == Measure::Bytes {
            return kernel.vectorised(
                #[inline(always)]
                || {
                    if grid.rows.iter().fold(true, |all, row| all & (row.len() > range.start)) {
                        column.present.clear();
                        column.present.resize(rows, 1);
                        column.spans.clear();
                        column.spans.extend(grid.rows.iter().map(in_bytes));
                    } else {
                        fill(column, rows, grid.rows.iter().map(in_bytes).map(|span| (span, span.len() > 0)));
                    }
                },
            );
        }
        grid.cursors.resize(rows, (usize::MAX, 0));
        let cells = grid.rows.iter().zip(&mut grid.cursors).map(|(row, cursor)| {
            if self.measure == Measure::BytesIfLength(row.len()) {
                return in_bytes(row);
            }
            // Columns are usually taken from left to right, so a row is walked only once.
            let (position, offset) = if cursor.0 <= range.start { *cursor } else { (0, row.start) };
            let start = past_chars(text, offset, row.end, range.start - position);
            *cursor = (range.end, past_chars(text, start, row.end, range.len()));
            Span { start, end: cursor.1 }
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
    let mut starts = rest.iter().enumerate().filter(|(_, byte)| **byte & 0xC0 != 0x80);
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
        let Self { text, block, comment, grid } = self;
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
                if done.bytes >= block.stop || text[end] == b'\r' && end + 1 == text.len() && !block.last {
                    return done;
                }
                take(done.bytes..end, done.lines);
                done = Consumed { bytes: super::exact::after_line_end(text, end), lines: done.lines + 1 };
            }
        }
        if block.last && done.bytes < block.stop {
            take(done.bytes..text.len(), done.lines);
            done.bytes = text.len();
        }
        done
    }
}

/// Adds the record at `range`, and returns the block's progress with it.
fn push_record(grid: &mut Grid, range: Range<usize>, fault: Option<Fault>) -> Consumed {
    grid.faults.extend(fault.map(|fault| (grid.rows.len(), fault)));
    grid.lines.push(grid.rows.len() as u32);
    grid.rows.push(Span::new(range.start, range.end));
    Consumed { bytes: range.end, lines: grid.rows.len() as u64 }
}

/// What may follow the last record without being one: a line end, in ASCII or EBCDIC, or 0x1A.
fn is_trailer(rest: &[u8]) -> bool {
    rest.len() <= 3 && rest.iter().all(|byte| matches!(byte, b'\n' | b'\r' | 0x1A | 0x15 | 0x25))
}

fn records_of(length: usize, text: &[u8], block: Block, grid: &mut Grid) -> Consumed {
    measured_records(|_| Measured::Length(length), text, block, grid)
}

/// Cuts records one after another. `measure` gets the text from each one's start.
pub fn measured_records(
    mut measure: impl FnMut(&[u8]) -> Measured,
    text: &[u8],
    block: Block,
    grid: &mut Grid,
) -> Consumed {
    grid.clear();
    let mut done = Consumed::default();
    while done.bytes < block.stop.min(text.len()) {
        let (start, rest) = (done.bytes, &text[done.bytes..]);
        done = match measure(rest) {
            Measured::Length(length)
                if length <= rest.len() && !(block.last && rest.starts_with(b"\r\n") && is_trailer(rest)) =>
            {
                push_record(grid, start..start + length, None)
            }
            _ if is_trailer(rest) && block.last => Consumed { bytes: text.len(), ..done },
            Measured::BadCount(at) if !is_trailer(rest) => {
                return push_record(grid, start + at.start..start + at.end, Some(Fault::BadCount));
            }
            Measured::Length(length) if block.last => {
                push_record(grid, start..text.len(), Some(Fault::CutOff(length)))
            }
            _ => break,
        };
    }
    done
}

fn ended_records(length: usize, line_end: &[u8], text: &[u8], block: Block, grid: &mut Grid) -> Consumed {
    let stride = length + line_end.len();
    let measure =
        |rest: &[u8]| Measured::Length(if block.last && rest.len() == length { length } else { stride });
    let done = measured_records(measure, text, block, grid);
    let slipped = |row: &Span| row.len() == stride && !text[row.range()].ends_with(line_end);
    if let Some(row) = grid.rows.iter().position(slipped) {
        grid.truncate(row + 1);
        grid.faults.push((row, Fault::NoLineEnd(length)));
    }
    grid.rows.iter_mut().filter(|row| row.len() == stride).for_each(|row| row.end -= line_end.len() as u32);
    done
}

/// The length, its own four bytes included, that a record descriptor word states.
fn record_length(format: RecordFormat, word: [u8; 4]) -> Option<usize> {
    use RecordFormat::*;
    let stated = match (format, word) {
        (Rdw | Bdw | RdwData, [high, low, 0, 0]) => u16::from_be_bytes([high, low]),
        (RdwLe | RdwLeData, [low, high, 0, 0] | [0, 0, low, high]) => u16::from_le_bytes([low, high]),
        _ => return None,
    };
    Some(usize::from(stated) + if matches!(format, RdwData | RdwLeData) { 4 } else { 0 })
        .filter(|&all| all >= 4)
}

fn block_length(word: [u8; 4]) -> Option<usize> {
    match word[0] {
        0x80.. => Some(u32::from_be_bytes(word) as usize & 0x7FFF_FFFF).filter(|&all| all >= 4),
        _ => record_length(RecordFormat::Bdw, word),
    }
}

fn variable_records(format: RecordFormat, text: &[u8], block: Block, grid: &mut Grid) -> Consumed {
    let blocked = format == RecordFormat::Bdw;
    let mut done = Consumed::default();
    while done.bytes < block.stop.min(text.len()) {
        let (start, rest) = (done.bytes, &text[done.bytes..]);
        let stated =
            |word: &[u8; 4]| if blocked { block_length(*word) } else { record_length(format, *word) };
        let Some(length) = rest.first_chunk().map_or(Some(4), stated) else {
            return push_record(grid, start..start + 4, Some(Fault::BadLength));
        };
        if rest.len() < length {
            return match block.last {
                false => done,
                true if is_trailer(rest) => Consumed { bytes: text.len(), ..done },
                true => push_record(grid, start..text.len(), Some(Fault::CutOff(length))),
            };
        }
        let (mut at, end) = (if blocked { start + 4 } else { start }, start + length);
        while at < end {
            let length = text[at..end].first_chunk().and_then(|word| record_length(format, *word));
            let Some(length) = length.filter(|length| at + length <= end) else {
                return push_record(grid, at..end.min(at + 4), Some(Fault::BadLength));
            };
            done = push_record(grid, at + 4..at + length, None);
            at += length;
        }
        done.bytes = end;
    }
    done
}
