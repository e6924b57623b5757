//! Measures the lines of records that take several.

use std::ops::Range;

use crate::format::decision::Decision;
use crate::format::fixed::{LineGroups, WidthUnit};
use crate::format::lines::{after_line_end, line_end};
use crate::layout::{self, Layout, Unit};

/// The sample's lines, sorted by their place in a record.
pub struct GroupedLines<'a> {
    /// The first line of every record, then the second of every record, and so on.
    places: Vec<Vec<&'a [u8]>>,
    comment: Option<&'a str>,
}

impl<'a> GroupedLines<'a> {
    /// `body` starts with a record, and each has `count` lines. A line that has no end is left out.
    pub fn new(body: &'a [u8], count: usize, comment: Option<&'a str>) -> Self {
        let mut places = vec![Vec::new(); count];
        let mut place = 0;
        let mut start = 0;
        while let Some(end) = line_end(body, start) {
            let line = &body[start..end];
            start = after_line_end(body, end);
            if !comment.is_some_and(|prefix| line.starts_with(prefix.as_bytes())) {
                places[place].push(line);
                place = (place + 1) % count;
            }
        }
        Self { places, comment }
    }

    /// What widths count in UTF-8: bytes if only that makes the lines of each place equally long.
    pub fn unit(&self, layout: &Layout) -> Decision<WidthUnit> {
        let is_even = |unit| self.places.iter().all(|lines| have_one_length(lines, unit));
        let counts_bytes = layout.copybook_length.is_some() || is_even(WidthUnit::Bytes);
        match layout.unit {
            Some(Unit::Bytes) => Decision::given(WidthUnit::Bytes),
            Some(Unit::Chars) => Decision::given(WidthUnit::Chars),
            None if counts_bytes && !is_even(WidthUnit::Chars) => Decision::new(
                WidthUnit::Bytes,
                "the records differ in their number of characters",
            ),
            None => Decision::new(WidthUnit::Chars, "nothing shows that they count bytes"),
        }
    }

    /// Each line is as wide as the longest in its place. Where their lengths differ, trailing
    /// blanks were trimmed, so the line runs on to the end of the column in which the longest
    /// stops. If the columns name their lines, each line is as wide as its columns instead.
    pub fn measure(&self, layout: &Layout, ranges: &[Range<usize>], unit: WidthUnit) -> LineGroups {
        let comment = self.comment.map(Into::into);
        if let Some(widths) = layout::line_widths(&layout.columns, self.places.len() - 1) {
            return LineGroups {
                widths,
                cuts_long_lines: true,
                comment,
            };
        }
        let mut ranges = ranges.to_vec();
        for record in &layout.records {
            ranges.extend(layout::column_ranges(&record.columns).unwrap_or_default());
        }
        let mut widths = Vec::new();
        let mut start = 0;
        for lines in &self.places[..self.places.len() - 1] {
            let longest = lines.iter().map(|line| unit.length_of(line)).max();
            let mut end = start + longest.unwrap_or(0);
            let is_cut = |range: &&Range<usize>| range.start < end && end < range.end;
            if !have_one_length(lines, unit)
                && let Some(column) = ranges.iter().find(is_cut)
            {
                end = column.end;
            }
            widths.push(end - start);
            start = end;
        }
        LineGroups {
            widths,
            cuts_long_lines: false,
            comment,
        }
    }
}

fn have_one_length(lines: &[&[u8]], unit: WidthUnit) -> bool {
    let mut pairs = lines.windows(2);
    pairs.all(|pair| unit.length_of(pair[0]) == unit.length_of(pair[1]))
}
