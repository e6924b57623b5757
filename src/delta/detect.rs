//! Recognises a Delta table by its log folder, which may still be empty.

use std::io::ErrorKind;
use std::path::Path;

use crate::error::{Error, Result};
use crate::store::parquet::has_extension;
use crate::store::{Location, remote};

/// The folder in a table that holds its log.
pub const LOG_FOLDER: &str = "_delta_log";

/// Whether `location` is the folder of a Delta table.
pub fn is_table(location: &Location) -> Result<bool> {
    let log = location.join(LOG_FOLDER);
    let Some(address) = log.as_remote() else {
        return Ok(log.path().is_dir());
    };
    match remote::is_folder(address) {
        // Whoever may read only single objects can read no table.
        Err(cause) if cause.kind() == ErrorKind::PermissionDenied => Ok(false),
        found => found.map_err(|cause| Error::io(format_args!("look for {log}"), cause)),
    }
}

/// The table that `location` is a part of: the folder of one of its partitions, or with
/// `counts_files` also one of its Parquet files.
pub fn enclosing_table(location: &Location, counts_files: bool) -> Result<Option<Location>> {
    let is_partition = |folder: &Path| {
        let name = folder.file_name().unwrap_or_default();
        name.to_string_lossy().contains('=')
    };
    let location = match location.as_local().map(Path::canonicalize) {
        Some(Ok(real_path)) => Location::local(real_path),
        _ => location.absolute()?,
    };
    let path = location.path();
    let is_part = is_partition(path) || (counts_files && has_extension(path));
    let root = path.ancestors().skip(1).find(|it| !is_partition(it));
    let Some(root) = root.filter(|_| is_part) else {
        return Ok(None);
    };
    let root = match location.as_remote() {
        Some(address) => address.with_path(root).into(),
        None => Location::local(root),
    };
    Ok(is_table(&root)?.then_some(root))
}

/// The error for any use of a table in a build without the `delta` feature.
#[cfg(not(feature = "delta"))]
pub fn missing_feature_error(location: &Location) -> Error {
    Error::usage(format!(
        "this build of fastetl cannot use {location} as a Delta table"
    ))
    .with_help("build it with `--features delta`")
}
