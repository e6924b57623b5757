//! Commits to HDFS by renaming folders, as on a local disk that cannot exchange two of them.

mod writer;

use std::io;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use self::writer::HdfsWriters;
use super::fs::{RemoteFs, path_string};
use super::lease::{Lease, LeaseLock};
use crate::commit::committer::{
    Committer, FileSink, ROLLBACK_FAILED_HELP, unfinished_commit_error,
};
use crate::commit::faults::fail_point;
use crate::commit::file_system::{MutableFs, ReadOnlyFs};
use crate::commit::journal::{RenameStep, RunDir};
use crate::commit::mode::OutputShape;
use crate::commit::paths::{SCRATCH_DIR, SUCCESS_MARKER, join_relative};
use crate::commit::plan::plan_renames;
use crate::commit::staged::StagedFiles;
use crate::commit::target::Target;
use crate::error::Result;
use crate::store::remote::{Hdfs, StoreClient, blocking, hdfs_error};
use crate::store::{FileEntry, Location};

/// A run's directory is `RUN.files` in the staging directory.
const RUN_DIR_SUFFIX: &str = "files";

struct HdfsCommitter {
    fs: RemoteFs<Hdfs>,
    target: Target,
    lease: Lease,
    writers: HdfsWriters,
    run_path: PathBuf,
    /// The target's ancestors that did not exist before this run, innermost first.
    created_folders: Vec<PathBuf>,
}

/// Starts a run on an HDFS target. Returns `None` if the mode is `ignore` and there is data.
pub fn begin(
    fs: RemoteFs<Hdfs>,
    mut target: Target,
    run_id: &str,
) -> Result<Option<Box<dyn Committer>>> {
    // Writing the lease creates these.
    let created_folders =
        missing_ancestors(&fs, &target.path).map_err(|cause| target.write_error(cause))?;
    let Some(lease) = Lease::acquire(&fs, &target, run_id)? else {
        return Ok(None);
    };
    target.in_place = lease.is_inside_target;
    // From here on, dropping the committer cleans up.
    let mut committer = HdfsCommitter {
        writers: HdfsWriters::new(fs.client.clone()),
        run_path: lease.paths.path(RUN_DIR_SUFFIX),
        fs,
        target,
        lease,
        created_folders,
    };
    let lock = lock_and_recover(&committer.lease, &committer.fs, &committer.target)?;
    if !committer.target.check_at_begin(&committer.fs)? {
        return Ok(None);
    }
    drop(lock);
    tracing::debug!(path = %committer.run_dir().staged_root().display(), "staging the output");
    Ok(Some(Box::new(committer)))
}

fn missing_ancestors(fs: &RemoteFs<Hdfs>, path: &Path) -> io::Result<Vec<PathBuf>> {
    let mut missing = Vec::new();
    for folder in path.ancestors().skip(1) {
        if fs.exists(folder)? {
            break;
        }
        missing.push(folder.to_owned());
    }
    Ok(missing)
}

fn lock_and_recover<'a>(
    lease: &'a Lease,
    fs: &RemoteFs<Hdfs>,
    target: &Target,
) -> Result<LeaseLock<'a>> {
    let lock = lease.lock_and_recover(&|dead_run| {
        let run_dir = RunDir {
            fs,
            target: &target.path,
            path: &dead_run.paths.path(RUN_DIR_SUFFIX),
        };
        run_dir.recover()
    });
    lock.map_err(|cause| target.write_error(cause))
}

impl HdfsCommitter {
    fn run_dir(&self) -> RunDir<'_> {
        RunDir {
            fs: &self.fs,
            target: &self.target.path,
            path: &self.run_path,
        }
    }

    /// Plans and applies the commit. The caller holds the lock, and recovers after an error.
    fn commit_locked(&self, staged: &StagedFiles) -> Result<()> {
        let write_error = |cause| self.target.write_error(cause);
        let run_dir = self.run_dir();
        let staged_root = run_dir.staged_root();
        staged.verify(&self.fs, &staged_root).map_err(write_error)?;
        let is_dataset = self.target.shape == OutputShape::Dataset;
        if is_dataset {
            let marker = staged_root.join(SUCCESS_MARKER);
            self.fs.write(&marker, b"").map_err(write_error)?;
        }
        let plan = plan_renames(&self.fs, &self.target, &staged_root, staged)?;
        for step in &plan.steps {
            // A single file replaces the old one by a plain rename.
            let may_replace = matches!(step, RenameStep::Swap { .. }) || !is_dataset;
            if may_replace {
                let _ = self.inherit_access(step.path());
            }
        }
        self.lease.check_valid().map_err(write_error)?;
        run_dir
            .apply(&plan.steps, Vec::new())
            .map_err(write_error)?;
        if is_dataset && self.target.mode.merges() {
            // Readers see the new data already, so this must not fail the commit.
            let _ = self.fs.write(&self.target.path.join(SUCCESS_MARKER), b"");
        }
        Ok(())
    }

    /// Moves the files into the target one by one.
    fn move_each(&self, staged: &StagedFiles) -> io::Result<()> {
        self.writers.wait_until_closed()?;
        let run_dir = self.run_dir();
        staged.verify(&self.fs, &run_dir.staged_root())?;
        for file in staged.all_paths() {
            let path = self.target.path.join(&file);
            let folder = path.parent().unwrap_or(&self.target.path);
            self.fs.client.create_folders(path_string(folder))?;
            self.fs.rename(&run_dir.staged_path(&file), &path)?;
        }
        Ok(())
    }

    /// Gives a staged file or folder the permissions and group of the one that it replaces.
    fn inherit_access(&self, relative: &Path) -> io::Result<()> {
        let client = self.fs.client.native.clone();
        let old_path = path_string(&join_relative(&self.target.path, relative));
        let new_path = path_string(&self.run_dir().staged_path(relative));
        let inherit = async move {
            let old = client.get_file_info(&old_path).await?;
            let new = client.get_file_info(&new_path).await?;
            if new.isdir == old.isdir {
                client
                    .set_permission(&new_path, old.permission.into())
                    .await?;
                client.set_owner(&new_path, None, Some(&old.group)).await?;
            }
            Ok(())
        };
        blocking::run_to_end(async { inherit.await.map_err(hdfs_error) })
    }

    /// A worker may lack this machine's configuration, and so have used another umask.
    fn apply_umask(&self, file: &Path) -> io::Result<()> {
        let client = self.fs.client.native.clone();
        let permissions = self.fs.client.umask.file_permissions();
        let path = path_string(file);
        blocking::run_to_end(async move {
            let applied = client.set_permission(&path, permissions).await;
            applied.map_err(hdfs_error)
        })
    }

    /// Removes the staging directory and then the folders that this run created above it. Fails at
    /// the first that is not empty.
    fn remove_empty_folders(&self) -> io::Result<()> {
        fail_point("remove folder")?;
        let client = self.fs.client.native.clone();
        let mut folders = vec![path_string(self.lease.paths.staging_dir())];
        folders.extend(
            self.created_folders
                .iter()
                .map(|folder| path_string(folder)),
        );
        blocking::run_to_end(async move {
            for folder in folders {
                let recursive = false;
                client
                    .delete(&folder, recursive)
                    .await
                    .map_err(hdfs_error)?;
            }
            Ok(())
        })
    }
}

