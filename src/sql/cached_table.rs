//! Stores a query's rows, so that several queries can read them and they are computed only once.
//!
//! The first batches stay in memory for as long as the budget allows, and the rest spill to a
//! temporary file. There each column of each batch is an Arrow IPC stream of its own, so a query
//! reads only the columns that it needs.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{ArrowError, SchemaRef};
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::common::utils::memory::get_record_batch_memory_size;

use super::batch_source::{BatchConsumer, BatchSource};
use crate::error::{Error, Result};
use crate::runtime::{Resources, Size, check_cancelled};

/// Rows that can be read any number of times, in the order in which they were pushed.
pub struct CachedTable {
    name: String,
    schema: SchemaRef,
    row_count: usize,
    /// The first batches.
    in_memory: Vec<RecordBatch>,
    /// The size of those batches, which goes back to `free_bytes` when the table is dropped.
    held_bytes: usize,
    /// The memory that is left for all of a session's cached tables.
    free_bytes: Arc<AtomicUsize>,
    /// All batches from the first one that did not fit in memory.
    spill: Option<SpillFile>,
    resources: Resources,
}

impl CachedTable {
    /// An empty table, which takes memory from `free_bytes` and then spills to the temporary
    /// folder.
    pub fn new(
        name: &str,
        schema: SchemaRef,
        free_bytes: Arc<AtomicUsize>,
        resources: &Resources,
    ) -> Self {
        Self {
            name: name.into(),
            schema,
            row_count: 0,
            in_memory: Vec::new(),
            held_bytes: 0,
            free_bytes,
            spill: None,
            resources: resources.clone(),
        }
    }

    /// Appends a batch.
    pub fn push(&mut self, batch: RecordBatch) -> Result<()> {
        let free_bytes = self.free_bytes.load(Relaxed);
        let batch_bytes = get_record_batch_memory_size(&batch);
        if self.spill.is_none() && batch_bytes > free_bytes {
            tracing::debug!(
                table = self.name,
                rows_in_memory = self.row_count,
                free = %Size(free_bytes as u64),
                next_batch = %Size(batch_bytes as u64),
                "a cached table does not fit in memory, so its other rows spill to a temporary file"
            );
            self.spill = Some(SpillFile::new(self.resources.temp_file()?));
        }

        self.row_count += batch.num_rows();
        if let Some(spill) = &mut self.spill {
            let written = spill.write_batch(&batch);
            return written.map_err(|cause| self.resources.temp_error(cause));
        }
        self.free_bytes.fetch_sub(batch_bytes, Relaxed);
        self.held_bytes += batch_bytes;
        self.in_memory.push(batch);
        Ok(())
    }

    /// The number of rows, in memory and on disk.
    pub fn row_count(&self) -> usize {
        self.row_count
    }
}

impl Drop for CachedTable {
    fn drop(&mut self) {
        self.free_bytes.fetch_add(self.held_bytes, Relaxed);
    }
}

impl BatchSource for CachedTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn estimated_rows(&self) -> Option<usize> {
        Some(self.row_count)
    }

    fn read(&self, projection: &[usize], consume: BatchConsumer) -> Result<()> {
        let schema = Arc::new(self.schema.project(projection).map_err(schema_mismatch)?);
        let mut emit = |rows, arrays| {
            check_cancelled()?;
            // A batch of no columns, as for `count(*)`, still has a number of rows.
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            let batch = RecordBatch::try_new_with_options(schema.clone(), arrays, &options);
            consume(batch.map_err(schema_mismatch)?)
        };

        for batch in &self.in_memory {
            let arrays = projection.iter().map(|&index| batch.column(index).clone());
            emit(batch.num_rows(), arrays.collect())?;
        }
        if let Some(spill) = &self.spill {
            for batch in &spill.batches {
                let arrays = spill
                    .read_columns(batch, projection)
                    .map_err(|cause| self.resources.temp_error(cause))?;
                emit(batch.rows, arrays)?;
            }
        }
        Ok(())
    }
}

