//! Finds footnotes below a table, when the reader comes to the end of an input.
//!
//! Footnotes start with a row that has too few fields, or that a spreadsheet has padded with
//! delimiters. They run to the input's end, so a regular block that ends in a full row needs no
//! search. Whether the text from such a row on is notes is decided in `detect::footnotes`.

use super::Delimited;
use super::detect::are_footnotes;
use crate::column::Span;
use crate::error::Result;
use crate::format::block_reader::Footnotes;
use crate::format::lines::count_line_ends;
use crate::format::{Grid, InputCursor, TokenizeError};
use crate::layout::Layout;
use crate::runtime::KB;

/// A short row that is further than this from the input's end is never taken for a footnote.
const MAX_FOOTNOTES_SIZE: usize = 16 * KB;
/// At most this many rows of nothing but delimiters lie between a table and its notes.
const MAX_BLANK_ROWS: usize = 16;
/// The length of two CRLFs, which is enough to see a blank line above a row.
const LOOK_BACK: u64 = 4;

impl Delimited {
    /// Looks for the start of footnotes in `grid`, which has the first `length` bytes of `text`,
    /// the block at `cursor`.
    pub(in crate::format) fn find_footnotes(
        &self,
        layout: &Layout,
        cursor: &InputCursor<'_>,
        text: &[u8],
        grid: &Grid,
        length: usize,
    ) -> Result<Option<Footnotes>> {
        let allows_short_rows = layout.pad_rows == Some(true) || !layout.records.is_empty();
        let is_padded = |row: &Span| self.is_padded(&text[row.start as usize..row.end as usize]);
        let may_have_notes = !grid.errors.is_empty() || grid.rows.last().is_some_and(is_padded);
        if !may_have_notes || allows_short_rows || layout.skip_footer.is_some() {
            return Ok(None);
        }
        let far_ahead = cursor.offset + (length + MAX_FOOTNOTES_SIZE) as u64;
        if cursor.text.has_byte_at(far_ahead)? {
            return Ok(None);
        }
        let mut errors = grid.errors.iter().peekable();
        for (index, row) in grid.rows.iter().enumerate() {
            let start = row.start as usize;
            let error = errors.next_if(|(bad_row, _)| *bad_row == index);
            if start + MAX_FOOTNOTES_SIZE < length {
                continue;
            }
            let could_start_notes = match error {
                Some(&(_, TokenizeError::FieldCount(fields))) => fields < self.width,
                Some(_) => false,
                None => is_padded(row) && self.could_start_padded_notes(text, &grid.rows[index..]),
            };
            if could_start_notes
                && let Some(text) = self.read_footnotes(cursor, cursor.offset + start as u64)?
            {
                return Ok(Some(Footnotes {
                    first_row: index,
                    text,
                }));
            }
        }
        Ok(None)
    }

    /// `Source: the census,,`: nothing but delimiters follows the row's first cell.
    fn is_padded(&self, row: &[u8]) -> bool {
        let Some(delimiter) = self.dialect.delimiter.as_text() else {
            return false;
        };
        let padding = row.rchunks(delimiter.len());
        let delimiters = padding.take_while(|piece| *piece == delimiter).count();
        self.width > 1 && delimiters + 1 >= self.separators_per_row()
    }

    /// Whether the first of `rows` that has text could be a note. This spares a sparse table from
    /// having its end parsed once for each row.
    fn could_start_padded_notes(&self, text: &[u8], rows: &[Span]) -> bool {
        let lines = rows
            .iter()
            .map(|row| &text[row.start as usize..row.end as usize]);
        let has_letters =
            |line: &&[u8]| line.iter().any(u8::is_ascii_alphabetic) || !line.is_ascii();
        match lines.take(MAX_BLANK_ROWS + 1).find(has_letters) {
            Some(line) => are_footnotes(&[line, b"\n"].concat(), true, self),
            // The notes may be in the next block.
            None => rows.len() <= MAX_BLANK_ROWS,
        }
    }

    /// The text from `offset` to the input's end, if it is footnotes.
    fn read_footnotes(&self, cursor: &InputCursor<'_>, offset: u64) -> Result<Option<Vec<u8>>> {
        let input = cursor.input;
        let look_back = offset
            .saturating_sub(input.structure.data_start)
            .min(LOOK_BACK);
        let length = look_back as usize + MAX_FOOTNOTES_SIZE;
        let bytes = cursor.text.read_vec(offset - look_back, length)?;
        let (before, tail) = bytes.split_at(look_back as usize);
        if tail.len() >= MAX_FOOTNOTES_SIZE {
            return Ok(None);
        }
        let gap = &before[before.trim_ascii_end().len()..];
        let after_blank_line = count_line_ends(gap) > 1;
        let unpadded = &tail[..self.length_without_padding(tail)];
        let decoded = input.text_charset().decode_lossily(unpadded);
        let found = are_footnotes(decoded.as_bytes(), after_blank_line, self);
        Ok(found.then(|| tail.to_vec()))
    }
}
