//! Turns an append's several renames into one exchange of a folder, where that is cheap.
//!
//! The folder's old files are hard-linked in beside the staged ones, which takes time for each of
//! them. So a table that is much larger than the append is left in place, and each of its
//! partitions that gets several files is exchanged by itself.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::disk::{self, LocalFs};
use crate::commit::file_system::MutableFs;
use crate::commit::journal::{RenameStep, RunDir};
use crate::commit::paths::join_relative;
use crate::commit::target::Target;

/// A folder with this many files and folders in it, at any depth, is always cheap enough to link.
const MAX_LINKED_ENTRIES: usize = 1000;
/// A larger one is too, if it has no more than this many for each new file that goes into it.
const LINKED_ENTRIES_PER_NEW_FILE: usize = 4;

/// Links the old files of one append.
pub struct Linker<'a> {
    pub target: &'a Target,
    pub run_dir: RunDir<'a>,
    /// The staged files, sorted.
    pub files: &'a [PathBuf],
    /// The old files and folders that leave the table, and so are not linked.
    pub removed: &'a BTreeSet<PathBuf>,
}

impl Linker<'_> {
    /// Replaces groups of `steps` by one swap each. The folders that the result
    /// swaps are those that were linked.
    pub fn merge_steps(&self, steps: Vec<RenameStep>) -> Vec<RenameStep> {
        let [_, .., RenameStep::Add(_)] = &steps[..] else {
            return steps;
        };
        if !self.can_exchange() {
            tracing::debug!(
                "folders cannot be exchanged here, so the new files are added one by one"
            );
            return steps;
        }
        if let Some(swap) = self.link_for_swap(&steps) {
            return vec![swap];
        }
        if !self.removed.is_empty() {
            return steps;
        }
        let mut merged = Vec::new();
        for siblings in steps.chunk_by(|a, b| a.path().parent() == b.path().parent()) {
            let is_part_of_append = siblings.len() < steps.len();
            match is_part_of_append.then(|| self.link_partition(siblings)) {
                Some(Some(swap)) => merged.push(swap),
                _ => merged.extend_from_slice(siblings),
            }
        }
        merged
    }

    /// Like [`Self::link_for_swap`], if `siblings` add several files, and all that their folder
    /// gets.
    fn link_partition(&self, siblings: &[RenameStep]) -> Option<RenameStep> {
        let [first, _, ..] = siblings else {
            return None;
        };
        let new_files = self.files_in(first.path().parent()?).iter();
        if !new_files.eq(siblings.iter().map(RenameStep::path)) {
            return None;
        }
        self.link_for_swap(siblings)
    }

    /// Links the lowest folder that holds all of `steps`, and returns the swap that does their
    /// work. Returns `None` if that folder cannot be swapped, or is too large.
    fn link_for_swap(&self, steps: &[RenameStep]) -> Option<RenameStep> {
        let mut above_first = steps.first()?.path().ancestors();
        let holds_all = |folder: &&Path| steps.iter().all(|step| step.path().starts_with(folder));
        let folder = above_first.find(holds_all)?;
        let new_files = self.files_in(folder);
        let old = join_relative(&self.target.path, folder);
        let shown = old.display();
        if (self.target.in_place && old == self.target.path) || old.is_symlink() {
            tracing::debug!(folder = %shown, "the folder must stay, so it is not exchanged as a whole");
            return None;
        }
        let limit = MAX_LINKED_ENTRIES.max(LINKED_ENTRIES_PER_NEW_FILE * new_files.len());
        if !disk::has_at_most(&old, limit).unwrap_or(false) {
            tracing::debug!(folder = %shown, limit, "the folder has too many entries to be exchanged as a whole");
            return None;
        }
        let staged_root = self.run_dir.staged_root();
        if let Err(cause) =
            disk::link_missing(&self.target.path, &staged_root, folder, self.removed)
        {
            tracing::debug!(folder = %shown, %cause, "the old files cannot be linked, so the folder is not exchanged");
            return None;
        }
        tracing::debug!(folder = %shown, "linked the old files beside the new, to append in one exchange");
        Some(RenameStep::Swap {
            path: folder.to_owned(),
            new_file: new_files.first()?.clone(),
        })
    }

    /// The staged files under `folder`, at any depth.
    fn files_in(&self, folder: &Path) -> &[PathBuf] {
        let start = self.files.partition_point(|file| file.as_path() < folder);
        let from_start = &self.files[start..];
        &from_start[..from_start.partition_point(|file| file.starts_with(folder))]
    }

    /// Tries an exchange on two empty files, which is the only way to learn if it is supported.
    fn can_exchange(&self) -> bool {
        let a = self.run_dir.path.join("a");
        let b = self.run_dir.path.join("b");
        LocalFs.write(&a, b"").is_ok()
            && LocalFs.write(&b, b"").is_ok()
            && LocalFs.exchange(&a, &b).unwrap_or(false)
    }
}
