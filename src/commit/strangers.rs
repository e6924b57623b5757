//! Finds what is no part of a Parquet dataset, and so must not be deleted with one.

use std::path::{Path, PathBuf};

use super::tree::{INNER_YARD, Kind, SUCCESS};
use super::view::View;
use crate::error::Result;
use crate::store;

/// The first such thing in the target's `folder`.
pub fn find(target: View, folder: &Path) -> Result<Option<PathBuf>> {
    search(target, folder, target.holds(SUCCESS)?)
}

/// A folder that is no partition passes only in a `marked` dataset: elsewhere it is likely
/// to be a table of its own, and the target a whole lake.
fn search(target: View, folder: &Path, marked: bool) -> Result<Option<PathBuf>> {
    for (name, kind) in target.contents(folder)? {
        let (path, name) = (folder.join(&name), name.to_string_lossy());
        let stranger = match kind {
            _ if is_writers_litter(&name) => None,
            _ if store::is_hidden(&name) => Some(path),
            Kind::File => (!target.is_parquet(&path)?).then_some(path),
            Kind::Folder if marked || name.contains('=') => search(target, &path, marked)?,
            Kind::Folder => Some(path),
        };
        if stranger.is_some() {
            return Ok(stranger);
        }
    }
    Ok(None)
}

/// What Spark, Hive, Dask, fastetl and file browsers leave in a dataset besides its data.
fn is_writers_litter(name: &str) -> bool {
    [
        SUCCESS,
        "_metadata",
        "_common_metadata",
        "_temporary",
        ".DS_Store",
    ]
    .contains(&name)
        || [
            "_started_",
            "_committed_",
            ".spark-staging-",
            ".hive-staging",
        ]
        .iter()
        .any(|it| name.starts_with(it))
        || (name.starts_with('.') && (name.ends_with(".crc") || name.ends_with(INNER_YARD)))
        || name.ends_with("_$folder$")
}
