//! Commits to S3, which can rename nothing.
//!
//! All data is uploaded first, unseen. The commit then notes what it will add and remove, deletes
//! `_SUCCESS`, completes the uploads, deletes the old files and writes `_SUCCESS`. Once every new file
//! exists the commit stands and is finished, by this run or the next; before that it is undone.

use std::{
    collections::{BTreeSet, HashSet},
    io::{self, ErrorKind},
    path::{Path, PathBuf},
    sync::Arc,
};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{
    super::{
        Mode, SUCCESS, Shape, Sink, Stage, UNSETTLED,
        target::{Found, Target},
        tree::{INNER_YARD, Tree, step, under},
    },
    lease::{Files, Lease},
    text,
    upload::{self, Pending, Uploads},
    view::{Live, Snapshot},
};
use crate::{
    error::Result,
    store::{
        Address,
        remote::{Client, S3},
    },
};

const JOURNAL: &str = "journal";
const NOTES: &str = "uploads-";

struct Commit {
    store: Live<S3>,
    target: Target,
    lease: Lease,
    uploads: Arc<Uploads>,
}

#[derive(Default, Serialize, Deserialize)]
struct Journal {
    add: Vec<String>,
    remove: Vec<String>,
    /// Whether `_SUCCESS` is to be there after undoing, and after finishing.
    was_marked: bool,
    will_be_marked: bool,
}

pub fn begin(bucket: S3, address: &Address, mut target: Target, tag: &str) -> Result<Option<Box<dyn Stage>>> {
    let store = Live { client: bucket.clone(), address: address.clone() };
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
    Ok(Some(Box::new(Commit { store, target, lease, uploads })))
}

/// Only the modes that delete need to know every file.
fn snapshot_for(store: &Live<S3>, target: &Target) -> Result<Option<Snapshot>> {
    let deletes = matches!(target.mode, Mode::Overwrite | Mode::OverwritePartitions);
    deletes
        .then(|| Snapshot::take(&store.client, &store.address))
        .transpose()
        .map_err(|cause| target.failure(cause))
}

fn settle_dead(store: &Live<S3>, files: &Files, kinds: &[String]) -> io::Result<()> {
    let read = |kind: &str| step("get").and_then(|()| store.client.get(&text(&files.path(kind))));
    let mut pending = Vec::<Pending>::new();
    for kind in kinds.iter().filter(|kind| kind.starts_with(NOTES)) {
        match read(kind) {
            // A run that has ended well deletes its notes outside its turn.
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            note => pending.extend(serde_json::from_slice::<Vec<Pending>>(&note?).unwrap_or_default()),
        }
    }
    // Stray parts cost a little money; a missing right to abort them must not block the table.
    let _ = upload::abort(&store.client, pending);
    if kinds.iter().any(|kind| kind == JOURNAL) {
        let journal: Journal = serde_json::from_slice(&read(JOURNAL)?)?;
        journal.settle(store, files, journal.is_all_added(store)?)?;
    }
    Ok(())
}

impl Journal {
    fn is_all_added(&self, store: &Live<S3>) -> io::Result<bool> {
        let snapshot = Snapshot::take(&store.client, &store.address)?;
        Ok(self.add.iter().all(|path| snapshot.files.contains_key(Path::new(path))))
    }

    /// Finishes the commit if it `stands`, and otherwise undoes it.
    fn settle(&self, store: &Live<S3>, files: &Files, stands: bool) -> io::Result<()> {
        step("delete")?;
        store.client.delete(if stands { &self.remove } else { &self.add })?;
        if if stands { self.will_be_marked } else { self.was_marked } {
            step("put")?;
            store.client.put(&marker(store), Bytes::new())?;
        }
        step("delete")?;
        store.client.delete(&[text(&files.path(JOURNAL))])
    }
}

fn marker(store: &Live<S3>) -> String {
    text(&Path::new(&store.address.path).join(SUCCESS))
}

