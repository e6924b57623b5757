//! What the user asked of an output, as plain data.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::commit::{DeltaRequest, Mode, TableFormat};
use crate::delta::Effect;
use crate::encode::Codec;
use crate::error::{Error, Result};
use crate::layout::{Constant, choice, one_or_many};
use crate::runtime::Size;

/// With more values than this, a partition column is more likely an id than a category.
const DEFAULT_MAX_PARTITIONS: usize = 10_000;

/// How a table is laid out in files. Each field is the flag of the same name, and is `None` if that
/// was not given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WriteOptions {
    pub compression: Option<Codec>,
    #[serde(
        deserialize_with = "one_or_many",
        skip_serializing_if = "Option::is_none"
    )]
    pub partition_by: Option<Vec<String>>,
    /// How many files each partition gets, if it has that many rows.
    pub files: Option<usize>,
    pub max_file_size: Option<Size>,
    pub row_group_size: Option<RowGroupSize>,
    pub max_partitions: Option<usize>,
    pub mode: Option<Mode>,
    /// Whether to wait until a new local output is on disk.
    pub sync: Option<bool>,
    pub table_format: Option<TableFormat>,
    pub on_change: Option<OnChange>,
    /// The columns by which `upsert` tells that two rows are the same.
    #[serde(
        deserialize_with = "one_or_many",
        skip_serializing_if = "Option::is_none"
    )]
    pub key: Option<Vec<String>>,
    /// Whether the table's columns may be added to and widened.
    pub evolve: Option<bool>,
}

choice! {
    /// What `incremental` does with a loaded file whose bytes have changed.
    OnChange {
        /// Stop with an error
        Fail,
        /// Swap the file's old rows for its new ones
        Replace,
        /// Add all its rows, and keep the old ones
        Append,
        /// Leave the table's rows as they are
        Skip,
    }
}

impl WriteOptions {
    /// The partition columns, outermost first. Empty if the table is not partitioned.
    pub fn partition_by(&self) -> &[String] {
        self.partition_by.as_deref().unwrap_or_default()
    }

    /// What to do if the target holds data.
    pub fn mode(&self) -> Mode {
        self.mode.unwrap_or(Mode::Error)
    }

    /// The key's columns. Empty unless the mode is `upsert`.
    pub fn key(&self) -> &[String] {
        self.key.as_deref().unwrap_or_default()
    }

    /// Whether the table's columns may be added to and widened.
    pub fn evolves(&self) -> bool {
        self.evolve == Some(true) && self.mode().merges()
    }

    /// Whether what a run writes depends on what the table holds, so that it must start again
    /// after a rival's commit.
    pub fn depends_on_table(&self) -> bool {
        matches!(self.mode(), Mode::Incremental | Mode::Upsert) || self.evolves()
    }

    /// Whether the output is a folder that changes from run to run, whatever its name.
    pub fn needs_table(&self) -> bool {
        matches!(self.mode(), Mode::Incremental | Mode::Upsert)
            || self.table_format == Some(TableFormat::Delta)
    }

    /// What these options ask of a Delta table.
    pub(super) fn delta_request(&self) -> DeltaRequest {
        let effect = match (self.mode(), self.on_change) {
            (Mode::Upsert, _) | (_, Some(OnChange::Replace)) => Effect::RewritesFiles,
            (Mode::Overwrite | Mode::OverwritePartitions, _) => Effect::RemovesFiles,
            _ => Effect::Appends,
        };
        DeltaRequest {
            mode: self.mode(),
            effect,
            partition_by: self.partition_by().to_vec(),
        }
    }

    /// The most partitions that one run may write.
    pub fn max_partitions(&self) -> usize {
        self.max_partitions.unwrap_or(DEFAULT_MAX_PARTITIONS)
    }

    /// Whether the rows may go to more than one file.
    pub fn is_multi_file(&self) -> bool {
        !self.partition_by().is_empty() || self.files.is_some() || self.max_file_size.is_some()
    }

    /// Fails if the options are out of range, or contradict each other.
    pub fn validate(&self) -> Result<()> {
        if self.files == Some(0) {
            return Err(Error::usage("the number of files must be at least 1"));
        }
        // Text is checked as it is parsed, but a caller of the library gives numbers.
        if let Some(codec) = self.compression {
            Codec::from_str(&codec.to_string()).map_err(Error::usage)?;
        }
        let no_rows = [RowGroupSize::Rows(0), RowGroupSize::Bytes(Size(0))].map(Some);
        if self.max_file_size == Some(Size(0)) || no_rows.contains(&self.row_group_size) {
            return Err(Error::usage(
                "the size of a file or a row group cannot be 0",
            ));
        }
        if self.files.is_some() && self.max_file_size.is_some() {
            let message = "a number of files and a file size cannot both be kept to";
            return Err(Error::usage(message).with_help("give --files or --max-file-size"));
        }
        if let Some(name) = self
            .partition_by()
            .iter()
            .find(|name| name.starts_with('.'))
        {
            return Err(Error::usage(
                "readers skip folders that start with a dot, so they would find no rows",
            )
            .in_column(name)
            .with_help("rename the column, or partition by another"));
        }
        self.validate_mode()
    }

    /// Fails if an option lacks the mode that it is for, or the other way round.
    fn validate_mode(&self) -> Result<()> {
        let mode = self.mode();
        let refuse = |message, help| Err(Error::usage(message).with_help(help));
        if mode == Mode::Upsert && self.key().is_empty() {
            return refuse(
                "an upsert needs a key",
                "name the columns that identify a row with --key",
            );
        }
        if mode != Mode::Upsert && self.key.is_some() {
            return refuse(
                "only an upsert has a key",
                "give --mode upsert, or leave --key out",
            );
        }
        if mode != Mode::Incremental && self.on_change.is_some() {
            return refuse(
                "only an incremental load knows which files have changed",
                "give --mode incremental, or leave --on-change out",
            );
        }
        if self.evolve == Some(true) && !mode.merges() {
            return refuse(
                "only a table whose old rows are kept can evolve",
                "give a --mode such as append, or leave --evolve out",
            );
        }
        Ok(())
    }

    /// Drops the options that the mode has no use for, if they `may_go`. It is asked with their keys.
    pub fn drop_unused_options(&mut self, may_go: impl Fn(&str) -> bool) {
        let mode = self.mode();
        if mode != Mode::Upsert && may_go("key") {
            self.key = None;
        }
        if mode != Mode::Incremental && may_go("on_change") {
            self.on_change = None;
        }
        if !mode.merges() && may_go("evolve") {
            self.evolve = None;
        }
    }
}

/// The size of a row group. `100000` is a number of rows, and `64MB` is the size of its values
/// before compression.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Constant", into = "Constant")]
pub enum RowGroupSize {
    Rows(u64),
    Bytes(Size),
}

impl FromStr for RowGroupSize {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.parse() {
            Ok(rows @ 1..) => Ok(Self::Rows(rows)),
            _ if text.contains(char::is_alphabetic) => text.parse().map(Self::Bytes),
            _ => Err("a row group's size is a number of rows, or a size such as 64MB".into()),
        }
    }
}

impl TryFrom<Constant> for RowGroupSize {
    type Error = String;

    fn try_from(constant: Constant) -> Result<Self, String> {
        constant.to_string().parse()
    }
}

impl From<RowGroupSize> for Constant {
    fn from(size: RowGroupSize) -> Self {
        Self::Text(match size {
            RowGroupSize::Rows(rows) => rows.to_string(),
            RowGroupSize::Bytes(Size(bytes)) => format!("{bytes}B"),
        })
    }
}
