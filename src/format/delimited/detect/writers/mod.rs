//! Recognises the program that wrote a file, and reads the sample with its habits.
//!
//! Each variant in `habits` whose signs may be in the sample is tried: its quote and escape are
//! taken as given, and the rest is detected as usual. It is chosen if the rows then show it, do not
//! rule it out, and are as regular as without it. A clean file is tried with none.
//!
//! | File | Job |
//! |---|---|
//! | `trial` | Reads the sample as one variant |
//! | `headers`, `directives` | The headers of R and pandas, and those of logs and VCF |
//! | `sample_signs` | Gathers the signs in a trial's rows |
//! | `report` | The note, and warnings where a file could mean two things |

mod directives;
mod headers;
mod report;
mod sample_signs;
mod trial;

use memchr::{memchr, memmem};

use self::trial::{Trial, WriterSample};
use super::DetectedTable;
use crate::error::Result;
use crate::format::decision::{Decision, GIVEN};
use crate::format::delimited::NamesLine;
use crate::format::delimited::habits::{VARIANTS, Variant};
use crate::format::delimited::signs::{Sign, Signs};
use crate::layout::{Layout, Writer};

/// A table, and what is known of its writer.
pub struct WrittenTable {
    pub table: DetectedTable,
    pub writer: Decision<Writer>,
    /// The `#` line that has the names, if one does.
    pub names_line: Option<NamesLine>,
    /// The signs that the sample lacks, and that would change how the input is read.
    pub awaited_signs: Signs,
}

/// Detects the table in `text` as [`super::detect_table`] does, but with its writer's habits.
/// `late_signs` are those that were found after the sample.
pub fn detect_written_table(
    text: &[u8],
    is_complete: bool,
    given: &Layout,
    late_signs: Signs,
) -> Result<WrittenTable> {
    let sample = WriterSample::new(text, is_complete, given, late_signs);
    match given.dialect {
        Some(writer) if writer != Writer::None => return read_as(&sample, writer),
        Some(_) => return unrecognised(sample.detect(given)?, GIVEN),
        None => {}
    }
    // Whoever spells out the quoting has chosen the dialect, as `fastetl sniff` does.
    let gives_quote = given.quote.as_ref().is_some_and(|quote| quote != "none");
    if gives_quote || given.escape.is_some() || super::is_ragged(given) {
        return unrecognised(sample.detect(given)?, "the options describe the rows");
    }
    let plain = sample.detect(given);
    let suspects = suspects(&sample, plain.as_ref().ok());
    let has_quotes = |table| report::may_have_literal_quotes(text, table);
    let may_have_doubts = report::may_have_escapes(text) || plain.as_ref().is_ok_and(has_quotes);
    if suspects.is_empty() && late_signs.is_empty() && !may_have_doubts {
        let mut written = unrecognised(plain?, NO_SIGNS)?;
        written.awaited_signs = sample.awaited_signs(&written.table);
        return Ok(written);
    }
    let plain = plain.map(|table| Trial::of_table(&sample, table));
    match best_trial(&sample, &suspects, plain.as_ref().ok()) {
        Some((variant, mut trial)) => {
            report::report_writer(&sample, variant, &mut trial);
            let awaited_signs = sample.awaited_signs(&trial.table);
            let reason = "the rows show its habits, and none goes against them";
            Ok(trial.into_table(Decision::new(variant.writer, reason), awaited_signs))
        }
        None => {
            let mut plain = plain?;
            report::warn_of_doubts(&sample, &mut plain);
            let awaited_signs = sample.awaited_signs(&plain.table);
            Ok(plain.into_table(Decision::new(Writer::None, NO_SIGNS), awaited_signs))
        }
    }
}

const NO_SIGNS: &str = "the sample shows no writer's habits";

fn unrecognised(table: DetectedTable, reason: &'static str) -> Result<WrittenTable> {
    Ok(WrittenTable {
        table,
        writer: Decision::new(Writer::None, reason),
        names_line: None,
        awaited_signs: Signs::default(),
    })
}

