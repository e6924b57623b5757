//! Makes a commit's renames so that they can be undone, by this run or by the next.
//!
//! The steps are written to a journal before the first is applied, and none of them deletes
//! anything. The journal records no progress: whether a step was applied is seen from where the
//! files are. So a rollback can itself be killed and started again. The last step is the commit
//! point.
//!
//! A run's directory holds:
//!
//! ```text
//! new      the staged file or folder, laid out like the target
//! journal  [{"Swap":{"path":"k=b","witness":"k=b/1.parquet"}},{"Add":"k=c"}]
//! old-N    what step N, counted from 0, moved out of the target
//! ```

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::file_system::MutableFs;
use super::paths::join_relative;
use crate::error::{Error, ErrorKind};

const BACKUP_PREFIX: &str = "old-";

/// One step of a commit. Its path is relative both to the target and to the staged files.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum RenameStep {
    /// Moves a staged file or folder into the target.
    Add(PathBuf),
    /// Moves an old file or folder out of the target.
    Remove(PathBuf),
    /// Does both at one path, atomically if the store can.
    Swap {
        path: PathBuf,
        /// One of the staged files under `path`. After an exchange both folders still exist, so
        /// only the place of this file tells whether it has happened.
        #[serde(rename = "witness")]
        new_file: PathBuf,
    },
}

impl RenameStep {
    pub fn path(&self) -> &Path {
        match self {
            Self::Add(path) | Self::Remove(path) | Self::Swap { path, .. } => path,
        }
    }
}

/// The directory in which one run, alive or dead, keeps its staged files and its journal.
pub struct RunDir<'a> {
    pub fs: &'a dyn MutableFs,
    pub target: &'a Path,
    pub path: &'a Path,
}

