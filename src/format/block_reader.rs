//! Steps through a range of an input, one cache-sized block of whole rows at a time.
//!
//! This is also where the table's end is found: before a footer, padding, a final 0x1A, or
//! footnotes. Each block is checked for evidence against what was detected, and its other lines are
//! counted.

use std::ops::Range;

use super::encoding;
use super::evidence::Objection;
use super::grid::FieldIndex;
use super::line_tally::LineTally;
use super::lines::{DOS_END_OF_FILE, before_last_lines, last_line_end, line_end};
use super::row_limit::{LongRow, row_too_long};
use super::{Block, Consumed, Format, Grid, Input, InputSet, TokenizeError};
use crate::column::Arena;
use crate::error::Result;
use crate::input::{Charset, InputText};
use crate::runtime::{KB, MB, check_cancelled};

/// The offset that stands for the end of an input's rows.
pub const END_OF_INPUT: u64 = u64::MAX;
/// How far to read past a block's end, so that the row which straddles it is usually whole.
const OVERHANG: usize = 2 * KB;
/// A read that holds no whole row is repeated four times as long, and from this size on twice.
const SLOW_GROWTH_SIZE: usize = 16 * MB;
/// The buffer for a block's text is not shrunk below this.
const RETAINED_BUFFER_SIZE: usize = 4 * MB;
/// How much text an encoding is detected from, when the input's sample was all ASCII.
const CHARSET_SAMPLE_SIZE: usize = 64 * KB;

/// One thread's buffers, which hold the block that was loaded last.
#[derive(Default)]
pub struct BlockReader {
    pub text: Arena,
    pub grid: Grid,
    /// How much of `text` was read from the input. Unescaped values follow it.
    read_length: usize,
}

/// A range of an input, and how far it has been read.
pub struct InputCursor<'a> {
    pub input: &'a Input,
    pub text: &'a InputText,
    /// Where the next row starts, or [`END_OF_INPUT`].
    pub offset: u64,
    /// Rows that start here or later are not in the range.
    pub end: u64,
    /// The cursor stops at a row that is longer than this. If the range's start is a wrong guess, a
    /// closing quote looks like an opening one, and its field should not be followed far.
    pub max_lookahead: usize,
    /// The encoding, if it was still unknown when this range came to text that is not ASCII.
    pub guessed_charset: Option<Charset>,
    /// Text that is odd in the guessed code page has been tried in the others.
    pub has_weighed_odd_text: bool,
    /// A quote that is not closed within the row limit makes one bad row, and does not end the run.
    pub survives_open_quotes: bool,
    /// The lines so far that are no rows.
    pub tally: LineTally,
}

impl<'a> InputCursor<'a> {
    /// A row must start where `range` does.
    pub fn new(input: &'a Input, text: &'a InputText, range: Range<u64>) -> Self {
        Self {
            input,
            text,
            offset: range.start,
            end: range.end,
            max_lookahead: usize::MAX,
            guessed_charset: None,
            has_weighed_odd_text: false,
            survives_open_quotes: false,
            tally: LineTally::default(),
        }
    }

    /// The encoding of the text so far, with ASCII taken for UTF-8.
    pub(super) fn charset(&self) -> Charset {
        self.guessed_charset.unwrap_or(self.input.text_charset())
    }

    pub(super) fn format(&self) -> &'a Format {
        &self.input.structure.format
    }
}

/// What is known of the block that a [`BlockReader`] holds.
pub struct LoadedBlock {
    pub consumed: Consumed,
    /// The encoding that cells must be decoded from or checked against. `None` if they are known to
    /// be valid UTF-8.
    pub charset: Option<Charset>,
    /// Set if the block ends early, at a row that contradicts what was detected. The error's line
    /// counts from the block's start.
    pub objection: Option<Objection>,
}

/// Notes below a table, which run to the input's end.
pub(super) struct Footnotes {
    /// The index of the grid's row at which they start.
    pub first_row: usize,
    pub text: Vec<u8>,
}

