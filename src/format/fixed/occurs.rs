//! Finds which columns a record has, and where, under COBOL's OCCURS DEPENDING ON.
//!
//! A layout gives positions as in a record that has every repetition. A group that may occur 5
//! times, in a record whose count says 2, leaves the last 3 repetitions unused. That range is the
//! group's *gap*, and the group's columns in it are null. In a *shifted* file the gaps are not
//! stored, so every column also moves left by the gaps before it.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::Segments;
use super::codes::Codes;
use super::records::RecordLength;
use crate::column::{Arena, ColumnBuffer, Span};
use crate::error::{Error, Result};
use crate::format::TokenizeError;
use crate::input::Charset;
use crate::layout::{self, Layout, Occurs, OccursSpace, Storage, is_cobol_name};
use crate::parse::{StorageDecoder, StoredValue};
use crate::wording::suggestion;

/// The OCCURS DEPENDING ON groups of one record type.
pub struct VariableOccurs {
    /// In the order in which they start. A record has one gap for each, in the same order.
    groups: Vec<OccursGroup>,
    is_shifted: bool,
    segments: Option<Arc<Segments>>,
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
    /// Under `--occurs-map`, the codes that the count may be, and the number that each stands for.
    codes: Option<(Codes, Vec<usize>)>,
    /// The REDEFINES branch that the group is in, if only some records have that.
    branch: Option<usize>,
}

/// A count that is not a number from 0 to its group's `times`.
pub struct BadCount<'a> {
    /// The group that depends on it.
    pub group: &'a OccursGroup,
    /// Where it lies in its record.
    pub range: Range<usize>,
}

impl VariableOccurs {
    /// The groups of each of the layout's output tables. `charset` is the input's.
    pub fn of_each_table(
        layout: &Layout,
        charset: Charset,
        segments: Option<&Arc<Segments>>,
    ) -> Result<Vec<Option<Self>>> {
        check_mapped_groups(layout)?;
        let kept_records = layout.records.iter().filter(|record| !record.skip);
        let mut tables: Vec<_> = kept_records.map(|record| &record.columns).collect();
        if tables.is_empty() {
            tables.push(&layout.columns);
        }
        tables
            .into_iter()
            .map(|columns| Self::new(layout, columns, charset, segments))
            .collect()
    }

