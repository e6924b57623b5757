//! Scores how well a delimiter splits a sample, from 0 to 1.
//!
//! The score is the product of three factors: how even the rows' widths are, how well the first row
//! fits them, and how whole the cells look on average. In `1,5;2,5` both `,` and `;` give even
//! rows, but only `;` gives whole cells.

use super::parsed_sample::{ParsedSample, SampleRow};
use super::plausible::{CELLS_EXAMINED, ROWS_EXAMINED, SYMBOLS};
use crate::format::cell_kind::CellKind;

/// The factor, and so the highest score, for a table that has other rows above its header.
pub const HEADER_BELOW_TITLE: f64 = 0.8;

/// `parsed` has at least one split row. `is_ragged` says that rows are meant to differ in width.
pub fn score(parsed: &ParsedSample, is_ragged: bool) -> f64 {
    let mut wholeness = 0.0;
    let mut cells = 0.0;
    for row in parsed.regular_rows().take(ROWS_EXAMINED) {
        let fields = parsed.fields(row).iter().zip(parsed.cells(row));
        for (field, cell) in fields.take(CELLS_EXAMINED) {
            wholeness += if field.quoted {
                1.0
            } else {
                cell_wholeness(cell)
            };
            cells += 1.0;
        }
    }
    evenness(parsed, is_ragged) * first_row_fit(parsed, is_ragged) * wholeness / cells
}

/// The share of rows that are regular. A row that is split into another number of fields counts
/// half, since it still speaks for the delimiter.
fn evenness(parsed: &ParsedSample, is_ragged: bool) -> f64 {
    /// Unsplit rows at either end are likely titles and notes, so this much of each is not counted.
    const MARGIN_DISCOUNT: f64 = 0.8;
    let rows = &parsed.rows;
    let is_unsplit = |row: &&SampleRow| !row.is_split();
    let above = rows.iter().take_while(is_unsplit).count();
    let below = rows.iter().rev().take_while(is_unsplit).count();
    let counted_rows = rows.len() as f64 - MARGIN_DISCOUNT * (above + below) as f64;

    let regular = parsed.regular_rows().count();
    let uneven = rows.iter().filter(|row| row.is_split()).count() - regular;
    let uneven_weight = if is_ragged { 1.0 } else { 0.5 };
    (regular as f64 + uneven_weight * uneven as f64) / counted_rows
}

/// A table usually starts in the first row. One that starts lower is likelier if it has a header.
fn first_row_fit(parsed: &ParsedSample, is_ragged: bool) -> f64 {
    let first = &parsed.rows[0];
    if is_ragged || first.width() == parsed.width {
        1.0
    } else if parsed.starts_with_names() {
        // `Sales` above `town,sold` above `Oslo,1`
        HEADER_BELOW_TITLE
    } else if first.is_split() {
        // `a,b` above `1,2,3`
        0.75
    } else {
        // `Sales` above `1,2,3`
        0.6
    }
}

/// How much an unquoted cell looks like one whole value, from 0 to 1.
fn cell_wholeness(cell: &[u8]) -> f64 {
    const BYTES_EXAMINED: usize = 256;
    let cell = &cell[..cell.len().min(BYTES_EXAMINED)];
    if cell.is_empty() {
        // `a||b` split at `|`
        return 0.8;
    }
    let content = if cell.starts_with(b"\"") != cell.ends_with(b"\"") {
        // `1;"x,y"` split at `,`
        0.3
    } else if cell.iter().all(|byte| SYMBOLS.contains(byte)) {
        // `a~|~|~b` split at `|`
        0.5
    } else if holds_delimiter(cell) && CellKind::of(cell) != CellKind::Number {
        // `1,5;2,5` split at `,`
        0.4
    } else {
        1.0
    };
    // `Berg, Ida` split at `,`
    let is_padded = cell.starts_with(b" ") || cell.ends_with(b" ");
    if is_padded { 0.85 * content } else { content }
}

/// Whether the cell has a character that is seldom text. A comma or a semicolon with a space after
/// it is punctuation.
fn holds_delimiter(cell: &[u8]) -> bool {
    cell.iter().enumerate().any(|(at, byte)| match byte {
        b'\t' | b'|' | b'^' | b'~' | 0x01 | 0x1F => true,
        b',' | b';' => cell.get(at + 1) != Some(&b' '),
        _ => false,
    })
}
