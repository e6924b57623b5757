//! Finds footnotes below a table, when the reader comes to the end of an input.
//!
//! Footnotes start with a row that has too few fields, so a regular block needs no search. Whether
//! the text from such a row on is notes is decided in `detect::footnotes`.

use super::Delimited;
use super::detect::are_footnotes;
use crate::error::Result;
use crate::format::block_reader::Footnotes;
use crate::format::lines::count_line_ends;
use crate::format::{Grid, InputCursor, TokenizeError};
use crate::layout::Layout;
use crate::runtime::KB;

/// A short row that is further than this from the input's end is never taken for a footnote.
const MAX_FOOTNOTES_SIZE: usize = 16 * KB;
/// The length of two CRLFs, which is enough to see a blank line above a row.
const LOOK_BACK: u64 = 4;

impl Delimited {
    /// Looks for the start of footnotes in `grid`, which has the `length` bytes at `cursor`.
    pub(in crate::format) fn find_footnotes(
        &self,
        layout: &Layout,
        cursor: &InputCursor<'_>,
        grid: &Grid,
        length: usize,
    ) -> Result<Option<Footnotes>> {
        let allows_short_rows = layout.pad_rows == Some(true) || !layout.records.is_empty();
        if grid.errors.is_empty() || allows_short_rows || layout.skip_footer.is_some() {
            return Ok(None);
        }
        let far_ahead = cursor.offset + (length + MAX_FOOTNOTES_SIZE) as u64;
        if cursor.text.has_byte_at(far_ahead)? {
            return Ok(None);
        }
        for &(row, error) in &grid.errors {
            let start = grid.rows[row].start as usize;
            let is_short =
                matches!(error, TokenizeError::FieldCount(fields) if fields < self.width);
            if is_short
                && start + MAX_FOOTNOTES_SIZE >= length
                && let Some(lines) =
                    self.count_footnote_lines(cursor, cursor.offset + start as u64)?
            {
                return Ok(Some(Footnotes {
                    first_row: row,
                    lines,
                }));
            }
        }
        Ok(None)
    }

    /// The number of lines from `offset` to the input's end, if they are footnotes.
    fn count_footnote_lines(&self, cursor: &InputCursor<'_>, offset: u64) -> Result<Option<u64>> {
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
        let decoded = input.text_charset().decode_lossily(tail);
        let found = are_footnotes(
            decoded.as_bytes(),
            after_blank_line,
            &self.dialect,
            self.width,
        );
        Ok(found.then(|| count_line_ends(tail.trim_ascii_end()) + 1))
    }
}