    /// `None` if no group depends on one of `columns`.
    fn new(
        layout: &Layout,
        columns: &[layout::ColumnSpec],
        charset: Charset,
        segments: Option<&Arc<Segments>>,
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
            segments: segments.cloned(),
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
            if occurs.is_shifted
                && segments.is_some_and(|segments| segments.field.end > group.start)
            {
                return Err(Error::usage(
                    "the segment field must come before an OCCURS that moves it",
                ));
            }
            // A group is in the branches that all its columns are in.
            let members = columns.iter().filter(|column| {
                column
                    .occurs
                    .iter()
                    .flatten()
                    .any(|name| *name == group.name)
            });
            let branch = segments.and_then(|segments| segments.common_branch(members));
            occurs.groups.push(OccursGroup {
                name: group.name.clone(),
                start: group.start - 1,
                width: group.width,
                max_count: group.times,
                count_name: count.name.clone(),
                count_range: count_range.clone(),
                count_decoder: count_decoder(count, charset.ebcdic()),
                codes: count_codes(layout, group, count, charset)?,
                branch,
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
            let is_removed = self.is_shifted && earlier_gaps.iter().any(|gap| gap.contains(&start));
            let branch = self.segments.as_ref().zip(group.branch);
            if is_removed
                || branch.is_some_and(|(segments, branch)| !segments.has_branch(record, branch))
            {
                gaps.push(0..0);
                continue;
            }
            let located = self.locate(&group.count_range, &group.count_groups, earlier_gaps);
            let at = located.unwrap_or(0..0);
            let at = at.start.min(record.len())..at.end.min(record.len());
            let gap = match group.count(&record[at.clone()]) {
                Some(count) => start + count * group.width..end,
                None => {
                    bad_count.get_or_insert(BadCount { group, range: at });
                    start..if self.is_shifted { usize::MAX } else { end }
                }
            };
            gaps.push(gap);
        }
        bad_count
    }

    /// The length of the shifted record at the start of `rest`. With no gaps it would be
    /// `max_length`, of which `prefix` bytes precede the columns. `gaps` is only a buffer.
    pub(super) fn record_length(
        &self,
        rest: &[u8],
        prefix: usize,
        max_length: usize,
        gaps: &mut Vec<Range<usize>>,
    ) -> RecordLength {
        gaps.clear();
        if let Some(bad) = self.push_gaps(rest.get(prefix..).unwrap_or_default(), gaps) {
            // A count may only seem bad because the block ends in it. Then more text is needed.
            if bad.range.len() < bad.group.count_range.len() {
                return RecordLength::Known(rest.len() + 1);
            }
            let count = prefix + bad.range.start..prefix + bad.range.end;
            return RecordLength::Unknown(count, TokenizeError::BadCount);
        }
        let unused: usize = gaps.iter().map(Range::len).sum();
        RecordLength::Known(max_length.saturating_sub(unused).max(1))
    }

    /// Sets `gaps` to those of all `rows`, row after row. Returns the bad counts, each with the
    /// index of its row.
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

impl OccursGroup {
    /// The number of repetitions that `field` stands for, if it is a valid count.
    #[inline]
    fn count(&self, field: &[u8]) -> Option<usize> {
        if let Some((codes, counts)) = &self.codes
            && let Some(index) = codes.find(field)
        {
            return Some(counts[index]);
        }
        match self.count_decoder.decode(field) {
            Ok(StoredValue::Null) => Some(0),
            Ok(StoredValue::Int(count)) if self.codes.is_none() => usize::try_from(count)
                .ok()
                .filter(|&count| count <= self.max_count),
            _ => None,
        }
    }
}

/// Whether the user means `group` by `name`. A copybook's `CLAIM` is `CLAIM_1` in the layout.
fn is_named(group: &Occurs, name: &str) -> bool {
    let numbered = group.name.rsplit_once('_');
    is_cobol_name(name, &group.name)
        || numbered.is_some_and(|(stem, number)| {
            is_cobol_name(name, stem) && number.parse::<usize>().is_ok()
        })
}

fn check_mapped_groups(layout: &Layout) -> Result<()> {
    for (name, _) in layout.occurs_map.iter().flatten() {
        if !layout.occurs.iter().any(|group| is_named(group, name)) {
            let known = layout.occurs.iter().map(|group| group.name.as_str());
            let message = format!("--occurs-map names \"{name}\", which is no OCCURS DEPENDING ON");
            return Err(Error::usage(message).with_help(suggestion(name, known)));
        }
    }
    Ok(())
}

/// What `--occurs-map` says of `group`, which depends on the column `count`.
fn count_codes(
    layout: &Layout,
    group: &Occurs,
    count: &layout::ColumnSpec,
    charset: Charset,
) -> Result<Option<(Codes, Vec<usize>)>> {
    let maps = layout.occurs_map.iter().flatten();
    let entries = maps
        .filter(|(name, _)| is_named(group, name))
        .flat_map(|(_, map)| map);
    let (values, counts): (Vec<_>, Vec<usize>) = entries.unzip();
    if let Some(count) = counts.iter().find(|&&count| count > group.times) {
        let Occurs { name, times, .. } = group;
        let message =
            format!("--occurs-map gives {count}, but \"{name}\" occurs {times} times at most");
        return Err(Error::usage(message));
    }
    let codes = Codes::new(values.into_iter(), count, charset)?;
    Ok((!counts.is_empty()).then_some((codes, counts)))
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
