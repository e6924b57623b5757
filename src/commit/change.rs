//! What a commit does to a table besides adding files, and what it has relied on.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use super::staged::StagedFile;
use super::stored_file::StoredFile;
use crate::column::Field;

/// The rest of a commit. For a plain append or overwrite it is empty.
#[derive(Default)]
pub struct TableChange {
    /// The table's data files, if the run has looked at them. It may commit only if they are still
    /// the same.
    pub read_files: Option<Arc<[StoredFile]>>,
    /// The relative paths of those of `read_files` that leave the table.
    pub remove: BTreeSet<String>,
    /// The table's columns after the commit, if they change. Partition columns are among them.
    pub new_schema: Option<Vec<Field>>,
    /// The run may commit this only if no other run has changed the list.
    pub loaded_list: Option<LoadedListUpdate>,
}

/// A new state of the list of loaded files. See `loaded_list`.
pub struct LoadedListUpdate {
    /// The id of the list's newest segment.
    pub head: u64,
    /// That segment. It is staged like a data file.
    pub segment: StagedFile,
    /// The relative paths of the segments that the list no longer needs.
    pub obsolete: Vec<PathBuf>,
}

impl TableChange {
    /// Whether there is something to commit, even without new rows.
    pub fn changes_table(&self) -> bool {
        !self.remove.is_empty() || self.new_schema.is_some() || self.loaded_list.is_some()
    }

    /// Whether another run's commit can make this one wrong.
    pub fn is_conditional(&self) -> bool {
        self.read_files.is_some() || self.changes_table()
    }

    /// The relative paths of all files that a plain dataset loses, sorted.
    pub(super) fn removed_paths(&self) -> BTreeSet<PathBuf> {
        let obsolete = self.loaded_list.iter().flat_map(|list| &list.obsolete);
        let data = self.remove.iter().map(PathBuf::from);
        data.chain(obsolete.cloned()).collect()
    }
}
