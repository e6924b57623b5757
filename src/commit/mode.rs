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
    }
}

impl Mode {
    /// Whether new data will lie beside old, and so must match it.
    pub(super) fn merges(self) -> bool {
        matches!(self, Self::Append | Self::OverwritePartitions)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    File,
    Dataset,
}
