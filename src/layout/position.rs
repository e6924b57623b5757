//! Where the columns of a fixed-width record lie, from their widths, starts and ends.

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

    /// Where this column lies, from 0, if the one before it ends at `previous_end`.
    fn span(&self, previous_end: usize) -> Result<Range<usize>> {
        for (key, value) in [
            ("width", self.width),
            ("start", self.start),
            ("end", self.end),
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

/// Where each column of a fixed-width record lies, from 0. One with no start follows the one before.
pub fn column_ranges(columns: &[ColumnSpec]) -> Result<Vec<Range<usize>>> {
    let mut spans: Vec<Range<usize>> = Vec::new();
    for column in columns {
        let previous_end = spans.last().map_or(0, |span| span.end);
        let span = column.span(previous_end);
        spans.push(span.map_err(|error| error.in_column(&column.name))?);
    }
    Ok(spans)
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
