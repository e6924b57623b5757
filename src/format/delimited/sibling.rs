//! Tells whether a small file is plainly more of another file's table.
//!
//! Detection takes far longer than converting ten kilobytes. So among thousands of files, one that
//! has the first one's header and only regular rows takes its structure. Whatever detection
//! could read otherwise, or would warn of, must make a file fail these checks.

use memchr::memchr2;

use super::detect::ends_in_totals;
use super::guesses::{is_punctuated, split_line};
use super::{Delimited, Dialect, Sign, Signs};
use crate::format::{Block, Grid};
use crate::simd::Kernel;

/// A format that other files may take.
pub struct SiblingCheck(Delimited);

impl SiblingCheck {
    /// `None` if more than the delimiter of `format` was detected, or if it has no column of values
    /// by which a row of units could be told from data.
    pub fn new(format: &Delimited) -> Option<Self> {
        let is_plain = format.dialect
            == Dialect::default().with_delimiter(format.dialect.delimiter.clone())
            && format.width > 1
            && format.names_line.is_none()
            && !format.trailing_delimiter
            && !format.guesses.value_columns.is_empty();
        // The other signs of a writer have a backslash.
        let mut awaited_signs = Signs::default();
        awaited_signs.add_if(Sign::BareNa, true);
        awaited_signs.add_if(Sign::TextFormula, true);
        is_plain.then(|| {
            Self(Delimited {
                awaited_signs,
                ..format.clone()
            })
        })
    }

    /// Whether `rows`, which are all that follows a header, give no reason to read them otherwise.
    pub fn passes(&self, kernel: Kernel, rows: &[u8], grid: &mut Grid) -> bool {
        let format = &self.0;
        // A NUL may be padding, or part of an archive. Between tabs, a quote may be text.
        let has_doubtful_bytes = memchr2(b'\\', 0, rows).is_some()
            || format.dialect.delimiter.is(b"\t") && rows.contains(&b'"');
        if has_doubtful_bytes || simdutf8::basic::from_utf8(rows).is_err() {
            return false;
        }
        let ended;
        let rows = if rows.ends_with(b"\n") {
            rows
        } else {
            ended = [rows, b"\n"].concat();
            &ended
        };
        let block = Block {
            len: rows.len(),
            stop: rows.len(),
            is_last: true,
        };
        grid.clear();
        let Some(consumed) = format.tokenize_regular(kernel, rows, block, grid) else {
            return false;
        };
        let is_line_per_row =
            consumed.bytes == rows.len() && consumed.lines == grid.rows.len() as u64;
        let may_be_comment = grid.rows.iter().any(|row| rows[row.start as usize] == b'#');
        let ends = [grid.rows[0], grid.rows[grid.rows.len() - 1]];
        is_line_per_row
            && !may_be_comment
            && ends
                .iter()
                .all(|row| self.is_plain_line(&rows[row.range()]))
            && format.find_awaited_sign(rows, grid).is_none()
            && !ends_in_totals(rows, &format.dialect)
    }

    /// Whether `line` is a row of the table's kinds of value, and so no second row of names. Its
    /// cells must not start as those do that have other quotes, skipped spaces or formulas.
    fn is_plain_line(&self, line: &[u8]) -> bool {
        let format = &self.0;
        let Some(cells) = split_line(&format.dialect, line) else {
            return false;
        };
        let starts_oddly = |cell: &&[u8]| matches!(cell.first(), Some(b'\'' | b'=' | b'#'));
        !cells.iter().any(starts_oddly)
            && !is_punctuated(&format.dialect, &cells)
            && format.guesses.mismatches(&cells).next().is_none()
    }
}
