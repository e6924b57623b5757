//! Commits to S3, which can rename nothing.
//!
//! All data is uploaded first, unseen. The commit then notes what it will add and remove, deletes
//! `_SUCCESS`, completes the uploads, deletes the old files and writes `_SUCCESS`. In between, a reader
//! that does not look for the marker can see both.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::lease::Lease;
use super::s3_journal::{Journal, NOTES, clear_workshop, marker, settle_dead};
use super::s3_requests::{self, Ready};
use super::s3_writer::Writer;
use super::trees::{Live, Snapshot, text};
use super::upload::Uploads;
use crate::commit::mode::{Mode, Shape};
use crate::commit::stage::{Sink, Stage, UNSETTLED, WORKSHOP};
use crate::commit::target::{Target, Verdict};
use crate::commit::tree::{INNER_YARD, Tree, under};
use crate::commit::view::Found;
use crate::error::Result;
use crate::store::remote::S3;
use crate::store::{Address, Entry, Location};

struct Commit {
    store: Live<S3>,
    target: Target,
    lease: Lease,
    uploads: Arc<Uploads>,
    workshop: OnceLock<PathBuf>,
    /// No journal of this run waits for the next.
    is_settled: bool,
}

pub fn begin(
    bucket: S3,
    address: &Address,
    mut target: Target,
    tag: &str,
) -> Result<Option<Box<dyn Stage>>> {
    let store = Live {
        client: bucket.clone(),
        address: address.clone(),
    };
    let lease = match Lease::take(Arc::new(bucket.clone()), &target.path, tag) {
        Ok(lease) => lease,
        Err(cause) if cause.kind() == ErrorKind::PermissionDenied && target.is_ignored(&store) => {
            return Ok(None);
        }
        Err(cause) => return Err(target.failure(cause)),
    };
    let turn = lease.take_turn(&|files, kinds| settle_dead(&store, files, kinds));
    let turn = turn.map_err(|cause| target.failure(cause))?;
    let snapshot = snapshot_for(&store, &target)?;
    if !target.admit(snapshot.as_ref().map_or(&store, |snapshot| snapshot))? {
        return Ok(None);
    }
    drop(turn);
    let uploads = Uploads::new(bucket, &lease.files.path(NOTES));
    Ok(Some(Box::new(Commit {
        store,
        target,
        lease,
        uploads,
        workshop: OnceLock::new(),
        is_settled: true,
    })))
}

/// Only the modes that delete need to know every file.
fn snapshot_for(store: &Live<S3>, target: &Target) -> Result<Option<Snapshot>> {
    let deletes = matches!(target.mode, Mode::Overwrite | Mode::OverwritePartitions);
    deletes
        .then(|| Snapshot::take(&store.client, &store.address))
        .transpose()
        .map_err(|cause| target.failure(cause))
}

impl Commit {
    /// Judges the target again. Also gives the uploads with new names; `None` if there is nothing to add.
    fn plan(&self, files: &[PathBuf]) -> Result<Option<(Journal, Vec<Ready>)>> {
        let (target, snapshot) = (&self.target, snapshot_for(&self.store, &self.target)?);
        let tree: &dyn Tree = snapshot.as_ref().map_or(&self.store, |snapshot| snapshot);
        let Verdict {
            found,
            theirs,
            placeholder,
        } = target.admit_again(tree, files)?;
        let first = self.uploads.first_file();
        let no_rows =
            files.is_empty() || (files.len() == 1 && first.as_ref().is_some_and(|it| it.rows == 0));
        if found == Found::Folder && target.mode.merges() && no_rows {
            return Ok(None);
        }
        if let Some(theirs) = theirs {
            target.check_schema(&theirs, first.map(|first| first.schema))?;
        }
        let marker = marker(&self.store);
        let was_marked = found == Found::Folder
            && tree
                .exists(marker.as_ref())
                .map_err(|cause| target.failure(cause))?;
        let mut remove = snapshot
            .as_ref()
            .map(|it| self.replaced(it, files))
            .transpose()?
            .unwrap_or_default();
        remove.extend(placeholder.map(|name| text(&target.path.join(name))));
        remove.remove(&marker);
        let (mut fresh, mut replace) = (Vec::new(), Vec::new());
        for upload in self.uploads.ready() {
            remove.remove(&upload.path);
            match snapshot
                .as_ref()
                .and_then(|snapshot| snapshot.files.get(Path::new(&upload.path)))
            {
                Some(old) => replace.push((upload, old.stamp.clone())),
                None => fresh.push(upload),
            }
        }
        let (add, remove) = (
            fresh.iter().map(|it| it.path.clone()).collect(),
            remove.into_iter().collect(),
        );
        let will_be_marked = target.shape == Shape::Dataset;
        Ok(Some((
            Journal {
                add,
                replace,
                remove,
                was_marked,
                will_be_marked,
            },
            fresh,
        )))
    }

