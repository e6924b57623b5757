//! Commits to a local file system.
//!
//! A new target, an overwrite and an append each become visible in one rename. To achieve that, an
//! append of several files hard-links the old files in beside the staged ones, and exchanges the
//! two folders. Where the file system cannot link or exchange, or the table is too large to link,
//! the journal's steps are applied one by one.

mod access;
mod close;
mod disk;
mod link;
mod resolve;
mod staging_dir;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub use self::close::close;
pub use self::disk::{LocalFs, rename_new};
use self::link::Linker;
use self::resolve::{resolve_inputs, resolve_target};
use self::staging_dir::StagingDir;
use super::append_file;
use super::committer::{Committer, FileSink, ROLLBACK_FAILED_HELP, unfinished_commit_error};
use super::faults::fail_point;
use super::file_system::{MutableFs, ReadOnlyFs};
use super::journal::RenameStep;
use super::mode::{Mode, OutputShape};
use super::paths::{
    SCRATCH_DIR, STAGING_SUFFIX, SUCCESS_MARKER, join_relative, staging_dir_beside, target_root,
};
use super::plan::{RenamePlan, plan_renames};
use super::staged::StagedFiles;
use super::target::{CommitRequest, Target};
use super::view::TargetState;
use crate::error::{Error, Result};
use crate::runtime::lock;
use crate::store::{FileEntry, Location};

struct LocalCommitter {
    target: Target,
    staging: StagingDir,
    /// The staged file, or the folder of staged files.
    staged_root: PathBuf,
    /// The user has asked that even a new output be synced.
    must_sync: bool,
    folder_lock: Mutex<()>,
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
        must_sync: false,
        folder_lock: Mutex::default(),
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

/// The files and folders that `steps` take out of the target for good.
fn removed_by(steps: &[RenameStep]) -> BTreeSet<PathBuf> {
    let removals = steps
        .iter()
        .filter(|step| matches!(step, RenameStep::Remove(_)));
    removals.map(|step| step.path().to_owned()).collect()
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
        access::inherit_access(&self.target_path(relative), &self.staged_path(relative));
    }

    /// Creates the staged folders above the file `relative`. Those that will join a folder of the
    /// target get its access rights first, so that the file gets the ACL that it would get there.
    fn create_folders_above(&self, relative: &Path) -> io::Result<()> {
        // Until a folder has its rights, no other thread may create anything in it.
        let _guard = lock(&self.folder_lock);
        let mut folder = PathBuf::new();
        for name in relative.parent().unwrap_or(target_root()) {
            folder.push(name);
            let staged = self.staged_path(&folder);
            if !staged.exists() {
                fs::create_dir_all(staged)?;
                if self.target.mode.merges() {
                    self.inherit_access(&folder);
                }
            }
        }
        Ok(())
    }

    /// Plans and applies the commit. The caller holds the lock, and recovers after an error.
    fn commit_locked(&self, staged: &StagedFiles) -> Result<()> {
        let files = &staged.all_paths();
        let target = &self.target;
        let write_error = |cause| target.write_error(cause);
        self.staging.check_intact().map_err(write_error)?;
        staged
            .verify(&LocalFs, &self.staged_root)
            .map_err(write_error)?;
        if target.shape == OutputShape::Dataset {
            let marker = self.staged_root.join(SUCCESS_MARKER);
            LocalFs.write(&marker, b"").map_err(write_error)?;
        }
        let RenamePlan { state, mut steps } =
            plan_renames(&LocalFs, target, &self.staged_root, staged)?;
        let removed = removed_by(&steps);

        let keeps_old_rows = target.mode == Mode::Append && staged.change.remove.is_empty();
        if keeps_old_rows && state == TargetState::File {
            self.prepend_old_row_groups()?;
        }
        let mut linked_folders = Vec::new();
        if target.mode.appends() && state == TargetState::Folder {
            let linker = Linker {
                target,
                run_dir: self.staging.run_dir(),
                files,
                removed: &removed,
            };
            steps = linker.merge_steps(steps);
            let swaps = steps
                .iter()
                .filter(|step| matches!(step, RenameStep::Swap { .. }));
            linked_folders.extend(swaps.map(RenameStep::path));
        }
        for step in &steps {
            if let RenameStep::Swap { path, .. } = step {
                self.inherit_access(path);
            }
        }
        let to_sync = if state.has_data() || self.must_sync {
            self.paths_to_sync(files, &linked_folders)
                .map_err(write_error)?
        } else {
            Vec::new()
        };
        let run_dir = self.staging.run_dir();
        run_dir.apply(&steps, to_sync).map_err(write_error)?;
        self.after_commit_point(&linked_folders, &removed);
        if self.must_sync {
            self.sync_names(&steps).map_err(|cause| {
                write_error(cause)
                    .with_help("the new data is in place, but may not survive a power cut")
            })?;
        }
        Ok(())
    }

    /// Syncs the files, moves them into the target one by one, and syncs the folders above them.
    fn move_each(&self, staged: &StagedFiles) -> io::Result<()> {
        self.staging.check_intact()?;
        staged.verify(&LocalFs, &self.staged_root)?;
        let files = staged.all_paths();
        LocalFs.sync(&Vec::from_iter(files.iter().map(|it| self.staged_path(it))))?;
        let mut entries = self.staging.created_folders().to_vec();
        entries.push(self.target.path.clone());
        for file in &files {
            fs::create_dir_all(self.target_path(file.parent().unwrap_or(target_root())))?;
            LocalFs.rename(&self.staged_path(file), &self.target_path(file))?;
            entries.extend(file.ancestors().map(|path| self.target_path(path)));
        }
        let folders = entries.iter().filter_map(|entry| entry.parent());
        // A folder above the target may be one that this user cannot open.
        let folders =
            folders.filter(|it| it.starts_with(&self.target.path) || File::open(it).is_ok());
        let folders: BTreeSet<_> = folders.map(Path::to_owned).collect();
        LocalFs.sync(&Vec::from_iter(folders))
    }

