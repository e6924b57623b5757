//! Commits to a local file system.
//!
//! A new target, an overwrite and an append each become visible in one rename. To achieve that, an
//! append of several files hard-links the old files in beside the staged ones, and exchanges the two
//! folders. Where the file system cannot link or exchange, the journal's steps are applied one by one.

mod disk;
mod resolve;
mod staging_dir;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

pub use self::disk::LocalFs;
use self::resolve::{resolve_inputs, resolve_target};
use self::staging_dir::StagingDir;
use super::append_file;
use super::committer::{Committer, FileSink, ROLLBACK_FAILED_HELP};
use super::faults::fail_point;
use super::file_system::MutableFs;
use super::journal::RenameStep;
use super::mode::{Mode, OutputShape};
use super::paths::{
    SCRATCH_DIR, STAGING_SUFFIX, SUCCESS_MARKER, join_relative, staging_dir_beside, target_root,
};
use super::plan::{RenamePlan, plan_renames};
use super::target::{CommitRequest, Target};
use super::view::TargetState;
use crate::error::{Error, Result};
use crate::store::{FileEntry, Location};

struct LocalCommitter {
    target: Target,
    staging: StagingDir,
    /// The staged file, or the folder of staged files.
    staged_root: PathBuf,
}

/// Starts a run on a local target. Returns `None` if the mode is `ignore` and there is data.
pub fn begin(
    request: CommitRequest,
    inputs: &[Location],
    run_id: &str,
) -> Result<Option<Box<dyn Committer>>> {
    let path = resolve_target(request.location.path())
        .map_err(|cause| Error::io(format_args!("write {}", request.location), cause))?;
    // Only a target that exists can hold an input, and there may be thousands of inputs to resolve.
    let inputs = if path.exists() {
        resolve_inputs(inputs)
    } else {
        Vec::new()
    };
    let mut target = Target::new(request, path, inputs);
    let mut staging = choose_staging_dir(&mut target, run_id);

    let lock = match staging.lock_and_recover() {
        Ok(lock) => lock,
        Err(_) if target.can_skip_without_lock(&LocalFs) => return Ok(None),
        Err(cause) => return Err(target.write_error(cause)),
    };
    if !target.check_at_begin(&LocalFs)? {
        return Ok(None);
    }
    staging
        .create_run_dir(&lock)
        .map_err(|cause| target.write_error(cause))?;
    drop(lock);

    let committer = LocalCommitter {
        staged_root: staging.run_dir().staged_root(),
        target,
        staging,
    };
    committer
        .create_staged_root()
        .map_err(|cause| committer.target.write_error(cause))?;
    tracing::debug!(path = %committer.staged_root.display(), "staging the output");
    Ok(Some(Box::new(committer)))
}

/// Places the staging directory beside the target, or inside it if nothing can be renamed from
/// beside it. Also decides whether the target must be replaced in place.
fn choose_staging_dir(target: &mut Target, run_id: &str) -> StagingDir {
    let path = &target.path;
    let must_stage_inside = path.is_dir()
        && (disk::is_mount_point(path) || path.parent().is_some_and(disk::is_read_only));
    // Swapping the working directory would leave the user's shell in a deleted folder.
    let is_working_dir = std::env::current_dir().is_ok_and(|current| current == *path);
    target.in_place = must_stage_inside || is_working_dir;
    if target.in_place {
        tracing::debug!(
            output = %target.location,
            is_working_dir,
            is_mount_point_or_in_read_only_folder = must_stage_inside,
            "the folder itself must stay, so only its contents can be replaced"
        );
    }
    let staging_path = if must_stage_inside {
        path.join(STAGING_SUFFIX)
    } else {
        staging_dir_beside(path)
    };
    StagingDir::new(staging_path, path, run_id)
}

impl LocalCommitter {
    fn staged_path(&self, relative: &Path) -> PathBuf {
        join_relative(&self.staged_root, relative)
    }

    fn target_path(&self, relative: &Path) -> PathBuf {
        join_relative(&self.target.path, relative)
    }

