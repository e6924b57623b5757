//! Tells a row of data that has no values from a row of names, by the rows below it.
//!
//! A name is written once, in its own way. Data comes again, or follows its column's pattern.

use super::header::value_columns;
use super::parsed_sample::{ParsedSample, SampleRow};

/// How many columns are compared.
const COLUMNS_EXAMINED: usize = 64;
/// `q1` is a name as often as a code, so a pattern needs more digits.
const MIN_CODE_DIGITS: usize = 3;
/// A pattern must hold in this many rows.
const MIN_CODE_ROWS: usize = 3;

/// The rows below the one at `index`, without copies of it, such as a header that comes again.
fn other_rows<'a>(parsed: &'a ParsedSample, index: usize) -> impl Iterator<Item = &'a SampleRow> {
    let line = parsed.line(&parsed.rows[index]);
    let is_other = move |row: &&SampleRow| !parsed.line(row).ends_with(line);
    parsed.rows[index + 1..].iter().filter(is_other)
}

/// Whether the row at `index` has a cell in `column` that a later row has there too.
pub fn recurs(parsed: &ParsedSample, index: usize, column: usize) -> bool {
    let cell = parsed.cell(&parsed.rows[index], column);
    !cell.is_empty() && other_rows(parsed, index).any(|row| parsed.cell(row, column) == cell)
}

/// The reason why the row at `index`, which has no values, is data all the same, if it is.
pub fn why_data(parsed: &ParsedSample, index: usize) -> Option<&'static str> {
    let row = &parsed.rows[index];
    let width = row.width().min(COLUMNS_EXAMINED);
    if row.width() != parsed.width {
        return None;
    }
    // `KX-204B` above `KX-311A`
    if (0..width).any(|column| is_code_like_those_below(parsed, index, column)) {
        return Some("the first row has a code of the same pattern as the rows below");
    }
    // `apple,,crate` above `apple,9,crate`. The first column is often left unnamed.
    let values = value_columns(parsed, index + 1);
    let is_gap = |column: usize| {
        let has_values = values.iter().any(|&(other, _)| other == column);
        let has_gaps = || {
            let is_filled = |row: &SampleRow| !parsed.cell(row, column).is_empty();
            other_rows(parsed, index).any(is_filled) && !other_rows(parsed, index).all(is_filled)
        };
        column > 0 && parsed.cell(row, column).is_empty() && (has_values || has_gaps())
    };
    let alike = (0..width).filter(|&column| is_gap(column) || recurs(parsed, index, column));
    let alike = alike.count();
    (alike > 1 && alike * 2 > width).then_some("most cells of the first row are like those below")
}

fn is_code_like_those_below(parsed: &ParsedSample, index: usize, column: usize) -> bool {
    let cell = parsed.cell(&parsed.rows[index], column);
    let digits = cell.iter().filter(|byte| byte.is_ascii_digit()).count();
    let has_pattern = |row| pattern(parsed.cell(row, column)).eq(pattern(cell));
    digits >= MIN_CODE_DIGITS
        && other_rows(parsed, index).count() >= MIN_CODE_ROWS
        && other_rows(parsed, index).all(has_pattern)
}

/// `AA-000A` for `KX-204B`.
fn pattern(cell: &[u8]) -> impl Iterator<Item = u8> {
    cell.iter().map(|&byte| match byte {
        b'0'..=b'9' => b'0',
        b'A'..=b'Z' => b'A',
        b'a'..=b'z' => b'a',
        other => other,
    })
}
