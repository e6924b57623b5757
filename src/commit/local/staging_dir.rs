//! The hidden directory in which the runs on one local target stage their files and lock the
//! target.
//!
//! ```text
//! .NAME.fastetl/turn          locked by the run that is checking or changing the target
//!               RUN_ID/alive  locked for as long as that run lives
//!               RUN_ID/work   its scratch directory
//!               RUN_ID/new    its staged files; the `journal` module lists what a commit adds
//! ```
//!
//! The kernel releases a killed process's locks, which is how the next run knows to recover it.
//! Lock files and the directory are removed after use, so a lock counts only if its file is still
//! at its path. On a file system without locks, runs are not kept apart, and one that has an
//! `alive` file is never taken for dead.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::disk::{self, LocalFs};
use crate::commit::faults::fail_point;
use crate::commit::file_system::{MutableFs, PathKind, ReadOnlyFs};
use crate::commit::journal::RunDir;
use crate::runtime::check_cancelled;

const TARGET_LOCK_FILE: &str = "turn";
const ALIVE_FILE: &str = "alive";

/// A blocking lock could not be interrupted, so the lock is polled.
const LOCK_POLL_INTERVAL: Duration = Duration::from_millis(5);

/// One run's use of the staging directory. Dropping it removes all that the run created, unless its
/// commit still needs recovery.
pub struct StagingDir {
    path: PathBuf,
    target: PathBuf,
    run_path: PathBuf,
    alive_lock: Option<File>,
    /// The staging directory and its ancestors, as far as this run created them, outermost first.
    created_folders: Vec<PathBuf>,
}

/// The exclusive right to check and change the target. Dropping it unlocks.
pub struct TargetLock {
    path: PathBuf,
    _file: File,
}

impl StagingDir {
    /// Creates nothing until the target is locked.
    pub fn new(path: PathBuf, target: &Path, run_id: &str) -> Self {
        Self {
            run_path: path.join(run_id),
            path,
            target: target.to_owned(),
            alive_lock: None,
            created_folders: Vec::new(),
        }
    }

    /// The path of this run's own directory.
    pub fn run_path(&self) -> &Path {
        &self.run_path
    }

