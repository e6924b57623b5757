//! Tells whether a small file is plainly more of another file's table.
//!
//! Detection takes far longer than converting ten kilobytes. So among thousands of files, one that
//! has the first one's header and only regular rows takes its structure. It is then read as the
//! rows after a sample are, and can raise the same objections.

use memchr::memchr2;

use super::guesses::{is_punctuated, split_line};
use super::{Delimited, Dialect};
use crate::format::{Block, Grid};
use crate::simd::Kernel;

impl Delimited {
    /// Whether nothing but its delimiter was detected.
    pub fn is_plain(&self) -> bool {
        let plain = Dialect::default().with_delimiter(self.dialect.delimiter.clone());
        self.dialect == plain
            && self.width > 1
            && self.names_line.is_none()
            && !self.trailing_delimiter
    }

    /// Whether `rows`, which are all that follows a header, give no reason to read them otherwise.
    pub fn plainly_reads(&self, kernel: Kernel, rows: &[u8], grid: &mut Grid) -> bool {
        // A backslash may be an escape or a marker, and a NUL may be padding or part of an archive.
        if !rows.is_ascii() && simdutf8::basic::from_utf8(rows).is_err()
            || memchr2(b'\\', 0, rows).is_some()
        {
            return false;
        }
        let block = Block {
            len: rows.len(),
            stop: rows.len(),
            is_last: true,
        };
        grid.clear();
        let Some(consumed) = self.tokenize_regular(kernel, rows, block, grid) else {
            return false;
        };
        let is_line_per_row = consumed.lines == grid.rows.len() as u64;
        let may_be_comment = grid.rows.iter().any(|row| rows[row.start as usize] == b'#');
        let last_line = &rows[consumed.bytes..];
        consumed.bytes > 0
            && is_line_per_row
            && !may_be_comment
            && self.is_plain_line(&rows[grid.rows[0].range()])
            && (last_line.is_empty() || self.is_plain_line(last_line))
    }

    /// Whether `line` is a row of the table's kinds of value, and so no second row of names. Its
    /// cells must not start as those do that have other quotes, skipped spaces or formulas.
    fn is_plain_line(&self, line: &[u8]) -> bool {
        let Some(cells) = split_line(&self.dialect, line) else {
            return false;
        };
        let starts_oddly = |cell: &&[u8]| matches!(cell.first(), Some(b'\'' | b'=' | b'#'));
        cells.len() == self.width
            && memchr2(b'\n', b'\r', line).is_none()
            && !cells.iter().any(starts_oddly)
            && !is_punctuated(&self.dialect, &cells)
            && self.guesses.mismatches(&cells).next().is_none()
    }
}