impl Committer for HdfsCommitter {
    fn target(&self) -> &Target {
        &self.target
    }

    fn fs(&self) -> Option<&dyn ReadOnlyFs> {
        Some(&self.fs)
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn FileSink>> {
        self.writers.create(&self.run_dir().staged_path(relative))
    }

    fn scratch_dir(&self) -> io::Result<Location> {
        let path = self.run_path.join(SCRATCH_DIR);
        Ok(self.fs.address.with_path(&path).into())
    }

    fn adopt(&self, file: &FileEntry, relative: &Path) -> io::Result<()> {
        let path = self.run_dir().staged_path(relative);
        let folder = path.parent().unwrap_or(&self.run_path);
        self.fs.client.create_folders(path_string(folder))?;
        self.fs.rename(file.location.path(), &path)?;
        // Only the owner may do this, and the workers can be another user.
        let _ = self.apply_umask(&path);
        Ok(())
    }

    fn limit_transfers(&mut self, bytes: usize) {
        self.writers.max_bytes_in_flight = bytes;
    }

    fn discard(&self) -> Result<()> {
        let _ = self.writers.wait_until_closed();
        self.fs
            .remove(&self.run_dir().staged_root())
            .map_err(|cause| self.target.write_error(cause))
    }

    fn publish(&self, staged: &StagedFiles) -> Result<()> {
        self.move_each(staged)
            .map_err(|cause| self.target.write_error(cause))
    }

    fn commit(&mut self, staged: &StagedFiles) -> Result<()> {
        self.writers
            .wait_until_closed()
            .map_err(|cause| self.target.write_error(cause))?;
        let lock = lock_and_recover(&self.lease, &self.fs, &self.target)?;
        let committed = self.commit_locked(staged);
        // This undoes a failed commit. After one that succeeded, it only removes the journal.
        let recovered = self
            .lease
            .check_valid()
            .and_then(|()| self.run_dir().recover());
        if recovered.is_err() {
            lock.hold_until_recovered();
            return committed.map_err(|error| {
                unfinished_commit_error(&self.target, error, ROLLBACK_FAILED_HELP)
            });
        }
        committed
    }
}

impl Drop for HdfsCommitter {
    fn drop(&mut self) {
        let mut to_delete = Vec::new();
        if !self.run_dir().needs_recovery() {
            to_delete.push(RUN_DIR_SUFFIX.to_owned());
        }
        self.lease.release(to_delete);
        let _ = self.remove_empty_folders();
    }
}

impl MutableFs for RemoteFs<Hdfs> {
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        fail_point("rename")?;
        let client = self.client.native.clone();
        let from = path_string(from);
        let to = path_string(to);
        blocking::run_to_end(async move {
            let overwrite = true;
            client
                .rename(&from, &to, overwrite)
                .await
                .map_err(hdfs_error)
        })
    }

    fn exchange(&self, _a: &Path, _b: &Path) -> io::Result<bool> {
        Ok(false)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        fail_point("remove")?;
        self.client.delete(&[path_string(path)])
    }

    fn write(&self, file: &Path, bytes: &[u8]) -> io::Result<()> {
        fail_point("write")?;
        self.client
            .put(&path_string(file), Bytes::copy_from_slice(bytes))
    }

    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        fail_point("read")?;
        self.client.get(&path_string(file)).map(Vec::from)
    }

    /// There is nothing to do: a closed file is on its replicas, and the name node logs a rename
    /// before it answers.
    fn sync(&self, _paths: &[PathBuf]) -> io::Result<()> {
        Ok(())
    }
}