impl BlockReader {
    /// Loads the next rows, about `size` bytes of them, and moves `cursor` past them. Returns
    /// `None` at the end of its range, or at a row that is longer than its `max_lookahead`.
    pub fn load_next(
        &mut self,
        inputs: &InputSet,
        cursor: &mut InputCursor<'_>,
        size: usize,
    ) -> Result<Option<LoadedBlock>> {
        if cursor.offset >= cursor.end {
            return Ok(None);
        }
        check_cancelled()?;
        let Some((block, mut consumed)) = self.load_rows(inputs, cursor, size)? else {
            return Ok(None);
        };
        self.check_row_sizes(block, inputs.max_row_size)?;

        let mut table_ended = block.is_last && consumed.bytes >= block.len;
        let format = cursor.format();
        let text = self.text.bytes();
        let footnotes =
            format.find_footnotes(&inputs.layout, cursor, text, &self.grid, consumed.bytes)?;
        if let Some(footnotes) = &footnotes {
            consumed.bytes = self.grid.rows[footnotes.first_row].start as usize;
            self.grid.truncate(footnotes.first_row);
            table_ended = true;
        }
        let charset = self.cell_charset(cursor, consumed.bytes)?;
        if let Format::Fixed(format) = format {
            let text = self.text.bytes();
            let is_unfinished = table_ended && !matches!(text[..block.len], [.., b'\n' | b'\r']);
            if let Some(charset) = charset {
                format.find_utf8_lines(inputs.kernel, charset, text, &mut self.grid);
            }
            format.find_cut_numbers(text, is_unfinished, &mut self.grid);
        }
        let is_line_per_row = consumed.lines == self.grid.rows.len() as u64 && !table_ended;
        let guessed_charset = charset.filter(|_| inputs.layout.encoding.is_none());
        let objection = self.find_objection(cursor, block, is_line_per_row, guessed_charset);

        let (text, rest) =
            self.text.bytes()[..self.read_length].split_at(consumed.bytes.min(self.read_length));
        // An indexed block has nothing but rows, and any other may have padding within its lines.
        let has_only_rows = match self.grid.field_index {
            FieldIndex::Separators { .. } => true,
            FieldIndex::Spans => false,
            FieldIndex::None => is_line_per_row,
        };
        if !has_only_rows {
            cursor.tally_between_rows(text, &self.grid);
        }
        match &footnotes {
            Some(footnotes) => cursor.tally_footnotes(&footnotes.text),
            None if table_ended => {
                let continues_row = !matches!(text, [] | [.., b'\n' | b'\r']);
                cursor.tally_footer(rest, continues_row);
            }
            None => {}
        }
        cursor.offset = if table_ended || objection.is_some() {
            END_OF_INPUT
        } else {
            cursor.offset + consumed.bytes as u64
        };
        Ok(Some(LoadedBlock {
            consumed,
            charset,
            objection,
        }))
    }

    /// Cuts the grid off at the first row that contradicts what was detected, if there is one.
    fn find_objection(
        &mut self,
        cursor: &mut InputCursor<'_>,
        block: Block,
        is_line_per_row: bool,
        guessed_charset: Option<Charset>,
    ) -> Option<Objection> {
        let text = &self.text.bytes()[..block.len];
        let format = cursor.format();
        let to_structure = format.find_objection(text, &self.grid, !is_line_per_row, cursor);
        // In fixed-width text, another encoding could move the columns.
        let to_encoding = guessed_charset
            .filter(|_| matches!(format, Format::Delimited(_)))
            .and_then(|used| encoding::find_objection(used, text, &self.grid, cursor));
        let objections = to_structure.into_iter().chain(to_encoding);
        let (row, evidence) = objections.min_by_key(|(row, _)| *row)?;
        let lines_before = self.grid.lines(text)[row];
        self.grid.truncate(row);
        Some(evidence.at_line(u64::from(lines_before) + 1))
    }

    /// Reads and tokenizes more and more text, until it holds a whole row.
    fn load_rows(
        &mut self,
        inputs: &InputSet,
        cursor: &InputCursor<'_>,
        size: usize,
    ) -> Result<Option<(Block, Consumed)>> {
        let format = cursor.format();
        let occurs = inputs.rules(cursor.input).occurs[0].as_ref();
        let footer_rows = inputs.layout.skip_footer.unwrap_or(0);
        let stop = (cursor.end - cursor.offset).min(size as u64) as usize;
        let mut wanted = stop + OVERHANG.min(size);
        loop {
            let count = self.read(cursor, wanted)?;
            let mut text = self.text.bytes();
            if let Format::Fixed(format) = format {
                text = format.footer.strip_from(text);
            }
            let block = Block {
                len: length_without_footer(text, format, footer_rows),
                stop,
                is_last: count < wanted,
            };
            let consumed =
                format.tokenize_block(inputs.kernel, occurs, &mut self.text, block, &mut self.grid);
            if consumed.bytes > 0 || block.is_last {
                return Ok(Some((block, consumed)));
            }
            if wanted > inputs.max_row_size + OVERHANG {
                if let Some(consumed) = self.load_open_quote(inputs, cursor, block) {
                    return Ok(Some((block, consumed)));
                }
                let row = match line_end(&self.text.bytes()[..block.len], 0) {
                    Some(_) => LongRow::SeveralLines,
                    None => LongRow::OneLine,
                };
                return Err(row_too_long(inputs.max_row_size, row).at_line(1));
            }
            if wanted > cursor.max_lookahead {
                return Ok(None);
            }
            let growth = if wanted < SLOW_GROWTH_SIZE { 4 } else { 2 };
            wanted = (wanted * growth).min(inputs.max_row_size + 2 * OVERHANG);
        }
    }

