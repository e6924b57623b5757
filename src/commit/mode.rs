//! What a run asks of its target: one file or a dataset, and what becomes of old data.

use crate::layout::choice;

choice! {
    /// What to do when the target holds data already.
    Mode {
        /// Stop with an error
        #[value(alias = "errorifexists")]
        #[serde(alias = "errorifexists")]
        Error,
        /// Replace all of it
        Overwrite,
        /// Replace the partitions that get new rows, and keep the others
        OverwritePartitions,
        /// Add to it
        Append,
        /// Leave it, and write nothing
        Ignore,
        /// Add the input files that it has not loaded before
        Incremental,
        /// Replace the rows that have the same --key, and add the others
        Upsert,
    }
}

choice! {
    /// How a table records which files it consists of.
    TableFormat {
        /// Plain Parquet: one file, or all the files in a folder
        Parquet,
        /// A Delta Lake table, whose log lists its files
        Delta,
    }
}

impl Mode {
    /// Whether new data will lie beside old data, and so must have the same schema.
    pub(crate) fn merges(self) -> bool {
        self.appends() || self == Self::OverwritePartitions
    }

    /// Whether every old file stays, unless the run names it for removal.
    pub(crate) fn appends(self) -> bool {
        matches!(self, Self::Append | Self::Incremental | Self::Upsert)
    }
}

/// Whether the output is one file or a folder of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputShape {
    /// The target itself is the Parquet file.
    File,
    /// The target is a folder of part files, perhaps in partitions, with a `_SUCCESS` marker.
    Dataset,
}
