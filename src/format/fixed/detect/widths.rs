//! Finds the columns of an aligned report or dump, from the positions that are blank in every line.
//!
//! The columns leave no gap, so no character is lost. Each gap goes to the side that a longer
//! value would grow into: the right of text, the left of a number.

use std::ops::Range;

use crate::format::cell_kind::{Kind, is_rule};
use crate::format::delimited::detect::footnotes::is_row_count;
use crate::format::delimited::{Delimiter, Dialect};
use crate::format::lines::{count_line_ends, nonempty, past_lines};

/// Longer lines are not a report's.
const MAX_LINE: usize = 1 << 16;

/// The sample's complete lines that hold something, with one byte standing for each character.
fn lines(sample: &[u8], whole: bool) -> Vec<Vec<u8>> {
    let end = if whole {
        sample.len()
    } else {
        memchr::memrchr2(b'\n', b'\r', sample).unwrap_or(0)
    };
    let narrow = |line: &[u8]| -> Vec<u8> {
        let starts = line
            .trim_ascii_end()
            .iter()
            .filter(|&&byte| byte & 0xC0 != 0x80)
            .take(MAX_LINE);
        starts
            .map(|&byte| {
                if matches!(byte, b'\t' | 0x1A) {
                    b' '
                } else {
                    byte
                }
            })
            .collect()
    };
    let lines = nonempty(&sample[..end]).map(narrow);
    lines.filter(|line| !line.trim_ascii().is_empty()).collect()
}

/// The runs of positions at which some line has a character.
fn inked<'a>(lines: impl IntoIterator<Item = &'a Vec<u8>>) -> Vec<Range<usize>> {
    let mut ink = Vec::new();
    for line in lines {
        ink.resize(ink.len().max(line.len()), false);
        ink.iter_mut()
            .zip(line)
            .for_each(|(ink, &byte)| *ink |= byte != b' ');
    }
    let mut at = 0;
    let run = |same: &[bool]| {
        at += same.len();
        same[0].then(|| at - same.len()..at)
    };
    ink.chunk_by(bool::eq).filter_map(run).collect()
}

fn piece<'a>(line: &'a [u8], span: &Range<usize>) -> &'a [u8] {
    &line[span.start.min(line.len())..span.end.min(line.len())]
}

/// Character ranges from 0, or `None` if the lines do not fall into two columns or more.
pub fn guess(sample: &[u8], whole: bool) -> Option<Vec<Range<usize>>> {
    let (rules, lines): (Vec<_>, Vec<_>) = lines(sample, whole)
        .into_iter()
        .partition(|line| is_rule(line));
    let drawn = rules.iter().find(|rule| inked([*rule]).len() > 1);
    let runs = inked(lines.iter().chain(drawn));
    // Enough lines to see a column's habits, however many columns there are.
    let lines = &lines[..lines.len().min(200)];
    let roomy = runs.windows(2).any(|pair| pair[1].start - pair[0].end > 1);
    let mut columns: Vec<Range<usize>> = Vec::new();
    let mut previous = 0..0;
    for run in runs {
        match columns.last_mut() {
            Some(last) if drawn.is_none() && continues(lines, &previous, &run, roomy) => {
                last.end = run.end
            }
            _ => columns.push(run.clone()),
        }
        previous = run;
    }
    let cuts = columns.windows(2).map(|pair| {
        match (grows_left(lines, &pair[0]), grows_left(lines, &pair[1])) {
            (_, false) => pair[1].start,
            (true, true) => pair[0].end,
            (false, true) => pair[0].end.midpoint(pair[1].start),
        }
    });
    let edges: Vec<_> = [0]
        .into_iter()
        .chain(cuts)
        .chain([columns.last()?.end])
        .collect();
    (columns.len() > 1).then(|| edges.windows(2).map(|pair| pair[0]..pair[1]).collect())
}

