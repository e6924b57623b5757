//! Commits to S3 and Azure, which cannot rename.
//!
//! Each file is sent to its final key as a multipart upload, which no reader sees until it is
//! completed. The commit writes a journal of what it will add and remove, deletes `_SUCCESS`,
//! completes the uploads, deletes the old files, and writes `_SUCCESS`. Meanwhile, a reader that
//! does not look for the marker can see old and new files together.
//!
//! | File | Job |
//! |---|---|
//! | `writer` | Cuts a file into parts |
//! | `uploads` | Sends the parts, and logs each upload's id |
//! | `requests` | Completes or aborts many uploads at once |
//! | `verify` | Tells whether a file has arrived |
//! | `blocks` | Notices that another run has made Azure drop an upload |
//! | `delegate` | Uploads files on a worker, for the driver to commit |
//! | `plan` | Decides which keys a commit adds, replaces and deletes |
//! | `journal` | Records that, and finishes or undoes it |

mod blocks;
mod delegate;
mod journal;
mod plan;
mod requests;
mod uploads;
mod verify;
mod writer;

use std::collections::HashSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use self::blocks::check_blocks_remain;
pub use self::delegate::begin_delegated;
use self::journal::{BucketJournal, Resolution, recover_dead_run, remove_scratch_dir, try_abort};
use self::plan::{BucketPlan, plan_commit, snapshot_if_needed};
use self::requests::PendingFile;
use self::uploads::{UPLOAD_LOG_PREFIX, Uploads};
use self::verify::{Previous, has_arrived};
use self::writer::UploadSink;
use super::fs::{RemoteFs, Snapshot};
use super::lease::{Lease, LeaseLock};
use crate::commit::committer::{
    Committer, FileSink, ROLLBACK_FAILED_HELP, unfinished_commit_error,
};
use crate::commit::delegation::UploadReceipt;
use crate::commit::file_system::ReadOnlyFs;
use crate::commit::mode::OutputShape;
use crate::commit::paths::{SCRATCH_DIR, join_relative};
use crate::commit::staged::StagedFiles;
use crate::commit::target::Target;
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::store::remote::{Bucket, StoreClient};
use crate::store::{Location, Service};

struct BucketCommitter {
    fs: RemoteFs<Bucket>,
    target: Target,
    lease: Lease,
    uploads: Arc<Uploads>,
    /// In Azure, the files that the run may replace, as they were before its first upload.
    files_at_begin: Option<Snapshot>,
    /// Set once the scratch directory has been asked for.
    scratch_dir: OnceLock<PathBuf>,
    /// This run has left a journal for the next, which may need its uploads and scratch directory.
    needs_recovery: bool,
}

/// How a commit with a journal ended.
struct CommitOutcome {
    result: Result<()>,
    needs_recovery: bool,
}

/// Starts a run on an S3 target. Returns `None` if the mode is `ignore` and there is data.
pub fn begin(
    fs: RemoteFs<Bucket>,
    mut target: Target,
    run_id: &str,
) -> Result<Option<Box<dyn Committer>>> {
    let Some(lease) = Lease::acquire(&fs, &target, run_id)? else {
        return Ok(None);
    };
    let lock = lock_and_recover(&lease, &fs, &target)?;
    let snapshot = snapshot_if_needed(&fs, &target)?;
    let must_write = match &snapshot {
        Some(snapshot) => target.check_at_begin(snapshot)?,
        None => target.check_at_begin(&fs)?,
    };
    drop(lock);
    if !must_write {
        return Ok(None);
    }
    tracing::debug!(output = %target.location, "staging the output as incomplete multipart uploads");
    Ok(Some(Box::new(BucketCommitter {
        uploads: Uploads::new(
            fs.client.clone(),
            lease.paths.path_string(UPLOAD_LOG_PREFIX),
        ),
        files_at_begin: snapshot.filter(|_| fs.address.service == Service::Azure),
        fs,
        target,
        lease,
        scratch_dir: OnceLock::new(),
        needs_recovery: false,
    })))
}