    /// Makes a bad row of the first line of `block`, if it has a quote that is not closed within
    /// the row limit. That is what the line would be if the input ended sooner.
    fn load_open_quote(
        &mut self,
        inputs: &InputSet,
        cursor: &InputCursor<'_>,
        block: Block,
    ) -> Option<Consumed> {
        let Format::Delimited(format) = cursor.format() else {
            return None;
        };
        if !cursor.survives_open_quotes && !format.doubts_open_quotes() {
            return None;
        }
        let first_row = Block {
            stop: 1,
            is_last: true,
            ..block
        };
        let consumed = format.tokenize_exactly(&mut self.text, first_row, &mut self.grid);
        let is_open = matches!(self.grid.errors[..], [(_, TokenizeError::UnclosedQuote(_))]);
        (is_open && consumed.bytes <= inputs.max_row_size).then_some(consumed)
    }

    /// Replaces the text with the `wanted` bytes at `cursor`, and returns how many there were.
    fn read(&mut self, cursor: &InputCursor<'_>, wanted: usize) -> Result<usize> {
        self.text.reset(wanted.max(RETAINED_BUFFER_SIZE));
        let buffer = self
            .text
            .grow(cursor.text.clamp_length(cursor.offset, wanted));
        let count = cursor.text.read_at(cursor.offset, buffer)?;
        self.text.truncate(count);
        self.read_length = count;
        Ok(count)
    }

    /// The error's line counts from the block's start.
    fn check_row_sizes(&mut self, block: Block, limit: usize) -> Result<()> {
        if block.len <= limit {
            return Ok(());
        }
        let Some(row) = self.grid.rows.iter().position(|row| row.len() > limit) else {
            return Ok(());
        };
        let lines_before = self.grid.lines(self.text.bytes())[row];
        Err(row_too_long(limit, LongRow::OneLine).at_line(u64::from(lines_before) + 1))
    }

    /// The encoding for the cells in the block's first `length` bytes, or `None` if they are valid
    /// UTF-8. One check of the whole block is much faster than one for each cell.
    fn cell_charset(
        &mut self,
        cursor: &mut InputCursor<'_>,
        length: usize,
    ) -> Result<Option<Charset>> {
        let bytes = &self.text.bytes()[..length];
        let known = cursor
            .guessed_charset
            .or(cursor.input.charset.get().copied());
        if known.is_none_or(Charset::extends_ascii) && bytes.is_ascii() {
            return Ok(None);
        }
        let charset = match known {
            Some(charset) => charset,
            None => {
                // ASCII reads the same in every encoding that can be guessed, so the earlier blocks
                // stay valid.
                let guessed = guess_charset(cursor, bytes)?;
                cursor.guessed_charset = Some(guessed);
                guessed
            }
        };
        self.grid.has_multibyte_chars = matches!(charset, Charset::Utf8 | Charset::Mixed(_));
        let is_valid_utf8 = charset == Charset::Utf8
            && !cursor.format().may_split_characters()
            && simdutf8::basic::from_utf8(bytes).is_ok();
        Ok((!is_valid_utf8).then_some(charset))
    }
}

/// How much of `text` cannot be the input's footer. The last rows of any block may turn out to be
/// that, so they are left for the next block.
fn length_without_footer(text: &[u8], format: &Format, footer_rows: usize) -> usize {
    if footer_rows > 0
        && let Some(stride) = format.stride()
    {
        return (text.len() / stride).saturating_sub(footer_rows) * stride;
    }
    if format.counts_records() {
        return text.len();
    }
    let mut text = text.strip_suffix(&[DOS_END_OF_FILE]).unwrap_or(text);
    if let Format::Delimited(format) = format {
        text = &text[..format.length_without_padding(text)];
    }
    before_last_lines(text, footer_rows)
}

/// Detects the encoding from the first line that is not ASCII in `block`, the text at `cursor`, and
/// from what follows it.
fn guess_charset(cursor: &InputCursor<'_>, block: &[u8]) -> Result<Charset> {
    const MAX_LOOK_BACK: usize = KB;
    let first = block.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
    let line_start = last_line_end(&block[..first]).map_or(0, |end| end + 1);
    let start = line_start.max(first.saturating_sub(MAX_LOOK_BACK));
    let offset = cursor.offset + start as u64;
    let sample = cursor.text.read_vec(offset, CHARSET_SAMPLE_SIZE)?;
    Ok(Charset::detect_in_part(&sample))
}
