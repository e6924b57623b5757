//! Finds where the table starts, below titles and blocks of metadata.
//!
//! A row is skipped only if what follows is plainly a header, or if it is plainly no row of the
//! table. Anything else stays, and fails as a ragged row if it does not fit.

use super::header::{could_be_names, stands_over_values};
use super::is_ragged;
use super::parsed_sample::{ParsedSample, SampleRow};
use crate::format::cell_kind::CellKind;
use crate::format::decision::Decision;
use crate::format::line_kind::count_words;
use crate::layout::Layout;

/// How many rows are searched for the fullest, and for the end of a block of metadata.
const ROWS_EXAMINED: usize = 32;

/// How many of the parsed rows lie above the table. At least one row is always left.
pub fn count_title_rows(parsed: &ParsedSample, given: &Layout) -> Decision<usize> {
    if given.skip.is_some() {
        // The lines that the option skips were never parsed.
        return Decision::given(0);
    }
    if is_ragged(given) {
        return Decision::new(0, "the layout lets rows differ in width");
    }
    let mut titles = if parsed.width == 1 {
        titles_above_one_column(parsed)
    } else {
        titles_above_columns(parsed)
    };
    if given.header == Some(false) || given.header_rows == Some(0) {
        // With no header to mark the table's start, only a row with a single cell is surely a
        // title. If it has the table's width too, a gap must set it apart.
        let has_gap = titles.value > 0 && is_set_apart(parsed, titles.value);
        let is_title = |row: &&SampleRow| {
            parsed.count_filled(row) <= 1 && (has_gap || row.width() != parsed.width)
        };
        let candidates = parsed.rows[..titles.value].iter();
        let sure = candidates.take_while(is_title).count();
        if sure < titles.value {
            titles = Decision::new(sure, "without a header, what could be a row is data");
        }
    }
    titles
}

fn no_titles() -> Decision<usize> {
    Decision::new(0, "no row is plainly a title")
}

/// `Sales`, a blank line, and then `price` above `12`. Widths cannot tell a title from a row here,
/// so it must be one line, with a blank line and a header below it.
fn titles_above_one_column(parsed: &ParsedSample) -> Decision<usize> {
    if let [first, second, third, ..] = &parsed.rows[..]
        && second.after_blank_line
        && !third.after_blank_line
        && !parsed.has_value(first)
        && stands_over_values(parsed, 1)
    {
        return Decision::new(1, "a blank line and a header follow the first row");
    }
    no_titles()
}

fn titles_above_columns(parsed: &ParsedSample) -> Decision<usize> {
    let Some(first_full) = first_full_row(parsed) else {
        return no_titles();
    };
    let top = header_below_metadata(parsed, first_full).unwrap_or(first_full);
    if top == 0 {
        return no_titles();
    }
    if is_header_below_titles(parsed, top) {
        let titles = top - usize::from(has_group_names_above(parsed, top));
        return Decision::new(titles, "the header comes right after that many lines");
    }
    // `Sales,,`, a blank line, and then `Oslo,1,2`
    let above = &parsed.rows[..top];
    if is_set_apart(parsed, top) && above.iter().all(|row| is_caption(parsed, row)) {
        return Decision::new(top, "each is one cell of text, and a blank line follows");
    }
    // `Sales` right above `Oslo,1,2`
    let is_plain_title =
        |row: &&SampleRow| is_unsplit_or_blank(parsed, row) && is_caption(parsed, row);
    match above.iter().take_while(is_plain_title).count() {
        0 => no_titles(),
        titles => Decision::new(titles, "each is text with no delimiter, or has no cells"),
    }
}

/// The first row that could be the table's. It has the table's width, is over half as full as the
/// fullest row, and is no sentence. `Sales,,` above `town,day,sold` is not full.
fn first_full_row(parsed: &ParsedSample) -> Option<usize> {
    let examined = parsed.regular_rows().take(ROWS_EXAMINED);
    let max_filled = examined.map(|row| parsed.count_filled(row)).max()?;
    parsed.rows.iter().position(|row| {
        has_table_width(parsed, row)
            && parsed.count_filled(row) * 2 > max_filled
            && !is_sentence(parsed, row)
    })
}

/// `Station,12,` and `Year,2024,`, a gap, and then `town,day,sold`. The first rows are keys and
/// values, padded to the table's width. The header is the row below the first gap, if that is
/// fuller than each of them and stands over values.
fn header_below_metadata(parsed: &ParsedSample, first_full: usize) -> Option<usize> {
    let rows = &parsed.rows;
    let is_below_gap =
        |&index: &usize| is_set_apart(parsed, index) && !parsed.is_blank(&rows[index]);
    let index = (first_full + 1..rows.len().min(ROWS_EXAMINED)).find(is_below_gap)?;
    let filled = parsed.count_filled(&rows[index]);
    let is_emptier = |row| parsed.count_filled(row) < filled;
    let is_header = rows[..index].iter().all(is_emptier) && stands_over_values(parsed, index);
    is_header.then_some(index)
}