impl Commit {
    /// Judges the target again. `None`: there is nothing to add.
    fn plan(&self, files: &[PathBuf]) -> Result<Option<Journal>> {
        let (target, snapshot) = (&self.target, snapshot_for(&self.store, &self.target)?);
        let tree: &dyn Tree = snapshot.as_ref().map_or(&self.store, |snapshot| snapshot);
        let (found, theirs) = target.admit_again(tree)?;
        let first = self.uploads.first_file();
        let no_rows = files.is_empty() || (files.len() == 1 && first.as_ref().is_some_and(|it| it.rows == 0));
        if found == Found::Folder && target.mode.merges() && no_rows {
            return Ok(None);
        }
        if let Some(theirs) = theirs {
            target.check_schema(&theirs, first.map(|first| first.schema))?;
        }
        let marker = marker(&self.store);
        let mut journal = Journal {
            add: files.iter().map(|file| text(&under(&target.path, file))).collect(),
            remove: Vec::new(),
            was_marked: found == Found::Folder
                && tree.exists(marker.as_ref()).map_err(|cause| target.failure(cause))?,
            will_be_marked: target.shape == Shape::Dataset,
        };
        if let Some(snapshot) = &snapshot {
            journal.remove = self.replaced(snapshot, files)?;
            journal.remove.retain(|path| *path != marker);
            let added: HashSet<_> = journal.add.iter().collect();
            if let Some(taken) = journal.remove.iter().find(|path| added.contains(path)) {
                return Err(target.failure(io::Error::other(format!("{taken} exists already"))));
            }
        }
        Ok(Some(journal))
    }

    /// The old files that `files` take the place of.
    fn replaced(&self, snapshot: &Snapshot, files: &[PathBuf]) -> Result<Vec<String>> {
        let (target, root) = (&self.target, Path::new(""));
        let mut folders: BTreeSet<_> = files.iter().map(|file| file.parent().unwrap_or(root)).collect();
        if target.mode == Mode::Overwrite || folders.contains(root) {
            folders = [root].into();
        }
        let mut old = Vec::new();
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
            old.push(text(&target.path));
        }
        Ok(old)
    }

    fn add(&self, journal: &Journal) -> io::Result<()> {
        step("put")?;
        self.store.client.put(&text(&self.lease.files.path(JOURNAL)), serde_json::to_vec(journal)?.into())?;
        if journal.was_marked {
            step("delete")?;
            self.store.client.delete(&[marker(&self.store)])?;
        }
        self.uploads.complete()
    }
}

impl Stage for Commit {
    fn target(&self) -> &Target {
        &self.target
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn Sink>> {
        Ok(self.uploads.create(&under(&self.target.path, relative), relative))
    }

    fn discard(&self) -> Result<()> {
        self.uploads.abort_rest().map_err(|cause| self.target.failure(cause))
    }

    fn publish(&mut self, files: &[PathBuf]) -> Result<()> {
        let failure = |cause| self.target.failure(cause);
        self.uploads.drain().map_err(failure)?;
        let turn =
            self.lease.take_turn(&|files, kinds| settle_dead(&self.store, files, kinds)).map_err(failure)?;
        let Some(journal) = self.plan(files)? else { return Ok(()) };
        self.lease.check().map_err(failure)?;
        if self.target.shape == Shape::File && journal.remove.is_empty() && !journal.was_marked {
            return self.uploads.complete().map_err(failure);
        }
        let added = self.add(&journal);
        // A request whose answer was lost may have been carried out.
        let stands = if added.is_ok() { Ok(true) } else { journal.is_all_added(&self.store) };
        let settle =
            |stands| self.lease.check().and_then(|()| journal.settle(&self.store, &self.lease.files, stands));
        let settled = stands.as_ref().map_err(|cause| io::Error::other(cause.to_string()));
        let settled = settled.and_then(|&stands| settle(stands).or_else(|_| settle(stands)));
        if settled.is_err() {
            turn.keep();
        }
        match (stands.unwrap_or(false), settled) {
            (true, Err(cause)) if !journal.remove.is_empty() => Err(failure(cause).with_help(
                "the new files are in place, but old ones remain; the next run on this target deletes them",
            )),
            (true, _) => Ok(()),
            (false, Ok(())) => added.map_err(failure),
            (false, Err(_)) => added.map_err(|cause| failure(cause).with_help(UNSETTLED)),
        }
    }
}

impl Drop for Commit {
    fn drop(&mut self) {
        // If uploads remain, so do the notes that lead the next run to them.
        let notes = if self.uploads.abort_rest().is_ok() { self.uploads.notes() } else { 0 };
        self.lease.release(&(1..=notes).map(|number| format!("{NOTES}{number}")).collect::<Vec<_>>());
    }
}
