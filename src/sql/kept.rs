//! A query's rows, kept for several readers: in memory while there is room, then in a temporary file.
//!
//! In the file each column of each batch stands alone, so a reader pays only for what it reads.

use std::fs::File;
use std::io::{self, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{ArrowError, SchemaRef};
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::common::utils::memory::get_record_batch_memory_size;

use super::scan::{Each, Scannable};
use crate::error::{Error, Result};
use crate::runtime::{Resources, check_cancelled};

pub struct Kept {
    schema: SchemaRef,
    pub rows: usize,
    /// The first rows.
    in_memory: Vec<RecordBatch>,
    rest: Option<Spill>,
    resources: Resources,
}

struct Spill {
    file: File,
    length: u64,
    /// Each batch's row count, and where its columns lie.
    batches: Vec<(usize, Vec<Range<u64>>)>,
}

impl Kept {
    /// What stays in memory is taken out of `room`.
    pub fn collect(
        schema: SchemaRef,
        batches: impl Iterator<Item = Result<RecordBatch>>,
        room: &mut usize,
        resources: &Resources,
    ) -> Result<Self> {
        let mut kept = Self {
            schema,
            rows: 0,
            in_memory: Vec::new(),
            rest: None,
            resources: resources.clone(),
        };
        for batch in batches {
            let batch = batch?;
            kept.rows += batch.num_rows();
            let size = get_record_batch_memory_size(&batch);
            let spill = match &mut kept.rest {
                Some(spill) => spill,
                None if size <= *room => {
                    *room -= size;
                    kept.in_memory.push(batch);
                    continue;
                }
                None => kept.rest.insert(Spill {
                    file: resources.temp_file()?,
                    length: 0,
                    batches: Vec::new(),
                }),
            };
            spill
                .push(&batch)
                .map_err(|cause| resources.temp_error(cause))?;
        }
        Ok(kept)
    }
}

impl Scannable for Kept {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn estimate(&self) -> Option<usize> {
        Some(self.rows)
    }

    fn read(&self, columns: &[usize], each: Each) -> Result<()> {
        let mismatch =
            |cause: ArrowError| Error::data(format!("cannot read a kept table: {cause}"));
        let schema = Arc::new(self.schema.project(columns).map_err(mismatch)?);
        let mut give = |rows, arrays| {
            check_cancelled()?;
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            each(
                RecordBatch::try_new_with_options(schema.clone(), arrays, &options)
                    .map_err(mismatch)?,
            )
        };
        for batch in &self.in_memory {
            give(
                batch.num_rows(),
                columns.iter().map(|&at| batch.column(at).clone()).collect(),
            )?;
        }
        let Some(spill) = &self.rest else {
            return Ok(());
        };
        for (rows, places) in &spill.batches {
            let arrays = columns
                .iter()
                .map(|&at| spill.column(&places[at]))
                .collect::<io::Result<_>>();
            give(
                *rows,
                arrays.map_err(|cause| self.resources.temp_error(cause))?,
            )?;
        }
        Ok(())
    }
}

impl Spill {
    fn push(&mut self, batch: &RecordBatch) -> io::Result<()> {
        let (mut bytes, mut places) = (Vec::new(), Vec::new());
        for at in 0..batch.num_columns() {
            let start = self.length + bytes.len() as u64;
            let mut write = || {
                let column = batch.project(&[at])?;
                StreamWriter::try_new(&mut bytes, column.schema_ref())?.write(&column)
            };
            write().map_err(io::Error::other)?;
            places.push(start..self.length + bytes.len() as u64);
        }
        self.file.write_all(&bytes)?;
        self.length += bytes.len() as u64;
        self.batches.push((batch.num_rows(), places));
        Ok(())
    }

    fn column(&self, place: &Range<u64>) -> io::Result<ArrayRef> {
        let mut bytes = vec![0; (place.end - place.start) as usize];
        self.file.read_exact_at(&mut bytes, place.start)?;
        let batch = StreamReader::try_new(&bytes[..], None)
            .and_then(|mut reader| reader.next().transpose());
        let batch = batch
            .map_err(io::Error::other)?
            .ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(batch.column(0).clone())
    }
}

#[cfg(test)]
mod tests {
    use arrow_array::{Int32Array, StringArray};

    use super::*;

    #[test]
    fn rows_come_back_in_order_however_many_fit_in_memory() {
        let batch = |n: i32| {
            let texts = StringArray::from(vec![Some(format!("row {n}")), None]);
            let columns: [(_, ArrayRef); 2] = [
                ("n", Arc::new(Int32Array::from(vec![n, -n]))),
                ("s", Arc::new(texts)),
            ];
            RecordBatch::try_from_iter(columns).unwrap()
        };
        let batches: Vec<_> = (0..20).map(batch).collect();
        for (mut room, all_fit) in [
            (0, false),
            (5 * get_record_batch_memory_size(&batches[0]), false),
            (1 << 20, true),
        ] {
            let given = batches.iter().cloned().map(Ok);
            let kept = Kept::collect(batches[0].schema(), given, &mut room, &Resources::default())
                .unwrap();
            assert_eq!((kept.rows, kept.rest.is_none()), (40, all_fit));
            for columns in [&[1, 0][..], &[1], &[]] {
                let mut expected = batches.iter().map(|batch| batch.project(columns).unwrap());
                let mut compare = |batch| {
                    assert_eq!(Some(batch), expected.next());
                    Ok(())
                };
                kept.read(columns, &mut compare).unwrap();
                assert_eq!(expected.next(), None);
            }
        }
    }
}
