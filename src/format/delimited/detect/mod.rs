//! Detects a delimited file's dialect, where its table starts, and its columns' names.
//!
//! Whatever the layout sets is obeyed, and whatever is detected is reported. Only a sample is seen,
//! so a wrong guess must show later as evidence or as a ragged row, never as a changed value.
//!
//! The method is to parse the first rows in each likely dialect, and to compare the results. Every
//! rule is a function, whose comment has an input that it decides. The steps, in order:
//!
//! | File | Decides |
//! |---|---|
//! | `writers/` | The program that wrote the file. The steps below run again for each one that is tried |
//! | `dialect` | The dialect: from the options and a `sep=` line, and then through the next three |
//! | `comments` | Whether `#` lines are comments |
//! | `delimiter` | The delimiter: the one with the best `score`, of those that are `plausible` |
//! | `quoting` | For each delimiter that is tried: the quote, the escape and skipped spaces |
//! | `preamble`, `titles` | How many rows lie above the table |
//! | `header`, `lookalike`, `name_signs`, `names` | How many rows the header has, and the names in them |
//! | `width` | How many fields a row has, and whether the file may be fixed-width after all |
//! | `guesses` | What the reader is to go on checking |
//! | `report`, `log` | The notes and warnings, and what `-v` prints |
//!
//! `footnotes` is used later, when the reader comes to the input's end.
//!
//! In the rules, a *value* is a cell that names and titles seldom are, such as a number or a date.
//! A row is *regular* if it has the commonest number of fields, and *split* if it has several.

mod comments;
mod delimiter;
mod dialect;
mod footnotes;
mod guesses;
mod header;
mod log;
mod lookalike;
mod name_signs;
mod names;
mod parsed_sample;
mod plausible;
mod preamble;
mod quoting;
mod report;
mod score;
#[cfg(test)]
mod tests;
mod titles;
mod width;
mod writers;

use self::dialect::DialectDetector;
pub use self::footnotes::are_footnotes;
pub(super) use self::footnotes::ends_in_totals;
use self::log::Explanation;
use self::parsed_sample::{SampleRow, SampleText};
pub(super) use self::quoting::has_possible_escape;
pub use self::writers::detect_written_table;
use super::{Delimited, Dialect, Guesses, Signs};
use crate::error::{Error, Excerpt, Result};
use crate::format::decision::log_decision;
use crate::format::evidence::Evidence;
use crate::format::lines::{DOS_END_OF_FILE, after_line_end, after_lines, count_line_ends};
use crate::format::record_types::last_field_number;
use crate::format::sample::InputSample;
use crate::format::structure::InputStructure;
use crate::format::{FieldPosition, Format};
use crate::input::Charset;
use crate::layout::Layout;
use crate::wording::counted;

const NO_QUOTE_HELP: &str = "if quotes are plain text in this file, use --quote none";

/// The table in a sample.
pub struct DetectedTable {
    pub dialect: Dialect,
    /// The number of lines above the header.
    pub skip: usize,
    /// 0 if there is no header.
    pub header_rows: usize,
    /// Where in the sample the first line after the header starts.
    pub data_start: usize,
    /// A name for each field. It is empty where the header has none.
    pub names: Vec<String>,
    /// Rows may end in a delimiter that opens no column, and that `names` leaves out.
    pub trailing_delimiter: bool,
    guesses: Guesses,
    notes: Vec<String>,
    pub warnings: Vec<String>,
    /// Set only under `-v`.
    explanation: Option<Explanation>,
}

/// Detects the structure of a delimited input, whose `sample` is in `charset`.
pub(in crate::format) fn structure(
    layout: &Layout,
    sample: &InputSample,
    charset: Charset,
) -> Result<InputStructure> {
    let decoded = charset.decode_lossily(&sample.bytes);
    let written = detect_written_table(
        decoded.as_bytes(),
        sample.is_complete,
        layout,
        late_signs(sample.evidence),
    )?;
    let writer = written.writer;
    log_decision!(sample.file, "dialect", writer.value.name(), writer.reason);
    let mut table = written.table;
    table.add_evidence(sample.evidence, layout);
    log::log_decisions(sample.file, &table, layout);

    // Decoding moves offsets, but keeps lines. So the first row is found again by its line.
    let above = &decoded.as_bytes()[..table.data_start];
    let lines_before = count_line_ends(above);
    let data_start = match above.last() {
        None | Some(b'\n' | b'\r') => after_lines(&sample.bytes, lines_before as usize),
        Some(_) => sample.bytes.len(),
    };
    let may_be_undecodable = |name: &String| name.contains(char::REPLACEMENT_CHARACTER);
    let header_start = after_lines(&sample.bytes, table.skip).min(data_start);
    if table.names.iter().any(may_be_undecodable) {
        sample.check_header_encoding(header_start..data_start, charset)?;
    }
    if guesses::may_skip_lines(layout) {
        let (titles, header) = sample.bytes[..data_start].split_at(header_start);
        table.guesses.header_lines = guesses::header_lines(titles, header, table.header_rows);
    }
    if !layout.records.is_empty() {
        table.names.clear();
    }
    Ok(InputStructure {
        format: Format::Delimited(Delimited {
            names_line: written.names_line,
            awaited_signs: written.awaited_signs,
            ..table.format(widest_record(layout).unwrap_or(table.names.len()))
        }),
        skip: table.skip,
        header_rows: table.header_rows,
        data_start: (sample.offset + data_start) as u64,
        lines_before,
        positions: (0..table.names.len()).map(FieldPosition::Index).collect(),
        names: table.names,
        notes: table.notes,
        warnings: table.warnings,
    })
}

