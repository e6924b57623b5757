//! Describes a Parquet file or dataset, whoever wrote it.
//!
//! Totals come from every file's footer; data is read only for the first rows.

mod blocks;
mod rows;
mod survey;
mod values;

use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;
use tempfile::NamedTempFile;

use self::survey::Survey;
pub use self::survey::{Column, Description};
pub use self::values::cells;
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::store::parquet::{has_extension, has_magic, read_metadata};
use crate::store::{self, Entry, Location};
use crate::wording::counted;

/// Footers in a store are mostly waited for, so many more are read at once than there are cores.
const FOOTERS_AT_ONCE: usize = 32;

/// `path` is a file, a folder, a glob, or `-` for standard input.
pub fn describe(path: &str, first_rows: usize) -> Result<Description> {
    let location = Location::parse(path)?;
    let mut entries = if path == "-" {
        Vec::new()
    } else {
        store::find(path)?
    };
    let _copy = match entries.as_slice() {
        [] => Some(copy_to_disk(&mut io::stdin(), &location, &mut entries)?),
        [pipe @ Entry { size: None, .. }] => Some(copy_to_disk(
            &mut pipe.location.open(0)?,
            &location,
            &mut entries,
        )?),
        _ => None,
    };
    let threads = if location.as_local().is_some() {
        2
    } else {
        FOOTERS_AT_ONCE
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.min(entries.len()))
        .build();
    let pool = pool.map_err(|cause| Error::io("start threads", io::Error::other(cause)))?;

    // Partitions are the folders below what the user named, or below a glob's fixed start.
    let holds_all = |folder: &&Path| {
        entries
            .iter()
            .all(|entry| entry.location.path().starts_with(folder))
    };
    let root = location
        .path()
        .ancestors()
        .find(holds_all)
        .unwrap_or(Path::new(""));
    let mut survey = Survey::new(first_rows);
    let mut skipped = Vec::new();
    for batch in entries.chunks(2 * FOOTERS_AT_ONCE) {
        check_cancelled()?;
        let read = |entry: &Entry| {
            let is_parquet =
                entries.len() == 1 || has_extension(entry.location.path()) || has_magic(entry)?;
            is_parquet.then(|| read_metadata(entry)).transpose()
        };
        let footers: Vec<_> = pool.install(|| batch.par_iter().map(read).collect());
        for (entry, footer) in batch.iter().zip(footers) {
            let path = entry.location.path();
            match footer? {
                Some(footer) => survey.add(
                    entry,
                    path.strip_prefix(root).unwrap_or(path),
                    Arc::new(footer),
                )?,
                None => skipped.push(&entry.location),
            }
        }
    }
    let mut description = survey.finish(&location);
    if description.files == 0 {
        return Err(Error::data("holds no Parquet file").in_source(location));
    }
    if let Some(first) = skipped.first() {
        let count = counted(skipped.len() as u64, "file");
        description.warnings.push(format!(
            "left out {count} of another format, such as {first}"
        ));
    }
    Ok(description)
}

/// Parquet is read from its end, which a pipe does not allow. The copy becomes the only entry.
fn copy_to_disk(
    pipe: &mut dyn Read,
    name: &Location,
    entries: &mut Vec<Entry>,
) -> Result<NamedTempFile> {
    let failure = |cause| Error::io(format_args!("copy {name} to a temporary file"), cause);
    let mut copy = NamedTempFile::new().map_err(failure)?;
    while io::copy(&mut pipe.take(1 << 20), &mut copy).map_err(failure)? > 0 {
        check_cancelled()?;
    }
    let entry = Entry {
        location: Location::local(copy.path()),
        size: Some(copy.as_file().metadata().map_err(failure)?.len()),
    };
    if !has_magic(&entry)? {
        return Err(store::parquet::not_parquet(name));
    }
    *entries = vec![entry];
    Ok(copy)
}
