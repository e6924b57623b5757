//! Detects the quote, the escape and spaces after delimiters, where the options do not give them.
//!
//! Each of these takes characters out of values. So an unusual one is adopted only if the rows make
//! more sense with it, and never just because an apostrophe or a Windows path appears.

use memchr::{memchr_iter, memmem};

use super::parsed_sample::{Extent, ParsedSample, SampleRow, SampleText, is_empty_or_indented};
use crate::format::delimited::Dialect;
use crate::layout::Layout;

/// Parses the sample with `dialect`'s delimiter, and with the quoting that suits it best.
pub fn parse_best<'a>(
    sample: SampleText<'a>,
    dialect: Dialect,
    given: &Layout,
    extent: Extent,
) -> ParsedSample<'a> {
    let initial = ParsedSample::new(sample, dialect.clone(), extent);
    let seen = &sample.text[sample.start..initial.end()];
    let best = with_spaces_and_escape(initial, seen, given);
    if given.quote.is_some() {
        return best;
    }
    let with_quote = |quote| Dialect {
        quote,
        ..dialect.clone()
    };
    if dialect.escape != Some(b'\'') && has_opening_single_quote(seen) {
        let single = with_quote(Some(b'\''));
        if !single.is_ambiguous() {
            let single = ParsedSample::new(sample, single, extent);
            let single = with_spaces_and_escape(single, seen, given);
            if prefers_single_quotes(&single, &best) {
                return single;
            }
        }
    }
    if quotes_look_like_text(&best) {
        let unquoted = ParsedSample::new(sample, with_quote(None), extent);
        if unquoted.count_irregular_rows() < best.count_irregular_rows() {
            return unquoted;
        }
    }
    best
}

/// Tries skipping spaces, and then a backslash as the escape, and keeps each if it helps. Each is
/// tried only if `seen`, the text of the rows, has a place where it would matter.
fn with_spaces_and_escape<'a>(
    mut best: ParsedSample<'a>,
    seen: &[u8],
    given: &Layout,
) -> ParsedSample<'a> {
    if given.skip_space.is_none() && has_space_before_quote(seen, &best.dialect) {
        let skipping = best.reparse_with(|dialect| dialect.skip_space = true);
        if prefers_skipping_spaces(&skipping, &best) {
            best = skipping;
        }
    }
    if given.escape.is_none() && has_possible_escape(seen, &best.dialect) {
        let escaped = best.reparse_with(|dialect| dialect.escape = Some(b'\\'));
        if prefers_backslash_escape(&escaped, &best) {
            best = escaped;
        }
    }
    best
}

/// `1, "x, y"`: the quote would open the field if the space were skipped.
fn has_space_before_quote(text: &[u8], dialect: &Dialect) -> bool {
    let (Some(delimiter), Some(quote)) = (dialect.delimiter.as_text(), dialect.quote) else {
        return false;
    };
    let spaced_quote = [delimiter, &[b' ', quote]].concat();
    !delimiter.contains(&b' ') && memmem::find(text, &spaced_quote).is_some()
}

/// `a, b` above `1, "x, y"`: skipping the spaces makes the rows more regular. If it makes no
/// difference to that, as in `1, "x"`, it must uncover a quoted field for every row.
fn prefers_skipping_spaces(skipping: &ParsedSample, keeping: &ParsedSample) -> bool {
    let irregularities = skipping.count_irregularities();
    let before = keeping.count_irregularities();
    let required_quoted = keeping.count_quoted_fields() + skipping.rows.len().max(2);
    irregularities < before
        || (irregularities == before && skipping.count_quoted_fields() >= required_quoted)
}

