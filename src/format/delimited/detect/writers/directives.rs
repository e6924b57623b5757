//! Reads the `#` lines with which W3C logs, Zeek logs and VCF files describe themselves.

use super::super::DetectedTable;
use super::super::guesses::may_skip_lines;
use super::super::parsed_sample::Extent;
use super::trial::WriterSample;
use crate::error::Result;
use crate::format::delimited::habits::{Directive, Habits, HeaderStyle};
use crate::format::delimited::{Delimiter, NamesLine};
use crate::format::lines::{self, count_line_ends};
use crate::layout::{Layout, Writer};
use crate::wording::counted;

/// Whether the sample starts as a file of `writer` does, and the options leave its top to
/// detection.
pub fn are_announced(sample: &WriterSample, writer: Writer) -> bool {
    let HeaderStyle::Directive(directive) = Habits::of(writer).header else {
        return false;
    };
    let opens = |opening: &&str| sample.text.starts_with(opening.as_bytes());
    sample.given.skip.is_none() && directive.openings.iter().any(opens)
}

/// Detects the table below the directives. Also returns the line with its names, if there is one.
pub fn detect(
    sample: &WriterSample,
    mut layout: Layout,
    directive: Directive,
) -> Result<(DetectedTable, Option<NamesLine>)> {
    let comment = layout.comment.take().unwrap_or_else(|| "#".into());
    let has_one_header =
        layout.header != Some(false) && layout.header_rows.is_none_or(|rows| rows == 1);
    let Some(line) = find_names_line(sample.text, directive).filter(|_| has_one_header) else {
        layout.comment = Some(comment);
        return Ok((sample.detect(&layout)?, None));
    };
    let line_start = sample.text.element_offset(&line[0]).unwrap_or(0);
    let listed = if directive.prefix_is_name {
        line
    } else {
        &line[directive.prefix.len()..]
    };
    let listed = String::from_utf8_lossy(listed.trim_ascii());
    let stated = stated(sample.text, "#separator");
    let separator = stated.map(|text| String::from_utf8_lossy(text).into_owned());
    layout.delimiter = layout.delimiter.or(separator);
    let is_stated = layout.delimiter.is_some();
    layout.delimiter = layout
        .delimiter
        .or_else(|| Some(guess_delimiter(sample.text, &listed)));
    layout.skip = Some(count_line_ends(&sample.text[..line_start]) as usize);
    layout.header_rows = Some(1);
    layout.skip_space = layout.skip_space.or(Some(false));
    layout.comment = Some(String::new());

    let mut table = sample.detect(&layout)?;
    table.dialect.comment = Some(comment.into_bytes()).filter(|prefix| !prefix.is_empty());
    table.trailing_delimiter = false;
    table.names = split_names(&listed, table.dialect.delimiter.as_text());
    table.guesses.skips_nul_padding = may_skip_lines(sample.given);
    table.warnings.clear();
    table.notes.clear();
    if sample.given.skip.is_none() && table.skip > 0 {
        let lines = counted(table.skip as u64, "line");
        table
            .notes
            .push(format!("skipped {lines} of directives above the names"));
    }
    if !is_stated && table.dialect.delimiter.is(b" ") {
        allow_runs_of_spaces(sample, &mut table);
    }
    if table.names.is_empty() {
        table.names.push(String::new());
    }
    read_markers(sample.text, &mut table);
    let names_line = NamesLine {
        prefix: directive.prefix,
        text: line.trim_ascii_end().to_vec(),
    };
    Ok((table, Some(names_line)))
}

/// Whether the names are those of the rows. A comment may also list the fields in other words, or
/// above an ordinary header.
pub fn fit_rows(sample: &WriterSample, table: &DetectedTable) -> bool {
    let body = sample.parse(table.data_start, &table.dialect, Extent::FirstRows);
    let Some(first) = body.rows.first() else {
        return true;
    };
    let is_header = body.cell(first, 0) == table.names.first().map_or(&[][..], String::as_bytes);
    !is_header && body.rows.iter().any(|row| row.width() == table.names.len())
}

fn directives(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines::nonempty(text).take_while(|line| line.starts_with(b"#"))
}

/// Of several lines of names above the first row, the last is in force.
fn find_names_line(text: &[u8], directive: Directive) -> Option<&[u8]> {
    let has_names = |line: &&[u8]| line.starts_with(directive.prefix.as_bytes());
    directives(text).filter(has_names).last()
}

/// What follows `key` and one separator in a directive, as `-` does in `#unset_field -`.
fn stated<'a>(text: &'a [u8], key: &str) -> Option<&'a [u8]> {
    let rest = directives(text).find_map(|line| line.strip_prefix(key.as_bytes()))?;
    rest.get(1..).filter(|value| !value.is_empty())
}

/// The standard allows any blanks. Some servers use tabs in the rows alone, and some use commas.
fn guess_delimiter(text: &[u8], names: &str) -> String {
    let first_row = lines::nonempty(text).find(|line| !line.starts_with(b"#"));
    if names.contains('\t') || first_row.is_some_and(|row| row.contains(&b'\t')) {
        "tab".into()
    } else if names.contains(',') {
        ",".into()
    } else {
        "space".into()
    }
}

/// The names are separated as the rows are, or else by blanks.
fn split_names(listed: &str, delimiter: Option<&[u8]>) -> Vec<String> {
    let delimiter = String::from_utf8_lossy(delimiter.unwrap_or(b" "));
    if delimiter == " " || !listed.contains(&*delimiter) {
        return listed.split_whitespace().map(Into::into).collect();
    }
    let names = listed.trim_start_matches(&*delimiter).split(&*delimiter);
    names.map(|name| name.trim().into()).collect()
}

/// A single space is read faster, so any run of blanks is the delimiter only if the rows need that.
fn allow_runs_of_spaces(sample: &WriterSample, table: &mut DetectedTable) {
    let count_regular = |dialect| {
        let parsed = sample.parse(table.data_start, dialect, Extent::AllRows);
        let rows = parsed.rows.iter();
        rows.filter(|row| row.width() == table.names.len()).count()
    };
    let runs = table.dialect.with_delimiter(Delimiter::Whitespace);
    if count_regular(&runs) > count_regular(&table.dialect) {
        table.dialect = runs;
    }
}

/// A Zeek log states its own markers.
fn read_markers(text: &[u8], table: &mut DetectedTable) {
    let markers = &mut table.dialect.markers;
    for (marker, key) in [
        (&mut markers.null, "#unset_field"),
        (&mut markers.empty, "#empty_field"),
    ] {
        if let (Some(marker), Some(stated)) = (marker, stated(text, key)) {
            *marker = stated.to_vec();
        }
    }
}
