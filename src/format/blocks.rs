//! Steps through a range of an input, a cache-sized block of whole rows at a time.
//!
//! This is also where an input's end is found: before a footer, a final 0x1A, or notes below the table.

use super::delimited::detect::is_notes;
use super::fixed::{Fixed, Framing, Measure, measured_records};
use super::lines::{before_last_lines, count_line_ends};
use super::row_limit::row_too_long;
use super::{Block, Consumed, Format, Grid, Input, InputSet, TokenizeError};
use crate::column::Arena;
use crate::error::Result;
use crate::input::{Charset, Text};
use crate::runtime::{KB, MB, check_cancelled};

/// The position after an input's last row.
pub const END: u64 = u64::MAX;
/// Read past a block's end, so that the row which straddles it is usually whole.
const OVERHANG: usize = 2 * KB;
const LONGEST_NOTES: usize = 16 * KB;
/// How much text an encoding is told from.
const CHARSET_SAMPLE: usize = 64 * KB;

#[derive(Default)]
pub struct BlockReader {
    pub text: Arena,
    pub grid: Grid,
}

/// A range of an input, and how far it has been read.
pub struct Cursor<'a> {
    pub input: &'a Input,
    pub text: &'a Text,
    /// Where the next row starts, or [`END`].
    pub at: u64,
    /// Rows that start here or later are not in the range.
    pub end: u64,
    /// A longer row stops the cursor. The start of a range may be a wrong guess, and an open quote
    /// that only seems so should not be followed far.
    pub max_lookahead: usize,
    /// The encoding, if this range had to tell it for itself.
    pub guessed_charset: Option<Charset>,
    /// The lines of notes at which the table ended.
    pub notes: u64,
}

impl<'a> Cursor<'a> {
    pub fn new(input: &'a Input, text: &'a Text, range: std::ops::Range<u64>) -> Self {
        Self {
            input,
            text,
            at: range.start,
            end: range.end,
            max_lookahead: usize::MAX,
            guessed_charset: None,
            notes: 0,
        }
    }
}

pub struct LoadedBlock {
    pub consumed: Consumed,
    /// What cells must be decoded from, or checked against. `None` if they are surely UTF-8.
    pub charset: Option<Charset>,
}

impl BlockReader {
    /// Loads the next rows, `size` bytes or so. `None` at the range's end, or at the end of patience.
    pub fn next(
        &mut self,
        inputs: &InputSet,
        cursor: &mut Cursor<'_>,
        size: usize,
    ) -> Result<Option<LoadedBlock>> {
        if cursor.at >= cursor.end {
            return Ok(None);
        }
        check_cancelled()?;
        let format = &cursor.input.shape.format;
        let stop = (cursor.end - cursor.at).min(size as u64) as usize;
        let mut wanted = stop + OVERHANG.min(size);
        let (mut consumed, block) = loop {
            let block = self.read(inputs, cursor, wanted, stop)?;
            let consumed = self.tokenize(inputs, format, block);
            if consumed.bytes > 0 || block.last {
                break (consumed, block);
            }
            if wanted > inputs.max_row_size + OVERHANG {
                let first_line = memchr::memchr2(b'\n', b'\r', &self.text.bytes()[..block.len]);
                return Err(row_too_long(inputs.max_row_size, first_line.is_some()).at_line(1));
            }
            if wanted > cursor.max_lookahead {
                return Ok(None);
            }
            wanted = (wanted * if wanted < 16 * MB { 4 } else { 2 })
                .min(inputs.max_row_size + 2 * OVERHANG);
        };
        if block.len > inputs.max_row_size
            && let Some(row) = self
                .grid
                .rows
                .iter()
                .position(|row| row.len() > inputs.max_row_size)
        {
            let line = self.grid.lines(self.text.bytes())[row];
            return Err(row_too_long(inputs.max_row_size, false).at_line(u64::from(line) + 1));
        }
        let mut ended = block.last && consumed.bytes >= block.len;
        if let Some((row, lines)) = self.find_notes(inputs, cursor, consumed)? {
            consumed.bytes = self.grid.rows[row].start as usize;
            self.grid.truncate(row);
            (ended, cursor.notes) = (true, lines);
        }
        let charset = self.check_charset(cursor, consumed.bytes)?;
        cursor.at = if ended {
            END
        } else {
            cursor.at + consumed.bytes as u64
        };
        Ok(Some(LoadedBlock { consumed, charset }))
    }