fn lock_and_recover<'a>(
    lease: &'a Lease,
    fs: &RemoteFs<Bucket>,
    target: &Target,
) -> Result<LeaseLock<'a>> {
    lease
        .lock_and_recover(&|dead_run| recover_dead_run(fs, dead_run))
        .map_err(|cause| target.write_error(cause))
}

impl BucketCommitter {
    /// Completing one upload is atomic, even if it replaces a file, so it needs no journal.
    fn commit_single_file(&self, plan: BucketPlan) -> Result<()> {
        tracing::debug!(output = %self.target.location, "completing the single file's upload");
        let additions = plan
            .additions
            .into_iter()
            .map(|file| (file, Previous::Nothing));
        let replacements = plan.journal.replace.into_iter();
        let replacements = replacements.map(|(file, etag)| (file, Previous::Object(etag)));
        for (file, previous) in additions.chain(replacements) {
            if let Err(cause) = requests::replace(&self.fs.client, &file, previous.clone()) {
                self.settle_single_file(&file, &previous, cause)?;
            }
        }
        self.uploads.forget_finished();
        Ok(())
    }

    /// Finds out what became of a single file whose completion failed with `cause`.
    fn settle_single_file(
        &self,
        file: &PendingFile,
        previous: &Previous,
        cause: io::Error,
    ) -> Result<()> {
        let bucket = &self.fs.client;
        let error = self.target.write_error(cause);
        // After this, no late request can change the answer.
        try_abort(bucket, Vec::from_iter(file.upload()));
        let Ok(object) = requests::find_object(bucket, &file.path) else {
            let help = "the store has not said whether the new file is in place; look at it with fastetl show";
            return Err(self.unfinished(error, help));
        };
        if has_arrived(file, object.as_ref(), previous) {
            return Ok(());
        }
        if previous.is_still(object.as_ref()) {
            return Err(error);
        }
        let is_new_key = matches!(previous, Previous::Nothing);
        if is_new_key && bucket.delete(std::slice::from_ref(&file.path)).is_ok() {
            return Err(error);
        }
        Err(self.unfinished(error, "the store has damaged the file; write it again"))
    }

    /// An error after which the target may have changed. One that says how already is left as it
    /// is.
    fn unfinished(&self, error: Error, help: &str) -> Error {
        match error.help() {
            Some(_) => error,
            None => unfinished_commit_error(&self.target, error, help),
        }
    }

    fn commit_with_journal(&self, plan: BucketPlan) -> CommitOutcome {
        let BucketPlan { journal, additions } = plan;
        let write_error = |cause| self.target.write_error(cause);
        let rollback_error = |cause| self.unfinished(write_error(cause), ROLLBACK_FAILED_HELP);
        let added = journal
            .begin(&self.fs, &self.lease.paths)
            .and_then(|()| requests::add(&self.fs.client, &additions));
        // A request may have been carried out although its answer was lost, so ask the store. The
        // uploads are aborted first, so that no late request can add a file afterwards.
        let resolution = match &added {
            Ok(()) => Ok(Resolution::RollForward),
            Err(_) => {
                let uploads = additions.iter().filter_map(PendingFile::upload);
                try_abort(&self.fs.client, uploads.collect());
                journal.resolution(&self.fs)
            }
        };
        let Ok(resolution) = resolution else {
            // Whether the commit point was reached is unknown, and the next run will find out.
            self.uploads.forget_finished();
            return CommitOutcome {
                result: added.map_err(rollback_error),
                needs_recovery: true,
            };
        };
        let resolved = self.resolve_with_retry(&journal, resolution);
        if resolution == Resolution::RollForward {
            self.uploads.forget_finished();
        }
        let needs_recovery = resolved.is_err();
        let result = match (resolution, resolved) {
            (Resolution::RollForward, Err(cause)) if journal.changes_old_files() => Err(self
                .unfinished(
                    write_error(cause),
                    "old files remain beside the new; the next run on this target removes them",
                )),
            // At worst `_SUCCESS` is missing. After an error the user would append the data again.
            (Resolution::RollForward, _) => Ok(()),
            (Resolution::RollBack, Ok(())) => added.map_err(write_error),
            (Resolution::RollBack, Err(_)) => added.map_err(rollback_error),
        };
        CommitOutcome {
            result,
            needs_recovery,
        }
    }

