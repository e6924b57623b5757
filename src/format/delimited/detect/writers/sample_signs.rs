//! Gathers the signs of writers from the rows of a sample.

use super::super::DetectedTable;
use super::super::parsed_sample::{Extent, ParsedSample};
use super::trial::WriterSample;
use crate::format::cell_kind::CellKind;
use crate::format::delimited::Dialect;
use crate::format::delimited::escapes::EscapeStyle;
use crate::format::delimited::row_reader::RawField;
use crate::format::delimited::signs::{Sign, Signs, is_needlessly_quoted};
use crate::format::lines::{self, after_lines};

/// The words that R and databases write without quotes, besides numbers, dates and bools.
const BARE_WORDS: &[&[u8]] = &[b"NA", b"NaN", b"Inf", b"TRUE", b"FALSE", b"true", b"false"];

/// All signs in `table`, whose rows are `body`, and those that were found after the sample.
pub fn of_table(sample: &WriterSample, table: &DetectedTable, body: &ParsedSample) -> Signs {
    let dialect = &table.dialect;
    let rows = &sample.text[table.data_start..body.end()];
    let header_start = after_lines(sample.text, table.skip).min(table.data_start);
    let mut signs = of_cells(body).union(sample.late_signs);
    let has_quoted_names = sample.text[header_start..table.data_start].starts_with(b"\"");
    signs.add_if(Sign::NeedlessQuotes, has_quoted_names);
    signs.add_if(Sign::NoHeader, table.header_rows == 0);
    signs.add_if(Sign::SepLine, sample.has_sep_line());
    signs.add_if(Sign::EmptyValue, has_among_values(body, b""));
    if dialect
        .active_escape_style()
        .is_some_and(EscapeStyle::has_sequences)
    {
        let mut lines = lines::nonempty(&sample.text[table.data_start..]);
        signs.add_if(
            Sign::EndOfData,
            lines.any(|line| dialect.is_end_of_data(line)),
        );
        signs.add_if(
            Sign::ForeignEscape,
            dialect.survey_escapes(rows).has_foreign,
        );
    }
    if dialect.quote.is_none() && sample.text.contains(&b'"') {
        let quoting = Dialect {
            quote: Some(b'"'),
            ..dialect.clone()
        };
        let quoted = sample.parse(header_start, &quoting, Extent::AllRows);
        // Two quotes that merge whole rows enclose nothing.
        let merges_rows = body.count_irregular_rows() == 0
            && quoted.rows.len() < body.rows.len() + table.header_rows;
        signs.add_if(
            Sign::EnclosingQuotes,
            !merges_rows && do_quotes_enclose(&quoted),
        );
    }
    signs
}

/// The signs that single cells have.
pub fn of_cells(parsed: &ParsedSample) -> Signs {
    let text = parsed.sample.text;
    let dialect = &parsed.dialect;
    let mut signs = Signs::default();
    for field in all_fields(parsed) {
        let cell = &text[field.start..field.end];
        if let Some(sign) = Signs::of_marker(text, field) {
            signs.add_if(sign, true);
        }
        if field.quoted {
            signs.add_if(
                Sign::NeedlessQuotes,
                !cell.is_empty() && !needs_quotes(cell, dialect),
            );
        } else {
            signs.add_if(Sign::BareText, is_bare_text(text, field));
            signs.add_if(Sign::BareEmpty, cell.is_empty());
            signs.add_if(Sign::BareQuote, cell.contains(&b'"'));
        }
        if field.quoted || dialect.escape_style.applies_outside_quotes() {
            signs = signs.union(of_escapes(cell, field.quoted, dialect));
        }
    }
    signs
}

/// The signs that the escapes and doubled quotes in `cell` have.
fn of_escapes(cell: &[u8], quoted: bool, dialect: &Dialect) -> Signs {
    let mut signs = Signs::default();
    let mut bytes = cell.iter().enumerate();
    while let Some((at, &byte)) = bytes.next() {
        signs.add_if(Sign::DoubledQuote, quoted && byte == b'"');
        if Some(byte) != dialect.escape {
            continue;
        }
        let Some((_, &next)) = bytes.next() else {
            break;
        };
        signs.add_if(Sign::EscapedQuote, quoted && next == b'"');
        signs.add_if(Sign::EscapedBackslash, next == byte);
        signs.add_if(Sign::InnerBackslashes, at > 0 && next == byte);
        signs.add_if(Sign::LetterEscape, b"nrt".contains(&next));
        signs.add_if(Sign::EscapedWhitespace, b"\n\r\t".contains(&next));
        let is_known =
            dialect.escape_style != EscapeStyle::InQuotes || next == b'"' || next == byte;
        signs.add_if(Sign::ForeignEscape, !is_known);
    }
    signs
}