    fn tokenize(&mut self, inputs: &InputSet, format: &Format, block: Block) -> Consumed {
        match (format, &inputs.occurs[0]) {
            (
                &Format::Fixed(Fixed {
                    framing: Framing::Counted(full),
                    ..
                }),
                Some(repeats),
            ) => {
                let mut gaps = Vec::new();
                let measure = |rest: &[u8]| repeats.measure(rest, full, &mut gaps);
                measured_records(
                    measure,
                    &self.text.bytes()[..block.len],
                    block,
                    &mut self.grid,
                )
            }
            _ => format.tokenize(inputs.kernel, &mut self.text, block, &mut self.grid),
        }
    }

    fn read(
        &mut self,
        inputs: &InputSet,
        cursor: &Cursor<'_>,
        wanted: usize,
        stop: usize,
    ) -> Result<Block> {
        self.text.reset(wanted.max(4 * MB));
        let count = cursor.text.read_at(
            cursor.at,
            self.text.grow(cursor.text.at_most(cursor.at, wanted)),
        )?;
        self.text.truncate(count);
        let (last, mut bytes) = (count < wanted, self.text.bytes());
        // The last lines of any block may be the footer, so they wait for the next one.
        let footer = inputs.layout.skip_footer.unwrap_or(0);
        let len = match &cursor.input.shape.format {
            format
                if footer > 0
                    && let Some(length) = format.stride() =>
            {
                (count / length).saturating_sub(footer) * length
            }
            format if format.counts_records() => count,
            _ => {
                bytes = bytes.strip_suffix(b"\x1A").unwrap_or(bytes);
                before_last_lines(bytes, footer)
            }
        };
        Ok(Block { len, stop, last })
    }

    /// The row at which notes below the table start, and how many lines they have.
    fn find_notes(
        &self,
        inputs: &InputSet,
        cursor: &Cursor<'_>,
        consumed: Consumed,
    ) -> Result<Option<(usize, u64)>> {
        let Format::Delimited(format) = &cursor.input.shape.format else {
            return Ok(None);
        };
        let sought = inputs.layout.skip_footer.is_none()
            && inputs.layout.pad_rows != Some(true)
            && inputs.record_types.is_none();
        if !sought
            || self.grid.faults.is_empty()
            || cursor
                .text
                .reaches(cursor.at + (consumed.bytes + LONGEST_NOTES) as u64)?
        {
            return Ok(None);
        }
        let short = self.grid.faults.iter().filter(
            |(_, fault)| matches!(fault, TokenizeError::Ragged(fields) if *fields < format.width),
        );
        for &(row, _) in short.filter(|(row, _)| {
            self.grid.rows[*row].start as usize + LONGEST_NOTES >= consumed.bytes
        }) {
            let start = cursor.at + u64::from(self.grid.rows[row].start);
            let lead = start.saturating_sub(cursor.input.shape.data_start).min(4) as usize;
            let around = cursor
                .text
                .read_vec(start - lead as u64, lead + LONGEST_NOTES)?;
            let (before, tail) = around.split_at(lead);
            let after_blank_line = count_line_ends(&before[before.trim_ascii_end().len()..]) > 1;
            let notes = cursor
                .input
                .charset
                .get()
                .unwrap_or(&Charset::Utf8)
                .decode_lossily(tail);
            if tail.len() < LONGEST_NOTES
                && is_notes(
                    notes.as_bytes(),
                    after_blank_line,
                    &format.dialect,
                    format.width,
                )
            {
                return Ok(Some((row, count_line_ends(tail.trim_ascii_end()) + 1)));
            }
        }
        Ok(None)
    }

    fn check_charset(&mut self, cursor: &mut Cursor<'_>, len: usize) -> Result<Option<Charset>> {
        let (bytes, known) = (
            &self.text.bytes()[..len],
            cursor
                .guessed_charset
                .or(cursor.input.charset.get().copied()),
        );
        if known.is_none_or(Charset::extends_ascii) && bytes.is_ascii() {
            return Ok(None);
        }
        // ASCII reads the same in every encoding that is detected, so nothing before this is undone.
        let charset = match known {
            Some(charset) => charset,
            None => {
                let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
                let line = memchr::memrchr2(b'\n', b'\r', &bytes[..first]).map_or(0, |end| end + 1);
                let from = line.max(first.saturating_sub(KB));
                *cursor.guessed_charset.insert(Charset::detect(
                    &cursor
                        .text
                        .read_vec(cursor.at + from as u64, CHARSET_SAMPLE)?,
                ))
            }
        };
        self.grid.multibyte = charset == Charset::Utf8;
        let may_split_characters = matches!(&cursor.input.shape.format, Format::Fixed(format) if format.measure != Measure::Chars);
        let sure = charset == Charset::Utf8
            && !may_split_characters
            && simdutf8::basic::from_utf8(bytes).is_ok();
        Ok((!sure).then_some(charset))
    }
}
