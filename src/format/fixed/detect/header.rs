//! Finds the header of an aligned table by the rule or the values under it, and reads its names.

use std::ops::Range;

use super::aligned::text_at;
use crate::format::cell_kind::CellKind;
use crate::format::fixed::WidthUnit;
use crate::format::line_kind::is_horizontal_rule;
use crate::format::lines::{after_lines, nonempty};
use crate::input::Charset;

const MAX_NAME_LINES: usize = 3;

/// How many lines the header at the start of `text` takes, if a rule is drawn under it, as in
/// `town  sold` above `----  ----`. A rule above the names counts too. If the user says that the
/// input `has_header`, its first line is names even if it holds numbers.
pub fn count_ruled_lines(text: &[u8], has_header: bool) -> Option<usize> {
    let line = |index| text[after_lines(text, index)..after_lines(text, index + 1)].trim_ascii();
    let first = usize::from(is_horizontal_rule(line(0)));
    let rule =
        (first + 1..=first + MAX_NAME_LINES).find(|&index| is_horizontal_rule(line(index)))?;
    let is_names = |index| {
        let is_given = has_header && index == first;
        !line(index).is_empty() && (is_given || !has_value(line(index)))
    };
    // Among rows of nothing but text, only a rule right under the first line is surely a header's.
    let is_sure = rule == first + 1 || has_value(line(rule + 1));
    ((first..rule).all(is_names) && is_sure).then_some(rule + 1)
}

/// Whether the first line of `text` has only names, and one of them stands above nothing but
/// values, as `sold` does above `12` and `107`.
pub fn has_names_above_values(
    text: &[u8],
    ranges: &[Range<usize>],
    charset: Charset,
    unit: WidthUnit,
) -> bool {
    const LINES_EXAMINED: usize = 20;
    let (first, rest) = text.split_at(after_lines(text, 1));
    let kind_at =
        |line: &[u8], range| CellKind::of(decode_at(line, range, charset, unit).as_bytes());
    let is_name_above_values = |range| {
        let below = nonempty(rest)
            .take(LINES_EXAMINED)
            .map(|line| kind_at(line, range));
        let mut kinds = below.filter(|&kind| kind != CellKind::Missing).peekable();
        kind_at(first, range) == CellKind::Text
            && kinds.peek().is_some()
            && kinds.all(CellKind::is_value)
    };
    !ranges.iter().any(|range| kind_at(first, range).is_value())
        && ranges.iter().any(is_name_above_values)
}

fn has_value(line: &[u8]) -> bool {
    let mut words = line.split(u8::is_ascii_whitespace);
    words.any(|word| CellKind::of(word).is_value())
}

/// What the lines of `header` have at `range`, joined by spaces. Rules are left out.
pub fn column_name(
    header: &[u8],
    range: &Range<usize>,
    charset: Charset,
    measure: WidthUnit,
) -> String {
    let mut parts = Vec::new();
    for line in nonempty(header) {
        let part = decode_at(line, range, charset, measure);
        if part.contains(char::is_alphanumeric) {
            parts.push(part.trim().to_owned());
        }
    }
    parts.join(" ")
}

/// Where counting bytes would cut a character of a name in two, characters are counted instead.
fn decode_at(line: &[u8], range: &Range<usize>, charset: Charset, measure: WidthUnit) -> String {
    let bytes = text_at(line, range);
    let counts_bytes =
        measure == WidthUnit::Bytes || measure == WidthUnit::BytesIfLength(line.len());
    if counts_bytes && charset.is_valid(bytes) {
        return charset.decode_lossily(bytes).into();
    }
    let line = charset.decode_lossily(line);
    line.chars().skip(range.start).take(range.len()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rule_marks_a_header_only_below_names() {
        for (text, lines) in [
            ("a  b\n-- ---\nx  y\n", Some(2)),
            ("====\na  b\n====\nx  1\n", Some(3)),
            ("unit  net\nname  sum\n----  ---\nx     1\n", Some(3)),
            ("x  1\n----\ny  2\n", None),
            ("x  a\ny  b\n----\nz  c\n", None),
            ("a  b\nx  y\n", None),
        ] {
            assert_eq!(count_ruled_lines(text.as_bytes(), false), lines, "{text}");
        }
    }
}
