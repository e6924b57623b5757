//! A Parquet file whose footer has been read: one of a table's, or the one that holds the new rows.

use std::fs::File;
use std::io::{self, Cursor};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use bytes::Bytes;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ArrowReaderOptions};
use parquet::basic::{ColumnOrder, SortOrder, Type as ParquetType};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::statistics::Statistics;

use crate::column::{Field, FileColumns};
use crate::commit::StoredFile;
use crate::error::{Error, Result};
use crate::runtime::{KB, MB, Resources, check_cancelled, in_order};
use crate::store::parquet::{
    arrow_schema, corrupt_file_error, fields, file_columns, read_metadata,
};
use crate::store::{FileEntry, Location};

/// Ranges that lie closer than this are fetched in one request.
const MAX_SKIPPED_BYTES: u64 = 64 * KB as u64;
/// The footers of so many files are read side by side, and held until they are used...
const MAX_OPENED_FILES: usize = 64;
/// ...unless the files add up to more than this, since a footer grows with its file.
const MAX_OPENED_BYTES: u64 = 256 * MB as u64;

/// A file that several threads can read at once.
pub struct ParquetFile {
    pub entry: FileEntry,
    /// `Some` for a file without a name. Its `entry` then only serves messages.
    temp_file: Option<File>,
    pub metadata: ArrowReaderMetadata,
    /// The name of each of its table's partition columns, and the value that all its rows have.
    pub partition: Vec<(String, Option<String>)>,
    /// For each top-level column, its name in lower case and the indices of its leaves.
    roots: Vec<(String, Range<usize>)>,
}

impl ParquetFile {
    /// Opens a file of a table that is partitioned by `partition_by`.
    pub fn open(stored: &StoredFile, partition_by: &[String]) -> Result<Self> {
        let mut file = Self::new(stored.entry.clone(), read_metadata(&stored.entry)?)?;
        let values = stored.partition_values.iter().cloned();
        file.partition = partition_by.iter().cloned().zip(values).collect();
        Ok(file)
    }

    /// Opens a temporary file.
    pub fn temporary(temp_file: File, resources: &Resources) -> Result<Self> {
        let entry = FileEntry {
            location: Location::local(&resources.temp_dir),
            size: Some(temp_file.len()),
        };
        let footer = ParquetMetaDataReader::new().parse_and_finish(&temp_file);
        let footer = footer.map_err(|cause| corrupt_file_error(&entry, cause))?;
        let mut file = Self::new(entry, footer)?;
        file.temp_file = Some(temp_file);
        Ok(file)
    }

    fn new(entry: FileEntry, footer: ParquetMetaData) -> Result<Self> {
        if !is_consistent(&footer, entry.size.unwrap_or(0)) {
            let cause = "its footer has offsets or counts that cannot be right";
            return Err(corrupt_file_error(&entry, cause));
        }
        let descriptor = footer.file_metadata().schema_descr();
        let nodes = descriptor.root_schema().get_fields().iter();
        let mut roots: Vec<_> = nodes.map(|it| (it.name().to_lowercase(), 0..0)).collect();
        for leaf in 0..descriptor.num_columns() {
            let (_, leaves) = &mut roots[descriptor.get_column_root_idx(leaf)];
            *leaves = leaf - leaves.len()..leaf + 1;
        }
        let schema = Arc::new(arrow_schema(&entry, &footer)?);
        if schema.fields().len() != roots.len() {
            return Err(corrupt_file_error(&entry, "a group has no columns"));
        }
        let options = ArrowReaderOptions::new().with_schema(schema);
        let metadata = ArrowReaderMetadata::try_new(Arc::new(footer), options);
        Ok(Self {
            metadata: metadata.map_err(|cause| corrupt_file_error(&entry, cause))?,
            entry,
            temp_file: None,
            partition: Vec::new(),
            roots,
        })
    }

    pub fn footer(&self) -> &ParquetMetaData {
        self.metadata.metadata()
    }

    /// Its columns, with their labels.
    pub fn fields(&self) -> Result<Vec<Field>> {
        fields(&self.entry, self.footer())
    }

    /// Its columns, and how it stores them. Fails if fastetl cannot store one in the same way.
    pub fn columns(&self) -> Result<FileColumns> {
        file_columns(&self.entry, self.footer())
    }

