//! The headers of database dumps, R and pandas.

use std::collections::HashSet;

use super::super::DetectedTable;
use super::super::names::column_names;
use super::super::parsed_sample::{Extent, ParsedSample, SampleRow};
use super::trial::WriterSample;
use crate::error::Result;
use crate::format::cell_kind::{CellKind, is_year};
use crate::format::delimited::options::delimiter_name;
use crate::format::delimited::signs::Sign;
use crate::format::delimited::{Delimiter, Dialect};
use crate::format::lines::{after_line_end, after_lines, count_line_ends, line_end};
use crate::layout::{Layout, Writer};

const MAX_LEVELS: usize = 6;
/// R's `sep` is nearly always one of these.
const R_DELIMITERS: &[u8] = b" \t,;|";

/// A dump has a header only if it was asked for one. So its first row is data if it has a null or
/// an escape, or if `--dialect` names the writer and no value below sets that row apart.
pub fn detect_dump(sample: &WriterSample, mut layout: Layout) -> Result<DetectedTable> {
    let table = sample.detect(&layout)?;
    if table.header_rows == 0 || layout.header.is_some() || layout.header_rows.is_some() {
        return Ok(table);
    }
    let header = &sample.text[after_lines(sample.text, table.skip)..table.data_start];
    let is_named = sample.given.dialect.is_some();
    if !header.contains(&b'\\') && (!is_named || has_values(sample, &table)) {
        return Ok(table);
    }
    layout.header = Some(false);
    let mut table = sample.detect(&layout)?;
    let note = "no header, since a dump seldom has one; --header makes the first row one";
    table.notes.push(note.into());
    Ok(table)
}

/// Whether the first rows of `table` have numbers, dates or other values.
pub fn has_values(sample: &WriterSample, table: &DetectedTable) -> bool {
    let body = sample.parse(table.data_start, &table.dialect, Extent::FirstRows);
    body.rows.iter().any(|row| body.has_value(row))
}

/// The delimiter with which the second row has one field more than the first. R quotes both rows'
/// first cells, and only `--dialect r` does without that sign.
pub fn find_short_header(sample: &WriterSample) -> Option<Delimiter> {
    let start = sample.start();
    let text = &sample.text[start..];
    let second_line = &text[after_line_end(text, line_end(text, 0)?)..];
    let is_quoted = text.starts_with(b"\"") && second_line.starts_with(b"\"");
    let has_one_header =
        sample.given.header != Some(false) && sample.given.header_rows.is_none_or(|rows| rows == 1);
    if !has_one_header || !(is_quoted || sample.given.dialect == Some(Writer::R)) {
        return None;
    }
    let base = Dialect::from_layout(sample.given).ok()?;
    let delimiters = match sample.given.delimiter {
        Some(_) => vec![base.delimiter.clone()],
        None => Vec::from_iter(R_DELIMITERS.iter().map(|&byte| Delimiter::Text(vec![byte]))),
    };
    let plain = delimiters.into_iter().map(|text| base.with_delimiter(text));
    let dialects = plain.flat_map(|dialect| [dialect.with_escapes_in_quotes(), dialect]);
    let fitting = dialects.filter_map(|dialect| {
        let parsed = sample.parse(start, &dialect, Extent::FirstRows);
        let [header, first, ..] = &parsed.rows[..] else {
            return None;
        };
        let is_misquoted = parsed.fields(header).iter().any(|field| field.misquoted);
        let is_short = first.width() == header.width() + 1 && !is_misquoted;
        is_short.then_some((parsed.count_irregularities(), dialect.delimiter))
    });
    Some(fitting.min_by_key(|&(irregularities, _)| irregularities)?.1)
}

/// `"a" "b"` above `"1" 2.5 4`: `write.table` gives the column of row names no name.
pub fn detect_with_row_names(
    sample: &WriterSample,
    layout: Layout,
) -> Result<(DetectedTable, Option<Sign>)> {
    if let Some(delimiter) = find_short_header(sample) {
        let mut table = sample.detect(&Layout {
            delimiter: Some(delimiter_name(&delimiter)),
            skip: Some(layout.skip.unwrap_or(0)),
            skip_space: Some(false),
            header_rows: Some(1),
            ..layout.clone()
        })?;
        let parsed = sample.parse(sample.start(), &table.dialect, Extent::FirstRows);
        if has_row_names(&parsed, sample.given.dialect.is_some()) {
            table.names = column_names(&parsed, &parsed.rows[..1]);
            table.names.insert(0, String::new());
            table.trailing_delimiter = false;
            table.notes = vec!["the first column has the rows' names".into()];
            return Ok((table, Some(Sign::RowNames)));
        }
    }
    Ok((sample.detect(&layout)?, None))
}

