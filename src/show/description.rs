//! What `show` reports about a file or a dataset. The fields' names are the keys of its JSON
//! output.

use std::collections::BTreeSet;

use arrow_schema::DataType;
use parquet::basic::Compression;
use parquet::file::metadata::ColumnChunkMetaData;
use serde::Serialize;

use super::values::type_name;
use super::verify::Verification;

/// The totals of all Parquet files at a path.
#[derive(Default, Serialize)]
pub struct DatasetDescription {
    pub path: String,
    /// The version that is described, if it is a Delta table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub delta_version: Option<u64>,
    pub rows: u64,
    pub files: u64,
    pub row_groups: u64,
    pub bytes: u64,
    /// The programs that wrote the files, as the footers name them.
    pub created_by: BTreeSet<String>,
    /// The partition columns, outermost first.
    pub partition_by: Vec<String>,
    /// How many combinations of partition values have files.
    pub partitions: u64,
    /// The files' columns, then the partition columns.
    pub columns: Vec<ColumnDescription>,
    pub warnings: Vec<String>,
    /// `None` unless the files were verified.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub verified: Option<Verification>,
}

/// The totals of one column over all files, and its first values.
#[derive(Serialize)]
pub struct ColumnDescription {
    pub name: String,
    #[serde(rename = "type")]
    pub type_name: String,
    /// What it holds, in words, according to the first file that says so.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    /// Whether its values are in the names of folders. They are shown as the text they are there.
    pub partition: bool,
    /// The number of nulls, or `None` if the footers do not say.
    pub nulls: Option<u64>,
    /// Its size in the files.
    pub bytes: u64,
    pub uncompressed_bytes: u64,
    /// The name of its codec, or of several with commas between them.
    pub codec: Option<String>,
    /// Its type in the first file that has it.
    #[serde(skip)]
    pub data_type: DataType,
    /// Its values in the first rows, as text. Every column has the same number of them.
    #[serde(skip)]
    pub first_values: Vec<Option<String>>,
    /// The number of rows in the files that have this column. In all other rows it is null.
    #[serde(skip)]
    pub(super) rows: u64,
}

impl ColumnDescription {
    /// A column of which nothing has been counted yet.
    pub(super) fn new(name: &str, data_type: &DataType, is_partition: bool) -> Self {
        Self {
            name: name.to_owned(),
            type_name: type_name(data_type),
            label: None,
            partition: is_partition,
            nulls: Some(0),
            bytes: 0,
            uncompressed_bytes: 0,
            codec: None,
            data_type: data_type.clone(),
            first_values: Vec::new(),
            rows: 0,
        }
    }

    /// Counts one of its column chunks. The sums saturate, since a damaged footer may say anything.
    pub(super) fn add_chunk(&mut self, chunk: &ColumnChunkMetaData) {
        self.bytes = self.bytes.saturating_add_signed(chunk.compressed_size());
        self.uncompressed_bytes = self
            .uncompressed_bytes
            .saturating_add_signed(chunk.uncompressed_size());

        let null_count = chunk
            .statistics()
            .and_then(|stated| stated.null_count_opt());
        self.nulls = match (self.nulls, null_count) {
            // In a list or a struct, the count is of missing leaf values and not of null rows.
            _ if self.data_type.is_nested() => None,
            (Some(sum), Some(count)) => Some(sum.saturating_add(count)),
            _ => None,
        };

        let name = codec_name(chunk.compression());
        match &mut self.codec {
            Some(names) if names.split(", ").any(|known| known == name) => {}
            Some(names) => *names += &format!(", {name}"),
            None => self.codec = Some(name.into()),
        }
    }
}

fn codec_name(codec: Compression) -> &'static str {
    match codec {
        Compression::UNCOMPRESSED => "uncompressed",
        Compression::SNAPPY => "snappy",
        Compression::GZIP(_) => "gzip",
        Compression::LZO => "lzo",
        Compression::BROTLI(_) => "brotli",
        Compression::LZ4 => "lz4-hadoop",
        Compression::ZSTD(_) => "zstd",
        Compression::LZ4_RAW => "lz4",
    }
}