    /// The old files that `files` take the place of.
    fn replaced(&self, snapshot: &Snapshot, files: &[PathBuf]) -> Result<BTreeSet<String>> {
        let (target, root) = (&self.target, Path::new(""));
        let mut folders: BTreeSet<_> = files
            .iter()
            .map(|file| file.parent().unwrap_or(root))
            .collect();
        if target.mode == Mode::Overwrite || folders.contains(root) {
            folders = [root].into();
        }
        let mut old = BTreeSet::new();
        for folder in folders {
            let path = under(&target.path, folder);
            if target.mode == Mode::OverwritePartitions && snapshot.below(&path).next().is_some() {
                target.check_replaceable(snapshot, folder)?;
            }
            old.extend(
                snapshot
                    .below(&path)
                    .filter(|file| !file.starts_with(target.path.join(INNER_YARD)))
                    .map(text),
            );
        }
        if target.shape == Shape::Dataset && snapshot.files.contains_key(&target.path) {
            old.insert(text(&target.path));
        }
        Ok(old)
    }
}

impl Stage for Commit {
    fn target(&self) -> &Target {
        &self.target
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn Sink>> {
        Ok(Box::new(Writer::new(
            &self.uploads,
            &under(&self.target.path, relative),
            relative,
        )))
    }

    fn workshop(&self) -> io::Result<Location> {
        Ok(self
            .store
            .address
            .at(self
                .workshop
                .get_or_init(|| self.lease.files.path(WORKSHOP)))
            .into())
    }

    fn adopt(&self, file: &Entry, relative: &Path) -> io::Result<bool> {
        self.uploads
            .adopt(file, &under(&self.target.path, relative), relative)
    }

    fn discard(&self) -> Result<()> {
        self.uploads
            .abort_rest()
            .map_err(|cause| self.target.failure(cause))
    }

    fn publish(&mut self, files: &[PathBuf]) -> Result<()> {
        let failure = |cause| self.target.failure(cause);
        self.uploads.drain().map_err(failure)?;
        let turn = self
            .lease
            .take_turn(&|files, kinds| settle_dead(&self.store, files, kinds))
            .map_err(failure)?;
        let Some((journal, fresh)) = self.plan(files)? else {
            return Ok(());
        };
        self.lease.check().map_err(failure)?;
        let (store, own) = (&self.store, &self.lease.files);
        if self.target.shape == Shape::File && journal.remove.is_empty() && !journal.was_marked {
            s3_requests::complete(&store.client, self.uploads.ready()).map_err(failure)?;
            self.uploads.hand_over();
            return Ok(());
        }
        let added = journal
            .open(store, own)
            .and_then(|()| s3_requests::complete(&store.client, fresh));
        // A request whose answer was lost may have been carried out.
        let stands = if added.is_ok() {
            Some(true)
        } else {
            journal.is_all_added(store).ok()
        };
        let settle = |stands| {
            self.lease
                .check()
                .and_then(|()| journal.settle(store, own, stands))
        };
        let settled = stands.map(|stands| settle(stands).or_else(|_| settle(stands)));
        if stands != Some(false) {
            self.uploads.hand_over();
        }
        if !matches!(settled, Some(Ok(()))) {
            self.is_settled = false;
            turn.keep();
        }
        match (stands, settled) {
            (Some(true), Some(Err(cause)))
                if !(journal.remove.is_empty() && journal.replace.is_empty()) =>
            {
                Err(failure(cause).with_help(
                    "old files remain beside the new; the next run on this target removes them",
                ))
            }
            (Some(true), _) => Ok(()),
            (_, Some(Ok(()))) => added.map_err(failure),
            _ => added.map_err(|cause| failure(cause).with_help(UNSETTLED)),
        }
    }
}

impl Drop for Commit {
    fn drop(&mut self) {
        if let Some(folder) = self.workshop.get().filter(|_| self.is_settled) {
            let _ = clear_workshop(&self.store.client, folder);
        }
        // If uploads remain, so do the notes that lead the next run to them.
        let notes = if self.uploads.abort_rest().is_ok() && self.is_settled {
            self.uploads.notes()
        } else {
            0
        };
        self.lease.release(
            &(1..=notes)
                .map(|number| format!("{NOTES}{number}"))
                .collect::<Vec<_>>(),
        );
    }
}
