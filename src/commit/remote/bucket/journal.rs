//! Records what a commit to S3 is about to do, in enough detail for another run to finish or undo
//! it.
//!
//! Files with new keys come first, because deleting them undoes the commit. The commit point is
//! when they all exist, each with its size. What cannot be undone follows: replacing the files
//! whose keys are reused, and deleting the other old files.

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::path::Path;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::requests::{self, PendingFile, UploadRef};
use super::uploads::UPLOAD_LOG_PREFIX;
use super::verify::Previous;
use crate::commit::faults::fail_point;
use crate::commit::paths::{SCRATCH_DIR, SUCCESS_MARKER};
use crate::commit::remote::fs::{RemoteFs, path_string};
use crate::commit::remote::lease::{ListedRun, RunPaths};
use crate::error::Error;
use crate::store::remote::{Bucket, PathStatus, StoreClient};

const JOURNAL_SUFFIX: &str = "journal";

/// The contents of `RUN.journal`. Paths are absolute in the bucket.
#[derive(Serialize, Deserialize)]
pub struct BucketJournal {
    /// The new keys.
    pub add: Vec<String>,
    /// The files whose keys exist already, each with the ETag of the file that it replaces.
    pub replace: Vec<(PendingFile, Option<String>)>,
    /// The old files to delete.
    pub remove: Vec<String>,
    /// Whether rolling back must restore `_SUCCESS`.
    #[serde(rename = "was_marked")]
    pub had_success_marker: bool,
    /// Whether rolling forward must write `_SUCCESS`.
    #[serde(rename = "will_be_marked")]
    pub needs_success_marker: bool,
    /// The size of each file in `add`. Version 1 neither writes nor reads it.
    #[serde(default)]
    pub sizes: Vec<u64>,
}

/// What becomes of a commit that has begun.
#[derive(Clone, Copy, PartialEq)]
pub enum Resolution {
    RollForward,
    RollBack,
}

impl BucketJournal {
    /// Writes the journal, then deletes `_SUCCESS` to show that the dataset is changing.
    pub fn begin(&self, fs: &RemoteFs<Bucket>, run: &RunPaths) -> io::Result<()> {
        fail_point("put")?;
        let path = run.path_string(JOURNAL_SUFFIX);
        fs.client.put(&path, serde_json::to_vec(self)?.into())?;
        tracing::debug!(
            journal = %path,
            add = self.add.len(),
            replace = self.replace.len(),
            remove = self.remove.len(),
            "wrote the journal; deleting _SUCCESS and completing the uploads"
        );
        self.delete_success_marker(fs)
    }

    /// Whether rolling forward replaces or deletes any data.
    pub fn changes_old_files(&self) -> bool {
        !self.remove.is_empty() || !self.replace.is_empty()
    }

    /// Lists the target, to learn whether the commit point was reached.
    pub fn resolution(&self, fs: &RemoteFs<Bucket>) -> io::Result<Resolution> {
        let snapshot = fs.snapshot()?;
        let is_missing = |&(index, path): &(usize, &String)| {
            let size = self.sizes.get(index);
            let object = snapshot.file(path);
            object.is_none_or(|object| size.is_some_and(|&size| size != object.size))
        };
        match self.add.iter().enumerate().find(is_missing) {
            Some((_, missing)) => {
                tracing::debug!(%missing, "a commit stopped before it had added all its files");
                Ok(Resolution::RollBack)
            }
            None => Ok(Resolution::RollForward),
        }
    }

    /// Finishes or undoes the commit, and deletes the journal. It is safe to repeat after a
    /// failure.
    pub fn resolve(
        &self,
        fs: &RemoteFs<Bucket>,
        run: &RunPaths,
        resolution: Resolution,
    ) -> io::Result<()> {
        match resolution {
            Resolution::RollForward => {
                tracing::debug!(
                    replace = self.replace.len(),
                    remove = self.remove.len(),
                    "all new files are in place; replacing and deleting the old ones"
                );
                self.replace_files(fs, run)?;
                delete_then_mark(fs, &self.remove, self.needs_success_marker)?;
            }
            Resolution::RollBack => {
                tracing::debug!(
                    files = self.add.len(),
                    "undoing the commit, by deleting its new files"
                );
                delete_then_mark(fs, &self.add, self.had_success_marker)?;
            }
        }
        fail_point("delete")?;
        fs.client.delete(&[run.path_string(JOURNAL_SUFFIX)])
    }

    fn delete_success_marker(&self, fs: &RemoteFs<Bucket>) -> io::Result<()> {
        fail_point("delete")?;
        if self.had_success_marker {
            fs.client.delete(&[success_marker_path(fs)])?;
        }
        Ok(())
    }