/// `Oslo`, but not `"Oslo"`, `1,5`, `2024-01-02` or `NA`.
pub fn is_bare_text(text: &[u8], field: RawField) -> bool {
    let cell = &text[field.start..field.end];
    let is_word = |byte: &u8| !byte.is_ascii_digit() && !b"+-.,".contains(byte);
    !field.quoted
        && cell.first().is_some_and(is_word)
        && cell != b"\\N"
        && !BARE_WORDS.contains(&cell)
}

fn needs_quotes(cell: &[u8], dialect: &Dialect) -> bool {
    let is_special = |&byte: &u8| dialect.is_border(byte) || byte == b'"';
    cell.iter().any(is_special)
}

/// `1,"x"`, but not `1,5" nail`. A dump has tabs and no quoting, so between tabs a cell such as
/// `"Help"` may well be text, unless some cell needs its quotes or all text has them.
fn do_quotes_enclose(quoted: &ParsedSample) -> bool {
    let text = quoted.sample.text;
    let signs = of_cells(quoted);
    let is_needed = |field: RawField| {
        field.quoted && needs_quotes(&text[field.start..field.end], &quoted.dialect)
    };
    let are_well_formed = quoted.count_quoted_fields() > 0
        && quoted.count_misquoted_fields() == 0
        && !signs.has(Sign::BareQuote);
    are_well_formed
        && (!quoted.dialect.delimiter.is(b"\t")
            || !signs.has(Sign::BareText)
            || all_fields(quoted).any(is_needed))
}

/// `"Help"` above `Abbey Road`: no writer would have quoted the one and left the other bare. Under a
/// header, which a dump seldom has, the two must be in one column.
pub fn has_odd_quotes(parsed: &ParsedSample, has_header: bool) -> bool {
    let text = parsed.sample.text;
    let mut odd_columns = vec![false; parsed.width];
    let mut bare_columns = vec![false; parsed.width];
    for row in parsed.regular_rows() {
        for (column, &field) in parsed.fields(row).iter().enumerate() {
            // A cell that holds a tab or a line end shows that the quotes are there to enclose it.
            let cell = &text[field.start..field.end];
            if field.quoted && needs_quotes(cell, &parsed.dialect) {
                return false;
            }
            odd_columns[column] |= field.quoted && is_needlessly_quoted(cell);
            bare_columns[column] |= is_bare_text(text, field);
        }
    }
    let mut columns = odd_columns.iter().zip(&bare_columns);
    if has_header {
        return columns.any(|(&is_odd, &is_bare)| is_odd && is_bare);
    }
    odd_columns.contains(&true) && bare_columns.contains(&true)
}

/// Whether the bare cells have backslashes, and each of them is an escape in the parsed dialect.
pub fn has_bare_escapes(parsed: &ParsedSample) -> bool {
    let dialect = &parsed.dialect;
    let mut has_any = false;
    for field in all_fields(parsed).filter(|field| !field.quoted) {
        let mut bytes = parsed.sample.text[field.start..field.end].iter();
        while bytes.any(|&byte| Some(byte) == dialect.escape) {
            let is_escaped = |&next: &u8| dialect.is_border(next) || b"\\\"".contains(&next);
            if !bytes.next().is_some_and(is_escaped) {
                return false;
            }
            has_any = true;
        }
    }
    has_any
}

/// Whether some column has the bare `cell`, and otherwise bare values and no text.
pub fn has_among_values(parsed: &ParsedSample, cell: &[u8]) -> bool {
    columns_with(parsed, cell).any(|column| has_only_values(parsed, column))
}

/// Whether some column has the bare `cell`, and is not one of values.
pub fn has_among_text(parsed: &ParsedSample, cell: &[u8]) -> bool {
    columns_with(parsed, cell).any(|column| !has_only_values(parsed, column))
}

fn columns_with<'a>(parsed: &'a ParsedSample, cell: &'a [u8]) -> impl Iterator<Item = usize> {
    let is_cell = move |field: &RawField| {
        !field.quoted && &parsed.sample.text[field.start..field.end] == cell
    };
    (0..parsed.width).filter(move |&column| {
        let mut rows = parsed.regular_rows();
        rows.any(|row| is_cell(&parsed.fields(row)[column]))
    })
}

/// Addresses and codes with leading zeros are stored as text, and so may be empty strings.
fn has_only_values(parsed: &ParsedSample, column: usize) -> bool {
    let mut has_value = false;
    for row in parsed.regular_rows() {
        let cell = parsed.cell(row, column);
        match CellKind::of(cell) {
            CellKind::Missing => {}
            CellKind::Text | CellKind::Address => return false,
            CellKind::Number if matches!(cell, [b'0', b'0'..=b'9', ..]) => return false,
            _ => has_value = true,
        }
    }
    has_value
}

fn all_fields(parsed: &ParsedSample) -> impl Iterator<Item = RawField> {
    let fields = parsed.rows.iter().flat_map(|row| parsed.fields(row));
    fields.copied()
}
