//! Reads the first rows of one Parquet file as text, fetching only the pages that hold them.

use std::fmt::Display;
use std::sync::Arc;

use arrow_schema::{DataType, Fields, TimeUnit};
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::file::metadata::ParquetMetaData;

use super::cached_file::CachedFile;
use super::values::format_values;
use crate::delta::live_rows;
use crate::error::Result;
use crate::runtime::check_cancelled;
use crate::store::FileEntry;
use crate::store::parquet::{corrupt_file_error, with_int96_as};

const MAX_BATCH_ROWS: usize = 1024;

/// A Parquet file whose footer has been read.
pub struct ParquetFile<'a> {
    file: &'a FileEntry,
    metadata: ArrowReaderMetadata,
}

/// The first rows of a file.
pub struct FirstRows {
    pub count: usize,
    /// For each of the file's fields, its `count` values as text, with `None` for a null.
    pub columns: Vec<Vec<Option<String>>>,
}

impl<'a> ParquetFile<'a> {
    /// Fails if the footer's schema is not one that Arrow can read.
    pub fn new(file: &'a FileEntry, footer: Arc<ParquetMetaData>) -> Result<Self> {
        // Without the embedded Arrow schema, the types are those that every reader sees, rather
        // than those that one writer had in memory.
        let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
        let default = ArrowReaderMetadata::try_new(Arc::clone(&footer), options.clone())
            .map_err(|cause| corrupt_file_error(file, cause))?;
        // In the default nanoseconds, Spark's timestamps would wrap around outside the years 1677
        // to 2262.
        let micros = DataType::Timestamp(TimeUnit::Microsecond, None);
        let schema = with_int96_as(&micros, default.schema(), &footer);
        let options = options.with_schema(Arc::new(schema));
        let metadata = ArrowReaderMetadata::try_new(footer, options).unwrap_or(default);
        Ok(Self { file, metadata })
    }

    /// The file's top-level columns.
    pub fn fields(&self) -> &Fields {
        self.metadata.schema().fields()
    }

    /// Reads at most `limit` rows, and passes over the `deleted_rows`.
    pub fn first_rows(&self, limit: usize, deleted_rows: &[u64]) -> Result<FirstRows> {
        let mut rows = FirstRows {
            count: 0,
            columns: vec![Vec::new(); self.fields().len()],
        };
        if limit == 0 || rows.columns.is_empty() {
            return Ok(rows);
        }
        let read_error = |cause: &dyn Display| {
            corrupt_file_error(self.file, cause).with_help("--rows 0 shows what its footer says")
        };
        // The `parquet` crate's reader does not check for these.
        if has_negative_offset_or_size(self.metadata.metadata()) {
            return Err(read_error(&"a column has a negative offset or size"));
        }
        let file = CachedFile::new(self.file.clone());
        let mut builder =
            ParquetRecordBatchReaderBuilder::new_with_metadata(file, self.metadata.clone());
        if !deleted_rows.is_empty() {
            let row_count = builder.metadata().file_metadata().num_rows();
            builder = builder.with_row_selection(live_rows(deleted_rows, row_count as u64));
        }
        let batches = builder
            .with_limit(limit)
            .with_batch_size(limit.min(MAX_BATCH_ROWS))
            .build()
            .map_err(|cause| read_error(&cause))?;
        for batch in batches {
            check_cancelled()?;
            let batch = batch.map_err(|cause| read_error(&cause))?;
            rows.count += batch.num_rows();
            for (column, array) in rows.columns.iter_mut().zip(batch.columns()) {
                column.extend(format_values(array)?);
            }
        }
        Ok(rows)
    }
}

fn has_negative_offset_or_size(footer: &ParquetMetaData) -> bool {
    let mut chunks = footer.row_groups().iter().flat_map(|group| group.columns());
    chunks.any(|chunk| {
        chunk.data_page_offset() < 0
            || chunk.dictionary_page_offset().unwrap_or(0) < 0
            || chunk.compressed_size() < 0
    })
}