    /// Tries twice, because a failure leaves the target half changed until the next run.
    fn resolve_with_retry(
        &self,
        journal: &BucketJournal,
        resolution: Resolution,
    ) -> io::Result<()> {
        let resolve = || {
            self.lease.check_valid()?;
            journal.resolve(&self.fs, &self.lease.paths, resolution)
        };
        resolve().or_else(|cause| {
            tracing::debug!(%cause, "the commit's last steps failed, and are tried once more");
            resolve()
        })
    }
}

impl Committer for BucketCommitter {
    fn target(&self) -> &Target {
        &self.target
    }

    fn fs(&self) -> Option<&dyn ReadOnlyFs> {
        Some(&self.fs)
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn FileSink>> {
        let path = join_relative(&self.target.path, relative);
        Ok(Box::new(UploadSink::new(&self.uploads, &path)))
    }

    fn scratch_dir(&self) -> io::Result<Location> {
        let path = self
            .scratch_dir
            .get_or_init(|| self.lease.paths.path(SCRATCH_DIR));
        Ok(self.fs.address.with_path(path).into())
    }

    fn takes_uploads(&self) -> bool {
        true
    }

    fn adopt_upload(&self, upload: UploadReceipt, relative: &Path, size: u64) -> io::Result<()> {
        let path = join_relative(&self.target.path, relative);
        self.uploads.adopt(&path, upload, size);
        Ok(())
    }

    fn limit_transfers(&mut self, bytes: usize) {
        self.uploads.limit_bytes_in_flight(bytes);
    }

    fn discard(&self) -> Result<()> {
        self.uploads
            .abort_all()
            .map_err(|cause| self.target.write_error(cause))
    }

    fn publish(&self, staged: &StagedFiles) -> Result<()> {
        let write_error = |cause| self.target.write_error(cause);
        self.uploads.wait_until_sent().map_err(write_error)?;
        let paths = staged.all_paths().into_iter();
        let paths: HashSet<_> = paths.map(|file| self.target.path.join(file)).collect();
        let mut files = self.uploads.finished_files();
        files.retain(|file| paths.contains(Path::new(&file.path)));
        requests::add(&self.fs.client, &files).map_err(write_error)?;
        self.uploads.forget_finished();
        Ok(())
    }

    fn commit(&mut self, staged: &StagedFiles) -> Result<()> {
        let write_error = |cause| self.target.write_error(cause);
        self.uploads.wait_until_sent().map_err(write_error)?;
        self.uploads.log_adopted().map_err(write_error)?;
        let lock = lock_and_recover(&self.lease, &self.fs, &self.target)?;
        let Some(plan) = plan_commit(&self.fs, &self.target, &self.uploads, staged)? else {
            return Ok(());
        };
        if let Some(files_at_begin) = &self.files_at_begin {
            check_blocks_remain(&self.target, files_at_begin, &plan.journal)?;
        }
        // This is the last moment at which an interruption changes nothing.
        check_cancelled()?;
        self.lease.check_valid().map_err(write_error)?;
        let deletes_nothing = plan.journal.remove.is_empty() && !plan.journal.had_success_marker;
        if self.target.shape == OutputShape::File && deletes_nothing {
            return self.commit_single_file(plan);
        }
        let outcome = self.commit_with_journal(plan);
        if outcome.needs_recovery {
            self.needs_recovery = true;
            lock.hold_until_recovered();
        }
        outcome.result
    }
}

impl Drop for BucketCommitter {
    fn drop(&mut self) {
        if let Some(folder) = self.scratch_dir.get()
            && !self.needs_recovery
        {
            let _ = remove_scratch_dir(&self.fs.client, folder, &self.uploads.adopted());
        }
        // If any upload remains, so must the logs that lead the next run to it.
        let all_aborted = self.uploads.abort_all().is_ok();
        let to_delete = if all_aborted && !self.needs_recovery {
            self.uploads.log_suffixes()
        } else {
            Vec::new()
        };
        self.lease.release(to_delete);
    }
}
