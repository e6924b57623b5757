//! Knows what the lines of an input are like, and finds those that would give a wrong number.
//!
//! No delimiter shows that a fixed-width line is out of place. What does is its length, and where
//! its numbers end. Both are learnt from the sample, and the rest of the input is held against
//! them:
//!
//! ```text
//! Lyon    125000
//! Nice      9825    these numbers all end at 14
//! Metz    31        so this line was cut off,
//! Sète     4100     and this one counts bytes
//! ```

use std::borrow::Cow;
use std::ops::Range;

use super::columns::starts_char;
use super::{Fixed, WidthUnit};
use crate::format::record_types::RecordTags;
use crate::format::{Grid, TokenizeError};
use crate::input::Charset;
use crate::simd::Kernel;

/// The shape of each record type's lines.
#[derive(Debug, Default)]
pub struct LineShapes {
    /// `None` if all lines have one shape.
    pub(super) tags: Option<RecordTags>,
    /// Empty if the records are not lines.
    pub(super) shapes: Vec<LineShape>,
    /// A line that reaches this position ends in no aligned number.
    pub(super) last_number_end: usize,
}

/// What the lines of one record type have in common.
#[derive(Debug, Default)]
pub struct LineShape {
    /// The length that they all have, if they have one.
    pub length: Option<usize>,
    /// Where the columns end, in order.
    pub column_ends: Vec<usize>,
    /// Those ends that have a blank on at least one side in every line.
    pub blank_ends: Vec<usize>,
    /// The columns that hold numbers, in the order of their starts.
    pub numbers: Vec<NumberColumn>,
    /// Some line of the sample ends in a digit in the middle of a column, as `Apt 4` may.
    pub may_end_in_digit: bool,
}

/// A column that is declared to hold numbers, or holds nothing else in the sample.
#[derive(Debug)]
pub struct NumberColumn {
    pub name: String,
    pub range: Range<usize>,
    /// A digit may be a letter, with the sign punched over it.
    pub is_zoned: bool,
    /// Where the last digit ends, if that is the same for all its numbers.
    pub end: Option<usize>,
    pub alignment: Alignment,
}

/// How sure it is that a column's numbers all end at one position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Alignment {
    /// Too few were seen to call a shorter one cut.
    Unsure,
    /// They are equally long. A shorter one is cut if the input ends in it, with no line end.
    EquallyLong,
    /// They are padded on the left, so any line that ends early in one is cut.
    Padded,
}

impl NumberColumn {
    /// Where the digits of this column lie in `line`. `Err` if it holds something else.
    pub fn digits(&self, line: &[u8]) -> Result<Option<Range<usize>>, NotANumber> {
        let Some(cell) = line.get(self.range.start..self.range.end.min(line.len())) else {
            return Ok(None);
        };
        let text = cell.trim_ascii();
        let is_other = |byte: &&u8| !matches!(byte, b'0'..=b'9' | b'+'..=b'.' | b'$');
        if text.contains(&b' ') || text.iter().filter(is_other).count() > usize::from(self.is_zoned)
        {
            return Err(NotANumber);
        }
        let is_digit = |byte: &u8| !matches!(byte, b' ' | b'+'..=b'.' | b'$');
        let bounds = cell
            .iter()
            .position(is_digit)
            .zip(cell.iter().rposition(is_digit));
        Ok(bounds.map(|(first, last)| self.range.start + first..self.range.start + last + 1))
    }

    fn fits(&self, line: &[u8]) -> bool {
        match self.digits(line) {
            Ok(Some(digits)) => self.end.is_none_or(|end| digits.end == end),
            Ok(None) => true,
            Err(NotANumber) => false,
        }
    }
}

/// A cell holds text.
pub struct NotANumber;

impl LineShape {
    /// Whether `line` ends in a digit where no column ends.
    pub(super) fn ends_in_stray_digit(&self, line: &[u8]) -> bool {
        let text = line.trim_ascii_end();
        text.last().is_some_and(u8::is_ascii_digit)
            && self.column_ends.binary_search(&text.len()).is_err()
    }

    /// How many things are out of place in `line`, which has a byte for each position.
    fn count_mismatches(&self, line: &[u8]) -> usize {
        let text = line.trim_ascii_end();
        let has_odd_length = match self.length {
            Some(length) => line.len() != length,
            None => self.column_ends.last().is_some_and(|&end| text.len() > end),
        };
        let ends_in_number = !self.may_end_in_digit && self.ends_in_stray_digit(line);
        let numbers = self.numbers.iter().filter(|number| !number.fits(line));
        let is_in_character =
            |&&end: &&usize| line.get(end).is_some_and(|&byte| !starts_char(byte));
        let cut_characters = self.column_ends.iter().filter(is_in_character);
        let sure = usize::from(has_odd_length)
            + usize::from(ends_in_number)
            + numbers.count()
            + cut_characters.count();
        // A long value may fill its column, so a word that is cut only breaks a tie.
        let has_cut_word = self.blank_ends.iter().any(|&end| is_in_word(line, end));
        2 * sure + usize::from(has_cut_word)
    }
}

/// Whether `line` has no blank on either side of the offset `at`.
pub(super) fn is_in_word(line: &[u8], at: usize) -> bool {
    line.get(at).is_some_and(|&byte| byte != b' ') && line[..at].last() != Some(&b' ')
}

impl LineShapes {
    /// The index of the shape of `line`. There is none at it if the line matches no record type.
    #[inline]
    pub(super) fn index_of(&self, line: &[u8]) -> usize {
        self.tags.as_ref().map_or(0, |tags| tags.type_of(line))
    }

