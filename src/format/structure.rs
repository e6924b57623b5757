//! How one input is cut into rows and fields: what the layout says, and the rest as detected.

use std::ops::Range;

use super::{FieldPosition, Format};

/// An input's format, where its rows start, and its columns.
#[derive(Clone, Debug)]
pub struct InputStructure {
    pub format: Format,
    /// The number of lines above the header.
    pub skip: usize,
    /// 0 if there is no header.
    pub header_rows: usize,
    /// The offset of the first row in the input's text.
    pub data_start: u64,
    /// The number of lines before the first row.
    pub lines_before: u64,
    /// Each column's name as written, or an empty one. There are none with record types.
    pub names: Vec<String>,
    /// Where each of those columns lies.
    pub positions: Vec<FieldPosition>,
    /// A line for each thing that was detected and is not the default.
    pub notes: Vec<String>,
    /// A line for each guess that may cost a row, or keep a line that is none.
    pub warnings: Vec<String>,
}

impl InputStructure {
    /// The ranges of the columns that lie at fixed positions.
    pub fn column_ranges(&self) -> Vec<Range<usize>> {
        self.ranges().collect()
    }

    /// Where the last of those ranges ends.
    pub fn last_column_end(&self) -> Option<usize> {
        self.ranges().map(|range| range.end).max()
    }

    fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.positions
            .iter()
            .filter_map(|field_position| match *field_position {
                FieldPosition::Range { start, end } => Some(start..end),
                FieldPosition::Index(_) => None,
            })
    }
}
