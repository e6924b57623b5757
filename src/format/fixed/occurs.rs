//! Finds which columns a record has, and where, under COBOL's OCCURS DEPENDING ON.
//!
//! A layout gives positions as in a record that has every repetition. A group that may occur 5 times,
//! in a record whose count says 2, leaves the last 3 repetitions unused. That range is the group's
//! *gap*, and the group's columns in it are null. In a *shifted* file the gaps are not stored, so
//! every column also moves left by the gaps before it.

use std::collections::HashMap;
use std::ops::Range;

use super::records::RecordLength;
use crate::column::{Arena, ColumnBuffer, Span};
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::layout::{self, Layout, OccursSpace, Storage};
use crate::parse::{StorageDecoder, StoredValue};

/// The OCCURS DEPENDING ON groups of one record type.
pub struct VariableOccurs {
    /// In the order in which they start. A record has one gap for each, in the same order.
    groups: Vec<OccursGroup>,
    is_shifted: bool,
}

/// Columns that are repeated as often as a count in the record says.
pub struct OccursGroup {
    name: String,
    /// The position of the first repetition, from 0.
    start: usize,
    /// The length of one repetition.
    width: usize,
    /// The largest valid count.
    pub max_count: usize,
    /// The name of the column that holds the count.
    pub count_name: String,
    count_range: Range<usize>,
    count_decoder: StorageDecoder,
    /// The indexes of the groups that the count itself is part of.
    count_groups: Vec<usize>,
}

/// A count that is not a number from 0 to its group's `times`.
pub struct BadCount<'a> {
    /// The group that depends on it.
    pub group: &'a OccursGroup,
    /// Where it lies in its record.
    pub range: Range<usize>,
}

impl VariableOccurs {
    /// The groups of each of the layout's output tables. `charset` is the input's, if that is known.
    pub fn of_each_table(layout: &Layout, charset: Option<Charset>) -> Result<Vec<Option<Self>>> {
        let kept_records = layout.records.iter().filter(|record| !record.skip);
        let mut tables: Vec<_> = kept_records.map(|record| &record.columns).collect();
        if tables.is_empty() {
            tables.push(&layout.columns);
        }
        let ebcdic = charset.and_then(Charset::ebcdic);
        tables
            .into_iter()
            .map(|columns| Self::new(layout, columns, ebcdic))
            .collect()
    }

    /// `None` if no group depends on one of `columns`.
    fn new(
        layout: &Layout,
        columns: &[layout::ColumnSpec],
        ebcdic: Option<&'static [char; 256]>,
    ) -> Result<Option<Self>> {
        if layout.occurs.is_empty() {
            return Ok(None);
        }
        let mut by_name = HashMap::new();
        for (column, range) in columns.iter().zip(layout::column_ranges(columns)?) {
            by_name.insert(&column.name, (column, range));
        }
        let mut declared: Vec<_> = layout.occurs.iter().collect();
        declared.sort_by_key(|group| group.start);
        let mut occurs = Self {
            groups: Vec::new(),
            is_shifted: !matches!(layout.occurs_space, None | Some(OccursSpace::Full)),
        };
        for group in declared {
            let Some((count, count_range)) = by_name.get(&group.depending_on) else {
                if !layout.records.is_empty() {
                    // The group belongs to another record type.
                    continue;
                }
                let message = format!("\"{}\" depends on no column of the layout", group.name);
                return Err(Error::usage(message));
            };
            occurs.groups.push(OccursGroup {
                name: group.name.clone(),
                start: group.start - 1,
                width: group.width,
                max_count: group.times,
                count_name: count.name.clone(),
                count_range: count_range.clone(),
                count_decoder: count_decoder(count, ebcdic),
                count_groups: occurs.enclosing_groups(count),
            });
        }
        Ok((!occurs.groups.is_empty()).then_some(occurs))
    }

    /// The indexes of the groups that `column` is part of.
    pub fn enclosing_groups(&self, column: &layout::ColumnSpec) -> Vec<usize> {
        let index_of = |name: &String| self.groups.iter().position(|group| group.name == *name);
        let names = column.occurs.iter().flatten();
        names.filter_map(index_of).collect()
    }