    /// Syncs the folders that have got a new entry, those that this run created above the target
    /// too.
    fn sync_names(&self, steps: &[RenameStep]) -> io::Result<()> {
        let mut entries = self.staging.created_folders().to_vec();
        entries.extend(steps.iter().map(|step| self.target_path(step.path())));
        if self.target.shape == OutputShape::Dataset {
            entries.push(self.target.path.join(SUCCESS_MARKER));
        }
        let folders = entries.iter().filter_map(|entry| entry.parent());
        let folders: BTreeSet<_> = folders.map(Path::to_owned).collect();
        tracing::debug!(
            folders = folders.len(),
            "syncing the folders that name the new data"
        );
        LocalFs.sync(&Vec::from_iter(folders))
    }

    /// Readers see the new data already, so nothing that fails here fails the commit.
    fn after_commit_point(&self, linked_folders: &[&Path], removed: &BTreeSet<PathBuf>) {
        for folder in linked_folders {
            // A writer that ignores our lock may have added a file between the linking and the
            // exchange. That file is in the old folder, which lies at the staged path.
            let _ = disk::link_missing(&self.staged_root, &self.target.path, folder, removed);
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

    /// The staged files, and the staged folders that have new entries: those above the files, and
    /// all those into which old files were linked.
    fn paths_to_sync(
        &self,
        files: &[PathBuf],
        linked_folders: &[&Path],
    ) -> io::Result<Vec<PathBuf>> {
        let mut paths = BTreeSet::from([self.staged_root.clone()]);
        for file in files {
            paths.extend(file.ancestors().map(|path| self.staged_path(path)));
        }
        for folder in linked_folders {
            paths.extend(disk::folder_and_subfolders(self.staged_path(folder))?);
        }
        Ok(paths.into_iter().collect())
    }
}

impl Committer for LocalCommitter {
    fn target(&self) -> &Target {
        &self.target
    }

    fn fs(&self) -> Option<&dyn ReadOnlyFs> {
        Some(&LocalFs)
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn FileSink>> {
        fail_point("create")?;
        self.create_folders_above(relative)?;
        let path = self.staged_path(relative);
        let file = File::create_new(&path)?;
        if self.target.shape == OutputShape::File {
            self.inherit_access(relative);
        }
        Ok(Box::new(LocalSink {
            file: Some(file),
            len: 0,
            remove_on_drop: Some(path),
        }))
    }

    fn take_back(&self, relative: &Path) -> io::Result<File> {
        // On NFS a file that is open cannot be deleted, so it leaves the staged folder first.
        let path = self.staging.run_path().join("taken");
        fs::rename(self.staged_path(relative), &path)?;
        let file = File::open(&path)?;
        fs::remove_file(path)?;
        Ok(file)
    }

    fn scratch_dir(&self) -> io::Result<Location> {
        let folder = self.staging.run_path().join(SCRATCH_DIR);
        fs::create_dir_all(&folder)?;
        if self.target.shape == OutputShape::Dataset {
            access::inherit_default_acl(&self.target.path, &folder);
        }
        Ok(Location::local(folder))
    }

    fn adopt(&self, file: &FileEntry, relative: &Path) -> io::Result<()> {
        self.create_folders_above(relative)?;
        fs::rename(file.location.path(), self.staged_path(relative))?;
        if self.target.shape == OutputShape::File {
            self.inherit_access(relative);
        }
        Ok(())
    }

    fn require_sync(&mut self) {
        self.must_sync = true;
    }

    fn discard(&self) -> Result<()> {
        LocalFs
            .remove(&self.staged_root)
            .and_then(|()| self.create_staged_root())
            .map_err(|cause| self.target.write_error(cause))
    }

    fn publish(&self, staged: &StagedFiles) -> Result<()> {
        self.move_each(staged)
            .map_err(|cause| self.target.write_error(cause))
    }

    fn commit(&mut self, staged: &StagedFiles) -> Result<()> {
        let lock = self.staging.lock_and_recover();
        let _lock = lock.map_err(|cause| self.target.write_error(cause))?;
        let committed = self.commit_locked(staged);
        // This undoes a failed commit. After one that succeeded, it only removes the journal.
        let recovered = self.staging.run_dir().recover();
        match committed {
            Err(error) if recovered.is_err() => Err(unfinished_commit_error(
                &self.target,
                error,
                ROLLBACK_FAILED_HELP,
            )),
            committed => committed,
        }
    }
}

struct LocalSink {
    /// `None` once it is closed.
    file: Option<File>,
    len: u64,
    /// The file's path, until it is finished.
    remove_on_drop: Option<PathBuf>,
}

impl Write for LocalSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_vectored(&[io::IoSlice::new(bytes)])
    }

    fn write_vectored(&mut self, slices: &[io::IoSlice<'_>]) -> io::Result<usize> {
        fail_point("write data")?;
        let file = self.file.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        let len: usize = slices.iter().map(|slice| slice.len()).sum();
        crate::store::preallocate(file, self.len, len as u64);
        let written = file.write_vectored(slices)?;
        self.len += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl FileSink for LocalSink {
    fn finish(&mut self) -> io::Result<()> {
        fail_point("close")?;
        close(self.file.take().ok_or(io::ErrorKind::BrokenPipe)?)?;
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