/// Whether the first row is a header that is one name short. Unless the writer `is_named`, the
/// names of the columns and of the rows must be quoted, and those of the rows must all differ.
fn has_row_names(parsed: &ParsedSample, is_named: bool) -> bool {
    let [header, body @ ..] = &parsed.rows[..] else {
        return false;
    };
    let is_wider = |row: &&SampleRow| row.width() == header.width() + 1;
    let rows: Vec<_> = body.iter().filter(is_wider).collect();
    let all_end_in_delimiter = rows.iter().all(|row| parsed.ends_in_delimiter(row));
    if rows.len() * 2 <= body.len() || all_end_in_delimiter {
        return false;
    }
    let is_quoted = |row: &SampleRow| parsed.fields(row).iter().all(|field| field.quoted);
    let row_names: HashSet<_> = rows.iter().map(|row| parsed.cell(row, 0)).collect();
    // `"Staff"` above `"name","town"` is a title and a header.
    let may_be_title = header.width() == 1 && is_quoted(rows[0]) && parsed.cell(rows[0], 0) != b"1";
    is_named
        || (is_quoted(header)
            && rows.iter().all(|row| parsed.fields(row)[0].quoted)
            && row_names.len() == rows.len()
            && !may_be_title)
}

/// A header of pandas with several levels.
pub struct Levels {
    /// The levels' rows, and that of the index's names if there is one.
    rows: usize,
    names: Vec<String>,
    /// A lower level has numbers or dates, as a row of data does.
    has_values: bool,
}

/// Reads a header such as `,sales,sales` and `,min,max` and `region,,` where there is one.
pub fn detect_with_levels(
    sample: &WriterSample,
    mut layout: Layout,
) -> Result<(DetectedTable, Option<Sign>)> {
    let table = sample.detect(&layout)?;
    let Some(levels) = find_levels(sample, &table.dialect) else {
        return Ok((table, None));
    };
    let is_given = layout.header_rows.is_some();
    layout.skip = Some(count_line_ends(&sample.text[..sample.start()]) as usize);
    layout.header_rows = Some(levels.rows);
    let mut table = sample.detect(&layout)?;
    table.names = levels.names;
    table.trailing_delimiter = false;
    let message = format!(
        "the header spans {} rows; --header-rows sets how many",
        levels.rows
    );
    match (is_given, levels.has_values) {
        (true, _) => {}
        (false, true) => table.warnings.push(message),
        (false, false) => table.notes.push(message),
    }
    Ok((table, Some(Sign::HeaderLevels)))
}

/// The header with several levels at the sample's start, if the options allow one of its height.
pub fn find_levels(sample: &WriterSample, dialect: &Dialect) -> Option<Levels> {
    let given = sample.given;
    let parsed = sample.parse(sample.start(), dialect, Extent::FirstRows);
    let levels = (2..=MAX_LEVELS).find_map(|count| read_levels(&parsed, count))?;
    let is_allowed = match given.header_rows {
        Some(rows) => rows == levels.rows,
        None => given.header.is_none() || (given.header == Some(true) && given.dialect.is_some()),
    };
    is_allowed.then_some(levels)
}

/// The header, if the first `count` rows are its levels.
fn read_levels(parsed: &ParsedSample, count: usize) -> Option<Levels> {
    let (levels, below) = parsed.rows.split_at_checked(count)?;
    let next = below.first()?;
    let width = levels[0].width();
    let is_blank = |row, column| parsed.cell(row, column).is_empty();
    // The columns of the index are empty in every level, but for the level's name in the first.
    let index_width = (1..width).find(|&column| !is_blank(&levels[0], column))?;
    let fits = |row| SampleRow::width(row) == width && (1..index_width).all(|at| is_blank(row, at));
    let is_top_full = (index_width..width).all(|column| !is_blank(&levels[0], column));
    let has_names = |row| (index_width..width).any(|column| !is_blank(row, column));
    if !is_top_full
        || !levels.iter().all(|row| fits(row) && has_names(row))
        || next.width() != width
    {
        return None;
    }
    let has_index_names = !has_names(next) && !parsed.is_blank(next);
    let top_cell = |column| parsed.cell(&levels[0], column);
    let has_groups = (index_width + 1..width).any(|at| top_cell(at - 1) == top_cell(at));
    let is_data = |cell: &[u8]| CellKind::of(cell).is_value() && !is_year(cell);
    let has_values = levels[1..].iter().any(|row| parsed.cells(row).any(is_data));

    let is_header = if levels.iter().all(|row| is_blank(row, 0)) {
        has_index_names || (has_groups && !is_blank(next, 0))
    } else {
        // With their names, the levels look more like rows. So the rows must look different.
        let body = &below[1..];
        let starts_with_value = |row| CellKind::of(parsed.cell(row, 0)).is_value();
        let has_index_of_values = body.iter().all(starts_with_value) && !parsed.has_value(next);
        has_index_names
            && !has_values
            && body.iter().any(|row| parsed.has_value(row))
            && (has_groups || has_index_of_values)
    };
    is_header.then(|| Levels {
        rows: count + usize::from(has_index_names),
        names: join_levels(parsed, levels, has_index_names.then_some(next), index_width),
        has_values,
    })
}

/// Each column's labels joined by spaces, and for a column of the index its own name.
fn join_levels(
    parsed: &ParsedSample,
    levels: &[SampleRow],
    index_names: Option<&SampleRow>,
    index_width: usize,
) -> Vec<String> {
    let read = |row| column_names(parsed, std::slice::from_ref(row));
    let labels: Vec<_> = levels.iter().map(read).collect();
    let mut names = index_names.map(read).unwrap_or_default();
    names.resize(index_width, String::new());
    for column in index_width..labels[0].len() {
        let parts = labels.iter().map(|level| level[column].as_str());
        let parts: Vec<_> = parts.filter(|label| !label.is_empty()).collect();
        names.push(parts.join(" "));
    }
    names
}
