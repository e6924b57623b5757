//! The flags that say how a table is written.

use super::unless_empty;
use crate::commit::{Mode, TableFormat};
use crate::runtime::Size;
use crate::write::{Codec, OnChange, RowGroupSize, WriteOptions};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct WriteFlags {
    /// zstd, snappy, gzip, lz4 or uncompressed [default: zstd:1]
    #[arg(long, short, value_name = "CODEC[:LEVEL]")]
    compression: Option<Codec>,
    /// What to do if the output exists [default: error]
    #[arg(long, short)]
    mode: Option<Mode>,
    /// What --mode incremental does with a loaded file that has changed [default: fail]
    #[arg(long, value_name = "CHOICE")]
    on_change: Option<OnChange>,
    /// The columns that identify a row, for --mode upsert
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    key: Vec<String>,
    /// Add new columns to the table, fill missing ones with null, and widen types
    #[arg(long)]
    evolve: bool,
    /// The kind of table [default: what the output already is, or parquet]
    #[arg(long, value_name = "FORMAT")]
    table_format: Option<TableFormat>,
    /// Write a Hive folder for each value of these columns
    #[arg(long, short, value_name = "A,B", value_delimiter = ',')]
    partition_by: Vec<String>,
    /// Write this many files, in each partition
    #[arg(long, value_name = "N")]
    files: Option<usize>,
    /// Start a new file before one passes this size
    #[arg(long, value_name = "SIZE")]
    max_file_size: Option<Size>,
    /// Rows in a row group, or its size before compression, as in 64MB [default: about 16 MB of
    /// input]
    #[arg(long, value_name = "ROWS|SIZE")]
    row_group_size: Option<RowGroupSize>,
    /// Refuse more partitions [default: 10000]
    #[arg(long, value_name = "N")]
    max_partitions: Option<usize>,
    /// Wait until a new local output is on disk. Changing an old one always does
    #[arg(long)]
    sync: bool,
}

impl WriteFlags {
    pub fn options(&self) -> WriteOptions {
        WriteOptions {
            compression: self.compression,
            partition_by: unless_empty(&self.partition_by),
            files: self.files,
            max_file_size: self.max_file_size,
            row_group_size: self.row_group_size,
            max_partitions: self.max_partitions,
            mode: self.mode,
            sync: self.sync.then_some(true),
            table_format: self.table_format,
            on_change: self.on_change,
            key: unless_empty(&self.key),
            evolve: self.evolve.then_some(true),
        }
    }
}
