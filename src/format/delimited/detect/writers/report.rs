//! Reports the writer, and warns where a file could mean two things.

use memchr::memchr_iter;

use super::super::DetectedTable;
use super::super::report::DOUBTFUL_HEADER;
use super::headers::has_values;
use super::sample_signs::{has_among_text, has_among_values, has_odd_quotes};
use super::trial::{Trial, WriterSample};
use crate::format::delimited::habits::{Habits, HeaderStyle, VARIANTS, Variant};
use crate::format::delimited::signs::Sign;
use crate::layout::Writer;

const KEPT_NULLS: &str = "\\N is kept where it is among text; --null '\\N' makes it null";
const DROPPED_QUOTES: &str =
    "quotes around a cell are dropped, but may be part of its text; --quote none keeps them";

/// Adds the note for `variant`, which was detected, and warnings for what it leaves in doubt.
pub fn report_writer(sample: &WriterSample, variant: &Variant, trial: &mut Trial) {
    let name = variant.writer.name();
    let note = format!(
        "dialect: {name}, so {}; --dialect none turns that off",
        variant.effect
    );
    let is_dump = Habits::of(variant.writer).header == HeaderStyle::Seldom;
    // Without its escapes, a dump cannot tell a null from the text `\N`. And such text may be all
    // that makes an ordinary CSV file look like a dump.
    let is_doubtful =
        variant.escape == "none" || !(is_laid_out_as_dump(trial) || has_null_among_values(trial));
    let may_lose_text = is_dump && is_doubtful && has_null_among_text(sample, trial);
    if may_lose_text {
        trial.table.warnings.push(note);
    } else {
        trial.table.notes.insert(0, note);
    }
    if !is_dump {
        return warn_of_kept_nulls(sample, trial);
    }
    let is_header_given = sample.given.header.is_some() || sample.given.header_rows.is_some();
    let table = &mut trial.table;
    let is_told = table.warnings.iter().any(|told| told == DOUBTFUL_HEADER);
    if !is_header_given && !is_told && table.header_rows > 0 && !has_values(sample, table) {
        table.warnings.push(DOUBTFUL_HEADER.into());
    }
}

/// Whether `text` has a backslash that a dump or Spark could have written.
pub fn may_have_escapes(text: &[u8]) -> bool {
    let is_escaped = |next: &u8| b"\\\"nrt\n\t".contains(next);
    memchr_iter(b'\\', text).any(|at| text.get(at + 1).is_some_and(is_escaped))
}

/// Whether `table` has quotes between tabs, where a dump writes them only if they are text.
pub fn may_have_literal_quotes(text: &[u8], table: &DetectedTable) -> bool {
    let dialect = &table.dialect;
    dialect.delimiter.is(b"\t") && dialect.quote == Some(b'"') && text.contains(&b'"')
}

/// Warns of quotes and backslashes in a file without a writer, if some writer could have meant them
/// otherwise.
pub fn warn_of_doubts(sample: &WriterSample, plain: &mut Trial) {
    warn_of_kept_nulls(sample, plain);
    if sample.late_signs.has(Sign::OddQuotes)
        || (may_have_literal_quotes(sample.text, &plain.table)
            && has_odd_quotes(&plain.body, plain.table.header_rows > 0))
    {
        plain.table.warnings.push(DROPPED_QUOTES.into());
    }
    let has_escapes = may_have_escapes(sample.text) || sample.late_signs.has(Sign::LetterEscape);
    if sample.given.raw == Some(true) || !has_escapes {
        return;
    }
    let has_escape = plain.table.dialect.escape.is_some();
    let could_be = |writer, shows: &dyn Fn(&Trial) -> bool| {
        let variant = VARIANTS.iter().find(|variant| variant.writer == writer);
        variant.is_some_and(|variant| {
            Trial::of_variant(sample, variant).is_ok_and(|trial| {
                let is_ruled_out = variant
                    .ruled_out_by
                    .iter()
                    .any(|&sign| trial.signs.has(sign));
                shows(&trial) && !is_ruled_out && trial.is_as_regular_as(Some(plain))
            })
        })
    };
    let doubles_backslashes =
        |trial: &Trial| !has_escape && trial.signs.has(Sign::EscapedBackslash);
    let looks_dumped = |trial: &Trial| {
        is_laid_out_as_dump(trial)
            && (trial.signs.has(Sign::LetterEscape) || doubles_backslashes(trial))
    };
    let escapes_whitespace = |trial: &Trial| {
        !has_escape && is_laid_out_as_dump(trial) && trial.signs.has(Sign::EscapedWhitespace)
    };
    let escapes_quotes = |trial: &Trial| has_escape && trial.signs.has(Sign::EscapedQuote);
    let warning = if could_be(Writer::Postgres, &looks_dumped) {
        "backslashes are kept as written, but may be escapes; --dialect postgres decodes them"
    } else if could_be(Writer::Mysql, &escapes_whitespace) {
        "backslashes are kept as written, but may be escapes; --dialect mysql decodes them"
    } else if could_be(Writer::Spark, &doubles_backslashes) {
        "backslashes are kept as written, but may be escapes; --dialect spark decodes them"
    } else if could_be(Writer::Spark, &escapes_quotes) {
        "a backslash is read as an escape outside quotes too; --dialect spark keeps it there"
    } else {
        return;
    };
    plain.table.warnings.push(warning.into());
}

fn warn_of_kept_nulls(sample: &WriterSample, trial: &mut Trial) {
    if !sample.ignores(Sign::DumpNull)
        && sample.given.null.is_none()
        && has_null_among_text(sample, trial)
    {
        trial.table.warnings.push(KEPT_NULLS.into());
    }
}

fn is_laid_out_as_dump(trial: &Trial) -> bool {
    trial.table.dialect.delimiter.is(b"\t") || trial.signs.has(Sign::NoHeader)
}

fn has_null_among_values(trial: &Trial) -> bool {
    trial.signs.has(Sign::NullValue) || has_among_values(&trial.body, b"\\N")
}

/// After the sample, only a null among text is this sign.
fn has_null_among_text(sample: &WriterSample, trial: &Trial) -> bool {
    sample.late_signs.has(Sign::DumpNull)
        || (trial.signs.has(Sign::DumpNull) && has_among_text(&trial.body, b"\\N"))
}

impl DetectedTable {
    /// Whether a warning says that `\N` stays text, so that a later one is no news.
    pub(super) fn has_warned_of_nulls(&self) -> bool {
        self.warnings.iter().any(|warning| warning == KEPT_NULLS)
    }
}
