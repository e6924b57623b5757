//! Reads the buckets back from the spill file, and writes them as the planned row groups and files.
//!
//! Row groups are encoded in parallel, whether they belong to one large file or to many small ones.
//! A file of one row group is written by the thread that encoded it. All other row groups are
//! appended to their files in order.

use std::sync::atomic::Ordering::Relaxed;

use super::WriteTotals;
use super::bucket::Buckets;
use super::context::WriteContext;
use super::file_series::FileSeries;
use super::row_format::RowFormat;
use super::row_group_plan::{NumberedSegment, PlannedFile, PlannedRowGroup, plan_row_groups};
use super::spill::SpillFile;
use super::tasks::group_into_tasks;
use crate::column::{Arena, Batch, Collector, ColumnBuffer};
use crate::encode::{EncodedRowGroup, RowGroupEncoder};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{KB, Run, Stage, in_order, lock};

/// Segments are read together until they make a batch of this size.
const MIN_BATCH_BYTES: usize = 128 * KB;
/// Small row groups are handed out several at a time, so that threads seldom wait for each other.
const MIN_TASK_BYTES: u64 = 1 << 20;
const MAX_ROW_GROUPS_PER_TASK: usize = 32;

/// Writes the files of all buckets, on all threads.
pub fn write_buckets(context: &WriteContext<'_>, buckets: &Buckets) -> Result<WriteTotals> {
    let by_folder = lock(&buckets.by_folder);
    if by_folder.is_empty() {
        return Ok(WriteTotals::default());
    }
    let spill = buckets.spill()?;
    let total_rows = by_folder.values().map(|bucket| bucket.rows).sum();
    Run::current()
        .progress()
        .start(Stage::Writing, Some(total_rows));
    // A bucket is planned only when it is reached, so that few lists of segments are in memory.
    let row_groups = by_folder.iter().flat_map(|(folder, bucket)| {
        match plan_row_groups(context, folder, bucket, spill) {
            Ok(row_groups) => row_groups.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        }
    });
    let size_of = |row_group: &PlannedRowGroup<'_>| row_group.bytes;
    let tasks = group_into_tasks(row_groups, MIN_TASK_BYTES, MAX_ROW_GROUPS_PER_TASK, size_of);
    let mut assembler = FileAssembler {
        context,
        current: None,
        totals: WriteTotals::default(),
    };
    in_order(
        context.budget.threads,
        tasks,
        || BucketEncoder::new(context, spill),
        |encoder, task| encoder.run_task(task),
        |_, outputs| assembler.add_outputs(outputs),
    )?;
    assembler.close_file()?;
    Ok(assembler.totals)
}

/// What a thread has made of one planned row group.
enum RowGroupOutput<'a> {
    /// It was its file's only row group, and that file is finished.
    FinishedFile(WriteTotals),
    /// It has yet to be appended to its file.
    Encoded(PlannedFile<'a>, EncodedRowGroup),
}

/// One thread's state for turning spilled rows into row groups.
struct BucketEncoder<'a> {
    context: &'a WriteContext<'a>,
    spill: &'a SpillFile,
    format: RowFormat,
    encoder: RowGroupEncoder,
    /// The segments of the current batch.
    packed: Arena,
    compressed: Vec<u8>,
    /// Where each of the batch's rows starts in `packed`.
    row_starts: Vec<usize>,
    columns: Vec<ColumnBuffer>,
}

impl<'a> BucketEncoder<'a> {
    fn new(context: &'a WriteContext<'a>, spill: &'a SpillFile) -> Self {
        let fields = &context.stored.fields;
        Self {
            context,
            spill,
            format: RowFormat::new(fields),
            encoder: context.new_encoder(),
            packed: Arena::default(),
            compressed: Vec::new(),
            row_starts: Vec::new(),
            columns: vec![ColumnBuffer::default(); fields.len()],
        }
    }

    fn run_task<'f>(&mut self, task: Vec<PlannedRowGroup<'f>>) -> Result<Vec<RowGroupOutput<'f>>> {
        let run = Run::current();
        // They are encoded in one go, so that they share their trials of compression.
        for planned in &task {
            self.encode(planned)?;
        }
        let row_groups = self.encoder.finish_all()?;
        // Only a task that this thread has failed at can have left some over.
        if row_groups.len() != task.len() {
            return Err(Error::new(ErrorKind::Io, "cannot regroup the spilled rows"));
        }
        let mut outputs = Vec::new();
        for (planned, (_, row_group)) in task.into_iter().zip(row_groups) {
            let rows = planned.rows.end - planned.rows.start;
            run.progress().rows_written.fetch_add(rows, Relaxed);
            if planned.is_whole_file {
                let PlannedFile { folder, number } = planned.file;
                let mut file = self.context.create_file(folder, number)?;
                file.append(row_group)?;
                outputs.push(RowGroupOutput::FinishedFile(file.finish()?));
            } else {
                outputs.push(RowGroupOutput::Encoded(planned.file, row_group));
            }
        }
        Ok(outputs)
    }

    /// Makes the encoder end one more row group. No planned one is empty.
    fn encode(&mut self, planned: &PlannedRowGroup<'_>) -> Result<()> {
        let segments = planned.segments();
        for (index, &NumberedSegment { first_row, segment }) in segments.iter().enumerate() {
            let segment_start = self.packed.len();
            let bytes = self.packed.grow(segment.bytes as usize);
            self.spill
                .read_segment(segment, bytes, &mut self.compressed)?;

            let rows_before_start = planned.rows.start.saturating_sub(first_row) as usize;
            let rows_before_end = (planned.rows.end - first_row) as usize;
            let starts = self.format.row_starts(bytes);
            let wanted = starts.take(rows_before_end).skip(rows_before_start);
            self.row_starts
                .extend(wanted.map(|start| segment_start + start));
            if self.packed.len() >= MIN_BATCH_BYTES || index + 1 == segments.len() {
                self.encode_batch()?;
            }
        }
        self.encoder.end_row_group(0)
    }

    fn encode_batch(&mut self) -> Result<()> {
        self.format
            .unpack(&self.packed, &self.row_starts, &mut self.columns);
        self.encoder.push(Batch {
            rows: self.row_starts.len(),
            columns: &self.columns,
            text: &self.packed,
        })?;
        self.packed.truncate(0);
        self.row_starts.clear();
        Ok(())
    }
}

/// Appends row groups to their files in order, with one file open at a time.
struct FileAssembler<'a> {
    context: &'a WriteContext<'a>,
    current: Option<(PlannedFile<'a>, FileSeries)>,
    totals: WriteTotals,
}

impl<'a> FileAssembler<'a> {
    fn add_outputs(&mut self, outputs: Vec<RowGroupOutput<'a>>) -> Result<()> {
        for output in outputs {
            match output {
                RowGroupOutput::FinishedFile(totals) => self.totals += totals,
                RowGroupOutput::Encoded(planned, row_group) => self.append(planned, row_group)?,
            }
        }
        Ok(())
    }

    /// Starts a file first if `planned` is not the open one.
    fn append(&mut self, planned: PlannedFile<'a>, row_group: EncodedRowGroup) -> Result<()> {
        if let Some((current, series)) = &mut self.current
            && *current == planned
        {
            return series.append(self.context, row_group);
        }
        self.close_file()?;
        let series = FileSeries::create(self.context, planned.folder, planned.number)?;
        let (_, series) = self.current.insert((planned, series));
        series.append(self.context, row_group)
    }

    fn close_file(&mut self) -> Result<()> {
        if let Some((_, series)) = self.current.take() {
            self.totals += series.finish()?;
        }
        Ok(())
    }
}
