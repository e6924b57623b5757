//! Writes files again, with other columns or without their marked rows, on all threads.
//!
//! A row group stays a row group. A task makes some of its column chunks, so memory follows the
//! size of a chunk, and not that of another writer's row groups.

use std::ops::Range;
use std::sync::Arc;

use arrow_buffer::BooleanBuffer;

use super::chunks::{ChunkMaker, ColumnPlan};
use super::marks::RowMarks;
use super::parquet_file::{ParquetFile, items_or_error};
use crate::column::FileColumns;
use crate::encode::EncodedChunk;
use crate::error::Result;
use crate::runtime::{Budget, in_order};
use crate::write::{Destination, OpenFile, WriteTotals};

/// The keys by which Spark tells in which calendar a file's oldest dates are meant.
const CALENDAR_KEYS: [&str; 4] = [
    "org.apache.spark.version",
    "org.apache.spark.legacyDateTime",
    "org.apache.spark.legacyINT96",
    "org.apache.spark.timeZone",
];

/// A file to write again.
pub struct FileCopy {
    pub source: Arc<ParquetFile>,
    /// The ids of its rows.
    pub ids: Range<u64>,
    pub columns: FileColumns,
    /// Where it goes in the table. Copies in a row with the same path make one file.
    pub path: String,
}

struct PlannedCopy {
    plan: ColumnPlan,
    path: String,
}

/// Some columns of a row group.
struct Task {
    copy: Arc<PlannedCopy>,
    /// `None` only starts the file, which may get no rows.
    part: Option<Part>,
}

struct Part {
    row_group: usize,
    columns: Range<usize>,
    /// `None` if no row is marked.
    kept: Option<BooleanBuffer>,
    /// How many rows are kept.
    rows: u64,
}

/// Stages the `copies` in `destination`.
pub fn write_copies(
    copies: impl Iterator<Item = Result<FileCopy>> + Send,
    marks: &RowMarks,
    destination: &Destination,
    budget: Budget,
) -> Result<WriteTotals> {
    let max_bytes = budget.chunk as u64 / 2;
    let tasks = copies.flat_map(|copy| items_or_error(plan_tasks(copy, marks, max_bytes)));
    let make_chunks = |maker: &mut ChunkMaker<'_>, task: Task| {
        let Some(part) = &task.part else {
            return Ok((task, Vec::new()));
        };
        let columns = part.columns.clone();
        let chunks = maker.make(&task.copy.plan, part.row_group, columns, part.kept.as_ref())?;
        Ok((task, chunks))
    };
    let mut assembler = FileAssembler {
        destination,
        current: None,
        totals: WriteTotals::default(),
    };
    in_order(
        budget.threads,
        tasks,
        || ChunkMaker::new(destination, budget),
        make_chunks,
        |_, (task, chunks)| assembler.append(&task, chunks),
    )?;
    assembler.close_file()?;
    Ok(assembler.totals)
}

/// A row group's marks are read only when the iterator reaches it.
fn plan_tasks(
    copy: Result<FileCopy>,
    marks: &RowMarks,
    max_bytes: u64,
) -> Result<impl Iterator<Item = Result<Task>>> {
    let FileCopy {
        source,
        ids,
        columns,
        path,
    } = copy?;
    let row_groups: Vec<_> = source.row_groups().collect();
    let plan = ColumnPlan::new(source, columns)?;
    let copy = Arc::new(PlannedCopy { plan, path });
    let start = Task {
        copy: Arc::clone(&copy),
        part: None,
    };
    let tasks_of = move |(row_group, rows): (usize, Range<u64>)| {
        let kept = marks.unmarked(ids.start + rows.start..ids.start + rows.end)?;
        let kept_rows = kept.as_ref().map(|kept| kept.count_set_bits() as u64);
        let rows = kept_rows.unwrap_or(rows.end - rows.start);
        let task = |columns| {
            let part = Part {
                row_group,
                columns,
                kept: kept.clone(),
                rows,
            };
            Ok(Task {
                copy: Arc::clone(&copy),
                part: Some(part),
            })
        };
        let ranges = copy.plan.split(row_group, max_bytes).into_iter();
        Ok(ranges.filter(|_| rows > 0).map(task).collect::<Vec<_>>())
    };
    let parts = row_groups.into_iter().map(tasks_of);
    Ok(std::iter::once(Ok(start)).chain(parts.flat_map(items_or_error)))
}

/// Appends chunks to their files in order, with one file open at a time.
struct FileAssembler<'a> {
    destination: &'a Destination,
    /// The open file, and its path.
    current: Option<(OpenFile, String)>,
    totals: WriteTotals,
}

impl FileAssembler<'_> {
    fn append(&mut self, task: &Task, chunks: Vec<EncodedChunk>) -> Result<()> {
        let file = self.file_for(&task.copy)?;
        for chunk in chunks {
            file.writer.append_chunk(chunk)?;
        }
        if let Some(part) = &task.part
            && part.columns.end == task.copy.plan.width()
        {
            file.rows += part.rows;
            file.writer.end_row_group(part.rows)?;
        }
        Ok(())
    }

    fn file_for(&mut self, copy: &PlannedCopy) -> Result<&mut OpenFile> {
        if self.current.as_ref().is_some_and(|it| it.1 != copy.path) {
            self.close_file()?;
        }
        let current = match self.current.take() {
            Some(current) => current,
            None => (self.start_file(copy)?, copy.path.clone()),
        };
        Ok(&mut self.current.insert(current).0)
    }

    fn start_file(&self, copy: &PlannedCopy) -> Result<OpenFile> {
        let mut file = self.destination.start_file(&copy.path, &copy.plan.schema)?;
        let footer = copy.plan.source.footer().file_metadata();
        for pair in footer.key_value_metadata().into_iter().flatten() {
            if CALENDAR_KEYS.contains(&pair.key.as_str()) {
                let value = pair.value.clone().unwrap_or_default();
                file.writer.add_key_value(&pair.key, value);
            }
        }
        Ok(file)
    }

    fn close_file(&mut self) -> Result<()> {
        if let Some((file, _)) = self.current.take() {
            self.totals += file.finish()?;
        }
        Ok(())
    }
}
