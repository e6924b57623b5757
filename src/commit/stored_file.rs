//! The data files that a table holds.

use std::path::Path;

use crate::store::{FileEntry, hive};

/// One data file of a table.
#[derive(Clone, Debug)]
#[allow(dead_code)]
pub struct StoredFile {
    /// Its path relative to the table, as the store spells it.
    pub relative: String,
    pub entry: FileEntry,
    /// Unescaped, and outermost first. Null is `None`.
    pub partition_values: Vec<Option<String>>,
}

impl StoredFile {
    /// A file whose folders name its partition, and all of whose rows count.
    pub fn new(relative: String, entry: FileEntry) -> Self {
        let partitions = hive::partition_values(Path::new(&relative));
        Self {
            partition_values: partitions.into_iter().map(|(_, value)| value).collect(),
            relative,
            entry,
        }
    }
}
