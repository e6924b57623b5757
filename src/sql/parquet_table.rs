//! Parquet files, Hive-style datasets and Delta tables as a table for SQL, wherever they are stored.
//!
//! Every footer is read when the table is opened, so a column that only some files have is not
//! lost: it is null in the other files. DataFusion decodes the pages, and fetches their bytes
//! through our own `store`.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use arrow_schema::{DataType, Field, FieldRef, Schema, SchemaRef};
use async_trait::async_trait;
use bytes::Bytes;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::{Result as DataFusionResult, ScalarValue, Statistics};
use datafusion::config::TableParquetOptions;
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::parquet::ParquetRowSelection;
use datafusion::datasource::physical_plan::{
    FileGroup, FileScanConfigBuilder, ParquetFileReaderFactory, ParquetSource,
};
use datafusion::datasource::source::DataSourceExec;
use datafusion::datasource::table_schema::TableSchema;
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use futures::future::{BoxFuture, FutureExt, ready, try_join_all};
use parquet::arrow::arrow_reader::ArrowReaderOptions;
use parquet::arrow::async_reader::AsyncFileReader;
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::ParquetMetaData;
use rayon::prelude::*;

use super::column_case::{IgnoreCase, find_column};
use super::labels::ColumnLabels;
use super::merged_type::merged_type;
use super::parquet_statistics::{table_statistics, without_unsafe_bounds};
use super::partition_columns::PartitionColumns;
use crate::column::arrow::decode_labels;
use crate::delta::{self, DataFile, live_rows};
use crate::error::{Error, Result};
use crate::runtime::{Resources, check_cancelled, thread_pool};
use crate::store::{self, FILE_URL_COLUMN, FileEntry, Location};

/// Parquet files whose footers have been read, and whose schemas are merged into one.
#[derive(Debug)]
pub struct ParquetTable {
    /// The columns in the files, and then the partition columns.
    schema: TableSchema,
    /// For each of the table's columns, its index in `schema`.
    column_order: Vec<usize>,
    readers: Arc<ReaderFactory>,
    /// Whether some file spells a column in another case than the table does.
    has_other_spellings: bool,
    /// For each file, its value of each partition column.
    partition_values: Vec<Vec<ScalarValue>>,
    /// Gathered when a join first asks for them.
    statistics: OnceLock<Statistics>,
}

/// Calls `open` for each of `files`, on a thread for each core.
fn open_each<F: Sync, T: Send>(
    files: &[F],
    open: impl Fn(&F) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let pool = thread_pool(Resources::default().threads.min(files.len()))?;
    pool.install(|| files.par_iter().map(&open).collect())
}

impl ParquetTable {
    /// Reads the footers of `entries`, which are the files that `inputs` name. Fails if two files
    /// give one column different types.
    pub fn open(inputs: &[String], entries: &[FileEntry]) -> Result<Self> {
        let files = open_each(entries, ParquetFile::open)?;
        let fields = merge_schemas(&files)?;
        let names: HashSet<_> = fields.iter().map(|field| field.name().as_str()).collect();
        let has_other_spellings = files
            .iter()
            .flat_map(ParquetFile::column_names)
            .any(|name| !names.contains(name));
        let partitions = PartitionColumns::infer(inputs, entries, &fields)?;
        let schema = TableSchema::builder(Arc::new(Schema::new(fields)))
            .with_table_partition_cols(partitions.fields)
            .build();
        Ok(Self {
            column_order: (0..schema.table_schema().fields().len()).collect(),
            schema,
            readers: Arc::new(ReaderFactory { files }),
            has_other_spellings,
            partition_values: partitions.values_by_file,
            statistics: OnceLock::new(),
        })
    }

    /// Reads the footers of a Delta table's files.
    pub fn of_delta(table: &delta::Table) -> Result<Self> {
        let partition_by = table.definition.partition_by();
        let read_footer = |file: &DataFile| table.read_footer(file);
        Self::with_schema(&table.schema, partition_by, &table.files, read_footer)
    }

