//! Commits to a local file system.
//!
//! A new target, an overwrite and an append each become visible in one rename. For that, an append of
//! several files hard-links the old ones in beside them and swaps the folder. Where the file system
//! cannot link or swap, the journal's steps are taken one by one.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use rustix::fs::Access;

use super::disk::{self, Disk};
use super::grow;
use super::journal::{Step, staged_in};
use super::mode::{Mode, Shape};
use super::plan::plan;
use super::stage::{Sink, Stage, UNSETTLED, WORKSHOP};
use super::target::{Request, Target};
use super::tree::{Folders, INNER_YARD, SUCCESS, step, under, yard_beside};
use super::view::Found;
use super::yard::Yard;
use crate::error::{Error, Result};
use crate::store::{Entry, Location};

struct Local {
    target: Target,
    yard: Yard,
    staged: PathBuf,
}

pub fn begin(request: Request, inputs: &[Location], tag: &str) -> Result<Option<Box<dyn Stage>>> {
    let path = resolve(request.location.path())
        .map_err(|cause| Error::io(format_args!("write {}", request.location), cause))?;
    // Only what is replaced can harm an input, and there may be thousands to resolve.
    let inputs = if path.exists() {
        resolve_inputs(inputs)
    } else {
        Vec::new()
    };
    let mut target = Target::new(request, path.clone(), inputs);

    let is_closed = |parent: &Path| rustix::fs::access(parent, Access::WRITE_OK).is_err();
    let inside =
        path.is_dir() && (disk::is_mount_point(&path) || path.parent().is_some_and(is_closed));
    // Swapping the working directory would leave the user's shell in a deleted folder.
    target.pinned = inside || std::env::current_dir().is_ok_and(|here| here == path);
    let mut yard = Yard::new(
        if inside {
            path.join(INNER_YARD)
        } else {
            yard_beside(&path)
        },
        &path,
        tag,
    );

    let turn = match yard.take_turn() {
        Ok(turn) => turn,
        Err(_) if target.is_ignored(&Disk) => return Ok(None),
        Err(cause) => return Err(target.failure(cause)),
    };
    if !target.admit(&Disk)? {
        return Ok(None);
    }
    yard.move_in(&turn).map_err(|cause| target.failure(cause))?;
    drop(turn);
    let local = Local {
        staged: staged_in(&yard.folder),
        target,
        yard,
    };
    local
        .prepare()
        .map_err(|cause| local.target.failure(cause))?;
    Ok(Some(Box::new(local)))
}

/// The absolute path that writing to `path` reaches, though its last parts may not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    let path: PathBuf = std::path::absolute(path)?.components().collect();
    match (
        path.canonicalize(),
        path.parent(),
        path.components().next_back(),
    ) {
        (Err(cause), Some(parent), Some(last)) if cause.kind() == ErrorKind::NotFound => {
            let parent = resolve(parent)?;
            match (last, fs::read_link(parent.join(last))) {
                (Component::ParentDir, _) => Ok(parent.parent().unwrap_or(&parent).to_owned()),
                (_, Ok(link)) => resolve(&parent.join(link)),
                (_, Err(_)) => Ok(parent.join(last)),
            }
        }
        (outcome, ..) => outcome,
    }
}

/// The real paths of the local inputs. Resolving asks about each part of a path, so a folder is done once.
fn resolve_inputs(inputs: &[Location]) -> Vec<PathBuf> {
    let mut folders = HashMap::new();
    let real = |input: &'_ Path| match (input.parent(), input.file_name()) {
        (Some(folder), Some(name)) if !input.is_symlink() => {
            let real = folders
                .entry(folder.to_owned())
                .or_insert_with(|| Path::new(".").join(folder).canonicalize());
            real.as_ref().ok().map(|folder| folder.join(name))
        }
        _ => input.canonicalize().ok(),
    };
    inputs
        .iter()
        .filter_map(Location::as_local)
        .filter_map(real)
        .collect()
}

impl Local {
    fn prepare(&self) -> io::Result<()> {
        if self.target.shape == Shape::Dataset {
            disk::make_folder(&self.staged)?;
            self.inherit_access(Path::new(""));
        }
        Ok(())
    }

    /// What replaces a private file or folder is private too.
    fn inherit_access(&self, relative: &Path) {
        let new = under(&self.staged, relative);
        if let Ok(old) = fs::metadata(under(&self.target.path, relative))
            && old.is_dir() == new.is_dir()
        {
            disk::inherit_access(&old, &new);
        }
    }

    /// Turns an append's several renames into one swap of the lowest folder that holds them all.
    fn as_one_swap(&self, steps: &[Step], files: &[PathBuf]) -> Option<Step> {
        let [first @ Step::Add(_), .., last] = steps else {
            return None;
        };
        let path = first
            .path()
            .ancestors()
            .find(|folder| last.path().starts_with(folder))?;
        let (old, new) = (under(&self.target.path, path), under(&self.staged, path));
        let must_stay = (self.target.pinned && old == self.target.path) || old.is_symlink();
        if must_stay || !self.can_exchange() {
            return None;
        }
        disk::link_missing(&old, &new).ok()?;
        Some(Step::Swap {
            path: path.to_owned(),
            witness: files.first()?.clone(),
        })
    }

