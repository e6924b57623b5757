//! Words what was detected of a delimited file, where that is not the default. A note is for what
//! is sure, and a warning for what may have cost a row. What the options give is never reported.

use super::parsed_sample::{ParsedSample, SampleRow};
use super::{DetectedTable, footnotes, is_ragged};
use crate::format::delimited::Delimiter;
use crate::format::delimited::options::delimiter_name;
use crate::format::lines::line_end;
use crate::layout::Layout;
use crate::wording::counted;

/// How much of the first skipped line is shown.
const MAX_TITLE_CHARS: usize = 40;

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
        self.report_dialect(given);
        if given.skip.is_none() && self.skip > 0 {
            self.report_skipped_lines(parsed, titles);
        }
        if given.header.is_none() && given.header_rows.is_none() && given.records.is_empty() {
            self.report_header();
        }
        let sample = parsed.sample;
        if sample.is_complete
            && !is_ragged(given)
            && given.skip_footer.is_none()
            && footnotes::ends_in_totals(&sample.text[self.data_start..], &self.dialect)
        {
            self.warn("the last row looks like totals, and is kept; --skip-footer 1 drops it");
        }
        if looks_fixed {
            self.warn("this looks like a fixed-width file; try --widths guess, or give a --layout");
        }
    }

    fn report_dialect(&mut self, given: &Layout) {
        if given.quote.is_none() {
            match self.dialect.quote {
                Some(b'\'') => self.note("quote: '"),
                None => self.note("quote: none, since its quotes do not pair up"),
                Some(_) => {}
            }
        }
        if given.escape.is_none() && self.dialect.escape.is_some() {
            self.note("escape: \\");
        }
        if given.skip_space.is_none() && self.dialect.skip_space {
            self.note("spaces after a delimiter are left out");
        }
        if self.trailing_delimiter {
            self.note("the delimiter at the end of each row opens no column");
        }
        if given.comment.is_none() && self.dialect.comment.is_some() {
            self.warn("lines that start with # are taken for comments; --comment '' keeps them");
        }
    }

    fn report_skipped_lines(&mut self, parsed: &ParsedSample, titles: &[SampleRow]) {
        let text = parsed.sample.text;
        let from_title = text.trim_ascii_start();
        let table_start = parsed.rows[titles.len()].start;
        let are_all_blank = text.len() - from_title.len() >= table_start;
        if are_all_blank {
            return;
        }
        let max_bytes = MAX_TITLE_CHARS * char::MAX.len_utf8();
        let end = line_end(from_title, 0).unwrap_or(0).min(max_bytes);
        let title = String::from_utf8_lossy(&from_title[..end]);
        let title: String = title.chars().take(MAX_TITLE_CHARS).collect();
        let lines = counted(self.skip as u64, "line");
        let message =
            format!("skipped {lines} above the table, from \"{title}\"; --skip sets how many");
        let could_be_data = |row| parsed.count_filled(row) > 1 && parsed.has_value(row);
        if titles.iter().any(could_be_data) {
            self.warn(message);
        } else {
            self.note(message);
        }
    }

    fn report_header(&mut self) {
        match self.header_rows {
            0 => self.note("no header, since the first row looks like data; --header makes it one"),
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