    /// A table whose columns are known. A file may lack some, or store them in narrower types.
    pub fn with_schema(
        schema: &Schema,
        partition_by: &[String],
        files: &[DataFile],
        read_footer: impl Fn(&DataFile) -> Result<ParquetMetaData> + Sync,
    ) -> Result<Self> {
        let mut stored = schema.fields().to_vec();
        let mut partition_fields = Vec::new();
        for name in partition_by {
            let is_named = |field: &FieldRef| field.name().to_lowercase() == name.to_lowercase();
            partition_fields.extend(stored.extract_if(.., |field| is_named(field)));
        }
        let open = |file: &DataFile| -> Result<_> {
            check_cancelled()?;
            let opened = ParquetFile {
                entry: file.entry.clone(),
                footer: Arc::new(without_unsafe_bounds(read_footer(file)?)?),
                deleted_rows: Arc::clone(&file.deleted_rows),
            };
            Ok((opened, typed_partition_values(file, &partition_fields)?))
        };
        let (files, partition_values) = open_each(files, open)?.into_iter().unzip();

        let scanned = TableSchema::builder(Arc::new(Schema::new(stored)))
            .with_table_partition_cols(partition_fields)
            .build();
        let index_of = |field: &FieldRef| scanned.table_schema().index_of(field.name()).ok();
        Ok(Self {
            column_order: schema.fields().iter().filter_map(index_of).collect(),
            schema: scanned,
            readers: Arc::new(ReaderFactory { files }),
            has_other_spellings: false,
            statistics: OnceLock::new(),
            partition_values,
        })
    }

    /// Adds a last column with the URL of each row's file.
    pub fn with_file_url(mut self) -> Self {
        self.column_order
            .push(self.schema.table_schema().fields().len());
        let mut fields = self.schema.table_partition_cols().to_vec();
        fields.push(Arc::new(Field::new(FILE_URL_COLUMN, DataType::Utf8, true)));
        self.schema = TableSchema::builder(self.schema.file_schema().clone())
            .with_table_partition_cols(fields)
            .build();
        for (file, values) in self.readers.files.iter().zip(&mut self.partition_values) {
            values.push(file.entry.location.url().into());
        }
        self
    }

    /// The labels that the first file gives its columns.
    pub(super) fn labels(&self) -> ColumnLabels {
        let footer = self
            .readers
            .files
            .first()
            .map(|it| it.footer.file_metadata());
        footer.map(decode_labels).unwrap_or_default()
    }

    /// The number of rows, according to the footers.
    pub fn row_count(&self) -> u64 {
        self.readers.files.iter().map(ParquetFile::row_count).sum()
    }

    /// The files as DataFusion lists them, each with its index in place of a path.
    fn file_group(&self) -> FileGroup {
        let mut group = Vec::new();
        for (index, file) in self.readers.files.iter().enumerate() {
            let mut listed = PartitionedFile::new(index.to_string(), file.entry.size.unwrap_or(0));
            if !file.deleted_rows.is_empty() {
                let rows = live_rows(&file.deleted_rows, file.stored_row_count());
                listed = listed.with_extension(ParquetRowSelection::new(rows));
            }
            group.push(listed.with_partition_values(self.partition_values[index].clone()));
        }
        FileGroup::new(group)
    }
}

fn typed_partition_values(file: &DataFile, fields: &[FieldRef]) -> Result<Vec<ScalarValue>> {
    let mut values = Vec::new();
    for (text, field) in file.partition_values.iter().zip(fields) {
        let value = ScalarValue::Utf8(text.clone()).cast_to(field.data_type());
        let value = value.map_err(|cause| Error::data(cause.to_string()).in_column(field.name()));
        values.push(value.map_err(|error| error.in_source(&file.entry.location))?);
    }
    Ok(values)
}

/// The columns of all the files, in the order and the spelling in which they first appear.
fn merge_schemas(files: &[ParquetFile]) -> Result<Vec<Field>> {
    let mut merged: Vec<Field> = Vec::new();
    for file in files {
        let fields = file.fields()?;
        for field in &fields {
            let Some(earlier) = find_column(field.name(), &fields, &merged) else {
                merged.push(field.clone());
                continue;
            };
            if earlier.data_type() == field.data_type() {
                continue;
            }
            let Some(data_type) = merged_type(earlier.data_type(), field.data_type()) else {
                let message = format!(
                    "it is {} here and {} in an earlier file",
                    field.data_type(),
                    earlier.data_type()
                );
                return Err(Error::data(message)
                    .in_source(&file.entry.location)
                    .in_column(field.name())
                    .with_help("read the two kinds of file apart, and join them with UNION ALL"));
            };
            let index = merged
                .element_offset(earlier)
                .expect("it was found among them");
            merged[index].set_data_type(data_type);
        }
    }
    Ok(merged)
}

#[async_trait]
impl TableProvider for ParquetTable {
    fn schema(&self) -> SchemaRef {
        let scanned = self.schema.table_schema().fields();
        let fields = self
            .column_order
            .iter()
            .map(|&index| scanned[index].clone());
        Arc::new(Schema::new(Vec::from_iter(fields)))
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        let footers = self.readers.files.iter().map(|file| &*file.footer);
        let gather = || table_statistics(&self.schema(), footers);
        Some(self.statistics.get_or_init(gather).clone())
    }