/// How many lines above a report are its titles: a few, set off by a blank line, that keep to no column.
pub fn count_titles(sample: &[u8], whole: bool) -> usize {
    const MOST: usize = 8;
    let starts: Vec<_> = (0..=MOST).map(|count| past_lines(sample, count)).collect();
    let is_blank = |line: usize| {
        sample[starts[line]..starts[line + 1]]
            .trim_ascii()
            .is_empty()
    };
    let ends_titles = |&count: &usize| {
        let first = (0..count - 1)
            .rfind(|&line| is_blank(line))
            .map_or(0, |blank| blank + 1);
        let above = lines(&sample[starts[first]..starts[count]], true);
        let mut below = lines(&sample[starts[count]..], whole);
        below.retain(|line| !is_rule(line));
        let runs = inked(&below);
        let gaps = || runs.windows(2).map(|pair| pair[0].end..pair[1].start);
        // A row's cells are padded to their columns, where a title's words run on.
        let is_title = |line: &Vec<u8>| {
            let padded = line.trim_ascii().windows(2).any(|pair| pair == b"  ");
            let strays = gaps().any(|gap| !piece(line, &gap).trim_ascii().is_empty());
            is_rule(line)
                || !padded
                    && (strays || runs.get(1).is_some_and(|second| line.len() < second.start))
        };
        let hides_columns =
            || inked(below.iter().chain(&above)).len() * 2 <= runs.len() && above.len() < 3;
        !above.is_empty()
            && above.len() < below.len()
            && gaps().any(|gap| gap.len() > 1)
            && (above.iter().all(is_title) || runs.len() > 3 && hides_columns())
    };
    (1..=MOST)
        .rev()
        .filter(|&count| is_blank(count - 1))
        .find(ends_titles)
        .unwrap_or(0)
}

/// How many lines the header at the start of `text` takes, if a rule is drawn under it. One may be
/// drawn above it too. With `known`, the first line is a header even if it holds numbers.
pub fn ruled_header(text: &[u8], known: bool) -> Option<usize> {
    const MOST_NAME_LINES: usize = 3;
    let line = |number| text[past_lines(text, number)..past_lines(text, number + 1)].trim_ascii();
    let has_values = |line: &[u8]| {
        line.split(u8::is_ascii_whitespace)
            .any(|word| Kind::of(word).is_value())
    };
    let first = usize::from(is_rule(line(0)));
    let rule = (first + 1..=first + MOST_NAME_LINES).find(|&number| is_rule(line(number)))?;
    let is_names = |number| {
        !line(number).is_empty() && (known && number == first || !has_values(line(number)))
    };
    // Among rows of nothing but text, only a rule right under the first line is surely a header's.
    let is_sure = rule == first + 1 || has_values(line(rule + 1));
    ((first..rule).all(is_names) && is_sure).then_some(rule + 1)
}

/// How many lines at the end of `text` are rules, or a database client's count of rows.
pub fn count_closing_lines(text: &[u8]) -> usize {
    let is_closing = |line: &&[u8]| is_rule(line) || is_row_count(line);
    let closing = nonempty(text).rev().take_while(is_closing).last();
    let start = closing.and_then(|line| text.element_offset(&line[0]));
    start.map_or(0, |start| {
        count_line_ends(text[start..].trim_ascii_end()) as usize + 1
    })
}

/// Whether the one blank between two runs is a space inside values, which lines up by chance.
fn continues(lines: &[Vec<u8>], left: &Range<usize>, right: &Range<usize>, roomy: bool) -> bool {
    if right.start - left.end > 1 {
        return false;
    }
    let pairs = lines
        .iter()
        .map(|line| (piece(line, left), piece(line, right)));
    let pairs: Vec<_> = pairs
        .filter(|(_, right)| !right.trim_ascii().is_empty())
        .collect();
    let all =
        |test: &dyn Fn(&[u8], &[u8]) -> bool| pairs.iter().all(|(left, right)| test(left, right));
    let is_word = |text: &[u8]| text.iter().any(u8::is_ascii_lowercase);
    let is_moment = |text: &[u8]| Kind::of(text) == Kind::Moment;
    all(&|left, right| !left.ends_with(b" ") && !right.starts_with(b" "))
        && ((pairs.len() * 2 <= lines.len() && all(&|_, right| !Kind::of(right).is_value()))
            || (roomy && all(&|left, right| is_word(left) && is_word(right)))
            || all(&|left, right| {
                is_moment(left)
                    && !left.contains(&b':')
                    && is_moment(right)
                    && right.contains(&b':')
            }))
}