/// `town,day,sold` below `Sales`: the row at `top` could be names, and a row of the table follows
/// it. That also holds for a row of text under a short header, so there must be one more sign:
/// values below it, a gap above it, or only rows above it that look like titles.
fn is_header_below_titles(parsed: &ParsedSample, top: usize) -> bool {
    let rows = &parsed.rows;
    let next_row = rows.get(top + 1);
    could_be_names(parsed, &rows[top])
        && next_row.is_some_and(|row| has_table_width(parsed, row))
        && (stands_over_values(parsed, top)
            || is_set_apart(parsed, top)
            || (rows[..top].iter().all(|row| looks_like_title(parsed, row))
                && !are_sparse_rows(parsed, top)))
}

/// `Ida Berg,,` above `Bo Lind,alto,Oslo` above `Tom Hale,,`: the rows above `top` have just the
/// form that some rows of the table have.
fn are_sparse_rows(parsed: &ParsedSample, top: usize) -> bool {
    let is_sparse = |row: &SampleRow| row.width() == parsed.width && parsed.count_filled(row) == 1;
    let (above, table) = parsed.rows.split_at(top);
    // Those at the very end may be notes.
    let last_full = table.iter().rposition(|row| parsed.count_filled(row) > 1);
    above.iter().all(is_sparse) && table[..last_full.unwrap_or(0)].iter().any(is_sparse)
}

/// `Sales`, `Our people,,` or `Sales, March 2024`.
fn looks_like_title(parsed: &ParsedSample, row: &SampleRow) -> bool {
    let is_one_phrase = parsed.count_filled(row) == 1 && count_words(parsed.cell(row, 0)) > 1;
    is_unsplit_or_blank(parsed, row)
        || is_one_phrase
        || (!has_table_width(parsed, row) && is_sentence(parsed, row))
}

/// `Sales,,`, but not `5,,`: the row has one cell at most, and that is no value.
fn is_caption(parsed: &ParsedSample, row: &SampleRow) -> bool {
    parsed.count_filled(row) <= 1 && !parsed.has_value(row)
}

fn is_unsplit_or_blank(parsed: &ParsedSample, row: &SampleRow) -> bool {
    !row.is_split() || parsed.is_blank(row)
}

/// Whether the row is as wide as the table, but for a delimiter at the end of one of them: `a,b`
/// fits `1,2,`, and `a,b,` fits `1,2`.
fn has_table_width(parsed: &ParsedSample, row: &SampleRow) -> bool {
    if row.width() == parsed.width + 1 {
        return parsed.ends_in_delimiter(row);
    }
    if row.width() + 1 == parsed.width {
        let mut table = parsed.regular_rows();
        return row.is_split() && table.all(|row| parsed.ends_in_delimiter(row));
    }
    row.width() == parsed.width
}

/// `Sales, March 2024`, in a file where most rows have no space after their commas.
fn is_sentence(parsed: &ParsedSample, row: &SampleRow) -> bool {
    if parsed.count_filled(row) <= 1 || !parsed.is_spaced(row) {
        return false;
    }
    let spaced_rows = parsed.regular_rows().filter(|row| parsed.is_spaced(row));
    spaced_rows.count() * 2 < parsed.regular_rows().count()
}

/// Whether a blank line, or a blank row such as `,,`, lies right above the row at `index`.
fn is_set_apart(parsed: &ParsedSample, index: usize) -> bool {
    let rows = &parsed.rows;
    // Where every row has a blank line above it, one more means nothing.
    let is_double_spaced = rows.get(index + 1).is_some_and(|row| row.after_blank_line);
    (rows[index].after_blank_line && !is_double_spaced) || parsed.is_blank(&rows[index - 1])
}

/// `,Sales,,Cost,` above `town,q1,q2,q1,q2`. The row above `top` names groups of columns, as a
/// spreadsheet saves merged cells, so it belongs to the header. A key and its value would fill only
/// the first two cells.
fn has_group_names_above(parsed: &ParsedSample, top: usize) -> bool {
    let upper = &parsed.rows[top - 1];
    let lower = &parsed.rows[top];
    let mut later_cells = parsed.cells(upper).skip(2);
    !lower.after_blank_line
        && upper.width() == lower.width()
        && parsed.count_filled(upper) > 1
        && later_cells.any(|cell| CellKind::of(cell) != CellKind::Missing)
        && !is_sentence(parsed, upper)
}
