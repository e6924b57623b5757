//! Cuts a block into records by their length, as mainframe files need.
//!
//! The length is the same for all, or follows from the OCCURS counts in each record, or is stated
//! in a 4-byte *record descriptor word* (RDW) before each. Such records may in turn be grouped
//! under *block descriptor words* (BDW). A record counts as a line in messages.

use std::ops::Range;
use std::sync::Arc;

use crate::column::Span;
use crate::format::grid::{Grid, TokenizeError};
use crate::format::lines::DOS_END_OF_FILE;
use crate::format::record_types::RecordTags;
use crate::format::{Block, Consumed};
use crate::layout::RecordFormat;

/// The size of a descriptor word.
pub const WORD_SIZE: usize = 4;
const EBCDIC_NEXT_LINE: u8 = 0x15;
const EBCDIC_LINE_FEED: u8 = 0x25;

/// What a record's first bytes say of its length.
pub enum RecordLength {
    Known(usize),
    /// These bytes of the record should give its length, and have this error.
    Unknown(Range<usize>, TokenizeError),
}

/// The lengths of records that have no descriptor words, and differ by their type.
#[derive(Clone, Debug)]
pub struct TypedLengths {
    pub tags: Arc<RecordTags>,
    /// The length of each type.
    pub lengths: Vec<usize>,
    /// The bytes of each record before those that the tags' positions count.
    pub prefix: usize,
    /// What follows each record, if anything does.
    pub line_end: &'static [u8],
}

impl TypedLengths {
    /// Cuts records by their tags, and checks that the line end follows each but the input's last.
    pub fn cut(&self, text: &[u8], block: Block, grid: &mut Grid) -> Consumed {
        let tags_end = self.prefix + self.tags.end();
        let length_of = |rest: &[u8]| {
            if rest.len() < tags_end && !block.is_last {
                return RecordLength::Known(tags_end);
            }
            let record_type = self
                .tags
                .type_of(rest.get(self.prefix..).unwrap_or_default());
            let Some(&length) = self.lengths.get(record_type) else {
                return RecordLength::Unknown(
                    0..tags_end.min(rest.len()),
                    TokenizeError::UnknownType,
                );
            };
            match rest.get(length..length + self.line_end.len()) {
                None if block.is_last && rest.len() == length => RecordLength::Known(length),
                Some(found) if !found.iter().eq(self.line_end) => {
                    RecordLength::Unknown(0..length, TokenizeError::NoLineEnd(length))
                }
                _ => RecordLength::Known(length + self.line_end.len()),
            }
        };
        let consumed = cut_by(length_of, text, block, grid);
        if !self.line_end.is_empty() {
            for row in &mut grid.rows {
                let record = text[row.range()].get(self.prefix..).unwrap_or_default();
                if let Some(&length) = self.lengths.get(self.tags.type_of(record)) {
                    row.end = row.end.min(row.start + length as u32);
                }
            }
        }
        consumed
    }
}

/// Adds the record at `range` to `grid`, and returns how much of the block is consumed with it.
fn push_record(grid: &mut Grid, range: Range<usize>, error: Option<TokenizeError>) -> Consumed {
    let index = grid.rows.len();
    if let Some(error) = error {
        grid.errors.push((index, error));
    }
    grid.lines.push(index as u32);
    grid.rows.push(Span::new(range.start, range.end));
    Consumed {
        bytes: range.end,
        lines: grid.rows.len() as u64,
    }
}

/// Whether `rest` may follow the last record without being one: a line end, in ASCII or EBCDIC, or
/// 0x1A.
fn is_trailer(rest: &[u8]) -> bool {
    const BYTES: [u8; 5] = [
        b'\n',
        b'\r',
        DOS_END_OF_FILE,
        EBCDIC_NEXT_LINE,
        EBCDIC_LINE_FEED,
    ];
    rest.len() <= 3 && rest.iter().all(|byte| BYTES.contains(byte))
}

/// Cuts records of `length` bytes.
pub fn cut_by_length(length: usize, text: &[u8], block: Block, grid: &mut Grid) -> Consumed {
    cut_by(|_| RecordLength::Known(length), text, block, grid)
}

