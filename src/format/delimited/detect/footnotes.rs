//! Tells notes below a table from a last row that was cut off.
//!
//! The doubt goes to the row: a note taken for one is an error that `--skip-footer` mends, while
//! a row taken for a note is lost.

use super::trial::{Reach, Row, Sample, Trial};
use crate::format::cell_kind::{count_words, is_one_of, is_rule};
use crate::format::delimited::{Delimiter, Dialect};

#[rustfmt::skip]
const OPENINGS: &[&str] = &[
    "source", "sources", "note", "notes", "footnote", "footnotes", "copyright", "generated", "exported",
    "printed", "created", "downloaded", "updated", "total", "totals", "end", "eof", "disclaimer", "quelle",
    "hinweis", "stand", "fuente", "nota", "fonte", "bron",
];

/// Whether `tail`, which runs from a row with fewer than `width` fields to the input's end, is notes.
pub fn is_notes(tail: &[u8], after_blank_line: bool, dialect: &Dialect, width: usize) -> bool {
    let trial = Trial::new(
        Sample {
            text: tail,
            start: 0,
            whole: true,
        },
        dialect.clone(),
        Reach::All,
    );
    let mut rows = trial.rows.iter().filter(|row| !trial.is_blank(row));
    let Some(first) = rows.next() else {
        return true;
    };
    // A sentence's spaces split it in these dialects, so only its width tells it from a row.
    let splits_prose = dialect.delimiter == Delimiter::Whitespace || dialect.skip_space;
    let is_text = |row: &Row| {
        let prose = if splits_prose {
            row.width() != width
        } else {
            trial.is_spaced(row)
        };
        !row.unclosed && (prose || (trial.filled(row) == 1 && !trial.cell(row, 0).is_empty()))
    };
    let text = |row: &Row| {
        if trial.filled(row) == 1 {
            trial.cell(row, 0)
        } else {
            trial.line(row).trim_ascii()
        }
    };
    let labelled = |row: &Row| {
        row.width() < width
            && (opens_like_a_note(trial.cell(row, 0)) || trial.cell(row, 0).ends_with(b":"))
    };
    let lettered = |row: &Row| {
        text(row)
            .iter()
            .any(|byte| byte.is_ascii_alphabetic() || !byte.is_ascii())
    };
    // A line with no end may be a row that was cut off, so it needs more words.
    let ended = first.end < tail.len();
    let is_wordy = lettered(first)
        && count_words(text(first)) > if ended { 1 } else { 2 }
        && !(splits_prose && first.width() > 1);
    let opens = (is_text(first) && is_unmistakable(text(first), ended))
        || (after_blank_line && (labelled(first) || (is_text(first) && is_wordy)));
    opens && rows.all(|row| is_rule(text(row)) || labelled(row) || (is_text(row) && lettered(row)))
}

/// Whether a line is a note even right under the last row.
fn is_unmistakable(line: &[u8], ended: bool) -> bool {
    let words = count_words(line);
    is_rule(line)
        || is_row_count(line)
        || (opens_like_a_note(line) && (line.contains(&b':') || (ended && words > 2)))
        || (ended && words > 3 && line.ends_with(b"."))
}

/// Whether the last of several rows is labelled as their sum.
pub fn ends_in_totals(rows: &[u8], dialect: &Dialect) -> bool {
    let Some(start) = memchr::memrchr2(b'\n', b'\r', rows.trim_ascii_end()) else {
        return false;
    };
    let trial = Trial::new(
        Sample {
            text: rows,
            start,
            whole: true,
        },
        dialect.clone(),
        Reach::Head,
    );
    let labels = [
        "total",
        "totals",
        "total:",
        "grand total",
        "sum",
        "summe",
        "gesamt",
    ];
    trial
        .rows
        .last()
        .is_some_and(|row| row.width() > 1 && is_one_of(trial.cell(row, 0), &labels))
}

fn opens_like_a_note(text: &[u8]) -> bool {
    let word = text
        .split(|byte| !byte.is_ascii_alphabetic())
        .next()
        .unwrap_or(text);
    let marked = ["*", "#", "©", "†", "(1)", "[1]", "--"]
        .iter()
        .any(|mark| text.starts_with(mark.as_bytes()));
    (marked && count_words(text) > 1) || is_one_of(word, OPENINGS)
}

/// `(3 rows)`, `12 rows selected.`: how database clients sign off.
pub fn is_row_count(text: &[u8]) -> bool {
    let mut words = text
        .split(|byte| !byte.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    words
        .next()
        .is_some_and(|count| count.iter().all(u8::is_ascii_digit))
        && words
            .next()
            .is_some_and(|noun| is_one_of(noun, &["row", "rows", "record", "records"]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn notes(tail: &str, after_blank_line: bool) -> bool {
        is_notes(tail.as_bytes(), after_blank_line, &Dialect::default(), 3)
    }

    #[test]
    fn notes_below_a_table_are_known() {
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
