//! Finds files and folders that are no part of a Parquet dataset, and so must not be deleted with
//! one.
//!
//! This is what stops `--mode overwrite -o ~` from emptying a home directory.

use std::path::{Path, PathBuf};

use super::file_system::PathKind;
use super::loaded_list;
use super::paths::{STAGING_SUFFIX, SUCCESS_MARKER};
use super::view::TargetView;
use crate::error::Result;
use crate::store::is_hidden;

/// The first foreign file or folder at any depth in `folder`, relative to the target.
pub fn find_first(target: TargetView, folder: &Path) -> Result<Option<PathBuf>> {
    let has_success_marker = target.contains(SUCCESS_MARKER)?;
    search(target, folder, has_success_marker)
}

/// A subfolder that is not a partition belongs to the dataset only if the target has `_SUCCESS`.
/// Otherwise it is likely to be a table of its own, and the target a whole data lake.
fn search(target: TargetView, folder: &Path, has_success_marker: bool) -> Result<Option<PathBuf>> {
    for (name, kind) in target.list(folder)? {
        let path = folder.join(&name);
        let name = name.to_string_lossy();
        let foreign = match kind {
            _ if is_writer_metadata(&name) => None,
            _ if is_hidden(&name) => Some(path),
            PathKind::File if target.is_parquet(&path)? => None,
            PathKind::Folder if has_success_marker || name.contains('=') => {
                search(target, &path, has_success_marker)?
            }
            PathKind::File | PathKind::Folder => Some(path),
        };
        if foreign.is_some() {
            return Ok(foreign);
        }
    }
    Ok(None)
}

/// Whether this is something that Spark, Hive, Dask, fastetl or a file browser leaves in a dataset.
fn is_writer_metadata(name: &str) -> bool {
    const NAMES: [&str; 6] = [
        SUCCESS_MARKER,
        loaded_list::FOLDER,
        "_metadata",
        "_common_metadata",
        "_temporary",
        ".DS_Store",
    ];
    const PREFIXES: [&str; 4] = [
        "_started_",
        "_committed_",
        ".spark-staging-",
        ".hive-staging",
    ];
    let is_checksum = name.starts_with('.') && name.ends_with(".crc");
    let is_staging_dir = name.starts_with('.') && name.ends_with(STAGING_SUFFIX);
    let is_folder_marker = name.ends_with("_$folder$");
    NAMES.contains(&name)
        || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
        || is_checksum
        || is_staging_dir
        || is_folder_marker
}