    fn can_exchange(&self) -> bool {
        let [a, b] = ["a", "b"].map(|name| self.yard.folder.join(name));
        Disk.write(&a, b"")
            .and_then(|()| Disk.write(&b, b""))
            .and_then(|()| Disk.exchange(&a, &b))
            .unwrap_or(false)
    }

    /// The staged files, and the folders whose entries are new.
    fn to_sync(&self, files: &[PathBuf], linked: Option<&Path>) -> io::Result<Vec<PathBuf>> {
        let paths = files.iter().flat_map(|file| file.ancestors());
        let mut paths: BTreeSet<_> = paths.map(|path| under(&self.staged, path)).collect();
        let mut folders: Vec<_> = linked
            .map(|folder| under(&self.staged, folder))
            .into_iter()
            .collect();
        while let Some(folder) = folders.pop() {
            for entry in fs::read_dir(&folder)? {
                let entry = entry?;
                if entry.file_type()?.is_dir() {
                    folders.push(entry.path());
                }
            }
            paths.insert(folder);
        }
        paths.insert(self.staged.clone());
        Ok(paths.into_iter().collect())
    }

    fn join_old_and_new(&self) -> Result<()> {
        let [old, new] =
            [&self.target.path, &self.staged].map(|file| self.target.entry(&Disk, file));
        let joined = self.yard.folder.join("joined");
        grow::join(&old?, &new?, &joined)?;
        Disk.rename(&joined, &self.staged)
            .map_err(|cause| self.target.failure(cause))?;
        self.inherit_access(Path::new(""));
        Ok(())
    }

    fn commit(&self, files: &[PathBuf]) -> Result<()> {
        let failure = |cause| self.target.failure(cause);
        self.yard.check_intact().map_err(failure)?;
        if self.target.shape == Shape::Dataset {
            Disk.write(&self.staged.join(SUCCESS), b"")
                .map_err(failure)?;
        }
        let (found, mut steps) = plan(&Disk, &self.target, &self.staged, files)?;
        if (self.target.mode, found) == (Mode::Append, Found::File) {
            self.join_old_and_new()?;
        }
        let swap = if self.target.mode == Mode::Append && found.is_data() {
            self.as_one_swap(&steps, files)
        } else {
            None
        };
        let linked = swap.as_ref().map(|swap| swap.path().to_owned());
        if let Some(swap) = swap {
            steps = vec![swap];
        }
        for step in steps
            .iter()
            .filter(|step| matches!(step, Step::Swap { .. }))
        {
            self.inherit_access(step.path());
        }
        let to_sync = if found.is_data() {
            self.to_sync(files, linked.as_deref()).map_err(failure)?
        } else {
            Vec::new()
        };
        self.yard.run().apply(&steps, to_sync).map_err(failure)?;

        // The commit stands from here on, whatever fails.
        if let Some(folder) = linked {
            // A writer that knows nothing of our locks may have added a file since the linking.
            let _ = disk::link_missing(
                &under(&self.staged, &folder),
                &under(&self.target.path, &folder),
            );
        }
        if self.target.shape == Shape::Dataset && self.target.mode.merges() {
            let _ = Disk.write(&self.target.path.join(SUCCESS), b"");
        }
        Ok(())
    }
}

impl Stage for Local {
    fn target(&self) -> &Target {
        &self.target
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn Sink>> {
        step("create")?;
        let path = under(&self.staged, relative);
        if let Some(folder) = relative
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
        {
            fs::create_dir_all(self.staged.join(folder))?;
        }
        let file = File::create_new(&path)?;
        if self.target.shape == Shape::File {
            self.inherit_access(relative);
        }
        Ok(Box::new(StagedFile {
            file,
            unfinished: Some(path),
        }))
    }

    fn workshop(&self) -> io::Result<Location> {
        let folder = self.yard.folder.join(WORKSHOP);
        fs::create_dir_all(&folder).map(|()| Location::local(folder))
    }

    fn adopt(&self, file: &Entry, relative: &Path) -> io::Result<bool> {
        let path = under(&self.staged, relative);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::rename(file.location.path(), path)?;
        if self.target.shape == Shape::File {
            self.inherit_access(relative);
        }
        Ok(true)
    }

    fn discard(&self) -> Result<()> {
        Disk.remove(&self.staged)
            .and_then(|()| self.prepare())
            .map_err(|cause| self.target.failure(cause))
    }

    fn publish(&mut self, files: &[PathBuf]) -> Result<()> {
        let _turn = self
            .yard
            .take_turn()
            .map_err(|cause| self.target.failure(cause))?;
        let outcome = self.commit(files);
        match (outcome, self.yard.run().settle()) {
            (Err(error), Err(_)) => Err(error.with_help(UNSETTLED)),
            (outcome, _) => outcome,
        }
    }
}

struct StagedFile {
    file: File,
    unfinished: Option<PathBuf>,
}

impl Write for StagedFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        step("write data")?;
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for StagedFile {
    fn finish(&mut self) -> io::Result<()> {
        self.unfinished = None;
        Ok(())
    }
}

impl Drop for StagedFile {
    fn drop(&mut self) {
        if let Some(path) = &self.unfinished {
            let _ = Disk.remove(path);
        }
    }
}
