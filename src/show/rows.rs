//! Reads the first rows of one Parquet file, fetching only the pages that hold them.

use std::sync::Arc;

use arrow_schema::{DataType, Fields, Schema, TimeUnit};
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::Type as Physical;
use parquet::file::metadata::ParquetMetaData;

use super::blocks::Blocks;
use super::values::cells;
use crate::error::Result;
use crate::runtime::check_cancelled;
use crate::store::Entry;
use crate::store::parquet::damaged;

pub struct File<'a> {
    entry: &'a Entry,
    metadata: ArrowReaderMetadata,
}

impl<'a> File<'a> {
    pub fn new(entry: &'a Entry, footer: Arc<ParquetMetaData>) -> Result<Self> {
        // The types that every reader sees, rather than those that one writer had in memory.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let plain = ArrowReaderMetadata::try_new(Arc::clone(&footer), options.clone());
        let plain = plain.map_err(|cause| damaged(entry, cause))?;
        // As nanoseconds, Spark's INT96 timestamps would wrap around outside the years 1677 to 2262.
        let stored = footer
            .file_metadata()
            .schema_descr()
            .root_schema()
            .get_fields();
        let fields = plain
            .schema()
            .fields()
            .iter()
            .zip(stored)
            .map(|(field, stored)| {
                let is_int96 =
                    stored.is_primitive() && stored.get_physical_type() == Physical::INT96;
                let micros = || {
                    field
                        .as_ref()
                        .clone()
                        .with_data_type(DataType::Timestamp(TimeUnit::Microsecond, None))
                };
                if is_int96 {
                    Arc::new(micros())
                } else {
                    Arc::clone(field)
                }
            });
        let schema = Arc::new(Schema::new(fields.collect::<Fields>()));
        let metadata =
            ArrowReaderMetadata::try_new(footer, options.with_schema(schema)).unwrap_or(plain);
        Ok(Self { entry, metadata })
    }

    pub fn fields(&self) -> &Fields {
        self.metadata.schema().fields()
    }

    /// How many rows were read, `limit` at most, and each column's values in them.
    pub fn first_rows(&self, limit: usize) -> Result<(usize, Vec<Vec<Option<String>>>)> {
        let (mut rows, mut columns) = (0, vec![Vec::new(); self.fields().len()]);
        if limit == 0 || columns.is_empty() {
            return Ok((rows, columns));
        }
        let failure = |cause: &dyn std::fmt::Display| {
            damaged(self.entry, cause).with_help("--rows 0 shows what its footer says")
        };
        // The reader takes these on trust.
        let chunks = self
            .metadata
            .metadata()
            .row_groups()
            .iter()
            .flat_map(|group| group.columns());
        let mut places = chunks.flat_map(|it| {
            [
                it.data_page_offset(),
                it.dictionary_page_offset().unwrap_or(0),
                it.compressed_size(),
            ]
        });
        if places.any(|place| place < 0) {
            return Err(failure(&"a column has a negative offset or size"));
        }
        let blocks = Blocks::new(self.entry.clone());
        let builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(blocks, self.metadata.clone());
        let batches = builder
            .with_limit(limit)
            .with_batch_size(limit.min(1024))
            .build();
        for batch in batches.map_err(|cause| failure(&cause))? {
            check_cancelled()?;
            let batch = batch.map_err(|cause| failure(&cause))?;
            rows += batch.num_rows();
            for (column, array) in columns.iter_mut().zip(batch.columns()) {
                column.extend(cells(array)?);
            }
        }
        Ok((rows, columns))
    }
}
