//! The shape of a delimited file: its dialect, where its table starts, and its names.
//!
//! Whatever the layout sets is obeyed, and whatever is detected is reported. Only a sample is
//! seen, so a wrong guess must show later as a ragged row, never as a changed value.

mod delimiter;
pub mod footnotes;
mod header;
mod quoting;
mod remarks;
#[cfg(test)]
mod tests;
mod titles;
mod trial;

use std::collections::HashSet;

pub use self::footnotes::is_notes;
use self::trial::{Reach, Row, Sample, Trial};
use super::options::{clashes, given_dialect};
use super::{Delimiter, Dialect};
use crate::error::{Error, Excerpt, Result};
use crate::format::fixed::detect::widths;
use crate::format::lines::{after_line_end, count_line_ends, line_end, past_lines};
use crate::layout::Layout;
use crate::wording::counted;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Shape {
    pub dialect: Dialect,
    /// Lines above the header.
    pub skip: usize,
    /// 0 if there is no header.
    pub header_rows: usize,
    /// Where in the sample the first line after the header starts.
    pub data_start: usize,
    /// One a field, without spaces around it; empty where a field has no name.
    pub names: Vec<String>,
    /// Rows may end in a delimiter that opens no column, and that `names` leaves out.
    pub trailing_delimiter: bool,
    /// A line for each thing detected that is not the default.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// `sample` is the input's first bytes as UTF-8, cut anywhere unless it is the `whole` input.
pub fn shape(sample: &[u8], whole: bool, given: &Layout) -> Result<Shape> {
    let text = if whole {
        sample.strip_suffix(b"\x1a").unwrap_or(sample)
    } else {
        sample
    };
    let mut sample = Sample {
        text,
        start: past_lines(text, given.skip.unwrap_or(0)),
        whole,
    };
    let mut base = given_dialect(given)?;
    let mut known = given.delimiter.is_some();
    if let Some((stated, next)) = stated_delimiter(text) {
        if !known
            && !clashes(&Dialect {
                delimiter: stated.clone(),
                ..base.clone()
            })
        {
            (base.delimiter, known) = (stated, true);
        }
        sample.start = given.skip.map_or(next, |_| sample.start);
    }
    // Rows that are meant to differ in width say nothing by their widths.
    let ragged =
        !given.records.is_empty() || given.columns.iter().any(|column| column.field.is_some());
    let finds_titles = given.skip.is_none() && given.records.is_empty();
    let read = |sample| read_rows(sample, &base, known, given, ragged);
    let trial = if finds_titles && base.comment.is_none() {
        read_below_comments(sample, given, read)
    } else {
        read(sample)
    };
    if trial.rows.is_empty() {
        return Err(no_rows(sample, given));
    }
    let mut top = if finds_titles && !ragged {
        titles::count(&trial)
    } else {
        0
    };
    if given.header == Some(false) || given.header_rows == Some(0) {
        // Without a header to mark the table's start, only a line with a single cell is surely a title.
        top = trial.rows[..top]
            .iter()
            .take_while(|row| trial.filled(row) <= 1)
            .count();
    }
    let (above, table) = trial.rows.split_at(top);
    let looks_fixed = !known
        && !ragged
        && widths::looks_fixed(&text[sample.start..], whole, trial.width, &trial.dialect);
    // A whole fixed-width record is text, but no column's name.
    let is_record =
        looks_fixed && trial.width == 1 && trial.line(&table[0]).iter().any(u8::is_ascii_digit);
    let (head, body) =
        table.split_at(count_header_rows(&trial, top, is_record, given).min(table.len()));
    if let Some(row) = head.iter().find(|row| row.unclosed) {
        return Err(Error::data("a quote in the header is not closed")
            .at_line(1 + count_line_ends(&text[..row.start]))
            .with_excerpt(Excerpt::around(text, row.start..row.end))
            .with_help("if quotes are plain text in this file, use --quote none"));
    }
    let mut shape = Shape {
        dialect: trial.dialect.clone(),
        skip: given
            .skip
            .unwrap_or_else(|| count_line_ends(&text[..table[0].start]) as usize),
        header_rows: head.len(),
        data_start: head
            .last()
            .map_or(table[0].start, |row| after_line_end(text, row.end)),
        names: header::names(&trial, head),
        ..Shape::default()
    };
    if ragged {
        let widest = body.iter().map(Row::width).max().unwrap_or(0);
        shape
            .names
            .resize(shape.names.len().max(widest), String::new());
    } else {
        shape.settle_width(&trial, body, given);
    }
    shape.report_dialect(&trial, given);
    shape.report_rows(&trial, above, given);
    if whole
        && !ragged
        && given.skip_footer.is_none()
        && footnotes::ends_in_totals(&text[shape.data_start..], &shape.dialect)
    {
        shape
            .warnings
            .push("the last row looks like totals, and is kept; --skip-footer 1 drops it".into());
    }
    if looks_fixed {
        shape.warnings.push(
            "this looks like a fixed-width file; try --widths guess, or give a --layout".into(),
        );
    }
    Ok(shape)
}

/// The delimiter that Excel's `sep=` line names, and where the next line starts.
fn stated_delimiter(text: &[u8]) -> Option<(Delimiter, usize)> {
    let (key, rest) = text
        .strip_prefix(b"\"")
        .unwrap_or(text)
        .split_at_checked(4)?;
    let end = key
        .eq_ignore_ascii_case(b"sep=")
        .then(|| line_end(rest, 0))??;
    let line = str::from_utf8(&rest[..end]).ok()?;
    let mark = line
        .chars()
        .next()
        .filter(|&mark| line.chars().all(|c| c == mark || "\" ,;".contains(c)))?;
    Some((
        Delimiter::Text(mark.to_string().into()),
        past_lines(text, 1),
    ))
}

fn read_rows<'a>(
    sample: Sample<'a>,
    base: &Dialect,
    known: bool,
    given: &Layout,
    ragged: bool,
) -> Trial<'a> {
    let mut trial = match known {
        true => quoting::best_trial(sample, base.clone(), given, Reach::Head),
        false => delimiter::choose(sample, base, given, ragged),
    };
    // The first escaped quote may come long after the rows that settle the delimiter.
    let unseen = &sample.text[trial.rows.last().map_or(sample.start, |row| row.end)..];
    if given.escape.is_none()
        && trial.dialect.escape.is_none()
        && quoting::may_escape(unseen, &trial.dialect)
    {
        trial = quoting::best_trial(sample, trial.dialect, given, Reach::All);
    }
    if given.skip_space.is_none() && !trial.dialect.skip_space && quoting::pads_with_space(&trial) {
        trial = Trial::new(
            sample,
            Dialect {
                skip_space: true,
                ..trial.dialect
            },
            Reach::Head,
        );
    }
    trial
}