    async fn scan(
        &self,
        _session: &dyn Session,
        projection: Option<&[usize]>,
        _filters: &[Expr],
        limit: Option<usize>,
    ) -> DataFusionResult<Arc<dyn ExecutionPlan>> {
        let mut options = TableParquetOptions::default();
        options.global.coerce_int96 = "us".parse().ok();
        // Our functions read plain string arrays, so string views would only be copied again.
        options.global.schema_force_view_types = false;
        // The footers were read without their page indexes.
        options.global.enable_page_index = false;
        let source = ParquetSource::new(self.schema.clone())
            .with_table_parquet_options(options)
            .with_parquet_file_reader_factory(self.readers.clone());

        let mut statistics = Statistics::new_unknown(self.schema.table_schema());
        statistics.num_rows = Precision::Inexact(self.row_count() as usize);

        let projection = match projection {
            Some(columns) => columns.iter().map(|&it| self.column_order[it]).collect(),
            None => self.column_order.clone(),
        };
        // The scan needs a store's URL, but every byte comes through the reader factory.
        let unused_store = ObjectStoreUrl::local_filesystem();
        let config = FileScanConfigBuilder::new(unused_store, Arc::new(source))
            .with_file_group(self.file_group())
            .with_statistics(statistics)
            .with_expr_adapter(self.has_other_spellings.then(|| Arc::new(IgnoreCase) as _))
            .with_projection_indices(Some(projection))?
            .with_limit(limit)
            .build();
        Ok(DataSourceExec::from_data_source(config))
    }
}

/// Gives DataFusion a reader for each file. DataFusion knows a file only by its index in `files`,
/// so it needs no object store of its own.
#[derive(Debug)]
struct ReaderFactory {
    files: Vec<ParquetFile>,
}

impl ParquetFileReaderFactory for ReaderFactory {
    fn create_reader(
        &self,
        _partition: usize,
        listed: PartitionedFile,
        _metadata_size_hint: Option<usize>,
        _metrics: &ExecutionPlanMetricsSet,
    ) -> DataFusionResult<Box<dyn AsyncFileReader + Send>> {
        let index: Option<usize> = listed.path().as_ref().parse().ok();
        match index.and_then(|index| self.files.get(index)) {
            Some(file) => Ok(Box::new(file.clone())),
            None => Err(ParquetError::General(format!("no file {}", listed.path())).into()),
        }
    }
}

#[derive(Clone, Debug)]
struct ParquetFile {
    entry: FileEntry,
    footer: Arc<ParquetMetaData>,
    deleted_rows: Arc<[u64]>,
}

impl ParquetFile {
    fn open(entry: &FileEntry) -> Result<Self> {
        check_cancelled()?;
        Ok(Self {
            entry: entry.clone(),
            footer: Arc::new(without_unsafe_bounds(store::parquet::read_metadata(
                entry,
            )?)?),
            deleted_rows: Arc::default(),
        })
    }

    fn row_count(&self) -> u64 {
        self.stored_row_count() - self.deleted_rows.len() as u64
    }

    fn stored_row_count(&self) -> u64 {
        self.footer.file_metadata().num_rows().max(0) as u64
    }

    fn column_names(&self) -> impl Iterator<Item = &str> {
        let root = self.footer.file_metadata().schema_descr().root_schema();
        root.get_fields().iter().map(|field| field.name())
    }

    /// The file's columns, by Parquet's own types. The Arrow schema in the footer is ignored, since
    /// it could make equal columns of two files look different.
    fn fields(&self) -> Result<Vec<Field>> {
        let schema = store::parquet::arrow_schema(&self.entry, &self.footer)?;
        let nullable = |field: &FieldRef| Field::new(field.name(), field.data_type().clone(), true);
        Ok(schema.fields().iter().map(nullable).collect())
    }
}

impl AsyncFileReader for ParquetFile {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, ParquetResult<Bytes>> {
        read_range(self.entry.location.clone(), range).boxed()
    }

    fn get_byte_ranges(
        &mut self,
        ranges: Vec<Range<u64>>,
    ) -> BoxFuture<'_, ParquetResult<Vec<Bytes>>> {
        let reads = ranges
            .into_iter()
            .map(|range| read_range(self.entry.location.clone(), range));
        try_join_all(reads).boxed()
    }

    fn get_metadata<'a>(
        &'a mut self,
        _options: Option<&'a ArrowReaderOptions>,
    ) -> BoxFuture<'a, ParquetResult<Arc<ParquetMetaData>>> {
        ready(Ok(self.footer.clone())).boxed()
    }
}

/// Reads on one of Tokio's blocking threads, since `store` blocks.
async fn read_range(location: Location, range: Range<u64>) -> ParquetResult<Bytes> {
    let task = tokio::task::spawn_blocking(move || location.read_range(range));
    let bytes = task
        .await
        .map_err(|cause| ParquetError::External(cause.into()))?;
    bytes.map_err(|cause| ParquetError::External(cause.into()))
}