/// Whether the column's values are aligned on the right.
fn grows_left(lines: &[Vec<u8>], column: &Range<usize>) -> bool {
    // The first line may be a header, which is often aligned another way.
    let body = lines.iter().skip(usize::from(lines.len() > 2));
    let cells: Vec<_> = body
        .map(|line| piece(line, column))
        .filter(|cell| !cell.trim_ascii().is_empty())
        .collect();
    let indent = |cell: &[u8]| cell.len() - cell.trim_ascii_start().len();
    let ragged_left = cells
        .windows(2)
        .any(|pair| indent(pair[0]) != indent(pair[1]));
    let ragged_right = cells
        .windows(2)
        .any(|pair| pair[0].trim_ascii_end().len() != pair[1].trim_ascii_end().len());
    ragged_left || (!ragged_right && cells.iter().all(|cell| Kind::of(cell) == Kind::Number))
}

/// Whether a file that `dialect` splits into `width` columns is more likely one of fixed widths.
pub fn looks_fixed(sample: &[u8], whole: bool, width: usize, dialect: &Dialect) -> bool {
    const LOOK: usize = 16 << 10;
    // A comma and a space may lie in every name of a report, but bars are drawn between its columns.
    let may_be_text = match &dialect.delimiter {
        Delimiter::Whitespace => true,
        Delimiter::Text(text) => dialect.skip_space && !text.contains(&b'|'),
    };
    if width > 1 && !may_be_text {
        return false;
    }
    let (sample, whole) = (
        &sample[..sample.len().min(LOOK)],
        whole && sample.len() <= LOOK,
    );
    let lines = lines(sample, whole);
    let padded = lines
        .iter()
        .filter(|line| line.trim_ascii().windows(2).any(|pair| pair == b"  "))
        .count();
    let lengths: Vec<_> = nonempty(sample)
        .take(lines.len())
        .map(<[u8]>::len)
        .collect();
    let equally_long = width == 1 && lengths.windows(2).all(|pair| pair[0] == pair[1]);
    let columns = || guess(sample, whole).map_or(0, |columns| columns.len());
    lines.len() > 1
        && padded * 2 >= lines.len()
        && (equally_long || columns() > if dialect.skip_space { width } else { 1 })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ends(text: &str) -> Vec<usize> {
        guess(text.as_bytes(), true)
            .unwrap_or_default()
            .iter()
            .map(|column| column.end)
            .collect()
    }

    #[test]
    fn a_gap_goes_to_the_side_that_a_longer_value_needs() {
        assert_eq!(ends("    1      0\n    2      1\n"), [5, 12]);
        assert_eq!(ends("ash     north\nélan    up\n"), [8, 13]);
    }

    #[test]
    fn a_space_inside_values_starts_no_column() {
        assert_eq!(
            ends("Rio Branco  12\nUfa          7\nBo           1\n"),
            [11, 14]
        );
        assert_eq!(
            ends("A   2014-02-01 10:25:40 x\nAB  2014-02-02 11:00:00 y\n"),
            [4, 24, 25]
        );
    }

    #[test]
    fn a_rule_under_the_header_shows_the_columns() {
        assert_eq!(
            ends("full name town\n--------- ----\nAnna Berg Oslo\n"),
            [10, 14]
        );
        assert_eq!(ends("a    b\n======\nx    y\n"), [5, 6]);
    }

    #[test]
    fn titles_are_skipped_but_rows_above_a_blank_line_are_not() {
        let titles = |above: &str| {
            count_titles(
                format!("{above}\n\nLima     7\nUfa    130\nBo       1\n").as_bytes(),
                true,
            )
        };
        assert_eq!(
            [
                "Sales",
                "Sales by town\n\nMarch 2024",
                "Oslo    12",
                "town  sold"
            ]
            .map(titles),
            [2, 4, 0, 0]
        );
    }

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
            assert_eq!(ruled_header(text.as_bytes(), false), lines, "{text}");
        }
    }

    #[test]
    fn lines_with_no_common_gap_have_no_columns() {
        assert!(
            ["abc def\nabcd ef\n", "", "\n"]
                .iter()
                .all(|text| ends(text).is_empty())
        );
    }
}
