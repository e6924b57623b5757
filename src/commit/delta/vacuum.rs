//! Deletes the files that a Delta table no longer needs: those that a commit has removed, and those
//! of runs that were killed before their commit.
//!
//! A file goes only once it has been out of the table for the whole *retention* period. That
//! protects readers of an older version, and runs that have published files but not yet committed.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::Value;

use super::log::LogWriter;
use super::new_files::now_millis;
use crate::commit::vacuum::{VacuumReport, VacuumRequest, format_duration};
use crate::delta::actions::decode_path;
use crate::delta::{LOG_FOLDER, ListedFile, Snapshot, TableFolder};
use crate::error::{Error, Result};
use crate::store::is_hidden;
use crate::store::parquet::has_extension;

/// Some of the files that the log names.
#[derive(Default)]
struct NamedFiles {
    relative_paths: HashSet<String>,
    /// The log has these by an absolute path. That may be any of the table's own names, so every
    /// file with the same last part counts.
    file_names: HashSet<String>,
}

impl NamedFiles {
    /// Adds a data file, and the file of its deletion `vector`.
    fn add(&mut self, uri: &str, vector: Option<&Value>, snapshot: &Snapshot) -> Result<()> {
        self.add_uri(uri);
        if let Some(vector) = vector
            && let Some(uri) = snapshot.deletion_vector_path(vector)?
        {
            self.add_uri(&uri);
        }
        Ok(())
    }

    fn add_uri(&mut self, uri: &str) {
        let path = decode_path(uri);
        if uri.starts_with('/') || uri.contains(":/") {
            self.file_names.insert(file_name(&path).to_owned());
        } else {
            self.relative_paths.insert(path.into_owned());
        }
    }

    fn contains(&self, relative: &str) -> bool {
        self.relative_paths.contains(relative) || self.file_names.contains(file_name(relative))
    }
}

/// Deletes what `request` allows, or only reports it.
pub fn vacuum(request: &VacuumRequest) -> Result<VacuumReport> {
    let table = &request.table;
    let folder = TableFolder::open(table)?;
    let snapshot = Snapshot::require(&folder)?;
    let known = snapshot.definition.check_writer_features();
    known.map_err(|error| error.in_source(table))?;
    let retention = choose_retention(request, snapshot.retention())?;
    let retention_millis = i64::try_from(retention.as_millis()).unwrap_or(i64::MAX);
    let cutoff_millis = now_millis() - retention_millis;

    let mut needed = NamedFiles::default();
    for add in snapshot.files()? {
        needed.add(&add.path, add.deletion_vector.as_ref(), &snapshot)?;
    }
    let list = |relative| {
        let listed = folder.list(relative);
        listed.map_err(|cause| Error::io(format_args!("list {table}"), cause))
    };
    let mut files = list("")?;
    check_all_are_found(&needed, &files).map_err(|error| error.in_source(table))?;

    let mut expired = NamedFiles::default();
    for removal in snapshot.removals()? {
        let is_expired = removal.deletion_timestamp.unwrap_or(0) <= cutoff_millis;
        let set = if is_expired {
            &mut expired
        } else {
            &mut needed
        };
        set.add(&removal.path, removal.deletion_vector.as_ref(), &snapshot)?;
    }
    files.retain(|file| {
        let path = &file.relative;
        !needed.contains(path) && (is_data_file(path) || expired.relative_paths.contains(path))
    });
    let in_log = list(LOG_FOLDER)?.into_iter();
    files.extend(in_log.filter(|file| is_temporary(&file.relative)));
    files.retain(|file| file.modified_millis <= cutoff_millis);

    if !request.is_dry_run {
        let paths = files.iter().map(|file| PathBuf::from(&file.relative));
        let deleted = LogWriter::new(folder, "").delete(&Vec::from_iter(paths));
        deleted.map_err(|cause| Error::io(format_args!("delete from {table}"), cause))?;
    }
    Ok(VacuumReport {
        retention,
        bytes: files.iter().map(|file| file.size).sum(),
        files: files.into_iter().map(|file| file.relative).collect(),
    })
}

fn choose_retention(request: &VacuumRequest, of_table: Duration) -> Result<Duration> {
    let retention = request.older_than.unwrap_or(of_table);
    if retention >= of_table || request.is_forced {
        return Ok(retention);
    }
    let message = format!("it keeps removed files for {}", format_duration(of_table));
    Err(Error::usage(message).in_source(&request.table).with_help(
        "a shorter time can break a run that is reading or writing it; if there is none, add --force",
    ))
}

/// If the log and the listing spell a path differently, a file that is needed could pass for an
/// orphan.
fn check_all_are_found(needed: &NamedFiles, files: &[ListedFile]) -> Result<()> {
    let listed: HashSet<_> = files.iter().map(|file| &file.relative).collect();
    match needed.relative_paths.iter().find(|it| !listed.contains(it)) {
        Some(path) => Err(
            Error::data(format!("its log names {path}, which was not found"))
                .with_help("nothing was deleted; mend the table with its own writer first"),
        ),
        None => Ok(()),
    }
}

/// Whether a writer of this table can have put the file there. Other folders are left alone, since
/// they may hold anything, even another table.
fn is_data_file(relative: &str) -> bool {
    let mut names = relative.rsplit('/');
    let name = names.next().unwrap_or_default();
    let is_vector = name.starts_with("deletion_vector_") && name.ends_with(".bin");
    (has_extension(name.as_ref()) || is_vector)
        && !is_hidden(name)
        && names.all(|folder| folder.contains('=') && !is_hidden(folder))
}

fn is_temporary(relative: &str) -> bool {
    let name = file_name(relative);
    name.starts_with('.') && name.ends_with(".tmp")
}

fn file_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or_default()
}
