//! Parquet files and Hive-style datasets as a table for SQL, wherever they are stored.
//!
//! Every footer is read, so a column that only some files have is null in the others and not lost.
//! A partition column is a number or a date only if each value prints back as its folder spells it.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_schema::{DataType, Field, Schema, SchemaRef, TimeUnit};
use async_trait::async_trait;
use bytes::Bytes;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::stats::Precision;
use datafusion::common::{Result as Planned, ScalarValue, Statistics};
use datafusion::datasource::listing::PartitionedFile;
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
use parquet::arrow::parquet_to_arrow_schema;
use parquet::basic::Type as Physical;
use parquet::errors::{ParquetError, Result as Fetched};
use parquet::file::metadata::ParquetMetaData;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::store::{self, Entry, Location, hive};

#[derive(Debug)]
pub struct ParquetTable {
    schema: TableSchema,
    files: Arc<Files>,
    /// Each file's partition values.
    partitions: Vec<Vec<ScalarValue>>,
}

/// DataFusion knows a file by its index here, so it needs no store of its own.
#[derive(Debug)]
struct Files(Vec<File>);

#[derive(Clone, Debug)]
struct File {
    entry: Entry,
    footer: Arc<ParquetMetaData>,
}

impl ParquetTable {
    /// `entries` are the files that `inputs` name.
    pub fn open(inputs: &[String], entries: &[Entry]) -> Result<Self> {
        let open = |entry: &Entry| {
            check_cancelled()?;
            Ok(File {
                entry: entry.clone(),
                footer: Arc::new(store::parquet::read_metadata(entry)?),
            })
        };
        let files: Vec<_> = entries.par_iter().map(open).collect::<Result<_>>()?;
        let mut fields: Vec<Field> = Vec::new();
        for file in &files {
            for field in file.fields()? {
                match fields.iter().find(|known| known.name() == field.name()) {
                    None => fields.push(field),
                    Some(known) if known.data_type() == field.data_type() => {}
                    Some(known) => {
                        let (here, before) = (field.data_type(), known.data_type());
                        return Err(Error::data(format!(
                            "it is {here} here and {before} in an earlier file"
                        ))
                        .in_source(&file.entry.location)
                        .in_column(field.name())
                        .with_help(
                            "read the two kinds of file apart, and join them with UNION ALL",
                        ));
                    }
                }
            }
        }

        let roots: Vec<_> = inputs
            .iter()
            .map(|input| root(input))
            .collect::<Result<_>>()?;
        let folders: Vec<_> = entries
            .iter()
            .map(|entry| folder_values(entry.location.path(), &roots))
            .collect();
        let (mut partition_fields, mut partitions) =
            (Vec::<Field>::new(), vec![Vec::new(); files.len()]);
        for (name, _) in folders.iter().flatten() {
            if fields
                .iter()
                .chain(&partition_fields)
                .any(|known| known.name().eq_ignore_ascii_case(name))
            {
                continue;
            }
            let text_of =
                |folder: &FolderValues| folder.iter().find(|(known, _)| known == name)?.1.clone();
            let values = typed(folders.iter().map(text_of).collect());
            partition_fields.push(Field::new(name, values[0].data_type(), true));
            partitions
                .iter_mut()
                .zip(values)
                .for_each(|(row, value)| row.push(value));
        }
        let schema = TableSchema::builder(Arc::new(Schema::new(fields)))
            .with_table_partition_cols(partition_fields);
        Ok(Self {
            schema: schema.build(),
            files: Arc::new(Files(files)),
            partitions,
        })
    }

    pub fn rows(&self) -> u64 {
        self.files
            .0
            .iter()
            .map(|file| file.footer.file_metadata().num_rows().max(0) as u64)
            .sum()
    }
}

type FolderValues = Vec<(String, Option<String>)>;

/// The part of `input` before any wildcard. As in Spark, only folders below it are partitions.
pub fn root(input: &str) -> Result<PathBuf> {
    let is_plain = |part: &&std::ffi::OsStr| !part.to_string_lossy().contains(['*', '?', '[']);
    Ok(Location::parse(input)?
        .path()
        .iter()
        .take_while(is_plain)
        .collect())
}

fn folder_values(file: &Path, roots: &[PathBuf]) -> FolderValues {
    hive::partitions(
        roots
            .iter()
            .find_map(|root| file.strip_prefix(root).ok())
            .unwrap_or(file),
    )
}

fn typed(texts: Vec<Option<String>>) -> Vec<ScalarValue> {
    let any_value = texts.iter().any(Option::is_some);
    let texts: Vec<_> = texts.into_iter().map(ScalarValue::Utf8).collect();
    let as_type = |kind: DataType| {
        let keeps = |text: &ScalarValue| {
            text.cast_to(&kind).ok().filter(|value| {
                value
                    .cast_to(&DataType::Utf8)
                    .is_ok_and(|back| back == *text)
            })
        };
        texts.iter().map(keeps).collect::<Option<Vec<_>>>()
    };
    let kinds = [DataType::Int32, DataType::Int64, DataType::Date32];
    kinds
        .into_iter()
        .find_map(as_type)
        .filter(|_| any_value)
        .unwrap_or(texts)
}