    fn replace_files(&self, fs: &RemoteFs<Bucket>, run: &RunPaths) -> io::Result<()> {
        if self.replace.is_empty() {
            return Ok(());
        }
        // A commit that adds no key reaches its commit point before it has deleted the marker.
        self.delete_success_marker(fs)?;
        for (file, old_etag) in &self.replace {
            let previous = Previous::Object(old_etag.clone());
            if requests::is_in_place(&fs.client, file, &previous)? {
                continue;
            }
            match requests::replace(&fs.client, file, previous) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => {
                    // No later run could finish this commit either, so it must not block them.
                    fs.client.delete(&[run.path_string(JOURNAL_SUFFIX)])?;
                    return Err(lost_upload_error(fs, file));
                }
                replaced => replaced?,
            }
        }
        Ok(())
    }
}

/// A bucket's lifecycle rule can abort the uploads of a killed run before the next one finds them.
fn lost_upload_error(fs: &RemoteFs<Bucket>, file: &PendingFile) -> io::Error {
    let message = format!(
        "a commit to {} cannot be finished, because the store has dropped the upload of {}",
        fs.address, file.path
    );
    let help = "the table may hold both old and new files, and has no _SUCCESS; repeat that load";
    Error::new(crate::error::ErrorKind::Io, message)
        .with_help(help)
        .into()
}

/// The path of the target's `_SUCCESS`.
pub fn success_marker_path(fs: &RemoteFs<Bucket>) -> String {
    path_string(&Path::new(&fs.address.path).join(SUCCESS_MARKER))
}

fn delete_then_mark(fs: &RemoteFs<Bucket>, paths: &[String], write_marker: bool) -> io::Result<()> {
    fail_point("delete")?;
    fs.client.delete(paths)?;
    if write_marker {
        fail_point("put")?;
        fs.client.put(&success_marker_path(fs), Bytes::new())?;
        tracing::debug!(output = %fs.address, "wrote _SUCCESS");
    }
    Ok(())
}

/// Finishes or undoes a dead run's commit, aborts its uploads, and removes its scratch directory.
pub fn recover_dead_run(fs: &RemoteFs<Bucket>, run: &ListedRun) -> io::Result<()> {
    let mut uploads = read_upload_logs(fs, run)?;
    if run.has_file(JOURNAL_SUFFIX) {
        let json = read_run_file(fs, run, JOURNAL_SUFFIX)?;
        let journal: BucketJournal = serde_json::from_slice(&json)?;
        // Uploads to new keys are aborted first, so that no late request of the dead run can add a
        // file after the listing. The others are needed to roll forward.
        let is_addition =
            |(path, _): &mut UploadRef| journal.replace.iter().all(|(file, _)| file.path != *path);
        try_abort(&fs.client, uploads.extract_if(.., is_addition).collect());
        journal.resolve(fs, &run.paths, journal.resolution(fs)?)?;
    }
    try_abort(&fs.client, uploads);
    if run.has_file(SCRATCH_DIR) {
        let _ = remove_scratch_dir(&fs.client, &run.paths.path(SCRATCH_DIR), &HashSet::new());
    }
    Ok(())
}

/// Deletes a scratch directory. The tasks have left upload logs there, for the uploads that they
/// handed over and for those that a kill cut short. All but the `adopted` ones are aborted first.
pub fn remove_scratch_dir(
    bucket: &Bucket,
    folder: &Path,
    adopted: &HashSet<UploadRef>,
) -> io::Result<()> {
    let files = bucket.list_files(&path_string(folder))?;
    let is_log = |file: &&PathStatus| {
        let suffix = file.name().split_once('.');
        suffix.is_some_and(|(_, suffix)| suffix.starts_with(UPLOAD_LOG_PREFIX))
    };
    let logs = files.iter().filter(is_log).map(|file| file.path.clone());
    let mut uploads = requests::read_upload_logs(bucket, logs)?;
    uploads.retain(|upload| !adopted.contains(upload));
    try_abort(bucket, uploads);
    let paths: Vec<_> = files.into_iter().map(|file| file.path).collect();
    bucket.delete(&paths)
}

fn read_run_file(fs: &RemoteFs<Bucket>, run: &ListedRun, suffix: &str) -> io::Result<Bytes> {
    fail_point("get")?;
    fs.client.get(&run.paths.path_string(suffix))
}

fn read_upload_logs(fs: &RemoteFs<Bucket>, run: &ListedRun) -> io::Result<Vec<UploadRef>> {
    let suffixes = run.suffixes().iter();
    let logs = suffixes.filter(|suffix| suffix.starts_with(UPLOAD_LOG_PREFIX));
    requests::read_upload_logs(&fs.client, logs.map(|suffix| run.paths.path_string(suffix)))
}

/// Parts that stay behind only cost a little money, so a missing permission to abort them must not
/// block the table.
pub fn try_abort(bucket: &Bucket, uploads: Vec<UploadRef>) {
    if let Err(cause) = requests::abort(bucket, uploads) {
        tracing::debug!(%cause, "could not abort some uploads, so their parts stay in the bucket");
    }
}
