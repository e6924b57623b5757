//! Cuts records that no line end marks: of one length, or of the length that each one states.

use std::ops::Range;

use crate::column::Span;
use crate::format::grid::{Grid, TokenizeError};
use crate::format::{Block, Consumed};
use crate::layout::RecordFormat;

/// What a record's first bytes say of its length.
pub enum Measured {
    Length(usize),
    /// These bytes of it should be a count.
    BadCount(Range<usize>),
}

/// Adds the record at `range`, and returns the block's progress with it.
fn push_record(grid: &mut Grid, range: Range<usize>, fault: Option<TokenizeError>) -> Consumed {
    grid.faults
        .extend(fault.map(|fault| (grid.rows.len(), fault)));
    grid.lines.push(grid.rows.len() as u32);
    grid.rows.push(Span::new(range.start, range.end));
    Consumed {
        bytes: range.end,
        lines: grid.rows.len() as u64,
    }
}

/// What may follow the last record without being one: a line end, in ASCII or EBCDIC, or 0x1A.
fn is_trailer(rest: &[u8]) -> bool {
    rest.len() <= 3
        && rest
            .iter()
            .all(|byte| matches!(byte, b'\n' | b'\r' | 0x1A | 0x15 | 0x25))
}

pub fn records_of(length: usize, text: &[u8], block: Block, grid: &mut Grid) -> Consumed {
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
                if length <= rest.len()
                    && !(block.last && rest.starts_with(b"\r\n") && is_trailer(rest)) =>
            {
                push_record(grid, start..start + length, None)
            }
            _ if is_trailer(rest) && block.last => Consumed {
                bytes: text.len(),
                ..done
            },
            Measured::BadCount(at) if !is_trailer(rest) => {
                return push_record(
                    grid,
                    start + at.start..start + at.end,
                    Some(TokenizeError::BadCount),
                );
            }
            Measured::Length(length) if block.last => {
                push_record(grid, start..text.len(), Some(TokenizeError::CutOff(length)))
            }
            _ => break,
        };
    }
    done
}

pub fn ended_records(
    length: usize,
    line_end: &[u8],
    text: &[u8],
    block: Block,
    grid: &mut Grid,
) -> Consumed {
    let stride = length + line_end.len();
    let measure = |rest: &[u8]| {
        Measured::Length(if block.last && rest.len() == length {
            length
        } else {
            stride
        })
    };
    let done = measured_records(measure, text, block, grid);
    let slipped = |row: &Span| row.len() == stride && !text[row.range()].ends_with(line_end);
    if let Some(row) = grid.rows.iter().position(slipped) {
        grid.truncate(row + 1);
        grid.faults.push((row, TokenizeError::NoLineEnd(length)));
    }
    grid.rows
        .iter_mut()
        .filter(|row| row.len() == stride)
        .for_each(|row| row.end -= line_end.len() as u32);
    done
}

/// The length, its own four bytes included, that a record descriptor word states.
fn record_length(format: RecordFormat, word: [u8; 4]) -> Option<usize> {
    use RecordFormat::*;
    let stated = match (format, word) {
        (Rdw | Bdw | RdwData, [high, low, 0, 0]) => u16::from_be_bytes([high, low]),
        (RdwLe | RdwLeData, [low, high, 0, 0] | [0, 0, low, high]) => {
            u16::from_le_bytes([low, high])
        }
        _ => return None,
    };
    Some(
        usize::from(stated)
            + if matches!(format, RdwData | RdwLeData) {
                4
            } else {
                0
            },
    )
    .filter(|&all| all >= 4)
}

fn block_length(word: [u8; 4]) -> Option<usize> {
    match word[0] {
        0x80.. => Some(u32::from_be_bytes(word) as usize & 0x7FFF_FFFF).filter(|&all| all >= 4),
        _ => record_length(RecordFormat::Bdw, word),
    }
}

pub fn variable_records(
    format: RecordFormat,
    text: &[u8],
    block: Block,
    grid: &mut Grid,
) -> Consumed {
    let blocked = format == RecordFormat::Bdw;
    let mut done = Consumed::default();
    while done.bytes < block.stop.min(text.len()) {
        let (start, rest) = (done.bytes, &text[done.bytes..]);
        let stated = |word: &[u8; 4]| {
            if blocked {
                block_length(*word)
            } else {
                record_length(format, *word)
            }
        };
        let Some(length) = rest.first_chunk().map_or(Some(4), stated) else {
            return push_record(grid, start..start + 4, Some(TokenizeError::BadLength));
        };
        if rest.len() < length {
            return match block.last {
                false => done,
                true if is_trailer(rest) => Consumed {
                    bytes: text.len(),
                    ..done
                },
                true => push_record(grid, start..text.len(), Some(TokenizeError::CutOff(length))),
            };
        }
        let (mut at, end) = (if blocked { start + 4 } else { start }, start + length);
        while at < end {
            let length = text[at..end]
                .first_chunk()
                .and_then(|word| record_length(format, *word));
            let Some(length) = length.filter(|length| at + length <= end) else {
                return push_record(grid, at..end.min(at + 4), Some(TokenizeError::BadLength));
            };
            done = push_record(grid, at + 4..at + length, None);
            at += length;
        }
        done.bytes = end;
    }
    done
}
