//! Does `delta_kernel`'s I/O through our own stores, on the calling thread.
//!
//! The kernel's default engine needs an `ObjectStore`, which HDFS is not, and a runtime of its own.
//! This one reads each file of the log whole. It writes nothing: what the kernel puts is kept in
//! memory, for `commit::delta` to store.

use std::iter;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use delta_kernel::arrow::json::ReaderBuilder;
use delta_kernel::engine::arrow_conversion::TryFromArrow;
use delta_kernel::engine::arrow_data::EngineDataArrowExt;
use delta_kernel::engine::arrow_expression::ArrowEvaluationHandler;
use delta_kernel::engine::{arrow_utils, reader_options, writer_options};
use delta_kernel::schema::{SchemaRef, StructType};
use delta_kernel::{
    Engine, EngineData, EvaluationHandler, FileDataReadResultIterator, FileMeta, FileSize,
    FileSlice, FilteredEngineData, JsonHandler, KernelError, KernelResult, KernelResultIterator,
    KernelResultIteratorStatic, ParquetFooter, ParquetHandler, PredicateRef, StorageHandler,
};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use url::Url;

use super::actions::{decode_path, encode_path};
use super::folder::TableFolder;
use crate::error::Error;
use crate::runtime::{check_cancelled, lock};

/// The kernel knows every table by this URL, so a table's real path is never escaped or parsed.
pub const ROOT_URL: &str = "table://root/";

/// The kernel's access to one table. It is cheap to clone.
#[derive(Clone)]
pub struct LogEngine {
    pub folder: TableFolder,
    /// Each file's path from the table's folder, and its bytes, in the order of writing.
    written: Arc<Mutex<Vec<(String, Bytes)>>>,
}

impl LogEngine {
    pub fn new(folder: &TableFolder) -> Self {
        Self {
            folder: folder.clone(),
            written: Arc::default(),
        }
    }

    /// The files that the kernel has written since the last call.
    pub fn take_written(&self) -> Vec<(String, Bytes)> {
        std::mem::take(&mut lock(&self.written))
    }

    /// One of the kernel's errors as one of ours.
    pub fn error(&self, error: KernelError) -> Error {
        let error = without_backtrace(error);
        if let KernelError::GenericError { source } = &error
            && let Some(ours) = source.downcast_ref::<Error>()
        {
            return ours.clone();
        }
        let table = self.folder.location.to_string();
        let cause = error.to_string().replace(ROOT_URL, &format!("{table}/"));
        Error::data(format!("cannot read this Delta table: {cause}")).in_source(table)
    }

    fn read(&self, url: &Url) -> KernelResult<Bytes> {
        check_cancelled().map_err(wrap)?;
        let file = self.folder.resolve(log_path(url)).map_err(wrap)?;
        let bytes = self.folder.read(&file);
        let bytes = bytes.map_err(|cause| wrap(Error::io(format_args!("read {file}"), cause)))?;
        bytes.ok_or_else(|| KernelError::FileNotFound(file.to_string()))
    }

    /// The batches that `decode` makes of each file. A file is read only when its turn comes.
    fn read_each(
        &self,
        files: &[FileMeta],
        schema: SchemaRef,
        decode: fn(Bytes, SchemaRef, String) -> KernelResult<FileDataReadResultIterator>,
    ) -> FileDataReadResultIterator {
        let engine = self.clone();
        let urls: Vec<_> = files.iter().map(|file| file.location.clone()).collect();
        Box::new(urls.into_iter().flat_map(move |url| {
            let bytes = engine.read(&url);
            let batches = bytes.and_then(|bytes| decode(bytes, schema.clone(), url.into()));
            batches.unwrap_or_else(|error| Box::new(iter::once(Err(error))))
        }))
    }

    fn write(&self, url: &Url, bytes: Vec<u8>) -> FileSize {
        let size = bytes.len() as FileSize;
        let relative = decode_path(log_path(url)).into_owned();
        lock(&self.written).push((relative, bytes.into()));
        size
    }
}

/// `url` as the log would have it: relative, if it lies in the table.
pub fn log_path(url: &Url) -> &str {
    url.as_str().strip_prefix(ROOT_URL).unwrap_or(url.as_str())
}

/// The kernel wraps its errors when `RUST_BACKTRACE` is set.
pub fn without_backtrace(error: KernelError) -> KernelError {
    match error {
        KernelError::Backtraced { source, .. } => without_backtrace(*source),
        error => error,
    }
}

/// Carries one of our errors through the kernel.
fn wrap(error: Error) -> KernelError {
    KernelError::GenericError {
        source: Box::new(error),
    }
}

fn unsupported<T>() -> KernelResult<T> {
    Err(KernelError::unsupported("this engine changes no table"))
}

impl Engine for LogEngine {
    fn evaluation_handler(&self) -> Arc<dyn EvaluationHandler> {
        Arc::new(ArrowEvaluationHandler)
    }

    fn storage_handler(&self) -> Arc<dyn StorageHandler> {
        Arc::new(self.clone())
    }

    fn json_handler(&self) -> Arc<dyn JsonHandler> {
        Arc::new(self.clone())
    }

    fn parquet_handler(&self) -> Arc<dyn ParquetHandler> {
        Arc::new(self.clone())
    }
}

