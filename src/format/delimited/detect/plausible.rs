//! Decides whether a split gives a table, or only cuts up one column that holds the delimiter.
//!
//! `Berg, Ida` and `1,5` split as evenly as any table does. The rarer the delimiter, the stricter
//! the rule: [`is_table`] applies to all but whitespace, [`is_strict_table`] to the rare ones too,
//! and [`is_whitespace_table`] to whitespace.

use super::parsed_sample::{Extent, ParsedSample, SampleRow};
use crate::format::cell_kind::CellKind;
use crate::format::delimited::Delimiter;
use crate::format::line_kind::count_words;
use crate::layout::Layout;

/// How many regular rows, and how many cells of each, are looked at one by one.
pub const ROWS_EXAMINED: usize = 12;
pub const CELLS_EXAMINED: usize = 32;
/// What delimiters of several characters are made of.
pub const SYMBOLS: &[u8] = b"|~^:#@$*!<>=&%";
/// A cell with more words than this is a sentence rather than a column's name.
const MAX_WORDS_IN_NAME: usize = 4;

/// Whether the split is likelier than a single column that happens to hold the delimiter.
pub fn is_table(parsed: &ParsedSample, given: &Layout) -> bool {
    let rows = &parsed.rows;
    let Some(first) = rows.iter().position(SampleRow::is_split) else {
        return false;
    };
    let last = rows.iter().rposition(SampleRow::is_split).unwrap_or(first);
    if parsed.dialect.delimiter.is(b",") && is_column_of_numbers(parsed, first, given) {
        return false;
    }
    let table = CandidateTable::new(parsed, &rows[first..=last]);
    match (first, table.may_be_prose()) {
        (0, false) => table.is_plausible_at_top(),
        (0, true) => table.is_plausible_prose_at_top(),
        (_, false) => table.is_plausible_below_title(),
        (_, true) => table.is_plausible_prose_below_title(),
    }
}

/// `1,5` on each line is two columns, unless something shows that the comma is part of a number.
/// `first_split` is the index of the first row that has one.
fn is_column_of_numbers(parsed: &ParsedSample, first_split: usize, given: &Layout) -> bool {
    let rows = &parsed.rows[first_split..];
    let is_number = |row| {
        let kind = CellKind::of(parsed.line(row));
        matches!(kind, CellKind::Number | CellKind::Missing)
    };
    if !rows.iter().all(is_number) {
        return false;
    }
    // `price` above `1,5`
    let has_single_name = first_split > 0;
    // `1.234,50` above `2,75`
    let has_point = |row| parsed.line(row).contains(&b'.');
    let some_have_thousands = rows.iter().any(has_point) && !rows.iter().all(has_point);
    // `1,5` above `2`, in over a third of the rows
    let many_are_whole = rows.iter().filter(|row| !row.is_split()).count() * 3 > rows.len();
    given.decimal_comma == Some(true) || has_single_name || some_have_thousands || many_are_whole
}

/// The rows from the first that a delimiter splits to the last.
struct CandidateTable<'a> {
    parsed: &'a ParsedSample<'a>,
    body: &'a [SampleRow],
    regular_rows: usize,
    split_rows: usize,
}

impl<'a> CandidateTable<'a> {
    fn new(parsed: &'a ParsedSample<'a>, body: &'a [SampleRow]) -> Self {
        Self {
            parsed,
            body,
            regular_rows: parsed.regular_rows().count(),
            split_rows: body.iter().filter(|row| row.is_split()).count(),
        }
    }

    /// `good, but late`: the delimiter is punctuation, and a space always follows it.
    fn may_be_prose(&self) -> bool {
        let delimiter = self.parsed.dialect.delimiter.as_text();
        matches!(delimiter, Some(b"," | b";" | b":"))
            && self.body.iter().all(|row| self.parsed.is_spaced(row))
    }

    /// `a,b` in the first line is a table if a quarter of all rows are split. `a,b,c` is one
    /// whatever follows, since three names are no accident.
    fn is_plausible_at_top(&self) -> bool {
        let parsed = self.parsed;
        self.split_rows * 4 >= parsed.rows.len()
            || (parsed.width > 2 && parsed.starts_with_names() && !self.starts_with_sentence())
    }

    /// `Ida, 4` is a table if most rows are split and have values. `name, city` above `Ida, Oslo`
    /// is one if four in five rows are regular, and the first has no sentence in it.
    fn is_plausible_prose_at_top(&self) -> bool {
        let rows = self.parsed.rows.len();
        (self.split_rows * 2 > rows && self.mostly_has_values())
            || (self.regular_rows * 5 >= rows * 4 && !self.starts_with_sentence())
    }

    /// `Sales` above `Oslo;1` is a title above a table, but `tags` above `a;b` is the name of one
    /// column. The split rows must be even or unbroken, and then have a header or a blank line
    /// above them, or outnumber the rest.
    fn is_plausible_below_title(&self) -> bool {
        let is_unbroken = self.split_rows == self.body.len();
        let is_majority = self.regular_rows > 1 && self.split_rows * 2 > self.parsed.rows.len();
        (self.is_even() || is_unbroken)
            && (self.is_set_apart_or_headed() || (is_majority && !self.is_below_column_name()))
    }