/// Reads the sample in that variant of `writer` which suits it best.
fn read_as(sample: &WriterSample, writer: Writer) -> Result<WrittenTable> {
    let variants = VARIANTS.iter().filter(|variant| variant.writer == writer);
    let trials = variants.map(|variant| Trial::of_variant(sample, variant));
    let best = trials.min_by_key(|trial| match trial {
        Ok(trial) => (trial.irregularities, trial.signs.has(Sign::EnclosingQuotes)),
        Err(_) => (usize::MAX, true),
    });
    let trial = best.expect("every writer has a variant")?;
    Ok(trial.into_table(Decision::given(writer), Signs::default()))
}

/// The variants that the sample may show, going by a quick search.
fn suspects(sample: &WriterSample, plain: Option<&DetectedTable>) -> Vec<&'static Variant> {
    let holds = |needle: &[u8]| memmem::find(sample.text, needle).is_some();
    let has_backslash = memchr(b'\\', sample.text).is_some();
    let starts_cell = |needle: &[u8]| {
        let is_border = |byte| plain.is_none_or(|table| table.dialect.is_border(byte));
        let mut places = memmem::find_iter(sample.text, needle);
        places.any(|at| at == 0 || is_border(sample.text[at - 1]))
    };
    let may_show = |writer, sign| match sign {
        _ if sample.ignores(sign) => false,
        _ if sample.late_signs.has(sign) => true,
        Sign::DumpNull => has_backslash && holds(b"\\N"),
        Sign::NullValue => false,
        Sign::EscapedWhitespace => has_backslash && (holds(b"\\\n") || holds(b"\\\t")),
        Sign::EndOfData => has_backslash && holds(b"\n\\."),
        Sign::InnerBackslashes => has_backslash && holds(b"\\\\"),
        Sign::EscapedQuote => has_backslash && holds(b"\\\""),
        Sign::BareNa => {
            starts_cell(b"NA") && plain.is_none_or(|table| sample.quotes_its_text(table))
        }
        Sign::TextFormula => starts_cell(b"=\"") || starts_cell(b"\"=\"\""),
        Sign::SepLine => sample.has_sep_line(),
        Sign::RowNames => headers::find_short_header(sample).is_some(),
        Sign::HeaderLevels => {
            plain.is_some_and(|table| headers::find_levels(sample, &table.dialect).is_some())
        }
        Sign::Directives => directives::are_announced(sample, writer),
        _ => true,
    };
    let is_suspect = |variant: &&Variant| {
        let may_show_all =
            |signs: &&[Sign]| signs.iter().all(|&sign| may_show(variant.writer, sign));
        variant.shown_by.iter().any(may_show_all)
    };
    VARIANTS.iter().filter(is_suspect).collect()
}

/// Of the `suspects` that the rows bear out, the one that leaves the fewest of them irregular.
fn best_trial<'a>(
    sample: &WriterSample<'a>,
    suspects: &[&'static Variant],
    plain: Option<&Trial>,
) -> Option<(&'static Variant, Trial<'a>)> {
    let mut best: Option<(&Variant, Trial)> = None;
    for &variant in suspects {
        let Ok(mut trial) = Trial::of_variant(sample, variant) else {
            continue;
        };
        // A file that names its own format is believed, even if some rows are bad.
        if trial.signs.has(Sign::Directives) {
            return Some((variant, trial));
        }
        let has_bare_escapes = plain.is_some_and(|plain| plain.has_bare_escapes(&trial));
        trial.signs.add_if(Sign::BareEscapes, has_bare_escapes);
        let is_more_regular = plain.is_none_or(|plain| trial.is_more_regular_than(plain));
        trial.signs.add_if(Sign::MoreRegular, is_more_regular);
        let has = |&sign: &Sign| trial.signs.has(sign) && !sample.ignores(sign);
        let is_shown = variant.shown_by.iter().any(|signs| signs.iter().all(has));
        let is_ruled_out = variant.ruled_out_by.iter().any(has);
        let is_best = best
            .as_ref()
            .is_none_or(|(_, best)| trial.irregularities < best.irregularities);
        if is_shown && !is_ruled_out && is_best && trial.is_as_regular_as(plain) {
            let explains_every_row = trial.irregularities == 0;
            best = Some((variant, trial));
            if explains_every_row {
                break;
            }
        }
    }
    best
}