impl DetectedTable {
    /// Takes in the `evidence` that no option stands for.
    fn add_evidence(&mut self, evidence: &[Evidence], given: &Layout) {
        // A layout that `sniff` has printed names the column that only a late row shows.
        let last_name = format!("column_{}", self.names.len() + 1);
        let is_declared = given.columns.iter().any(|column| column.name == last_name);
        if self.guesses.may_have_last_column
            && (is_declared || evidence.contains(&Evidence::ValueInLastColumn))
        {
            self.names.push(String::new());
            self.trailing_delimiter = false;
            self.guesses.may_have_last_column = false;
        }
        if self.trailing_delimiter {
            let note = "the delimiter at the end of each row opens no column";
            self.notes.push(note.into());
        }
        let is_wider_header = |evidence: &Evidence| matches!(evidence, Evidence::WiderHeader(_));
        self.guesses.may_be_preamble &= !evidence.iter().any(is_wider_header);
    }
}

/// The signs of writers that were found after the sample.
fn late_signs(evidence: &[Evidence]) -> Signs {
    let mut signs = Signs::default();
    for piece in evidence {
        if let &Evidence::WriterSign(sign) = piece {
            signs.add_if(sign, true);
        }
    }
    signs
}

/// The number of the last field that a column or a tag of any record type reads.
fn widest_record(layout: &Layout) -> Option<usize> {
    let last_fields = layout.records.iter().filter_map(|record| {
        let tag_field = record.when.as_ref().and_then(|when| when.field);
        last_field_number(record).max(tag_field)
    });
    last_fields.max()
}

/// Detects the table in `text`, which is an input's first bytes as UTF-8. They may be cut anywhere,
/// unless the text `is_complete`. `given` is the user's layout.
pub fn detect_table(mut text: &[u8], is_complete: bool, given: &Layout) -> Result<DetectedTable> {
    if is_complete {
        text = text.strip_suffix(&[DOS_END_OF_FILE]).unwrap_or(text);
        if text.ends_with(b"\0\0") && guesses::may_skip_lines(given) {
            let last_text = text.iter().rposition(|&byte| byte != 0);
            text = &text[..last_text.map_or(0, |last| last + 1)];
        }
    }
    let detector = DialectDetector::new(text, is_complete, given)?;
    let choice = detector.detect();
    let parsed = &choice.parsed;
    if parsed.rows.is_empty() {
        return Err(no_rows_error(detector.sample, given));
    }
    let titles = titles::count_title_rows(parsed, given);
    let (above, rows) = parsed.rows.split_at(titles.value);
    let looks_fixed = !detector.knows_delimiter()
        && !is_ragged(given)
        && width::looks_fixed_width(detector.sample, parsed);
    let header_rows = header::count_header_rows(parsed, titles.value, looks_fixed, given);
    let (header, body) = rows.split_at(header_rows.value.min(rows.len()));
    check_header_quotes(text, header)?;

    let table_start = rows[0].start;
    let lines_above = || count_line_ends(&text[..table_start]) as usize;
    let mut table = DetectedTable {
        dialect: parsed.dialect.clone(),
        skip: given.skip.unwrap_or_else(lines_above),
        header_rows: header.len(),
        data_start: header
            .last()
            .map_or(table_start, |row| after_line_end(text, row.end)),
        names: names::column_names(parsed, header),
        trailing_delimiter: false,
        guesses: Guesses::default(),
        notes: Vec::new(),
        warnings: Vec::new(),
        explanation: Explanation::new(&choice, titles, header_rows),
    };
    table.set_width(parsed, body, given);
    table.set_guesses(parsed, above.len() + header.len(), given);
    table.report(parsed, above, looks_fixed, given);
    Ok(table)
}

/// Whether the layout expects rows of different widths, through record types or numbered fields.
/// The rows' widths then say nothing about the dialect or the titles.
fn is_ragged(given: &Layout) -> bool {
    !given.records.is_empty() || given.columns.iter().any(|column| column.field.is_some())
}

fn no_rows_error(sample: SampleText, given: &Layout) -> Error {
    let is_all_skipped = sample.start > 0 && sample.start == sample.text.len();
    if is_all_skipped && let Some(lines) = given.skip {
        let lines = counted(lines as u64, "line");
        return Error::data(format!("no row was found after skipping {lines}"))
            .with_help("give --skip a smaller number");
    }
    if sample.is_complete {
        return Error::data("the input is empty: it has no header and no rows");
    }
    Error::data("the first row does not end; a quote in it may not be closed")
        .at_line(1 + count_line_ends(&sample.text[..sample.start]))
        .with_help(NO_QUOTE_HELP)
}

fn check_header_quotes(text: &[u8], header: &[SampleRow]) -> Result<()> {
    let Some(row) = header.iter().find(|row| row.has_unclosed_quote) else {
        return Ok(());
    };
    Err(Error::data("a quote in the header is not closed")
        .at_line(1 + count_line_ends(&text[..row.start]))
        .with_excerpt(Excerpt::around(text, row.start..row.end))
        .with_help(NO_QUOTE_HELP))
}