impl File {
    /// By Parquet's own types. Arrow's hints in the footer would make equal columns differ.
    fn fields(&self) -> Result<Vec<Field>> {
        let descriptor = self.footer.file_metadata().schema_descr();
        let schema = parquet_to_arrow_schema(descriptor, None);
        let schema = schema.map_err(|cause| store::parquet::damaged(&self.entry, cause))?;
        let fields = schema
            .fields()
            .iter()
            .zip(descriptor.root_schema().get_fields())
            .map(|(field, stored)| {
                let kind = if stored.is_primitive() && stored.get_physical_type() == Physical::INT96
                {
                    // Spark's own timestamps, which are instants in microseconds.
                    DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
                } else {
                    field.data_type().clone()
                };
                Field::new(field.name(), kind, true)
            });
        Ok(fields.collect())
    }
}

#[async_trait]
impl TableProvider for ParquetTable {
    fn schema(&self) -> SchemaRef {
        self.schema.table_schema().clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    async fn scan(
        &self,
        _: &dyn Session,
        projection: Option<&[usize]>,
        _: &[Expr],
        limit: Option<usize>,
    ) -> Planned<Arc<dyn ExecutionPlan>> {
        let files =
            self.files
                .0
                .iter()
                .zip(&self.partitions)
                .enumerate()
                .map(|(at, (file, values))| {
                    PartitionedFile::new(at.to_string(), file.entry.size.unwrap_or(0))
                        .with_partition_values(values.clone())
                });
        let mut options = datafusion::config::TableParquetOptions::default();
        options.global.coerce_int96 = "us".parse().ok();
        // The footers at hand were read without their page indexes.
        options.global.enable_page_index = false;
        let source = ParquetSource::new(self.schema.clone())
            .with_table_parquet_options(options)
            .with_parquet_file_reader_factory(self.files.clone());
        let num_rows = Precision::Inexact(self.rows() as usize);
        let scan = FileScanConfigBuilder::new(ObjectStoreUrl::local_filesystem(), Arc::new(source))
            .with_file_group(FileGroup::new(files.collect()))
            .with_statistics(Statistics {
                num_rows,
                ..Statistics::new_unknown(&self.schema())
            })
            .with_projection_indices(projection.map(<[usize]>::to_vec))?
            .with_limit(limit);
        Ok(DataSourceExec::from_data_source(scan.build()))
    }
}

impl ParquetFileReaderFactory for Files {
    fn create_reader(
        &self,
        _: usize,
        file: PartitionedFile,
        _: Option<usize>,
        _: &ExecutionPlanMetricsSet,
    ) -> Planned<Box<dyn AsyncFileReader + Send>> {
        let known = file
            .path()
            .as_ref()
            .parse()
            .ok()
            .and_then(|at: usize| self.0.get(at));
        let known =
            known.ok_or_else(|| ParquetError::General(format!("no file {}", file.path())))?;
        Ok(Box::new(known.clone()))
    }
}

impl AsyncFileReader for File {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, Fetched<Bytes>> {
        fetch(self.entry.location.clone(), range).boxed()
    }

    fn get_byte_ranges(&mut self, ranges: Vec<Range<u64>>) -> BoxFuture<'_, Fetched<Vec<Bytes>>> {
        try_join_all(
            ranges
                .into_iter()
                .map(|range| fetch(self.entry.location.clone(), range)),
        )
        .boxed()
    }

    fn get_metadata<'a>(
        &'a mut self,
        _: Option<&'a ArrowReaderOptions>,
    ) -> BoxFuture<'a, Fetched<Arc<ParquetMetaData>>> {
        ready(Ok(self.footer.clone())).boxed()
    }
}

async fn fetch(location: Location, range: Range<u64>) -> Fetched<Bytes> {
    let read = tokio::task::spawn_blocking(move || location.read_range(range)).await;
    read.map_err(|cause| ParquetError::External(cause.into()))?
        .map_err(|cause| ParquetError::External(cause.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_partition_value_keeps_its_spelling() {
        let kind = |texts: &[&str]| {
            typed(
                texts
                    .iter()
                    .map(|text| Some(text.to_string()))
                    .chain([None])
                    .collect(),
            )[0]
            .data_type()
        };
        assert_eq!(kind(&["7", "-3"]), DataType::Int32);
        assert_eq!(kind(&["7", "5000000000"]), DataType::Int64);
        assert_eq!(kind(&["2024-02-29"]), DataType::Date32);
        assert_eq!(
            [kind(&["7", "007"]), kind(&["2024-2-3"]), kind(&[])],
            [const { DataType::Utf8 }; 3]
        );
    }
}