/// Cuts records one after another. `length_of` gets the text from each one's start.
pub fn cut_by(
    mut length_of: impl FnMut(&[u8]) -> RecordLength,
    text: &[u8],
    block: Block,
    grid: &mut Grid,
) -> Consumed {
    let mut consumed = Consumed::default();
    while consumed.bytes < block.stop.min(text.len()) {
        let start = consumed.bytes;
        let rest = &text[start..];
        // A CRLF at the input's end is no record, even where records are that short.
        let is_final_crlf = block.is_last && rest.starts_with(b"\r\n") && is_trailer(rest);
        match length_of(rest) {
            RecordLength::Known(length) if length <= rest.len() && !is_final_crlf => {
                consumed = push_record(grid, start..start + length, None);
            }
            _ if block.is_last && is_trailer(rest) => consumed.bytes = text.len(),
            RecordLength::Unknown(bytes, error) if !is_trailer(rest) => {
                return push_record(grid, start + bytes.start..start + bytes.end, Some(error));
            }
            RecordLength::Known(length) if block.is_last => {
                return push_record(grid, start..text.len(), Some(TokenizeError::CutOff(length)));
            }
            _ => break,
        }
    }
    consumed
}

/// Cuts records of `length` bytes, and checks that `line_end` follows each but the input's last.
pub fn cut_with_line_ends(
    length: usize,
    line_end: &[u8],
    text: &[u8],
    block: Block,
    grid: &mut Grid,
) -> Consumed {
    let stride = length + line_end.len();
    let length_of = |rest: &[u8]| {
        let lacks_line_end = block.is_last && rest.len() == length;
        RecordLength::Known(if lacks_line_end { length } else { stride })
    };
    let consumed = cut_by(length_of, text, block, grid);
    let is_out_of_step = |row: &Span| row.len() == stride && !text[row.range()].ends_with(line_end);
    if let Some(row) = grid.rows.iter().position(is_out_of_step) {
        grid.truncate(row + 1);
        grid.errors.push((row, TokenizeError::NoLineEnd(length)));
    }
    for row in &mut grid.rows {
        if row.len() == stride {
            row.end -= line_end.len() as u32;
        }
    }
    consumed
}

/// Cuts records that state their length in a descriptor word, which is left out of each row.
pub fn cut_by_descriptors(
    format: RecordFormat,
    text: &[u8],
    block: Block,
    grid: &mut Grid,
) -> Consumed {
    let has_block_words = format == RecordFormat::Bdw;
    let mut consumed = Consumed::default();
    // Each iteration takes a group: the records under one block word, or else a single record.
    while consumed.bytes < block.stop.min(text.len()) {
        let start = consumed.bytes;
        let rest = &text[start..];
        let group_length = match rest.first_chunk() {
            Some(&word) if has_block_words => parse_block_word(word),
            Some(&word) => parse_record_word(format, word),
            None => Some(WORD_SIZE),
        };
        let Some(group_length) = group_length else {
            return push_record(
                grid,
                start..start + WORD_SIZE,
                Some(TokenizeError::BadLength),
            );
        };
        if rest.len() < group_length {
            if block.is_last && is_trailer(rest) {
                consumed.bytes = text.len();
            } else if block.is_last {
                let error = TokenizeError::CutOff(group_length);
                consumed = push_record(grid, start..text.len(), Some(error));
            }
            break;
        }
        let end = start + group_length;
        let mut at = start + if has_block_words { WORD_SIZE } else { 0 };
        while at < end {
            let word = text[at..end].first_chunk();
            let length = word.and_then(|&word| parse_record_word(format, word));
            let Some(length) = length.filter(|length| at + length <= end) else {
                let word = at..end.min(at + WORD_SIZE);
                return push_record(grid, word, Some(TokenizeError::BadLength));
            };
            consumed = push_record(grid, at + WORD_SIZE..at + length, None);
            at += length;
        }
        consumed.bytes = end;
    }
    consumed
}

/// The length of a record, with its descriptor word. `None` if the word is invalid.
fn parse_record_word(format: RecordFormat, word: [u8; WORD_SIZE]) -> Option<usize> {
    use RecordFormat::*;
    let stated = usize::from(match (format, word) {
        (Rdw | Bdw | RdwData, [high, low, 0, 0]) => u16::from_be_bytes([high, low]),
        (RdwLe | RdwLeData, [low, high, 0, 0] | [0, 0, low, high]) => {
            u16::from_le_bytes([low, high])
        }
        _ => return None,
    });
    match format {
        RdwData | RdwLeData => Some(stated + WORD_SIZE),
        Rdw | RdwLe | Bdw => (stated >= WORD_SIZE).then_some(stated),
    }
}

/// The length of a group of records, with its block descriptor word. `None` if the word is invalid.
fn parse_block_word(word: [u8; WORD_SIZE]) -> Option<usize> {
    // In an extended word, the other 31 bits are all length.
    const EXTENDED: u32 = 1 << 31;
    let bits = u32::from_be_bytes(word);
    if bits & EXTENDED == 0 {
        return parse_record_word(RecordFormat::Bdw, word);
    }
    let length = (bits & !EXTENDED) as usize;
    (length >= WORD_SIZE).then_some(length)
}