    fn create_staged_root(&self) -> io::Result<()> {
        if self.target.shape == OutputShape::Dataset {
            disk::create_folder(&self.staged_root)?;
            self.inherit_access(target_root());
        }
        Ok(())
    }

    /// Gives a staged file or folder the access rights of the one that it replaces, so that private
    /// data stays private.
    fn inherit_access(&self, relative: &Path) {
        let staged = self.staged_path(relative);
        if let Ok(old) = fs::metadata(self.target_path(relative))
            && old.is_dir() == staged.is_dir()
        {
            disk::inherit_access(&old, &staged);
        }
    }

    /// Plans and applies the commit. The caller holds the lock, and recovers after an error.
    fn commit_locked(&self, files: &[PathBuf]) -> Result<()> {
        let target = &self.target;
        let write_error = |cause| target.write_error(cause);
        self.staging.check_intact().map_err(write_error)?;
        if target.shape == OutputShape::Dataset {
            let marker = self.staged_root.join(SUCCESS_MARKER);
            LocalFs.write(&marker, b"").map_err(write_error)?;
        }
        let RenamePlan { state, mut steps } =
            plan_renames(&LocalFs, target, &self.staged_root, files)?;

        let mut linked_folder = None;
        if target.mode == Mode::Append && state == TargetState::File {
            self.prepend_old_row_groups()?;
        }
        if target.mode == Mode::Append
            && state.has_data()
            && let Some(swap) = self.link_for_single_swap(&steps, files)
        {
            linked_folder = Some(swap.path().to_owned());
            steps = vec![swap];
        }
        for step in &steps {
            if let RenameStep::Swap { path, .. } = step {
                self.inherit_access(path);
            }
        }
        let to_sync = if state.has_data() {
            self.paths_to_sync(files, linked_folder.as_deref())
                .map_err(write_error)?
        } else {
            Vec::new()
        };
        let run_dir = self.staging.run_dir();
        run_dir.apply(&steps, to_sync).map_err(write_error)?;
        self.after_commit_point(linked_folder.as_deref());
        Ok(())
    }

    /// Readers see the new data already, so nothing that fails here fails the commit.
    fn after_commit_point(&self, linked_folder: Option<&Path>) {
        if let Some(folder) = linked_folder {
            // A writer that ignores our lock may have added a file between the linking and the
            // exchange. That file is in the old folder, which lies at the staged path.
            let _ = disk::link_missing(&self.staged_path(folder), &self.target_path(folder));
        }
        if self.target.shape == OutputShape::Dataset && self.target.mode.merges() {
            let _ = LocalFs.write(&self.target.path.join(SUCCESS_MARKER), b"");
        }
    }

    /// Replaces the staged file by one that holds the target's row groups and then its own.
    fn prepend_old_row_groups(&self) -> Result<()> {
        tracing::debug!(output = %self.target.location, "copying the old and the new row groups into one file");
        let old = self.target.entry(&LocalFs, &self.target.path)?;
        let new = self.target.entry(&LocalFs, &self.staged_root)?;
        let joined = self.staging.run_path().join("joined");
        append_file::concatenate(&old, &new, &joined)?;
        LocalFs
            .rename(&joined, &self.staged_root)
            .map_err(|cause| self.target.write_error(cause))?;
        self.inherit_access(target_root());
        Ok(())
    }

    /// Turns an append's several renames into one swap of the lowest folder that holds them all, by
    /// hard-linking that folder's old files in beside the staged ones. Returns `None` if there are
    /// not several renames, or if the folder cannot be swapped.
    fn link_for_single_swap(&self, steps: &[RenameStep], files: &[PathBuf]) -> Option<RenameStep> {
        let [RenameStep::Add(first), .., last] = steps else {
            return None;
        };
        // The steps are sorted, so a folder that holds the first and the last holds them all.
        let folder = first
            .ancestors()
            .find(|folder| last.path().starts_with(folder))?;
        let old = self.target_path(folder);
        let must_stay = (self.target.in_place && old == self.target.path) || old.is_symlink();
        if must_stay || !self.can_exchange() {
            tracing::debug!(
                folder = %old.display(),
                must_stay,
                "the folder cannot be exchanged, so the new files are added one by one"
            );
            return None;
        }
        if let Err(cause) = disk::link_missing(&old, &self.staged_path(folder)) {
            tracing::debug!(%cause, "the old files cannot be linked, so the new files are added one by one");
            return None;
        }
        tracing::debug!(folder = %old.display(), "linked the old files beside the new, to append in one exchange");
        Some(RenameStep::Swap {
            path: folder.to_owned(),
            new_file: files.first()?.clone(),
        })
    }