/// Reads what lies under any `#` lines at the top, and takes such lines among the rows for comments too.
fn read_below_comments<'a>(
    sample: Sample<'a>,
    given: &Layout,
    read: impl Fn(Sample<'a>) -> Trial<'a>,
) -> Trial<'a> {
    let starts = titles::hash_lines(sample);
    let [_, .., start] = starts[..] else {
        return read(sample);
    };
    let below = read(Sample { start, ..sample });
    if below.rows.is_empty() {
        return read(sample);
    }
    let table = Sample {
        start: titles::past_comments(sample, &starts, &below),
        ..sample
    };
    if table.start < start {
        return read(table);
    }
    let is_comment = |row: &&Row| below.line(row).starts_with(b"#");
    let comments = || below.rows.iter().filter(is_comment);
    if given.comment.is_none()
        && comments().count() > 0
        && comments().all(|row| row.width() != below.width)
    {
        return Trial::new(
            table,
            Dialect {
                comment: Some(b"#".into()),
                ..below.dialect.clone()
            },
            Reach::Head,
        );
    }
    below
}

fn no_rows(sample: Sample, given: &Layout) -> Error {
    match given.skip {
        Some(lines) if sample.start == sample.text.len() && sample.start > 0 => {
            Error::data(format!(
                "no row was found after skipping {}",
                counted(lines as u64, "line")
            ))
            .with_help("give --skip a smaller number")
        }
        _ if sample.whole => Error::data("the input is empty: it has no header and no rows"),
        _ => Error::data("the first row does not end; a quote in it may not be closed")
            .at_line(1 + count_line_ends(&sample.text[..sample.start]))
            .with_help("if quotes are plain text in this file, use --quote none"),
    }
}

fn count_header_rows(trial: &Trial, top: usize, is_record: bool, given: &Layout) -> usize {
    let by_name = given
        .columns
        .iter()
        .map(|column| &column.name)
        .chain(given.types.keys());
    let declared: HashSet<_> = by_name.map(String::as_bytes).collect();
    match (given.header_rows, given.header) {
        (Some(rows), _) => rows,
        (None, Some(header)) => header.into(),
        _ if given.records.is_empty() && !is_record && header::is_header(trial, top, &declared) => {
            header::count_rows(trial, top)
        }
        _ => 0,
    }
}

impl Shape {
    /// Gives a table with no header its width, and takes a delimiter at the end of each row out of it.
    fn settle_width(&mut self, trial: &Trial, body: &[Row], given: &Layout) {
        if self.header_rows == 0 {
            let widest = body
                .iter()
                .map(Row::width)
                .max()
                .filter(|_| given.pad_rows == Some(true));
            let first = body.iter().find(|row| !row.unclosed).map_or(1, Row::width);
            let usual = if trial.regular().count() * 2 > body.len() {
                trial.width
            } else {
                first
            };
            self.names = vec![String::new(); widest.unwrap_or(usual)];
        }
        let named = self.names.len();
        let rows_of = |width| body.iter().filter(move |row| row.width() == width);
        let all_end_open = |width| rows_of(width).all(|row| trial.ends_in_delimiter(row));
        let open_header = named > 1 && self.names[named - 1].trim().is_empty();
        if open_header && all_end_open(named) && rows_of(named + 1).count() == 0 {
            self.names.pop();
            self.trailing_delimiter = true;
        } else if rows_of(named + 1).count() > rows_of(named).count() {
            self.trailing_delimiter = all_end_open(named + 1);
        }
    }
}