    /// Where the column at `range`, which is part of `groups`, lies in a record with these `gaps`.
    /// `None` if the record does not have that column.
    #[inline]
    fn locate(
        &self,
        range: &Range<usize>,
        groups: &[usize],
        gaps: &[Range<usize>],
    ) -> Option<Range<usize>> {
        let is_in_gap = |&group: &usize| gaps[group].contains(&range.start);
        if groups.iter().any(is_in_gap) {
            return None;
        }
        if !self.is_shifted {
            return Some(range.clone());
        }
        let mut shift = 0;
        for gap in gaps.iter().filter(|gap| gap.start <= range.start) {
            if gap.end > range.start {
                return None;
            }
            shift += gap.len();
        }
        Some(range.start.saturating_sub(shift)..range.end.saturating_sub(shift))
    }

    /// Appends the record's gaps to `gaps`, and returns its first bad count. A blank count is 0. A
    /// bad one makes a gap of its whole group, and in a shifted file of the rest of the record too.
    fn push_gaps(&self, record: &[u8], gaps: &mut Vec<Range<usize>>) -> Option<BadCount<'_>> {
        let first = gaps.len();
        let mut bad_count = None;
        for group in &self.groups {
            let earlier_gaps = &gaps[first..];
            let start = group.start;
            let end = start + group.max_count * group.width;
            // In a shifted file, the gap of an enclosing group has removed these bytes already.
            if self.is_shifted && earlier_gaps.iter().any(|gap| gap.contains(&start)) {
                gaps.push(0..0);
                continue;
            }
            let located = self.locate(&group.count_range, &group.count_groups, earlier_gaps);
            let at = located.unwrap_or(0..0);
            let at = at.start.min(record.len())..at.end.min(record.len());
            let gap = match group.count_decoder.decode(&record[at.clone()]) {
                Ok(StoredValue::Null) => start..end,
                Ok(StoredValue::Int(count)) if (0..=group.max_count as i64).contains(&count) => {
                    start + count as usize * group.width..end
                }
                _ => {
                    bad_count.get_or_insert(BadCount { group, range: at });
                    start..if self.is_shifted { usize::MAX } else { end }
                }
            };
            gaps.push(gap);
        }
        bad_count
    }

    /// The length of the shifted record at the start of `rest`. With no gaps it would be
    /// `max_length`. `gaps` is only a buffer.
    pub(super) fn record_length(
        &self,
        rest: &[u8],
        max_length: usize,
        gaps: &mut Vec<Range<usize>>,
    ) -> RecordLength {
        gaps.clear();
        if let Some(bad) = self.push_gaps(rest, gaps) {
            // A count may only seem bad because the block ends in it. Then more text is needed.
            if bad.range.len() < bad.group.count_range.len() {
                return RecordLength::Known(rest.len() + 1);
            }
            return RecordLength::BadCount(bad.range);
        }
        let unused: usize = gaps.iter().map(Range::len).sum();
        RecordLength::Known(max_length.saturating_sub(unused).max(1))
    }

    /// Sets `gaps` to those of all `rows`, row after row. Returns the bad counts, each with the index
    /// of its row.
    pub fn find_gaps(
        &self,
        rows: &[Span],
        text: &Arena,
        gaps: &mut Vec<Range<usize>>,
    ) -> Vec<(usize, BadCount<'_>)> {
        gaps.clear();
        let mut bad_counts = Vec::new();
        for (index, &row) in rows.iter().enumerate() {
            if let Some(bad) = self.push_gaps(text.get(row), gaps) {
                bad_counts.push((index, bad));
            }
        }
        bad_counts
    }

    /// Fills `column` with what each of `rows` has of the column at `range`, which is part of
    /// `groups`. `gaps` are those of all `rows`.
    pub fn extract_column(
        &self,
        rows: &[Span],
        gaps: &[Range<usize>],
        range: Range<usize>,
        groups: &[usize],
        column: &mut ColumnBuffer,
    ) {
        column.clear();
        for (row, gaps) in rows.iter().zip(gaps.chunks_exact(self.groups.len())) {
            let located = self.locate(&range, groups, gaps);
            let cell = located.filter(|cell| cell.start < row.len());
            column.present.push(u8::from(cell.is_some()));
            if let Some(cell) = cell {
                let row_start = row.start as usize;
                let end = row_start + cell.end.min(row.len());
                column.spans.push(Span::new(row_start + cell.start, end));
            }
        }
    }
}

/// A count with no storage of its own is plain text, and is decoded as an edited number is.
fn count_decoder(
    count: &layout::ColumnSpec,
    ebcdic: Option<&'static [char; 256]>,
) -> StorageDecoder {
    let column = layout::ColumnSpec {
        storage: count.storage.or(Some(Storage::Edited)),
        ..count.clone()
    };
    StorageDecoder::new(&column, ebcdic).expect("the column was just given a storage")
}