impl StorageHandler for LogEngine {
    fn list_from(&self, start: &Url) -> KernelResult<KernelResultIteratorStatic<FileMeta>> {
        let start = decode_path(log_path(start));
        let (folder, _) = start.rsplit_once('/').unwrap_or_default();
        let listed = self.folder.list(folder).map_err(|cause| {
            let folder = self.folder.location.join(folder);
            wrap(Error::io(format_args!("list {folder}"), cause))
        })?;
        let mut files = Vec::new();
        for file in listed.iter().filter(|file| *file.relative > *start) {
            let url = Url::parse(&format!("{ROOT_URL}{}", encode_path(&file.relative)))?;
            files.push(Ok(FileMeta::new(url, file.modified_millis, file.size)));
        }
        Ok(Box::new(files.into_iter()))
    }

    fn read_files(&self, files: Vec<FileSlice>) -> KernelResult<KernelResultIteratorStatic<Bytes>> {
        let engine = self.clone();
        Ok(Box::new(files.into_iter().map(move |(url, range)| {
            let bytes = engine.read(&url)?;
            let range = range.unwrap_or(0..u64::MAX);
            let end = range.end.min(bytes.len() as u64);
            Ok(bytes.slice(range.start.min(end) as usize..end as usize))
        })))
    }

    fn head(&self, url: &Url) -> KernelResult<FileMeta> {
        let written = lock(&self.written).clone();
        let bytes = match written.into_iter().find(|(path, _)| path == log_path(url)) {
            Some((_, bytes)) => bytes,
            None => self.read(url)?,
        };
        Ok(FileMeta::new(url.clone(), 0, bytes.len() as FileSize))
    }

    fn put(&self, _url: &Url, _bytes: Bytes, _overwrite: bool) -> KernelResult<()> {
        unsupported()
    }

    fn copy_atomic(&self, _from: &Url, _to: &Url) -> KernelResult<()> {
        unsupported()
    }

    fn delete(&self, _url: &Url) -> KernelResult<()> {
        unsupported()
    }
}

impl JsonHandler for LogEngine {
    fn parse_json(
        &self,
        strings: Box<dyn EngineData>,
        schema: SchemaRef,
    ) -> KernelResult<Box<dyn EngineData>> {
        arrow_utils::parse_json(strings, schema)
    }

    fn read_json_files(
        &self,
        files: &[FileMeta],
        schema: SchemaRef,
        _predicate: Option<PredicateRef>,
    ) -> KernelResult<FileDataReadResultIterator> {
        Ok(self.read_each(files, schema, decode_json))
    }

    fn write_json_file(
        &self,
        url: &Url,
        rows: KernelResultIterator<'_, FilteredEngineData>,
        _overwrite: bool,
    ) -> KernelResult<FileSize> {
        Ok(self.write(url, arrow_utils::to_json_bytes(rows)?))
    }
}

impl ParquetHandler for LogEngine {
    fn read_parquet_files(
        &self,
        files: &[FileMeta],
        schema: SchemaRef,
        _predicate: Option<PredicateRef>,
    ) -> KernelResult<FileDataReadResultIterator> {
        Ok(self.read_each(files, schema, decode_parquet))
    }

    fn write_parquet_file(
        &self,
        url: Url,
        batches: KernelResultIteratorStatic<Box<dyn EngineData>>,
    ) -> KernelResult<FileSize> {
        let mut batches = batches.map(EngineDataArrowExt::try_into_record_batch);
        let first = batches.next().ok_or(KernelError::MissingMetadata)??;
        let options = writer_options();
        let mut writer = ArrowWriter::try_new_with_options(Vec::new(), first.schema(), options)?;
        for batch in iter::once(Ok(first)).chain(batches) {
            writer.write(&batch?)?;
        }
        Ok(self.write(&url, writer.into_inner()?))
    }

    fn read_parquet_footer(&self, file: &FileMeta) -> KernelResult<ParquetFooter> {
        let footer = ArrowReaderMetadata::load(&self.read(&file.location)?, reader_options())?;
        let schema = Arc::new(StructType::try_from_arrow(footer.schema().as_ref())?);
        Ok(ParquetFooter { schema })
    }
}

fn decode_json(
    bytes: Bytes,
    schema: SchemaRef,
    url: String,
) -> KernelResult<FileDataReadResultIterator> {
    let order = arrow_utils::build_json_reorder_indices(&schema)?;
    let reader = ReaderBuilder::new(Arc::new(arrow_utils::json_arrow_schema(&schema)?))
        .with_coerce_primitive(true)
        .build(std::io::Cursor::new(bytes))?;
    Ok(Box::new(reader.map(move |batch| {
        let batch = arrow_utils::fixup_json_read(batch?, &order, &url)?;
        Ok(Box::new(batch) as _)
    })))
}

fn decode_parquet(
    bytes: Bytes,
    schema: SchemaRef,
    url: String,
) -> KernelResult<FileDataReadResultIterator> {
    let footer = ArrowReaderMetadata::load(&bytes, reader_options())?;
    let (order, projection) = arrow_utils::parquet_read_plan(&schema, &footer)?;
    let mut builder = ParquetRecordBatchReaderBuilder::new_with_metadata(bytes, footer);
    if let Some(projection) = projection {
        builder = builder.with_projection(projection);
    }
    Ok(Box::new(builder.build()?.map(move |batch| {
        let batch =
            arrow_utils::fixup_parquet_read(batch?, &order, None, Some(&url), Some(&schema))?;
        Ok(Box::new(batch) as _)
    })))
}