    /// Tries an exchange on two empty files, which is the only way to learn if it is supported.
    fn can_exchange(&self) -> bool {
        let a = self.staging.run_path().join("a");
        let b = self.staging.run_path().join("b");
        LocalFs.write(&a, b"").is_ok()
            && LocalFs.write(&b, b"").is_ok()
            && LocalFs.exchange(&a, &b).unwrap_or(false)
    }

    /// The staged files, and the staged folders that have new entries: those above the files, and
    /// all those into which old files were linked.
    fn paths_to_sync(
        &self,
        files: &[PathBuf],
        linked_folder: Option<&Path>,
    ) -> io::Result<Vec<PathBuf>> {
        let mut paths = BTreeSet::from([self.staged_root.clone()]);
        for file in files {
            paths.extend(file.ancestors().map(|path| self.staged_path(path)));
        }
        if let Some(folder) = linked_folder {
            paths.extend(disk::folder_and_subfolders(self.staged_path(folder))?);
        }
        Ok(paths.into_iter().collect())
    }
}

impl Committer for LocalCommitter {
    fn target(&self) -> &Target {
        &self.target
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn FileSink>> {
        fail_point("create")?;
        if let Some(folder) = relative.parent()
            && folder != target_root()
        {
            fs::create_dir_all(self.staged_root.join(folder))?;
        }
        let path = self.staged_path(relative);
        let file = File::create_new(&path)?;
        if self.target.shape == OutputShape::File {
            self.inherit_access(relative);
        }
        Ok(Box::new(LocalSink {
            file,
            remove_on_drop: Some(path),
        }))
    }

    fn scratch_dir(&self) -> io::Result<Location> {
        let folder = self.staging.run_path().join(SCRATCH_DIR);
        fs::create_dir_all(&folder)?;
        Ok(Location::local(folder))
    }

    fn adopt(&self, file: &FileEntry, relative: &Path) -> io::Result<bool> {
        let path = self.staged_path(relative);
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        fs::rename(file.location.path(), path)?;
        if self.target.shape == OutputShape::File {
            self.inherit_access(relative);
        }
        Ok(true)
    }

    fn discard(&self) -> Result<()> {
        LocalFs
            .remove(&self.staged_root)
            .and_then(|()| self.create_staged_root())
            .map_err(|cause| self.target.write_error(cause))
    }

    fn commit(&mut self, files: &[PathBuf]) -> Result<()> {
        let lock = self.staging.lock_and_recover();
        let _lock = lock.map_err(|cause| self.target.write_error(cause))?;
        let committed = self.commit_locked(files);
        // This undoes a failed commit. After one that succeeded, it only removes the journal.
        let recovered = self.staging.run_dir().recover();
        match committed {
            Err(error) if recovered.is_err() => Err(error.with_help(ROLLBACK_FAILED_HELP)),
            committed => committed,
        }
    }
}

struct LocalSink {
    file: File,
    /// The file's path, until it is finished.
    remove_on_drop: Option<PathBuf>,
}

impl Write for LocalSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        fail_point("write data")?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl FileSink for LocalSink {
    fn finish(&mut self) -> io::Result<()> {
        self.remove_on_drop = None;
        Ok(())
    }
}

impl Drop for LocalSink {
    fn drop(&mut self) {
        if let Some(path) = &self.remove_on_drop {
            let _ = LocalFs.remove(path);
        }
    }
}
