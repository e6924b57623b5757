//! The hidden folder in which the runs on one local target stage their files and take turns.
//!
//! ```text
//! .NAME.fastetl/turn       locked by the run that is looking at the target or changing it
//!               TAG/alive  locked for as long as run TAG lives
//!               TAG/new    its files
//! ```
//!
//! The kernel drops a killed run's locks, which is how the next one knows to clear up after it.
//! The last run out removes the yard, so a lock counts only if its file is still in place.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::disk::{self, Disk};
use super::journal::Run;
use super::tree::{Folders, Kind, Tree, step};
use crate::runtime::check_cancelled;

const TURN: &str = "turn";
const ALIVE: &str = "alive";

/// One run's place in the yard. Dropping it removes all trace of the run.
pub struct Yard {
    path: PathBuf,
    target: PathBuf,
    /// This run's own folder.
    pub folder: PathBuf,
    alive: Option<File>,
    /// Folders above the target that this run had to make, outermost first.
    made: Vec<PathBuf>,
}

/// The sole right to change the target.
pub struct Turn {
    yard: PathBuf,
    _lock: File,
}

impl Yard {
    pub fn new(path: PathBuf, target: &Path, tag: &str) -> Self {
        Self {
            folder: path.join(tag),
            path,
            target: target.to_owned(),
            alive: None,
            made: Vec::new(),
        }
    }

    pub fn run(&self) -> Run<'_> {
        Run {
            store: &Disk,
            target: &self.target,
            folder: &self.folder,
        }
    }

    /// Waits for the other runs to leave the target alone, and clears what killed ones left.
    pub fn take_turn(&mut self) -> io::Result<Turn> {
        let path = self.path.join(TURN);
        let mut vanished = 0..100;
        let lock = loop {
            check_cancelled()?;
            let file = match make_folders(&self.path, &mut self.made)
                .and_then(|()| open_lock(&path))
            {
                // Another run has just removed the yard; but in `/proc`, this is the answer for good.
                Err(cause) if cause.kind() == ErrorKind::NotFound && vanished.next().is_some() => {
                    continue;
                }
                other => other?,
            };
            while try_lock(&file)? == Some(false) {
                check_cancelled()?;
                std::thread::sleep(Duration::from_millis(5));
            }
            if is_at(&file, &path) {
                break file;
            }
        };
        let turn = Turn {
            yard: self.path.clone(),
            _lock: lock,
        };
        self.clear_dead_runs()?;
        Ok(turn)
    }

    fn clear_dead_runs(&self) -> io::Result<()> {
        for (name, kind) in Disk.list(&self.path)? {
            let folder = self.path.join(name);
            if kind == Kind::File || folder == self.folder {
                continue;
            }
            let is_dead = match File::options().write(true).open(folder.join(ALIVE)) {
                Ok(file) => try_lock(&file)? == Some(true),
                Err(cause) => cause.kind() == ErrorKind::NotFound,
            };
            if is_dead {
                Run {
                    folder: &folder,
                    ..self.run()
                }
                .clear()?;
            }
        }
        Ok(())
    }

    /// Makes this run's folder. Outside a turn, another run could take it for a dead one's.
    pub fn move_in(&mut self, _: &Turn) -> io::Result<()> {
        disk::make_folder(&self.folder)?;
        try_lock(self.alive.insert(open_lock(&self.folder.join(ALIVE))?)).map(drop)
    }

    /// Fails if someone has deleted this run's folder, and with it some of its files.
    pub fn check_intact(&self) -> io::Result<()> {
        match &self.alive {
            Some(file) if is_at(file, &self.folder.join(ALIVE)) => Ok(()),
            _ => Err(io::Error::other(format!(
                "{} was deleted during the run",
                self.path.display()
            ))),
        }
    }
}

impl Drop for Yard {
    fn drop(&mut self) {
        // NFS cannot delete a file that is open.
        self.alive = None;
        if !self.run().is_unsettled() {
            let _ = Disk.remove(&self.folder);
        }
        disk::remove_if_empty(&self.path);
        self.made
            .iter()
            .rev()
            .for_each(|folder| disk::remove_if_empty(folder));
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        let _ = Disk.remove(&self.yard.join(TURN));
    }
}

fn make_folders(path: &Path, made: &mut Vec<PathBuf>) -> io::Result<()> {
    let missing: Vec<_> = path
        .ancestors()
        .take_while(|folder| folder.symlink_metadata().is_err())
        .collect();
    for folder in missing.into_iter().rev() {
        match disk::make_folder(folder) {
            Ok(()) => made.push(folder.to_owned()),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {}
            Err(cause) => return Err(cause),
        }
    }
    Ok(())
}

fn open_lock(path: &Path) -> io::Result<File> {
    step("open lock")?;
    File::options()
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
}

/// Whether the lock was free; `None` on a file system without locks.
fn try_lock(file: &File) -> io::Result<Option<bool>> {
    match file.try_lock() {
        Ok(()) => Ok(Some(true)),
        Err(TryLockError::WouldBlock) => Ok(Some(false)),
        Err(TryLockError::Error(cause)) if disk::is_unsupported(&cause) => Ok(None),
        Err(TryLockError::Error(cause)) => Err(cause),
    }
}

fn is_at(file: &File, path: &Path) -> bool {
    matches!((file.metadata(), fs::metadata(path)), (Ok(open), Ok(named)) if open.ino() == named.ino())
}