fn schema_mismatch(cause: ArrowError) -> Error {
    Error::data(format!("cannot read a kept table: {cause}"))
}

struct SpillFile {
    file: File,
    length: u64,
    batches: Vec<SpilledBatch>,
}

struct SpilledBatch {
    rows: usize,
    /// The bytes of the file that hold each column.
    column_ranges: Vec<Range<u64>>,
}

impl SpillFile {
    fn new(file: File) -> Self {
        Self {
            file,
            length: 0,
            batches: Vec::new(),
        }
    }

    fn write_batch(&mut self, batch: &RecordBatch) -> io::Result<()> {
        let mut bytes = Vec::new();
        let mut column_ranges = Vec::new();
        for index in 0..batch.num_columns() {
            let start = self.length + bytes.len() as u64;
            encode_column(batch, index, &mut bytes).map_err(io::Error::other)?;
            let end = self.length + bytes.len() as u64;
            column_ranges.push(start..end);
        }
        self.file.write_all(&bytes)?;
        self.length += bytes.len() as u64;
        self.batches.push(SpilledBatch {
            rows: batch.num_rows(),
            column_ranges,
        });
        Ok(())
    }

    fn read_columns(
        &self,
        batch: &SpilledBatch,
        projection: &[usize],
    ) -> io::Result<Vec<ArrayRef>> {
        projection
            .iter()
            .map(|&index| self.read_column(&batch.column_ranges[index]))
            .collect()
    }

    fn read_column(&self, range: &Range<u64>) -> io::Result<ArrayRef> {
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.file.read_exact_at(&mut bytes, range.start)?;
        let mut reader = StreamReader::try_new(&bytes[..], None).map_err(io::Error::other)?;
        let batch = reader.next().ok_or(io::ErrorKind::UnexpectedEof)?;
        let batch = batch.map_err(io::Error::other)?;
        Ok(batch.column(0).clone())
    }
}

/// Appends one column of `batch` to `bytes`, as an IPC stream.
fn encode_column(batch: &RecordBatch, index: usize, bytes: &mut Vec<u8>) -> Result<(), ArrowError> {
    let column = batch.project(&[index])?;
    let mut writer = StreamWriter::try_new(bytes, column.schema_ref())?;
    writer.write(&column)
}

#[cfg(test)]
mod tests {
    use arrow_array::{Int32Array, StringArray};

    use super::*;

    fn two_rows(n: i32) -> RecordBatch {
        let numbers: ArrayRef = Arc::new(Int32Array::from(vec![n, -n]));
        let texts: ArrayRef = Arc::new(StringArray::from(vec![Some(format!("row {n}")), None]));
        RecordBatch::try_from_iter([("n", numbers), ("s", texts)]).unwrap()
    }

    #[test]
    fn rows_come_back_in_order_however_many_fit_in_memory() {
        let batches: Vec<_> = (0..20).map(two_rows).collect();
        let five_batches = 5 * get_record_batch_memory_size(&batches[0]);
        for (budget, spills) in [(0, true), (five_batches, true), (1 << 20, false)] {
            let free_bytes = Arc::new(AtomicUsize::new(budget));
            let mut table = CachedTable::new(
                "t",
                batches[0].schema(),
                free_bytes.clone(),
                &Resources::default(),
            );
            for batch in &batches {
                table.push(batch.clone()).unwrap();
            }
            assert_eq!(table.row_count(), 40);
            assert_eq!(table.spill.is_some(), spills);

            for projection in [&[1, 0][..], &[1], &[]] {
                let mut read = Vec::new();
                let mut collect = |batch| {
                    read.push(batch);
                    Ok(())
                };
                table.read(projection, &mut collect).unwrap();
                let expected: Vec<_> = batches
                    .iter()
                    .map(|batch| batch.project(projection).unwrap())
                    .collect();
                assert_eq!(read, expected);
            }
            assert_eq!(free_bytes.load(Relaxed) < budget, budget > 0);
            drop(table);
            assert_eq!(free_bytes.load(Relaxed), budget);
        }
    }
}
