//! Logs each setting of a delimited input with its reason, for `-v`.

use super::DetectedTable;
use super::delimiter::{DelimiterCandidate, DelimiterChoice};
use crate::format::decision::{Decision, GIVEN, log_decision};
use crate::format::delimited::options::{character_name, delimiter_name};
use crate::format::delimited::{Delimiter, Dialect};
use crate::layout::{Layout, Writer};

const WRITERS_HABIT: &str = "the rows suit that habit of the dialect";

/// What the log needs to know of a detection, besides its result.
pub struct Explanation {
    delimiter_reason: &'static str,
    candidates: Vec<DelimiterCandidate>,
    title_rows: Decision<usize>,
    header_reason: &'static str,
    /// These count what the chosen dialect makes of the sample's first rows.
    rows: usize,
    irregular_rows: usize,
    quoted_fields: usize,
    misquoted_fields: usize,
}

impl Explanation {
    /// `None` unless the log is on, so that the counts cost nothing otherwise.
    pub fn new(
        choice: &DelimiterChoice,
        title_rows: Decision<usize>,
        header_rows: Decision<usize>,
    ) -> Option<Self> {
        let parsed = &choice.parsed;
        tracing::enabled!(tracing::Level::DEBUG).then(|| Self {
            delimiter_reason: choice.reason,
            candidates: choice.candidates.clone(),
            title_rows,
            header_reason: header_rows.reason,
            rows: parsed.rows.len(),
            irregular_rows: parsed.count_irregular_rows(),
            quoted_fields: parsed.count_quoted_fields(),
            misquoted_fields: parsed.count_misquoted_fields(),
        })
    }
}

/// Logs how the `table` in the input `file` was detected.
pub fn log_decisions(file: &str, table: &DetectedTable, given: &Layout) {
    let Some(explanation) = &table.explanation else {
        return;
    };
    let dialect = &table.dialect;
    log_decision!(
        file,
        "delimiter",
        show_delimiter(&dialect.delimiter),
        explanation.delimiter_reason,
        candidates = show_candidates(&explanation.candidates),
        rows = explanation.rows,
        irregular_rows = explanation.irregular_rows
    );
    log_decision!(
        file,
        "quote",
        character_name(dialect.quote),
        quote_reason(dialect, given),
        quoted_fields = explanation.quoted_fields,
        misquoted_fields = explanation.misquoted_fields
    );
    let escape = character_name(dialect.escape);
    log_decision!(file, "escape", escape, escape_reason(dialect, given));
    let spaces = if dialect.skip_space {
        "skipped"
    } else {
        "kept"
    };
    let reason = skip_space_reason(dialect, given);
    log_decision!(file, "spaces after a delimiter", spaces, reason);
    let prefix = String::from_utf8_lossy(dialect.comment.as_deref().unwrap_or(b"none"));
    log_decision!(
        file,
        "comment prefix",
        prefix,
        comment_reason(dialect, given)
    );

    let reason = match explanation.title_rows {
        Decision { value: 0, .. } if given.skip.is_none() && table.skip > 0 => {
            "they are blank, are comments, or name the delimiter"
        }
        titles => titles.reason,
    };
    log_decision!(file, "skipped lines", table.skip, reason);
    log_decision!(
        file,
        "header rows",
        table.header_rows,
        explanation.header_reason,
        columns = table.names.len(),
        trailing_delimiter = table.trailing_delimiter
    );
}

fn quote_reason(dialect: &Dialect, given: &Layout) -> &'static str {
    let is_delimiter = |text: &String| text.starts_with('"');
    match dialect.quote {
        _ if given.quote.is_some() => GIVEN,
        _ if dialect.writer != Writer::None => WRITERS_HABIT,
        Some(b'\'') => "it encloses more fields than \" does, and the rows are at least as regular",
        Some(_) => "that is the default, and no other choice makes the rows more regular",
        None if given.delimiter.as_ref().is_some_and(is_delimiter) => "\" is in the delimiter",
        None => "most quotes do not pair up, and the rows are more regular without them",
    }
}

fn escape_reason(dialect: &Dialect, given: &Layout) -> &'static str {
    match dialect.escape {
        _ if given.escape.is_some() => GIVEN,
        _ if dialect.writer != Writer::None => WRITERS_HABIT,
        Some(_) => "the rows are more regular with it",
        None => "a backslash would not make the rows more regular",
    }
}

fn skip_space_reason(dialect: &Dialect, given: &Layout) -> &'static str {
    if given.skip_space.is_some() {
        GIVEN
    } else if dialect.skip_space {
        "every delimiter has one, or they hide opening quotes"
    } else {
        "not every delimiter has one"
    }
}

fn comment_reason(dialect: &Dialect, given: &Layout) -> &'static str {
    match dialect.comment {
        _ if given.comment.is_some() => GIVEN,
        _ => "none is given, so a # line is left out only where it cannot be a row",
    }
}

fn show_delimiter(delimiter: &Delimiter) -> String {
    match delimiter.as_text() {
        Some(Delimiter::NONE) => "none".into(),
        None | Some(b"\t") => delimiter_name(delimiter),
        Some(_) => format!("\"{}\"", delimiter_name(delimiter)),
    }
}

/// Such as `"," 0.53 for 3 fields; ";" 1.00 for 2 fields; "|" not plausible`. There is nothing to
/// show if no delimiter was tried.
fn show_candidates(candidates: &[DelimiterCandidate]) -> Option<String> {
    let show = |candidate: &DelimiterCandidate| {
        let name = show_delimiter(&candidate.delimiter);
        match candidate.score {
            Some(score) => format!("{name} {score:.2} for {} fields", candidate.width),
            None => format!("{name} not plausible"),
        }
    };
    let shown: Vec<_> = candidates.iter().map(show).collect();
    (!shown.is_empty()).then(|| shown.join("; "))
}