    /// `Name` above `Berg, Ida` is one column. Only even rows with a header of their own, or with a
    /// blank line above them, are a table.
    fn is_plausible_prose_below_title(&self) -> bool {
        self.is_even() && self.regular_rows > 1 && self.is_set_apart_or_headed()
    }

    /// Whether four in five of the rows are regular.
    fn is_even(&self) -> bool {
        self.regular_rows * 5 >= self.body.len() * 4
    }

    fn is_set_apart_or_headed(&self) -> bool {
        self.body[0].after_blank_line
            || (self.regular_rows > 1
                && self.parsed.starts_with_names()
                && self.mostly_has_values())
    }

    /// Whether at least half of the first regular rows have a value.
    fn mostly_has_values(&self) -> bool {
        let examined = self.parsed.regular_rows().take(ROWS_EXAMINED);
        let with_values = examined.filter(|row| self.parsed.has_value(row)).count();
        with_values * 2 >= self.regular_rows.min(ROWS_EXAMINED)
    }

    fn starts_with_sentence(&self) -> bool {
        let mut cells = self.parsed.cells(&self.body[0]);
        cells.any(|cell| count_words(cell) > MAX_WORDS_IN_NAME)
    }

    /// A title has a capital or a space. `tags` or `file_name` is the name of the only column.
    fn is_below_column_name(&self) -> bool {
        let first_line = self.parsed.line(&self.parsed.rows[0]);
        let is_in_name = |byte: &u8| byte.is_ascii_lowercase() || *byte == b'_';
        first_line.iter().all(is_in_name)
    }
}

/// Whether every row below the titles is split alike, as `user:uid` and `ida:7` are. A delimiter of
/// several bytes, such as `||`, is seldom text, so seven in ten rows are enough for it.
pub fn is_strict_table(parsed: &ParsedSample) -> bool {
    let regular_rows = parsed.regular_rows().count();
    if parsed.width == 1 || regular_rows < 2 {
        return false;
    }
    let delimiter = parsed.dialect.delimiter.as_text();
    let is_long = delimiter.is_some_and(|text| text.len() > 1);
    let is_one_byte = delimiter.is_some_and(|text| text.len() == 1);

    let is_irregular = |row: &&SampleRow| row.width() != parsed.width;
    let titles = parsed.rows.iter().take_while(is_irregular).count();
    let first = &parsed.rows[titles];
    let has_clear_start = titles == 0
        || first.after_blank_line
        || (is_long && titles < regular_rows && !parsed.has_value(first));
    let required_tenths = if is_long { 7 } else { 10 };
    let is_even = regular_rows * 10 >= (parsed.rows.len() - titles) * required_tenths;

    let examined = || parsed.regular_rows().take(ROWS_EXAMINED);
    // In `#12` or `* item` the symbol is a prefix, and separates nothing.
    let separates_cells = || examined().any(|row| parsed.count_filled(row) > 1);
    let cuts_a_value = || examined().any(|row| is_single_value(parsed.line(row)));
    has_clear_start && is_even && separates_cells() && !(is_one_byte && cuts_a_value())
}

/// `10:25:00` or `https://a.test/x`: the whole line is one thing.
fn is_single_value(line: &[u8]) -> bool {
    CellKind::of(line).is_value() || starts_with_path_or_time(line)
}

/// `C:\dir`, `ftp://host` or `May 6 10:25:00 started`: the first colon is no delimiter, and nothing
/// before it could be one.
fn starts_with_path_or_time(line: &[u8]) -> bool {
    let Some(colon) = line.iter().position(|&byte| byte == b':') else {
        return false;
    };
    let before = &line[..colon];
    let is_path = matches!(line.get(colon + 1), Some(b'/' | b'\\'));
    let ends_in_hour = matches!(before, [.., b'0'..=b'9', b'0'..=b'9']);
    let is_time = ends_in_hour && before.contains(&b' ');
    let could_be_delimiter = |byte: &u8| SYMBOLS.contains(byte) || !byte.is_ascii();
    (is_path || is_time) && !before.iter().any(could_be_delimiter)
}

/// `x y` above `1 2` is a table, but `full name` above `Ida Berg` is one column. Names and
/// sentences hold spaces too, so all rows of the sample must be split alike, and there must be
/// columns of numbers, or quotes under a header.
pub fn is_whitespace_table(parsed: &ParsedSample) -> bool {
    debug_assert_eq!(parsed.dialect.delimiter, Delimiter::Whitespace);
    if !is_strict_table(parsed) {
        return false;
    }
    let holds_numbers = |&column: &usize| {
        let mut below_header = parsed.regular_rows().skip(1).take(ROWS_EXAMINED);
        below_header.all(|row| {
            let kind = CellKind::of(parsed.cell(row, column));
            matches!(kind, CellKind::Number | CellKind::Missing)
        })
    };
    let columns = parsed.width.min(CELLS_EXAMINED);
    let numeric = (0..columns).filter(holds_numbers).count();
    let has_many_numbers = numeric * 2 > columns || numeric > 2;
    let has_data_under_header =
        parsed.starts_with_names() && (numeric > 0 || parsed.count_quoted_fields() > 0);
    if !has_many_numbers && !has_data_under_header {
        return false;
    }
    let all_rows = ParsedSample::new(parsed.sample, parsed.dialect.clone(), Extent::AllRows);
    is_strict_table(&all_rows)
}
