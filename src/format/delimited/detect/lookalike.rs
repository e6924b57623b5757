//! Tells a row of data that has no values from a row of names, by the rows below it.
//!
//! A name is written once, in its own way. Data comes again, or follows its column's pattern.

use std::collections::HashSet;

use super::header::value_columns;
use super::name_signs::is_mostly_common_names;
use super::parsed_sample::{ParsedSample, SampleRow};
use crate::format::cell_kind::CellKind;

/// How many columns are compared.
pub const COLUMNS_EXAMINED: usize = 64;
/// `q1` is a name as often as a code, so a pattern needs more digits.
const MIN_CODE_DIGITS: usize = 3;
/// A pattern must hold in this many rows.
const MIN_CODE_ROWS: usize = 3;
/// So many cells that all differ show that a column's values do not repeat.
const MIN_UNIQUE_CELLS: usize = 8;

/// The rows below the one at `index`, without copies of it, such as a header that comes again with
/// a byte-order mark or with quotes.
fn other_rows<'a>(parsed: &'a ParsedSample, index: usize) -> impl Iterator<Item = &'a SampleRow> {
    let first = &parsed.rows[index];
    let is_other = move |row: &&SampleRow| {
        !parsed.line(row).ends_with(parsed.line(first))
            && !parsed.cells(row).eq(parsed.cells(first))
    };
    parsed.rows[index + 1..].iter().filter(is_other)
}

/// The cells in `column` below the row at `index`, but for those in copies of that row.
fn cells_below<'a>(
    parsed: &'a ParsedSample,
    index: usize,
    column: usize,
) -> impl Iterator<Item = &'a [u8]> {
    other_rows(parsed, index).map(move |row| parsed.cell(row, column))
}

/// Whether the row at `index` has a cell in `column` that a later row has there too.
pub fn recurs(parsed: &ParsedSample, index: usize, column: usize) -> bool {
    let cell = parsed.cell(&parsed.rows[index], column);
    !cell.is_empty() && cells_below(parsed, index, column).any(|other| other == cell)
}

/// The reason why the row at `index`, which has no values, is data all the same, if it is.
pub fn why_data(parsed: &ParsedSample, index: usize) -> Option<&'static str> {
    let row = &parsed.rows[index];
    let width = row.width().min(COLUMNS_EXAMINED);
    if row.width() != parsed.width || is_mostly_common_names(parsed, row) {
        return None;
    }
    // `KX-204B` above `KX-311A`
    if (0..width).any(|column| is_code_like_those_below(parsed, index, column)) {
        return Some("the first row has a code of the same pattern as the rows below");
    }
    // `Ida,NA` above `Raj,5` and `Bo,NA`
    let values = value_columns(parsed, index + 1);
    let is_null = |&(column, _): &(usize, CellKind)| {
        let cell = parsed.cell(row, column);
        let mut below = parsed.rows[index + 1..].iter();
        !cell.is_empty() && below.any(|other| parsed.cell(other, column) == cell)
    };
    if values.iter().any(is_null) {
        return Some("the first row has a null that is written like those below");
    }
    // `apple,,crate` above `apple,9,crate`. The first column is often left unnamed, and so are the
    // others in `Country,,`. So a gap counts only among other gaps, or beside a cell that repeats.
    let repeated = (0..width).filter(|&column| repeats_like_others(parsed, index, column));
    let repeated = repeated.count();
    let is_gap = |&column: &usize| {
        let has_values = values.iter().any(|&(other, _)| other == column);
        let below = || cells_below(parsed, index, column);
        let has_gaps = || below().any(<[u8]>::is_empty) && !below().all(<[u8]>::is_empty);
        parsed.cell(row, column).is_empty() && ((has_values && repeated > 0) || has_gaps())
    };
    let alike = repeated + (1..width).filter(is_gap).count();
    (alike > 1 && alike * 2 > width).then_some("most cells of the first row are like those below")
}

/// Whether the cell [`recurs`], as others in its column do. A list of words has `word` by chance.
fn repeats_like_others(parsed: &ParsedSample, index: usize, column: usize) -> bool {
    let has_unique_cells = || {
        let mut seen = HashSet::new();
        let all_differ = cells_below(parsed, index, column).all(|cell| seen.insert(cell));
        all_differ && seen.len() >= MIN_UNIQUE_CELLS
    };
    recurs(parsed, index, column) && !has_unique_cells()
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