    /// This run's own directory, through which it commits.
    pub fn run_dir(&self) -> RunDir<'_> {
        self.run_dir_at(&self.run_path)
    }

    /// The folders that this run had to create, outermost first.
    pub fn created_folders(&self) -> &[PathBuf] {
        &self.created_folders
    }

    /// Waits until no other run holds the target's lock, takes it, and recovers the dead runs.
    pub fn lock_and_recover(&mut self) -> io::Result<TargetLock> {
        let lock = self.lock_target()?;
        self.recover_dead_runs()?;
        Ok(lock)
    }

    /// Creates this run's directory. Without the lock, another run could find it before `alive` is
    /// locked, and take it for a dead run's.
    pub fn create_run_dir(&mut self, _lock: &TargetLock) -> io::Result<()> {
        disk::create_folder(&self.run_path)?;
        let file = open_lock_file(&self.run_path.join(ALIVE_FILE))?;
        if try_lock(self.alive_lock.insert(file))? == LockAttempt::Unsupported {
            tracing::debug!(
                path = %self.path.display(),
                "this file system has no locks, so runs on the target are not kept apart"
            );
        }
        Ok(())
    }

    /// Fails if someone has deleted this run's directory, and with it some of the staged files.
    pub fn check_intact(&self) -> io::Result<()> {
        match &self.alive_lock {
            Some(file) if is_still_at(file, &self.run_path.join(ALIVE_FILE)) => Ok(()),
            _ => Err(io::Error::other(format!(
                "{} was deleted during the run",
                self.path.display()
            ))),
        }
    }

    fn run_dir_at<'a>(&'a self, path: &'a Path) -> RunDir<'a> {
        RunDir {
            fs: &LocalFs,
            target: &self.target,
            path,
        }
    }

    fn lock_target(&mut self) -> io::Result<TargetLock> {
        // "Not found" usually means that another run has just removed the directory. But in a place
        // such as `/proc` it is permanent, so the retries are limited.
        const MAX_NOT_FOUND_RETRIES: usize = 100;
        let path = self.path.join(TARGET_LOCK_FILE);
        let mut retries = 0;
        loop {
            check_cancelled()?;
            let opened = self
                .create_missing_folders()
                .and_then(|()| open_lock_file(&path));
            let file = match opened {
                Err(cause)
                    if cause.kind() == ErrorKind::NotFound && retries < MAX_NOT_FOUND_RETRIES =>
                {
                    retries += 1;
                    continue;
                }
                opened => opened?,
            };
            wait_for_lock(&file, &path)?;
            if is_still_at(&file, &path) {
                return Ok(TargetLock { path, _file: file });
            }
        }
    }

    fn create_missing_folders(&mut self) -> io::Result<()> {
        let is_missing = |folder: &&Path| folder.symlink_metadata().is_err();
        let missing: Vec<_> = self.path.ancestors().take_while(is_missing).collect();
        for folder in missing.into_iter().rev() {
            match disk::create_folder(folder) {
                Ok(()) => self.created_folders.push(folder.to_owned()),
                Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(())
    }

    fn recover_dead_runs(&self) -> io::Result<()> {
        for (name, kind) in LocalFs.list(&self.path)? {
            let run_path = self.path.join(name);
            if kind == PathKind::File || run_path == self.run_path || !is_dead(&run_path)? {
                continue;
            }
            tracing::debug!(run = %run_path.display(), "recovering a dead run, whose lock is not held");
            self.run_dir_at(&run_path).recover()?;
            // Files that cannot be deleted do no harm, and the next run tries again.
            let _ = LocalFs.remove(&run_path);
        }
        Ok(())
    }
}

impl Drop for StagingDir {
    fn drop(&mut self) {
        // Close the file first, because NFS cannot delete one that is open.
        self.alive_lock = None;
        if self.run_dir().needs_recovery() {
            tracing::debug!(run = %self.run_path.display(), "leaving the journal for the next run");
        } else {
            let _ = LocalFs.remove(&self.run_path);
        }
        disk::remove_if_empty(&self.path);
        for folder in self.created_folders.iter().rev() {
            disk::remove_if_empty(folder);
        }
    }
}

impl Drop for TargetLock {
    fn drop(&mut self) {
        let _ = LocalFs.remove(&self.path);
    }
}

#[derive(PartialEq)]
enum LockAttempt {
    Acquired,
    HeldByAnother,
    /// The file system has no locks.
    Unsupported,
}

fn try_lock(file: &File) -> io::Result<LockAttempt> {
    match file.try_lock() {
        Ok(()) => Ok(LockAttempt::Acquired),
        Err(TryLockError::WouldBlock) => Ok(LockAttempt::HeldByAnother),
        Err(TryLockError::Error(cause)) if disk::is_unsupported(&cause) => {
            Ok(LockAttempt::Unsupported)
        }
        Err(TryLockError::Error(cause)) => Err(cause),
    }
}

fn wait_for_lock(file: &File, path: &Path) -> io::Result<()> {
    let mut has_logged = false;
    while try_lock(file)? == LockAttempt::HeldByAnother {
        if !has_logged {
            tracing::debug!(lock = %path.display(), "waiting for another run to unlock the target");
            has_logged = true;
        }
        check_cancelled()?;
        std::thread::sleep(LOCK_POLL_INTERVAL);
    }
    Ok(())
}

fn open_lock_file(path: &Path) -> io::Result<File> {
    fail_point("open lock")?;
    File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

/// A run is dead if its `alive` file is unlocked or missing.
fn is_dead(run_path: &Path) -> io::Result<bool> {
    match File::options().write(true).open(run_path.join(ALIVE_FILE)) {
        Ok(file) => Ok(try_lock(&file)? == LockAttempt::Acquired),
        Err(cause) => Ok(cause.kind() == ErrorKind::NotFound),
    }
}

/// Whether `path` still names the open `file`.
fn is_still_at(file: &File, path: &Path) -> bool {
    match (file.metadata(), fs::metadata(path)) {
        (Ok(open), Ok(named)) => open.ino() == named.ino(),
        _ => false,
    }
}
