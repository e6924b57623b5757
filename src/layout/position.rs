//! Where the columns of a fixed-width record lie, from their widths, starts and ends.

use std::collections::BTreeMap;
use std::ops::Range;

use super::ColumnSpec;
use crate::error::{Error, Result};
use crate::wording::grouped;

/// The furthest position in a fixed-width record.
pub const MAX_POSITION: usize = 1 << 27;

impl ColumnSpec {
    /// Whether this is a column of a fixed-width file.
    pub fn is_positioned(&self) -> bool {
        self.width.or(self.start).or(self.end).is_some()
    }

    /// Whether it has a start and no end, which only the last column may.
    pub fn is_open(&self) -> bool {
        self.start.is_some() && self.end.or(self.width).is_none()
    }

    /// Where this column lies in its line, from 0, if the one before it ends at `previous_end`.
    fn span(&self, previous_end: usize, is_last: bool) -> Result<Range<usize>> {
        for (key, value) in [
            ("width", self.width),
            ("start", self.start),
            ("end", self.end),
            ("line", self.line),
        ] {
            check_position(key, value)?;
        }
        let start = match (self.start, self.end, self.width) {
            (Some(start), ..) => start - 1,
            (None, Some(end), Some(width)) => end
                .checked_sub(width)
                .ok_or_else(|| Error::usage(format!("a width of {width} cannot end at {end}")))?,
            _ => previous_end,
        };
        if is_last && self.is_open() {
            return Ok(start..MAX_POSITION);
        }
        let Some(end) = self.end.or(self.width.map(|width| start + width)) else {
            return Err(Error::usage("it has no width and no end").with_help(
                "give every column of a fixed-width file a width, or a start and an end",
            ));
        };
        check_position("end", Some(end))?;
        let contradiction = match self.width {
            _ if end <= start => format!("it ends at {end}, before its start at {}", start + 1),
            Some(width) if width != end - start => {
                format!(
                    "{} to {end} is {} wide, but its width is {width}",
                    start + 1,
                    end - start
                )
            }
            _ => return Ok(start..end),
        };
        Err(Error::usage(contradiction)
            .with_help("start and end count from 1, and both belong to the column"))
    }
}

/// Where each column of a fixed-width record lies, from 0. One with no start follows the one
/// before.
///
/// If columns name their `line`, positions run on through the lines, each as wide as its columns.
pub fn column_ranges(columns: &[ColumnSpec]) -> Result<Vec<Range<usize>>> {
    let mut spans = ranges_in_lines(columns)?;
    let mut line_starts = BTreeMap::new();
    let mut next_start = 0;
    for (line, width) in widths_by_line(columns, &spans) {
        line_starts.insert(line, next_start);
        next_start += width;
    }
    for (column, span) in columns.iter().zip(&mut spans) {
        let offset = line_starts[&column.line.unwrap_or(1)];
        span.start += offset;
        if !column.is_open() {
            span.end += offset;
        }
        check_position("end", Some(span.end.max(span.start + 1)))
            .map_err(|error| error.in_column(&column.name))?;
    }
    Ok(spans)
}

/// How far the columns reach in each of a record's first `count` lines. `None` if no column names
/// its `line`.
pub fn line_widths(columns: &[ColumnSpec], count: usize) -> Option<Vec<usize>> {
    columns.iter().find_map(|column| column.line)?;
    let widths = widths_by_line(columns, &ranges_in_lines(columns).ok()?);
    let width_of = |line| widths.get(&line).copied().unwrap_or(0);
    Some((1..=count).map(width_of).collect())
}

fn ranges_in_lines(columns: &[ColumnSpec]) -> Result<Vec<Range<usize>>> {
    let mut spans = Vec::new();
    let mut previous_end = 0;
    let mut previous_line = 1;
    for (column, number) in columns.iter().zip(1..) {
        let line = column.line.unwrap_or(1);
        if line != previous_line {
            previous_end = 0;
        }
        let span = column.span(previous_end, number == columns.len());
        let span = span.map_err(|error| error.in_column(&column.name))?;
        previous_end = span.end;
        previous_line = line;
        spans.push(span);
    }
    Ok(spans)
}

fn widths_by_line(columns: &[ColumnSpec], spans: &[Range<usize>]) -> BTreeMap<usize, usize> {
    let mut widths = BTreeMap::new();
    for (column, span) in columns.iter().zip(spans) {
        let width = widths.entry(column.line.unwrap_or(1)).or_insert(0);
        *width = span.end.max(*width);
    }
    widths
}

/// Fails unless the `value` of `key`, if it is set, is from 1 to [`MAX_POSITION`].
pub(super) fn check_position(key: &str, value: Option<usize>) -> Result<()> {
    match value {
        Some(value) if !(1..=MAX_POSITION).contains(&value) => Err(Error::usage(format!(
            "{key} is {value}, but must be from 1 to {}",
            grouped(MAX_POSITION as u64)
        ))),
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::Layout;

    #[test]
    fn a_column_with_no_start_follows_the_one_before() {
        let text = "column = [{name='a', start=3, width=2}, {name='b', end=7}, {name='c', end=2, width=2}]";
        assert_eq!(
            column_ranges(&Layout::from_toml(text, "").unwrap().columns).unwrap(),
            [2..4, 4..7, 0..2]
        );
    }
}
