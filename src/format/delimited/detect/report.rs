//! Words what was detected of a delimited file, where that is not the default. A note is for what
//! is sure, and a warning for what may have cost a row. What the options give is never reported.

use super::parsed_sample::{Extent, ParsedSample, SampleRow, SampleText};
use super::quoting::escapes_only_line_ends;
use super::{DetectedTable, footnotes, header, is_ragged};
use crate::format::delimited::Delimiter;
use crate::format::delimited::options::delimiter_name;
use crate::format::line_tally::shown_line;
use crate::format::lines;
use crate::layout::Layout;
use crate::wording::counted;

/// The warning for a first row that nothing sets apart from the others.
pub const DOUBTFUL_HEADER: &str = "the first row is taken for the header; --no-header keeps it as a row, and --header confirms it";

impl DetectedTable {
    /// Adds the notes and warnings. `titles` are the parsed rows above the table.
    pub(super) fn report(
        &mut self,
        parsed: &ParsedSample,
        titles: &[SampleRow],
        looks_fixed: bool,
        given: &Layout,
    ) {
        if given.delimiter.is_none() {
            self.notes.extend(delimiter_note(parsed));
        }
        self.report_dialect(parsed.sample.text, given);
        if given.skip.is_none() && self.skip > 0 {
            self.report_skipped_lines(parsed, &parsed.rows[titles.len()..]);
        }
        if given.header.is_none() && given.header_rows.is_none() && given.records.is_empty() {
            self.report_header(parsed, titles.len(), given);
        }
        let sample = parsed.sample;
        if sample.is_complete
            && !is_ragged(given)
            && given.skip_footer.is_none()
            && footnotes::ends_in_totals(&sample.text[self.data_start..], &self.dialect)
        {
            self.warn("the last row looks like totals, and is kept; --skip-footer 1 drops it");
        }
        // Without a header, nothing but the rows gives the width.
        if given.quote.is_none()
            && self.header_rows == 0
            && is_as_regular_unquoted(parsed, titles.len())
        {
            self.warn("quotes join cells that may be separate; --quote none makes them plain text");
        }
        if looks_fixed {
            self.warn("this looks like a fixed-width file; try --widths guess, or give a --layout");
        }
    }

    fn report_dialect(&mut self, text: &[u8], given: &Layout) {
        if given.quote.is_none() {
            match self.dialect.quote {
                Some(b'\'') => self.note("quote: '"),
                None if given
                    .delimiter
                    .as_ref()
                    .is_some_and(|text| text.starts_with('"')) => {}
                None => self.note("quote: none, since its quotes do not pair up"),
                Some(_) => {}
            }
        }
        if given.escape.is_none() && self.dialect.escape.is_some() {
            // `C:\` above a line that is no row, such as a comment, looks like this too.
            if escapes_only_line_ends(text, &self.dialect) {
                self.warn(
                    "a line that ends in \\ is joined to the next; --escape none keeps them apart",
                );
            } else {
                self.note("escape: \\");
            }
        }
        if given.skip_space.is_none() && self.dialect.skip_space {
            self.note("spaces after a delimiter are left out");
        }
    }

    /// Shows the first skipped line that could be a row, or else the first that is not blank.
    fn report_skipped_lines(&mut self, parsed: &ParsedSample, table: &[SampleRow]) {
        let above = SampleText::complete(&parsed.sample.text[..table[0].start], 0);
        let Some(first_line) = lines::nonempty(above.text.trim_ascii()).next() else {
            return;
        };
        // They may be the real table, which a wrong delimiter has left in one piece.
        let is_most_of_file = parsed.sample.is_complete
            && self.header_rows == 0
            && lines::nonempty(above.text).count() > table.len();
        let above = ParsedSample::new(above, parsed.dialect.clone(), Extent::AllRows);
        let could_be_row = |row: &&SampleRow| {
            // Spaces and punctuation split any sentence.
            let is_prose = above.is_spaced(row) || above.dialect.delimiter == Delimiter::Whitespace;
            above.count_filled(row) > 1 && (above.has_value(row) || !is_prose)
        };
        let row_like = above
            .rows
            .iter()
            .find(could_be_row)
            .map(|row| above.line(row));
        let shown = row_like.unwrap_or(first_line);
        let which = if shown.starts_with(first_line) {
            "from"
        } else {
            "among them"
        };
        let shown = shown_line(&String::from_utf8_lossy(shown));
        let lines = counted(self.skip as u64, "line");
        let message =
            format!("skipped {lines} above the table, {which} \"{shown}\"; --skip sets how many");
        if row_like.is_some() || is_most_of_file {
            self.warn(message);
        } else {
            self.note(message);
        }
    }

    /// The table starts with the row at `top`.
    fn report_header(&mut self, parsed: &ParsedSample, top: usize, given: &Layout) {
        const NO_HEADER: &str =
            "no header, since the first row looks like data; --header makes it one";
        match self.header_rows {
            0 if parsed.has_value(&parsed.rows[top]) || parsed.width == 1 => self.note(NO_HEADER),
            0 => self.warn(NO_HEADER),
            1 if header::could_be_data(parsed, top, given) => self.warn(DOUBTFUL_HEADER),
            1 => {}
            rows => self.warn(format!(
                "the header spans {rows} rows; --header makes it one row"
            )),
        }
    }

    fn note(&mut self, message: impl Into<String>) {
        self.notes.push(message.into());
    }

    fn warn(&mut self, message: impl Into<String>) {
        self.warnings.push(message.into());
    }
}

/// `1,",5,"` above `2,",6,"`: the rows from `top` on make as good a table if the quotes are text.
/// That alone proves nothing, since `1,"Berg, Ida"` may have a comma in every row. So each quote
/// must stand alone, as a ditto mark does, or quotes must join lines of tabs, where they are rare.
fn is_as_regular_unquoted(parsed: &ParsedSample, top: usize) -> bool {
    let Some(quote) = parsed
        .dialect
        .quote
        .filter(|_| parsed.count_quoted_fields() > 0)
    else {
        return false;
    };
    let table = SampleText::complete(&parsed.sample.text[..parsed.end()], parsed.rows[top].start);
    let mut dialect = parsed.dialect.clone();
    dialect.quote = None;
    let unquoted = ParsedSample::new(table, dialect, Extent::AllRows);
    let mut cells = unquoted.rows.iter().flat_map(|row| unquoted.cells(row));
    let mut are_ditto_marks = || cells.all(|cell| cell == [quote] || !cell.contains(&quote));
    let joins_lines = unquoted.rows.len() > parsed.rows.len() - top;
    let joins_tabs = joins_lines && parsed.dialect.delimiter.is(b"\t");
    let has_quote = table.text[table.start..].contains(&quote);
    unquoted.width > 1
        && unquoted.count_irregular_rows() == 0
        && has_quote
        && (joins_tabs || are_ditto_marks())
}

/// A comma needs no note. Nor does a single column, unless it holds a common delimiter.
fn delimiter_note(parsed: &ParsedSample) -> Option<String> {
    let delimiter = &parsed.dialect.delimiter;
    if delimiter.is(Delimiter::NONE) && parsed.width == 1 {
        let has_delimiter = |row| parsed.line(row).iter().any(|byte| b",;|\t".contains(byte));
        let could_be_split = parsed.rows.iter().any(has_delimiter);
        return could_be_split.then(|| "one column; --delimiter splits it".into());
    }
    match delimiter_name(delimiter).as_str() {
        "," => None,
        name @ ("tab" | "whitespace") => Some(format!("delimiter: {name}")),
        text => Some(format!("delimiter: \"{text}\"")),
    }
}