impl RunDir<'_> {
    /// The staged file, or the folder of staged files.
    pub fn staged_root(&self) -> PathBuf {
        self.path.join("new")
    }

    /// Where the file that will be at `relative` in the target is staged.
    pub fn staged_path(&self, relative: &Path) -> PathBuf {
        join_relative(&self.staged_root(), relative)
    }

    fn target_path(&self, relative: &Path) -> PathBuf {
        join_relative(self.target, relative)
    }

    fn backup_path(&self, step_index: usize) -> PathBuf {
        self.path.join(format!("{BACKUP_PREFIX}{step_index}"))
    }

    fn journal_path(&self) -> PathBuf {
        self.path.join("journal")
    }

    /// Applies the steps. After an error, [`Self::recover`] puts the old data back.
    ///
    /// `to_sync` is what must be durable before old data is touched. If it is empty there is no old
    /// data to lose, and nothing is synced, not even the journal.
    pub fn apply(&self, steps: &[RenameStep], mut to_sync: Vec<PathBuf>) -> io::Result<()> {
        let must_be_durable = !to_sync.is_empty();
        let is_atomic = matches!(steps, [] | [RenameStep::Add(_)]);
        if !is_atomic {
            let journal = self.journal_path();
            self.fs.write(&journal, &serde_json::to_vec(steps)?)?;
            tracing::debug!(journal = %journal.display(), steps = steps.len(), "wrote the journal");
            to_sync.push(journal);
            to_sync.push(self.path.to_owned());
        }
        if must_be_durable {
            tracing::debug!(
                paths = to_sync.len(),
                "syncing the new data before old data is touched"
            );
            self.fs.sync(&to_sync)?;
        }
        if let Some((last, others)) = steps.split_last() {
            for (index, step) in others.iter().enumerate() {
                self.apply_step(index, step)?;
            }
            self.apply_last_step(others.len(), last)?;
        }
        if must_be_durable {
            // Readers see the new data already. After an error the user would append it again.
            let _ = self.sync_renames(steps);
        }
        Ok(())
    }

    /// Whether the directory may hold old data that has to go back, and so must not be removed.
    pub fn needs_recovery(&self) -> bool {
        self.fs.exists(&self.journal_path()).unwrap_or(true)
    }

    /// Rolls back a commit that was begun and not finished, and removes its journal. Only after
    /// that may the directory be removed.
    pub fn recover(&self) -> io::Result<()> {
        let journal = self.journal_path();
        if !self.fs.exists(&journal)? {
            return Ok(());
        }
        let steps = self.read_journal()?;
        if let Some(last) = steps.last()
            && !self.was_applied(steps.len() - 1, last)?
        {
            tracing::debug!(
                journal = %journal.display(),
                steps = steps.len(),
                "a commit stopped before its last step, so it is being undone"
            );
            for (index, step) in steps.iter().enumerate().rev() {
                self.undo_step(index, step)?;
            }
            let _ = self.sync_renames(&steps);
        } else {
            tracing::debug!(journal = %journal.display(), "removing a journal that has nothing to undo");
        }
        self.fs.remove(&journal)
    }

    /// A journal that was cut short has no steps, because none is applied until it is whole. Any
    /// other that does not parse is an error, since the directory may hold the only copy of old
    /// data.
    fn read_journal(&self) -> io::Result<Vec<RenameStep>> {
        let json = self.fs.read(&self.journal_path())?;
        // After a power cut, the part of a file that did not reach the disk can read as zeros.
        let length = json.iter().rposition(|&byte| byte != 0);
        let cause = match serde_json::from_slice(&json[..length.map_or(0, |last| last + 1)]) {
            Ok(steps) => return Ok(steps),
            Err(cause) => cause,
        };
        if cause.is_eof() && !self.has_backups()? {
            return Ok(Vec::new());
        }
        let journal = self.journal_path();
        let message = format!(
            "cannot read {}, the journal of an unfinished commit: {cause}",
            journal.display()
        );
        let help = "if a later fastetl wrote it, run that with --mode ignore; otherwise move its \
            folder elsewhere, and look there for old files that the table lacks";
        Err(Error::new(ErrorKind::Io, message).with_help(help).into())
    }

    fn has_backups(&self) -> io::Result<bool> {
        let listing = self.fs.list(self.path)?;
        let mut names = listing.iter().map(|(name, _)| name.to_string_lossy());
        Ok(names.any(|name| name.starts_with(BACKUP_PREFIX)))
    }

    /// Over a network, a rename can be made and its reply lost. At the commit point, that is a
    /// success.
    fn apply_last_step(&self, index: usize, step: &RenameStep) -> io::Result<()> {
        let was_pending = !self.was_applied(index, step)?;
        match self.apply_step(index, step) {
            Err(cause) if was_pending && self.was_applied(index, step).unwrap_or(false) => {
                tracing::debug!(%cause, "the last rename was made, although it was reported as failed");
                Ok(())
            }
            applied => applied,
        }
    }

    fn apply_step(&self, index: usize, step: &RenameStep) -> io::Result<()> {
        let staged = self.staged_path(step.path());
        let visible = self.target_path(step.path());
        let path = visible.display();
        match step {
            RenameStep::Add(_) => {
                self.fs.rename(&staged, &visible)?;
                tracing::debug!(%path, "renamed the new data into place");
            }
            RenameStep::Remove(_) => {
                self.fs.rename(&visible, &self.backup_path(index))?;
                tracing::debug!(%path, "moved the old data away");
            }
            RenameStep::Swap { .. } if self.fs.exchange(&staged, &visible)? => {
                tracing::debug!(%path, "exchanged the old data for the new");
            }
            RenameStep::Swap { .. } => {
                self.fs.rename(&visible, &self.backup_path(index))?;
                self.fs.rename(&staged, &visible)?;
                tracing::debug!(%path, "replaced the old data in two renames, as the store cannot exchange");
            }
        }
        Ok(())
    }

    fn was_applied(&self, index: usize, step: &RenameStep) -> io::Result<bool> {
        match step {
            RenameStep::Remove(_) => self.fs.exists(&self.backup_path(index)),
            RenameStep::Add(moved)
            | RenameStep::Swap {
                new_file: moved, ..
            } => Ok(!self.fs.exists(&self.staged_path(moved))?),
        }
    }

    /// Undoes as much of a step as was applied. Whatever someone has written or deleted by hand
    /// since the run was killed stays that way.
    fn undo_step(&self, index: usize, step: &RenameStep) -> io::Result<()> {
        let visible = self.target_path(step.path());
        let backup = self.backup_path(index);
        let has_backup = self.fs.exists(&backup)?;
        if self.was_applied(index, step)? && self.fs.exists(&visible)? {
            self.withdraw_new_data(step, has_backup)?;
        }
        let parent = visible.parent().unwrap_or(&visible);
        if has_backup && !self.fs.exists(&visible)? && self.fs.exists(parent)? {
            self.fs.rename(&backup, &visible)?;
            tracing::debug!(path = %visible.display(), "put the old data back");
        }
        Ok(())
    }

    /// Moves what an applied step put into the target back among the staged files.
    fn withdraw_new_data(&self, step: &RenameStep, has_backup: bool) -> io::Result<()> {
        let staged = self.staged_path(step.path());
        let visible = self.target_path(step.path());
        match step {
            RenameStep::Remove(_) => return Ok(()),
            // Someone has replaced this run's data since.
            RenameStep::Swap { new_file, .. }
                if !self.fs.exists(&self.target_path(new_file))? =>
            {
                return Ok(());
            }
            // A swap that made no backup was an exchange, which left the old data at `staged`.
            RenameStep::Swap { .. } if !has_backup => {
                self.fs.exchange(&staged, &visible)?;
            }
            RenameStep::Add(_) | RenameStep::Swap { .. } => self.fs.rename(&visible, &staged)?,
        }
        tracing::debug!(path = %visible.display(), "took the new data back out");
        Ok(())
    }

    /// Makes the renames durable, by syncing the folders whose entries they changed.
    fn sync_renames(&self, steps: &[RenameStep]) -> io::Result<()> {
        let mut parents = Vec::new();
        for step in steps {
            if let Some(parent) = self.target_path(step.path()).parent() {
                parents.push(parent.to_owned());
            }
        }
        parents.dedup();
        self.fs.sync(&parents)
    }
}
