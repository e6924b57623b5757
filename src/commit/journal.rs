//! Carries out a commit's renames so that they can be undone, by this run or by the next.
//!
//! The steps are written down before the first is taken, and none deletes anything. Whether a step
//! was taken is read off the store, so undoing can itself be killed and begun again. Once the last
//! step is taken the commit stands.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::tree::{Folders, under};

/// Paths are relative to the target, and to the staged files.
#[derive(Debug, Serialize, Deserialize)]
pub enum Step {
    /// Moves something staged into the target.
    Add(PathBuf),
    /// Moves something old out of it.
    Remove(PathBuf),
    /// Does both at one path. `witness` is a new file, whose whereabouts tell if that has happened.
    Swap { path: PathBuf, witness: PathBuf },
}

/// One run's folder in the yard: `new` is the staged data, `old-N` what step N moved away.
pub struct Run<'a> {
    pub store: &'a dyn Folders,
    pub target: &'a Path,
    pub folder: &'a Path,
}

pub fn staged_in(folder: &Path) -> PathBuf {
    folder.join("new")
}

impl Run<'_> {
    fn journal(&self) -> PathBuf {
        self.folder.join("journal")
    }

    fn new_and_live(&self, path: &Path) -> (PathBuf, PathBuf) {
        (
            under(&staged_in(self.folder), path),
            under(self.target, path),
        )
    }

    fn aside(&self, index: usize) -> PathBuf {
        self.folder.join(format!("old-{index}"))
    }

    /// Takes the steps. `to_sync` is what must be durable first: nothing, if there is no old data
    /// to lose. After an error, [`Self::settle`] puts the old data back.
    pub fn apply(&self, steps: &[Step], mut to_sync: Vec<PathBuf>) -> io::Result<()> {
        let durable = !to_sync.is_empty();
        if !matches!(steps, [] | [Step::Add(_)]) {
            self.store
                .write(&self.journal(), &serde_json::to_vec(steps)?)?;
            to_sync.extend([self.journal(), self.folder.to_owned()]);
        }
        if durable {
            self.store.sync(&to_sync)?;
        }
        for (index, step) in steps.iter().enumerate() {
            self.take(index, step)?;
        }
        if durable {
            // Readers see the new data already. To report a failure now would invite a second append.
            let _ = self.sync_renames(steps);
        }
        Ok(())
    }

    fn sync_renames(&self, steps: &[Step]) -> io::Result<()> {
        let parent = |step: &Step| under(self.target, step.path()).parent().map(Path::to_owned);
        let mut parents: Vec<_> = steps.iter().filter_map(parent).collect();
        parents.dedup();
        self.store.sync(&parents)
    }

    fn take(&self, index: usize, step: &Step) -> io::Result<()> {
        let (new, live) = self.new_and_live(step.path());
        match step {
            Step::Add(_) => self.store.rename(&new, &live),
            Step::Remove(_) => self.store.rename(&live, &self.aside(index)),
            Step::Swap { .. } if self.store.exchange(&new, &live)? => Ok(()),
            Step::Swap { .. } => {
                self.store.rename(&live, &self.aside(index))?;
                self.store.rename(&new, &live)
            }
        }
    }

    fn was_taken(&self, index: usize, step: &Step) -> io::Result<bool> {
        match step {
            Step::Remove(_) => self.store.exists(&self.aside(index)),
            Step::Add(moved) | Step::Swap { witness: moved, .. } => {
                Ok(!self.store.exists(&self.new_and_live(moved).0)?)
            }
        }
    }

    fn undo(&self, index: usize, step: &Step) -> io::Result<()> {
        let ((new, live), aside) = (self.new_and_live(step.path()), self.aside(index));
        let set_aside = self.store.exists(&aside)?;
        if self.was_taken(index, step)? && self.store.exists(&live)? {
            match step {
                Step::Remove(_) => {}
                Step::Swap { witness, .. }
                    if !self.store.exists(&under(self.target, witness))? => {}
                Step::Swap { .. } if !set_aside => drop(self.store.exchange(&new, &live)?),
                Step::Add(_) | Step::Swap { .. } => self.store.rename(&live, &new)?,
            }
        }
        // Whatever someone has written or deleted by hand since the kill stays that way.
        if set_aside
            && !self.store.exists(&live)?
            && self.store.exists(live.parent().unwrap_or(&live))?
        {
            self.store.rename(&aside, &live)?;
        }
        Ok(())
    }

    /// Whether the folder may hold old data that has to go back.
    pub fn is_unsettled(&self) -> bool {
        self.store.exists(&self.journal()).unwrap_or(true)
    }

    /// Undoes a commit that was begun and not finished. Only after that may the folder be removed.
    pub fn settle(&self) -> io::Result<()> {
        if !self.store.exists(&self.journal())? {
            return Ok(());
        }
        // If the journal is cut short, no step was taken.
        let steps: Vec<Step> =
            serde_json::from_slice(&self.store.read(&self.journal())?).unwrap_or_default();
        if let Some(last) = steps.last()
            && !self.was_taken(steps.len() - 1, last)?
        {
            steps
                .iter()
                .enumerate()
                .rev()
                .try_for_each(|(index, step)| self.undo(index, step))?;
            let _ = self.sync_renames(&steps);
        }
        self.store.remove(&self.journal())
    }

    /// Settles, then removes the folder. Files that cannot be deleted are left for the next run.
    pub fn clear(&self) -> io::Result<()> {
        self.settle()?;
        let _ = self.store.remove(self.folder);
        Ok(())
    }
}

impl Step {
    pub fn path(&self) -> &Path {
        match self {
            Self::Add(path) | Self::Remove(path) | Self::Swap { path, .. } => path,
        }
    }
}