    /// How many things are out of place in `line`, which is UTF-8, if its positions count bytes,
    /// and if they count characters.
    pub(super) fn count_mismatches(&self, line: &[u8]) -> (usize, usize) {
        match self.shapes.get(self.index_of(line)) {
            Some(shape) => (
                shape.count_mismatches(line),
                shape.count_mismatches(&first_bytes(line)),
            ),
            None => (0, 0),
        }
    }

    /// The name of the column that a [`TokenizeError::CutNumber`] is about.
    pub fn column_name(&self, error: TokenizeError) -> Option<&str> {
        let TokenizeError::CutNumber { shape, number } = error else {
            return None;
        };
        Some(&self.shapes[shape].numbers[number].name)
    }
}

/// `line` with only the first byte of each character, so that an index is a position.
fn first_bytes(line: &[u8]) -> Vec<u8> {
    line.iter()
        .copied()
        .filter(|&byte| starts_char(byte))
        .collect()
}

/// Whether `line` has more bytes than characters.
pub(super) fn is_multibyte(line: &[u8]) -> bool {
    !line.is_ascii() && simdutf8::basic::from_utf8(line).is_ok()
}

impl Fixed {
    /// Whether the positions in `line`, of an input that may be UTF-8, count its bytes.
    pub(super) fn counts_bytes_in(&self, line: &[u8]) -> bool {
        match self.unit {
            WidthUnit::Bytes => true,
            WidthUnit::BytesIfLength(length) if line.len() == length => true,
            _ if !is_multibyte(line) => true,
            WidthUnit::ByFit { prefers_bytes } => {
                let (in_bytes, in_chars) = self.shapes.count_mismatches(line);
                in_bytes < in_chars || (in_bytes == in_chars && prefers_bytes)
            }
            _ => false,
        }
    }

    /// `line` with a byte for each position.
    pub(super) fn positions<'a>(&self, line: &'a [u8]) -> Cow<'a, [u8]> {
        if self.counts_bytes_in(line) {
            return line.into();
        }
        first_bytes(line).into()
    }

    /// Adds an error to `grid` for each line that ends inside a number. With `is_unfinished`, the
    /// last one ends the input and has no line end.
    pub(in crate::format) fn find_cut_numbers(
        &self,
        text: &[u8],
        is_unfinished: bool,
        grid: &mut Grid,
    ) {
        let end = self.shapes.last_number_end;
        let counts_chars = grid.has_multibyte_chars && self.unit != WidthUnit::Bytes;
        // Unlike `any`, a fold is vectorised.
        let has_short_row = grid
            .rows
            .iter()
            .fold(false, |any, row| any | (row.len() < end));
        if end == 0 || !(has_short_row || counts_chars) {
            return;
        }
        for (index, row) in grid.rows.iter().enumerate() {
            let line = &text[row.range()];
            let length = if counts_chars {
                count_chars(line)
            } else {
                line.len()
            };
            if length >= end {
                continue;
            }
            let line = if counts_chars {
                self.positions(line)
            } else {
                line.into()
            };
            let is_unfinished = is_unfinished && index + 1 == grid.rows.len();
            if let Some(error) = self.cut_number(&line, is_unfinished) {
                grid.errors.push((index, error));
            }
        }
        sort_errors(grid);
    }

    fn cut_number(&self, line: &[u8], is_unfinished: bool) -> Option<TokenizeError> {
        let shape = self.shapes.index_of(line);
        let numbers = &self.shapes.shapes.get(shape)?.numbers;
        let started = numbers.partition_point(|column| column.range.start < line.len());
        let number = started.checked_sub(1)?;
        let column = &numbers[number];
        let is_sure = match column.alignment {
            Alignment::Unsure => false,
            Alignment::EquallyLong => is_unfinished,
            Alignment::Padded => true,
        };
        let is_cut = line.len() < column.end?
            && is_sure
            && matches!(column.digits(line), Ok(Some(digits)) if digits.end + 1 >= line.len());
        is_cut.then_some(TokenizeError::CutNumber { shape, number })
    }

    /// Adds an error to `grid` for each line that is UTF-8 although the input is in `charset`, if
    /// its longer characters move its columns.
    pub(in crate::format) fn find_utf8_lines(
        &self,
        kernel: Kernel,
        charset: Charset,
        text: &[u8],
        grid: &mut Grid,
    ) {
        if self.shapes.shapes.is_empty()
            || !charset.is_single_byte()
            || !may_hold_utf8(kernel, text)
        {
            return;
        }
        for (index, row) in grid.rows.iter().enumerate() {
            let line = &text[row.range()];
            if is_multibyte(line)
                && let (in_bytes, in_chars) = self.shapes.count_mismatches(line)
                && in_chars < in_bytes
            {
                grid.errors
                    .push((index, TokenizeError::Utf8Line(charset.name())));
            }
        }
        sort_errors(grid);
    }
}

fn count_chars(line: &[u8]) -> usize {
    if line.is_ascii() {
        return line.len();
    }
    line.iter().filter(|&&byte| starts_char(byte)).count()
}

/// Whether a byte that starts a long character in UTF-8 is followed by one that continues it.
fn may_hold_utf8(kernel: Kernel, text: &[u8]) -> bool {
    let pairs = text.iter().zip(text.get(1..).unwrap_or_default());
    kernel.vectorised(
        #[inline(always)]
        || {
            pairs.fold(false, |any, (&first, &second)| {
                any | (first >= 0xC2) & !starts_char(second)
            })
        },
    )
}

/// A grid has at most one error for a row, in the rows' order.
fn sort_errors(grid: &mut Grid) {
    grid.errors.sort_by_key(|&(row, _)| row);
    grid.errors.dedup_by_key(|&mut (row, _)| row);
}
