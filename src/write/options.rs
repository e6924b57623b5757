//! What the user asked of an output, as plain data.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::commit::Mode;
use crate::encode::Codec;
use crate::error::{Error, Result};
use crate::layout::{Constant, one_or_many};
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
}

impl WriteOptions {
    /// The partition columns, outermost first. Empty if the table is not partitioned.
    pub fn partition_by(&self) -> &[String] {
        self.partition_by.as_deref().unwrap_or_default()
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
        Ok(())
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
