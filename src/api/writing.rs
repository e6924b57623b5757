//! A method for each flag that says how a table is written.

use super::{Converter, setters, strings};
use crate::commit::{Mode, TableFormat};
use crate::error::{Error, Result};
use crate::runtime::Size;
use crate::write::{Codec, OnChange, RowGroupSize};

/// # Output
impl Converter {
    /// Sets the codec.
    pub fn codec(mut self, codec: Codec) -> Self {
        self.write.compression = Some(codec);
        self
    }

    /// Sets the codec by name: `zstd[:LEVEL]`, `snappy`, `gzip[:LEVEL]`, `lz4` or `uncompressed`.
    pub fn compression(self, codec: &str) -> Result<Self> {
        Ok(self.codec(codec.parse().map_err(Error::usage)?))
    }

    /// Lets a conversion replace an existing output, once the new one is complete.
    pub fn overwrite(mut self, yes: bool) -> Self {
        self.write.mode = yes.then_some(Mode::Overwrite);
        self
    }

    setters! { write;
        /// What to do if the output exists. The default is to fail.
        mode(mode: Mode) = mode;
        /// What [`Mode::Incremental`] does with a loaded file that has changed.
        on_change(choice: OnChange) = choice;
        /// The columns that identify a row, for [`Mode::Upsert`].
        key(names: impl IntoIterator<Item = impl Into<String>>) = strings(names);
        /// Adds new columns to the table, fills missing ones with null, and widens types.
        evolve(yes: bool) = yes;
        /// The kind of table. The default is what the output already is, or plain Parquet.
        table_format(format: TableFormat) = format;
        /// Writes a Hive folder for each value of these columns.
        partition_by(names: impl IntoIterator<Item = impl Into<String>>) = strings(names);
        /// Writes this many files, in each partition.
        files(count: usize) = count;
        /// Starts a new file before one passes this size.
        max_file_size(bytes: u64) = Size(bytes);
        /// The size of a row group's values before compression.
        row_group_size(bytes: u64) = RowGroupSize::Bytes(Size(bytes));
        /// Refuses more partitions.
        max_partitions(count: usize) = count;
        /// Waits until a new local output is on disk. Changing an old one always does.
        sync(yes: bool) = yes;
    }

    /// The rows in a row group, in place of its [size](Self::row_group_size).
    pub fn row_group_rows(mut self, rows: u64) -> Self {
        self.write.row_group_size = Some(RowGroupSize::Rows(rows));
        self
    }
}
