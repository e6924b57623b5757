//! Records what a commit to S3 is about to do, in enough detail for another run to finish or undo it.
//!
//! Files with new keys come first, because deleting them undoes the commit. The commit point is when
//! they all exist. What cannot be undone follows: replacing the files whose keys are reused, and
//! deleting the other old files.

use std::io::{self, ErrorKind};
use std::path::Path;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::requests::{self, PendingFile, UploadRef};
use super::uploads::UPLOAD_LOG_PREFIX;
use crate::commit::faults::fail_point;
use crate::commit::paths::{SCRATCH_DIR, SUCCESS_MARKER};
use crate::commit::remote::fs::{RemoteFs, path_string};
use crate::commit::remote::lease::{ListedRun, RunPaths};
use crate::store::remote::{S3, StoreClient};

const JOURNAL_SUFFIX: &str = "journal";

/// The contents of `RUN.journal`. Paths are absolute in the bucket.
#[derive(Serialize, Deserialize)]
pub struct S3Journal {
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
}

/// What becomes of a commit that has begun.
#[derive(Clone, Copy, PartialEq)]
pub enum Resolution {
    RollForward,
    RollBack,
}

impl S3Journal {
    /// Writes the journal, then deletes `_SUCCESS` to show that the dataset is changing.
    pub fn begin(&self, fs: &RemoteFs<S3>, run: &RunPaths) -> io::Result<()> {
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
    pub fn resolution(&self, fs: &RemoteFs<S3>) -> io::Result<Resolution> {
        let snapshot = fs.snapshot()?;
        match self.add.iter().find(|path| snapshot.file(path).is_none()) {
            Some(missing) => {
                tracing::debug!(%missing, "a commit stopped before it had added all its files");
                Ok(Resolution::RollBack)
            }
            None => Ok(Resolution::RollForward),
        }
    }

    /// Finishes or undoes the commit, and deletes the journal. It is safe to repeat after a failure.
    pub fn resolve(
        &self,
        fs: &RemoteFs<S3>,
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
                self.replace_files(fs)?;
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

    fn delete_success_marker(&self, fs: &RemoteFs<S3>) -> io::Result<()> {
        fail_point("delete")?;
        if self.had_success_marker {
            fs.client.delete(&[success_marker_path(fs)])?;
        }
        Ok(())
    }

    fn replace_files(&self, fs: &RemoteFs<S3>) -> io::Result<()> {
        if self.replace.is_empty() {
            return Ok(());
        }
        // A commit that adds no key reaches its commit point before it has deleted the marker.
        self.delete_success_marker(fs)?;
        for (file, old_etag) in &self.replace {
            let current = fs.client.stat(&file.path)?;
            if current.is_some_and(|current| current.change_tag != *old_etag) {
                // It has been replaced already.
                continue;
            }
            match requests::complete(&fs.client, [file.clone()]) {
                // It was completed before, with the same bytes as the old file and so the same ETag.
                Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                completed => completed?,
            }
        }
        Ok(())
    }
}

/// The path of the target's `_SUCCESS`.
pub fn success_marker_path(fs: &RemoteFs<S3>) -> String {
    path_string(&Path::new(&fs.address.path).join(SUCCESS_MARKER))
}

fn delete_then_mark(fs: &RemoteFs<S3>, paths: &[String], write_marker: bool) -> io::Result<()> {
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
pub fn recover_dead_run(fs: &RemoteFs<S3>, run: &ListedRun) -> io::Result<()> {
    let mut uploads = read_upload_logs(fs, run)?;
    if run.has_file(JOURNAL_SUFFIX) {
        let json = read_run_file(fs, run, JOURNAL_SUFFIX)?;
        let journal: S3Journal = serde_json::from_slice(&json)?;
        // Uploads to new keys are aborted first, so that no late request of the dead run can add a
        // file after the listing. The others are needed to roll forward.
        let is_addition =
            |(path, _): &mut UploadRef| journal.replace.iter().all(|(file, _)| file.path != *path);
        try_abort(&fs.client, uploads.extract_if(.., is_addition).collect());
        journal.resolve(fs, &run.paths, journal.resolution(fs)?)?;
    }
    try_abort(&fs.client, uploads);
    if run.has_file(SCRATCH_DIR) {
        let _ = remove_scratch_dir(&fs.client, &run.paths.path(SCRATCH_DIR));
    }
    Ok(())
}

/// Deletes a scratch directory. The tasks that wrote there ran transactions of their own, so those
/// that were killed have left upload logs, and their uploads are aborted first.
pub fn remove_scratch_dir(bucket: &S3, folder: &Path) -> io::Result<()> {
    let mut paths = Vec::new();
    for file in bucket.list_files(&path_string(folder))? {
        if let Some((_, suffix)) = file.name().split_once('.')
            && suffix.starts_with(UPLOAD_LOG_PREFIX)
            && let Ok(log) = bucket.get(&file.path)
        {
            try_abort(bucket, parse_upload_log(&log));
        }
        paths.push(file.path);
    }
    bucket.delete(&paths)
}

fn read_run_file(fs: &RemoteFs<S3>, run: &ListedRun, suffix: &str) -> io::Result<Bytes> {
    fail_point("get")?;
    fs.client.get(&run.paths.path_string(suffix))
}

fn read_upload_logs(fs: &RemoteFs<S3>, run: &ListedRun) -> io::Result<Vec<UploadRef>> {
    let mut uploads = Vec::new();
    for suffix in run.suffixes() {
        if !suffix.starts_with(UPLOAD_LOG_PREFIX) {
            continue;
        }
        match read_run_file(fs, run, suffix) {
            // A run that ends normally deletes its logs without holding the lock.
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            log => uploads.extend(parse_upload_log(&log?)),
        }
    }
    Ok(uploads)
}

fn parse_upload_log(json: &[u8]) -> Vec<UploadRef> {
    serde_json::from_slice(json).unwrap_or_default()
}

/// Parts that stay behind only cost a little money, so a missing permission to abort them must not
/// block the table.
fn try_abort(bucket: &S3, uploads: Vec<UploadRef>) {
    if let Err(cause) = requests::abort(bucket, uploads) {
        tracing::debug!(%cause, "could not abort a dead run's uploads, so their parts stay in the bucket");
    }
}