    /// The number of rows.
    pub fn rows(&self) -> u64 {
        self.row_groups().last().map_or(0, |(_, rows)| rows.end)
    }

    /// The index of each row group that has rows, and their numbers in the file.
    pub fn row_groups(&self) -> impl Iterator<Item = (usize, Range<u64>)> {
        let mut end = 0;
        let ranges = self.footer().row_groups().iter().map(move |row_group| {
            let start = end;
            end += row_group.num_rows() as u64;
            start..end
        });
        ranges.enumerate().filter(|(_, rows)| !rows.is_empty())
    }

    /// The index of the top-level column `name`. As in Spark, case does not matter.
    pub fn root(&self, name: &str) -> Option<usize> {
        let name = name.to_lowercase();
        self.roots.iter().position(|(root, _)| *root == name)
    }

    /// The leaves of the top-level column at `root`. A flat column has one.
    pub fn leaves(&self, root: usize) -> Range<usize> {
        self.roots[root].1.clone()
    }

    pub fn chunk(&self, row_group: usize, leaf: usize) -> &ColumnChunkMetaData {
        self.footer().row_group(row_group).column(leaf)
    }

    /// False if the statistics show that the column at `root` holds nothing but nulls.
    pub fn may_have_values(&self, root: usize) -> bool {
        let data_type = self.metadata.schema().field(root).data_type();
        if data_type.is_null() {
            return false;
        }
        self.row_groups().any(|(row_group, rows)| {
            let statistics = self.chunk(row_group, self.leaves(root).start).statistics();
            let nulls = statistics.and_then(Statistics::null_count_opt);
            data_type.is_nested() || nulls != Some(rows.end - rows.start)
        })
    }

    /// Whether the footer says that a leaf's values were compared as its type defines, as ours do.
    pub fn has_type_order(&self, leaf: usize) -> bool {
        let order = self.footer().file_metadata().column_order(leaf);
        matches!(order, ColumnOrder::TYPE_DEFINED_ORDER(_))
    }

    /// A chunk's statistics, unless their bounds may be in another order than that of its type.
    pub fn statistics(&self, row_group: usize, leaf: usize) -> Option<&Statistics> {
        let chunk = self.chunk(row_group, leaf);
        let statistics = chunk.statistics()?;
        let has_type_order = self.has_type_order(leaf) && !statistics.is_min_max_deprecated();
        // Old writers compared all values as signed ones.
        let is_signed_integer = chunk.column_descr().sort_order() == SortOrder::SIGNED
            && matches!(chunk.column_type(), ParquetType::INT32 | ParquetType::INT64);
        let has_bounds = statistics.min_bytes_opt().is_some();
        (has_type_order || is_signed_integer || !has_bounds).then_some(statistics)
    }

    /// Reads the chunks of these `leaves` in one row group.
    pub fn fetch_chunks(
        &self,
        row_group: usize,
        leaves: impl IntoIterator<Item = usize>,
    ) -> Result<Fetched> {
        let chunks = leaves.into_iter().map(|leaf| self.chunk(row_group, leaf));
        self.fetch(chunks.map(chunk_range).collect())
    }

    /// Reads these ranges of bytes.
    pub fn fetch(&self, mut ranges: Vec<Range<u64>>) -> Result<Fetched> {
        ranges.sort_by_key(|range| range.start);
        ranges.dedup_by(|next, joined| {
            let is_near = next.start <= joined.end + MAX_SKIPPED_BYTES;
            if is_near {
                joined.end = joined.end.max(next.end);
            }
            is_near
        });
        let mut pieces = Vec::new();
        for range in ranges {
            check_cancelled()?;
            pieces.push((range.start, self.read_range(range)?));
        }
        Ok(Fetched(pieces))
    }

    fn read_range(&self, range: Range<u64>) -> Result<Bytes> {
        let Some(file) = &self.temp_file else {
            return self.entry.location.read_range(range);
        };
        let mut bytes = vec![0; (range.end - range.start) as usize];
        let read = file.read_exact_at(&mut bytes, range.start);
        read.map_err(|cause| Error::io("read the temporary file of the new rows", cause))?;
        Ok(bytes.into())
    }

