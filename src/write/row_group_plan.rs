//! Cuts a bucket's rows into files and row groups of the sizes that the user asked for.
//!
//! With `--files 2 --row-group-size 400`, a bucket of 1000 rows becomes two files of 500 rows, each
//! with row groups of 400 and 100. Sizes in bytes are turned into rows by the bucket's average row.

use std::ops::Range;
use std::sync::Arc;

use super::RowGroupSize;
use super::context::WriteContext;
use super::spill::{Segment, SegmentList, SpillFile};
use crate::error::Result;

/// A file that the plan calls for. `--max-file-size` may still divide it when it is written.
#[derive(Clone, Copy, PartialEq)]
pub struct PlannedFile<'a> {
    pub folder: &'a str,
    /// Its number within the folder.
    pub number: usize,
}

/// The rows of a bucket that will make one row group.
pub struct PlannedRowGroup<'a> {
    pub file: PlannedFile<'a>,
    /// Whether its file has no other row group.
    pub is_whole_file: bool,
    /// All segments of the bucket.
    segments: Arc<[NumberedSegment]>,
    /// Its rows, counted from the bucket's first.
    pub rows: Range<u64>,
    /// About how many bytes its packed rows take.
    pub bytes: u64,
}

/// A segment, with the number of its first row in its bucket.
pub struct NumberedSegment {
    pub first_row: u64,
    pub segment: Segment,
}

impl PlannedRowGroup<'_> {
    /// The segments that hold its rows. The first and the last may hold other rows too.
    pub fn segments(&self) -> &[NumberedSegment] {
        let all = &self.segments;
        let first = all.partition_point(|segment| segment.first_row <= self.rows.start) - 1;
        let end = all.partition_point(|segment| segment.first_row < self.rows.end);
        &all[first..end]
    }
}

/// The row groups of one partition, in order. `bucket` has at least one row.
pub fn plan_row_groups<'a>(
    context: &WriteContext<'_>,
    folder: &'a str,
    bucket: &SegmentList,
    spill: &SpillFile,
) -> Result<Vec<PlannedRowGroup<'a>>> {
    let options = &context.destination.options;
    let segments = number_segments(bucket.load(spill)?);
    let row_bytes = bucket.bytes.div_ceil(bucket.rows);
    let max_rows = (max_row_group_bytes(context) / row_bytes).max(1);
    let file_count = bucket.rows.min(options.files.unwrap_or(1) as u64);

    let mut row_groups = Vec::new();
    for (number, file_rows) in split_evenly(0..bucket.rows, file_count)
        .into_iter()
        .enumerate()
    {
        let ranges = match options.row_group_size {
            Some(RowGroupSize::Rows(size)) if size <= max_rows => split_by_size(file_rows, size),
            _ => {
                let count = (file_rows.end - file_rows.start).div_ceil(max_rows);
                split_evenly(file_rows, count)
            }
        };
        let is_whole_file = ranges.len() == 1;
        for rows in ranges {
            row_groups.push(PlannedRowGroup {
                file: PlannedFile { folder, number },
                is_whole_file,
                segments: Arc::clone(&segments),
                bytes: (rows.end - rows.start) * row_bytes,
                rows,
            });
        }
    }
    Ok(row_groups)
}

fn number_segments(segments: Vec<Segment>) -> Arc<[NumberedSegment]> {
    let mut next_row = 0;
    let number = |segment: Segment| {
        let first_row = next_row;
        next_row += u64::from(segment.rows);
        NumberedSegment { first_row, segment }
    };
    segments.into_iter().map(number).collect()
}

/// The limit on a row group's packed rows.
fn max_row_group_bytes(context: &WriteContext<'_>) -> u64 {
    let requested = match context.destination.options.row_group_size {
        Some(RowGroupSize::Bytes(size)) => size.0,
        Some(RowGroupSize::Rows(_)) => u64::MAX,
        None => context.spill_chunk() as u64,
    };
    requested.min(context.max_row_group_bytes())
}

/// Divides `rows` into `count` ranges whose lengths differ by at most one.
fn split_evenly(rows: Range<u64>, count: u64) -> Vec<Range<u64>> {
    let len = u128::from(rows.end - rows.start);
    let start_of = |index: u64| rows.start + (len * u128::from(index) / u128::from(count)) as u64;
    let range_of = |index: u64| start_of(index)..start_of(index + 1);
    (0..count).map(range_of).collect()
}

/// Divides `rows` into ranges of `size` rows. The last may be shorter.
fn split_by_size(rows: Range<u64>, size: u64) -> Vec<Range<u64>> {
    let end = rows.end;
    let starts = rows.step_by(size as usize);
    starts.map(|start| start..end.min(start + size)).collect()
}
