//! Tells notes below a table from a last row that is short or was cut off.
//!
//! When in doubt, a line is a row. A note that is taken for a row is an error that `--skip-footer`
//! fixes, while a row that is taken for a note is lost.

use super::parsed_sample::{Extent, ParsedSample, SampleRow, SampleText};
use crate::format::cell_kind::{CellKind, is_one_of};
use crate::format::delimited::{Delimited, Delimiter, Dialect};
use crate::format::line_kind::{count_words, is_horizontal_rule, is_row_count};
use crate::format::lines::last_line_end;

/// Words that notes start with.
#[rustfmt::skip]
const NOTE_WORDS: &[&str] = &[
    "source", "sources", "note", "notes", "footnote", "footnotes", "copyright", "generated", "exported",
    "printed", "created", "downloaded", "updated", "total", "totals", "end", "eof", "disclaimer", "quelle",
    "hinweis", "stand", "fuente", "nota", "fonte", "bron",
];
/// Symbols that notes start with.
const NOTE_SYMBOLS: &[&str] = &["*", "#", "©", "†", "(1)", "[1]", "--"];
#[rustfmt::skip]
const TOTAL_LABELS: &[&str] = &["total", "totals", "total:", "grand total", "sum", "summe", "gesamt"];

/// Whether all of `tail` is notes. It runs to the input's end, from a row that is too short for
/// `table` or has only its first cell. `after_blank_line` says that a blank line lies above it.
pub fn are_footnotes(tail: &[u8], after_blank_line: bool, table: &Delimited) -> bool {
    let dialect = &table.dialect;
    let sample = SampleText::complete(tail, 0);
    let first_column = table.guesses.value_columns.first();
    let tail = TableTail {
        parsed: ParsedSample::new(sample, dialect.clone(), Extent::AllRows),
        table_width: table.width,
        splits_sentences: dialect.delimiter == Delimiter::Whitespace || dialect.skip_space,
        rows_start_with_sentences: table.guesses.starts_with_sentences,
        rows_start_with_values: matches!(first_column, Some((0, _))),
    };
    let parsed = &tail.parsed;
    let is_padded = |row: &SampleRow| row.width() >= table.width;
    let starts_padded = parsed.rows.first().is_some_and(is_padded);
    let Some(first) = parsed.rows.iter().position(|row| !parsed.is_blank(row)) else {
        return !starts_padded;
    };
    let is_set_apart = after_blank_line || (starts_padded && first > 0);
    let starts_notes = if is_padded(&parsed.rows[first]) {
        tail.is_padded_note(&parsed.rows[first], is_set_apart)
    } else {
        tail.is_unmistakable_note(&parsed.rows[first])
            || (is_set_apart && tail.is_likely_note(&parsed.rows[first]))
    };
    let continues_notes = |row: &SampleRow| {
        let is_full_row = starts_padded && is_padded(row) && parsed.count_filled(row) > 1;
        parsed.is_blank(row) || (tail.could_continue_notes(row) && !is_full_row)
    };
    starts_notes && parsed.rows[first + 1..].iter().all(continues_notes)
}

/// The last lines of an input, parsed in the dialect of its table.
struct TableTail<'a> {
    parsed: ParsedSample<'a>,
    table_width: usize,
    /// The dialect splits at, or skips, the spaces by which a sentence is otherwise known.
    splits_sentences: bool,
    /// What the table's first column holds.
    rows_start_with_sentences: bool,
    rows_start_with_values: bool,
}