    /// Makes `error` name this file, if it has a name.
    pub fn place(&self, error: Error) -> Error {
        match self.temp_file {
            Some(_) => error,
            None => error.in_source(&self.entry.location),
        }
    }

    /// The error for a part of this file that cannot be decoded.
    pub fn corrupt(&self, cause: impl std::fmt::Display) -> Error {
        corrupt_file_error(&self.entry, cause)
    }
}

/// Whether every chunk lies in a file of `size` bytes, and the row groups have the file's rows.
fn is_consistent(footer: &ParquetMetaData, size: u64) -> bool {
    let is_inside = |chunk: &ColumnChunkMetaData| {
        let start = chunk.dictionary_page_offset();
        let start = start.unwrap_or(chunk.data_page_offset());
        start >= 0 && chunk.compressed_size() >= 0 && chunk_range(chunk).end <= size
    };
    let row_groups = || footer.row_groups().iter();
    let rows: i128 = row_groups().map(|it| i128::from(it.num_rows())).sum();
    let orders = footer.file_metadata().column_orders();
    let leaves = footer.file_metadata().schema_descr().num_columns();
    rows == footer.file_metadata().num_rows().into()
        && orders.is_none_or(|orders| orders.len() == leaves)
        && row_groups().all(|it| it.num_rows() >= 0 && it.columns().iter().all(is_inside))
}

/// The bytes of a file that hold the pages of `chunk`.
pub fn chunk_range(chunk: &ColumnChunkMetaData) -> Range<u64> {
    let (start, len) = chunk.byte_range();
    start..start + len
}

/// Opens `files`, several at a time, as the iterator reaches them. Each comes with its number.
pub fn open_each<'a>(
    files: impl Iterator<Item = (usize, &'a StoredFile)> + Send + 'a,
    partition_by: &'a [String],
    resources: &'a Resources,
) -> impl Iterator<Item = Result<(usize, ParquetFile)>> + Send + 'a {
    let mut files = files.fuse();
    let groups = std::iter::from_fn(move || {
        let mut group = Vec::new();
        let mut bytes = 0;
        while group.len() < MAX_OPENED_FILES
            && bytes < MAX_OPENED_BYTES
            && let Some((number, file)) = files.next()
        {
            bytes += file.entry.size.unwrap_or(0);
            group.push((number, file));
        }
        (!group.is_empty()).then_some(group)
    });
    groups.flat_map(move |group| {
        let mut opened = Vec::new();
        let outcome = in_order(
            resources.threads,
            group.into_iter().map(Ok),
            || (),
            |(), (number, file)| Ok((number, ParquetFile::open(file, partition_by)?)),
            |(), file| {
                opened.push(file);
                Ok(())
            },
        );
        opened.into_iter().map(Ok).chain(outcome.err().map(Err))
    })
}

/// The items of a collection, or as the only item the error that kept it from being made.
pub fn items_or_error<T>(
    items: Result<impl IntoIterator<Item = Result<T>>>,
) -> impl Iterator<Item = Result<T>> {
    let error = items.as_ref().err().cloned();
    items.into_iter().flatten().chain(error.map(Err))
}

/// Pieces of a file in memory, each with its offset. They are read at the file's own offsets.
pub struct Fetched(Vec<(u64, Bytes)>);

impl Fetched {
    /// The bytes from `start` to the end of their piece.
    fn tail(&self, start: u64) -> Result<Bytes, ParquetError> {
        let mut pieces = self.0.iter().rev();
        match pieces.find(|(offset, _)| *offset <= start) {
            Some((offset, bytes)) if start - offset <= bytes.len() as u64 => {
                Ok(bytes.slice((start - offset) as usize..))
            }
            _ => Err(io::Error::from(io::ErrorKind::UnexpectedEof).into()),
        }
    }

    /// The bytes in `range`.
    pub fn get(&self, range: Range<u64>) -> Result<Bytes, ParquetError> {
        self.get_bytes(range.start, (range.end - range.start) as usize)
    }
}

impl Length for Fetched {
    fn len(&self) -> u64 {
        let last = self.0.last();
        last.map_or(0, |(offset, bytes)| offset + bytes.len() as u64)
    }
}

impl ChunkReader for Fetched {
    type T = Cursor<Bytes>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(Cursor::new(self.tail(start)?))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        self.tail(start)?.get_bytes(0, length)
    }
}
