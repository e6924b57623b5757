//! Names the files in which a table keeps its list of loaded input files.
//!
//! The list is a chain of *segments*, which never change. A commit only has to know which is the
//! newest, the *head*. In a plain dataset that is the one with the largest id. A Delta table has
//! the id in its log, since its folder may also hold segments of commits that never happened.

use std::path::Path;

use super::file_system::PathKind;
use super::view::TargetView;
use crate::error::Result;

/// The segments' folder in the table. Readers and `VACUUM` leave names that start with `_` alone.
pub(super) const FOLDER: &str = "_fastetl";

/// The application id of the Delta `txn` action whose version is the head's id.
pub const LOADED_LIST_APP_ID: &str = "fastetl-loaded-files";

/// The path of segment `id`, relative to the table.
pub fn segment_path(id: u64) -> String {
    format!("{FOLDER}/loaded-{id:019}.jsonl")
}

/// The head of a plain dataset's list, if it has one.
pub(super) fn find_head(dataset: TargetView) -> Result<Option<u64>> {
    if dataset.kind_of(FOLDER)? != Some(PathKind::Folder) {
        return Ok(None);
    }
    let listing = dataset.list(Path::new(FOLDER))?;
    let names = listing.iter().filter_map(|(name, _)| name.to_str());
    Ok(names.filter_map(segment_id).max())
}

fn segment_id(name: &str) -> Option<u64> {
    let id = name.strip_prefix("loaded-")?.strip_suffix(".jsonl")?;
    id.parse().ok()
}
