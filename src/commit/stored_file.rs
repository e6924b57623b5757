//! The data files that a table holds.

use std::path::Path;
use std::sync::Arc;

use crate::delta::DataFile;
use crate::delta::actions::decode_path;
use crate::store::{FileEntry, hive};

/// One data file of a table.
#[derive(Clone, Debug)]
pub struct StoredFile {
    /// Its path relative to the table, as the store spells it.
    pub relative: String,
    pub entry: FileEntry,
    /// Unescaped, and outermost first. Null is `None`.
    pub partition_values: Vec<Option<String>>,
    /// Where a new file of its partition belongs. It is empty or ends with a slash.
    pub folder: String,
    /// The numbers of the rows that a Delta table has deleted from it, from 0 and sorted.
    pub deleted_rows: Arc<[u64]>,
}

impl StoredFile {
    /// A file whose folders name its partition, and all of whose rows count.
    pub fn new(relative: String, entry: FileEntry) -> Self {
        let partitions = hive::partition_values(Path::new(&relative));
        Self {
            partition_values: partitions.into_iter().map(|(_, value)| value).collect(),
            folder: relative[..relative.rfind('/').map_or(0, |slash| slash + 1)].to_owned(),
            deleted_rows: Arc::default(),
            relative,
            entry,
        }
    }

    /// The file that a Delta log calls `uri`. Its own folders need not name its partition.
    pub(super) fn in_log(uri: &str, file: DataFile, partition_by: &[String]) -> Self {
        let mut folder = String::new();
        for (name, value) in partition_by.iter().zip(&file.partition_values) {
            folder += &hive::partition_folder(name, value.as_deref().unwrap_or("").as_bytes());
            folder.push('/');
        }
        Self {
            relative: decode_path(uri).into_owned(),
            entry: file.entry,
            partition_values: file.partition_values,
            folder,
            deleted_rows: file.deleted_rows,
        }
    }
}