impl TableTail<'_> {
    /// A line that is a note even right under the last row.
    fn is_unmistakable_note(&self, row: &SampleRow) -> bool {
        let text = self.text(row);
        let words = count_words(text);
        let is_whole = self.has_line_end(row);
        // `Source: the census` or `* not yet final`
        let could_be_note = is_whole && !self.rows_start_with_sentences;
        let is_announced =
            starts_like_note(text) && (text.contains(&b':') || (could_be_note && words > 2));
        // `Figures are rounded to tens.`
        let is_sentence = could_be_note && words > 3 && text.ends_with(b".");
        self.is_prose(row)
            && (is_horizontal_rule(text) || is_row_count(text) || is_announced || is_sentence)
    }

    /// `Source: the census,,`. The row has the table's width, so its text must not fit the first
    /// column. In a column of text, only a label such as `Source:` or a gap above it shows that.
    fn is_padded_note(&self, row: &SampleRow, is_set_apart: bool) -> bool {
        let text = self.text(row);
        if self.parsed.count_filled(row) > 1 || CellKind::of(text) != CellKind::Text {
            return false;
        }
        let label = text.split(|&byte| byte == b':').next().unwrap_or(text);
        let has_label = label.len() < text.len() && is_one_of(label, NOTE_WORDS);
        match (self.rows_start_with_values, is_set_apart) {
            _ if has_label => true,
            (true, true) => self.is_unmistakable_note(row) || self.is_likely_note(row),
            (true, false) | (false, true) => self.is_unmistakable_note(row),
            (false, false) => false,
        }
    }

    /// `All prices net` or `Total,55`. These are notes below a blank line, but right under the last
    /// row they could be short rows.
    fn is_likely_note(&self, row: &SampleRow) -> bool {
        // A line with no line end may be a row that was cut off, so it needs more words.
        let min_words = if self.has_line_end(row) { 2 } else { 3 };
        let could_be_fields = self.splits_sentences && row.is_split();
        let is_phrase = count_words(self.text(row)) >= min_words && !could_be_fields;
        self.is_labelled(row) || (is_phrase && self.is_prose(row) && self.has_letters(row))
    }

    /// Once notes have started, any text continues them, but a row such as `6,7,8` does not.
    fn could_continue_notes(&self, row: &SampleRow) -> bool {
        is_horizontal_rule(self.text(row))
            || self.is_labelled(row)
            || (self.is_prose(row) && self.has_letters(row))
    }

    /// `Ask Ida, Bo, or Raj` or `Notes,,`: the row's delimiters are punctuation or padding.
    fn is_prose(&self, row: &SampleRow) -> bool {
        let parsed = &self.parsed;
        let is_punctuated = if self.splits_sentences {
            // Only its width can tell it from a row.
            row.width() != self.table_width
        } else {
            parsed.is_spaced(row)
        };
        let has_only_first_cell = parsed.count_filled(row) == 1 && !parsed.cell(row, 0).is_empty();
        !row.has_unclosed_quote && (is_punctuated || has_only_first_cell)
    }

    /// `Total,55` or `Checked by:,Ida`: a short row whose first cell is a label.
    fn is_labelled(&self, row: &SampleRow) -> bool {
        let label = self.parsed.cell(row, 0);
        row.width() < self.table_width && (starts_like_note(label) || label.ends_with(b":"))
    }

    fn has_letters(&self, row: &SampleRow) -> bool {
        let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || !byte.is_ascii();
        self.text(row).iter().any(is_letter)
    }

    fn has_line_end(&self, row: &SampleRow) -> bool {
        row.end < self.parsed.sample.text.len()
    }

    /// What the row says. If it has one cell, that leaves out its quotes and padding.
    fn text(&self, row: &SampleRow) -> &[u8] {
        if self.parsed.count_filled(row) == 1 {
            self.parsed.cell(row, 0)
        } else {
            self.parsed.line(row).trim_ascii()
        }
    }
}

/// `Source ...` or `* not final`, but not `#12`.
fn starts_like_note(text: &[u8]) -> bool {
    let mut words = text.split(|byte| !byte.is_ascii_alphabetic());
    let first_word = words.next().unwrap_or(text);
    let is_prefix = |symbol: &&str| text.starts_with(symbol.as_bytes());
    (NOTE_SYMBOLS.iter().any(is_prefix) && count_words(text) > 1)
        || is_one_of(first_word, NOTE_WORDS)
}

/// Whether the last of several `rows` is labelled as their sum, as `Total,55` is.
pub fn ends_in_totals(rows: &[u8], dialect: &Dialect) -> bool {
    let Some(start) = last_line_end(rows.trim_ascii_end()) else {
        return false;
    };
    let last_line = SampleText::complete(rows, start);
    let parsed = ParsedSample::new(last_line, dialect.clone(), Extent::FirstRows);
    let last = parsed.rows.last();
    last.is_some_and(|row| row.is_split() && is_one_of(parsed.cell(row, 0), TOTAL_LABELS))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn notes(tail: &str, after_blank_line: bool) -> bool {
        let table = Delimited {
            width: 3,
            ..Delimited::default()
        };
        are_footnotes(tail.as_bytes(), after_blank_line, &table)
    }

    #[test]
    fn notes_below_a_table_are_recognised() {
        for tail in [
            "Source: the census, 2021",
            "(3 rows)\n",
            "* not yet final\n",
            "Figures are rounded to tens.\n",
        ] {
            assert!(notes(tail, false), "{tail}");
        }
        for tail in [
            "All prices net\nAsk Ida, Bo, or Raj\n",
            "Total,55\n",
            "Notes\n1. Rounded\n,,\n",
        ] {
            assert!(notes(tail, true), "{tail}");
        }
    }

    #[test]
    fn a_short_or_cut_off_row_is_not_a_note() {
        for tail in [
            "4,5",
            "4,5\n",
            "4\n",
            "Ida",
            "Ida Berg,4\n",
            "7,\"open te",
            "Source: x\n6,7,8\n",
            "#12",
        ] {
            assert!(!notes(tail, false) && !notes(tail, true), "{tail}");
        }
        for tail in ["Ida Berg\n", "The long way to the s", "Total Recall,1990\n"] {
            assert!(!notes(tail, false), "{tail}");
        }
    }
}