/// `\"` or `\,`: a backslash stands before a quote, a delimiter or a line end, where as an escape
/// it would change the rows.
pub fn has_possible_escape(text: &[u8], dialect: &Dialect) -> bool {
    let delimiter = dialect.delimiter.as_text().map_or(b' ', |text| text[0]);
    if delimiter == b'\\' || dialect.quote == Some(b'\\') {
        return false;
    }
    let is_special = |&next: &u8| next == delimiter || Some(next) == dialect.quote || next == b'\n';
    memchr_iter(b'\\', text).any(|at| text.get(at + 1).is_some_and(is_special))
}

/// Whether no backslash stands before a quote or a delimiter, where it would plainly be an escape.
pub fn escapes_only_line_ends(text: &[u8], dialect: &Dialect) -> bool {
    let mut lines = text.split(|&byte| byte == b'\n');
    !lines.any(|line| has_possible_escape(line, dialect))
}

/// `1,"say \"hi\", ok"` is regular only with the escape, and `D:\,y` only without it. An escape
/// that removes every delimiter makes the rows regular too, and does not count.
fn prefers_backslash_escape(escaped: &ParsedSample, plain: &ParsedSample) -> bool {
    let removes_all_delimiters = escaped.width == 1 && plain.width > 1;
    escaped.count_irregularities() < plain.count_irregularities() && !removes_all_delimiters
}

/// `1,'x'`, but not `it's`: an apostrophe stands where a field could start.
fn has_opening_single_quote(text: &[u8]) -> bool {
    memchr_iter(b'\'', text).any(|at| at == 0 || !text[at - 1].is_ascii_alphanumeric())
}

/// `1,'x, y'` is regular only with single quotes. Where they make no difference to that, nearly
/// every row must have them, because one `'sic'` in a column of text is a part of that text.
fn prefers_single_quotes(single: &ParsedSample, double: &ParsedSample) -> bool {
    let quoted = single.count_quoted_fields();
    // `'t Hooft` opens a field that never closes.
    let mostly_pair_up = quoted > 2 * single.count_misquoted_fields();
    if quoted <= double.count_quoted_fields() || !mostly_pair_up {
        return false;
    }
    let has_quotes = |row: &&SampleRow| single.fields(row).iter().any(|field| field.quoted);
    let quoted_rows = single.rows.iter().filter(has_quotes).count();
    // One row without quotes may be the header.
    let is_used_throughout = quoted >= 2 && quoted_rows + 1 >= single.rows.len();
    if is_used_throughout {
        return single.count_irregularities() <= double.count_irregularities();
    }
    let destroys_table =
        single.width == 1 && double.width > 1 && double.count_irregular_rows() == 0;
    !destroys_table && single.count_irregularities() < double.count_irregularities()
}

/// More fields are misquoted, as `"open` is, than are quoted properly. A single one is more likely
/// a file that was cut off, except between tabs, where few programs write quotes.
fn quotes_look_like_text(parsed: &ParsedSample) -> bool {
    let misquoted = parsed.count_misquoted_fields();
    misquoted > parsed.count_quoted_fields()
        && (misquoted > 1 || parsed.dialect.delimiter.is(b"\t"))
}

/// `name, city` above `Ida, Oslo`: the writer put a space after every delimiter. Under a header
/// without them, such as `name,city`, the spaces are part of the values.
pub fn has_space_after_every_delimiter(parsed: &ParsedSample) -> bool {
    // Some writers leave the space out before a quote, which other readers would then miss.
    let has_all_spaces = |row| {
        let mut later = parsed.fields(row).iter().zip(parsed.cells(row)).skip(1);
        later.all(|(field, cell)| field.quoted || is_empty_or_indented(cell))
    };
    let has_a_space = |row| {
        let mut later = parsed.fields(row).iter().skip(1);
        later.any(|field| !field.quoted && parsed.sample.text.get(field.start) == Some(&b' '))
    };
    let delimiter = parsed.dialect.delimiter.as_text();
    delimiter.is_some_and(|text| !text.contains(&b' '))
        && parsed.regular_rows().all(has_all_spaces)
        && parsed.regular_rows().any(has_a_space)
}
