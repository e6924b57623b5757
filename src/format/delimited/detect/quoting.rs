//! Detects the quote, the escape and the space after a delimiter, where they are not given.
//!
//! A mark takes characters out of values, so an unusual one is adopted only where the rows make
//! more sense with it. An apostrophe or a Windows path is no evidence.

use memchr::{memchr_iter, memmem};

use super::trial::{Reach, Sample, Trial};
use crate::format::delimited::options::clashes;
use crate::format::delimited::{Delimiter, Dialect};
use crate::layout::Layout;

/// Reads the sample with `dialect`'s delimiter and whichever open marks suit it best.
pub fn best_trial<'a>(
    sample: Sample<'a>,
    dialect: Dialect,
    given: &Layout,
    reach: Reach,
) -> Trial<'a> {
    let plain = Trial::new(sample, dialect.clone(), reach);
    let seen = &sample.text[sample.start..plain.rows.last().map_or(sample.start, |row| row.end)];
    let opens_field =
        |quote| memchr_iter(quote, seen).any(|at| at == 0 || !seen[at - 1].is_ascii_alphanumeric());
    let single = (given.quote.is_none() && dialect.escape != Some(b'\'') && opens_field(b'\''))
        .then(|| Dialect {
            quote: Some(b'\''),
            ..dialect.clone()
        })
        .filter(|single| !clashes(single));
    let best = mend(sample, plain, seen, given, reach);
    if let Some(single) = single {
        let single = mend(
            sample,
            Trial::new(sample, single, reach),
            seen,
            given,
            reach,
        );
        if prefers_single_quotes(&single, &best) {
            return single;
        }
    }
    if given.quote.is_none() && quotes_are_text(&best) {
        let bare = Trial::new(
            sample,
            Dialect {
                quote: None,
                ..dialect
            },
            reach,
        );
        let irregular = |trial: &Trial| trial.rows.len() - trial.regular().count();
        if irregular(&bare) < irregular(&best) {
            return bare;
        }
    }
    best
}

/// Tries a backslash as the escape, and spaces before quotes, and keeps each if it helps.
fn mend<'a>(
    sample: Sample<'a>,
    mut best: Trial<'a>,
    seen: &[u8],
    given: &Layout,
    reach: Reach,
) -> Trial<'a> {
    if let (None, Delimiter::Text(delimiter), Some(quote)) = (
        given.skip_space,
        &best.dialect.delimiter,
        best.dialect.quote,
    ) && !delimiter.contains(&b' ')
        && memmem::find(seen, &[delimiter, &[b' ', quote][..]].concat()).is_some()
    {
        let spaced = Trial::new(
            sample,
            Dialect {
                skip_space: true,
                ..best.dialect.clone()
            },
            reach,
        );
        let quoted = |trial: &Trial| trial.count_fields(|field| field.quoted);
        let all_quoted = quoted(&spaced) >= quoted(&best) + spaced.rows.len().max(2);
        if spaced.faults() < best.faults() || (all_quoted && spaced.faults() == best.faults()) {
            best = spaced;
        }
    }
    let escaped = Dialect {
        escape: Some(b'\\'),
        ..best.dialect.clone()
    };
    if given.escape.is_none() && may_escape(seen, &escaped) {
        let escaped = Trial::new(sample, escaped, reach);
        if escaped.faults() < best.faults() && (escaped.width > 1 || best.width == 1) {
            best = escaped;
        }
    }
    best
}

/// Whether a backslash in `text` stands where it would change the rows.
pub fn may_escape(text: &[u8], dialect: &Dialect) -> bool {
    let delimiter = match &dialect.delimiter {
        Delimiter::Text(text) => text[0],
        Delimiter::Whitespace => b' ',
    };
    let special = |&next: &u8| next == delimiter || Some(next) == dialect.quote || next == b'\n';
    delimiter != b'\\'
        && dialect.quote != Some(b'\\')
        && memchr_iter(b'\\', text).any(|at| text.get(at + 1).is_some_and(special))
}

fn prefers_single_quotes(single: &Trial, double: &Trial) -> bool {
    let quoted = single.count_fields(|field| field.quoted);
    let quoted_rows = single
        .rows
        .iter()
        .filter(|row| single.fields(row).iter().any(|f| f.quoted))
        .count();
    // Every row but the header: a few quoted words in a column of text are part of that text.
    let habit = quoted_rows + 1 >= single.rows.len() && quoted >= 2;
    let is_table_without = double.regular().count() == double.rows.len() && double.width > 1;
    quoted > double.count_fields(|field| field.quoted)
        && quoted > 2 * single.count_fields(|field| field.misquoted)
        && (single.width > 1 || habit || !is_table_without)
        && (single.faults() < double.faults() || (habit && single.faults() == double.faults()))
}

/// One unclosed quote is more likely a file that was cut off, except between tabs, where few writers quote.
fn quotes_are_text(trial: &Trial) -> bool {
    let broken = trial.count_fields(|field| field.misquoted);
    let tabs = matches!(&trial.dialect.delimiter, Delimiter::Text(text) if text == b"\t");
    broken > trial.count_fields(|field| field.quoted) && (tabs || broken > 1)
}

/// Whether the writer put a space after every delimiter of `trial`'s table.
pub fn pads_with_space(trial: &Trial) -> bool {
    let padded = |row| {
        trial.fields(row)[1..]
            .iter()
            .any(|field| !field.quoted && trial.text.get(field.start) == Some(&b' '))
    };
    // Some writers leave the space out before a quote, which it would hide.
    let is_spaced = |row| {
        let mut later = trial.fields(row).iter().zip(trial.cells(row)).skip(1);
        later.all(|(field, cell)| field.quoted || cell.first().is_none_or(|&byte| byte == b' '))
    };
    // Under a header that is written tightly, the spaces are part of the values.
    matches!(&trial.dialect.delimiter, Delimiter::Text(text) if !text.contains(&b' '))
        && trial.regular().all(is_spaced)
        && trial.regular().any(padded)
}
