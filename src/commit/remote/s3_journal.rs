//! What a commit to S3 is about to do, in enough detail for another run to finish or undo it.
//!
//! Files with new names come first, since deleting them undoes the commit. Once they all exist the
//! commit stands, and what cannot be undone follows: replacing files of the same name, and deleting.

use std::io::{self, ErrorKind};
use std::path::Path;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::lease::Files;
use super::s3_requests::{self, Pending, Ready};
use super::trees::{Live, Snapshot, text};
use crate::commit::stage::WORKSHOP;
use crate::commit::tree::{SUCCESS, step};
use crate::store::remote::{Client, S3};

const JOURNAL: &str = "journal";
/// The kind of file, with a number added, that lists a run's uploads.
pub const NOTES: &str = "uploads-";

#[derive(Serialize, Deserialize)]
pub struct Journal {
    pub add: Vec<String>,
    /// Each with the entity tag of the file that it replaces.
    pub replace: Vec<(Ready, Option<String>)>,
    pub remove: Vec<String>,
    /// Whether `_SUCCESS` is to be there after undoing, and after finishing.
    pub was_marked: bool,
    pub will_be_marked: bool,
}

pub fn marker(store: &Live<S3>) -> String {
    text(&Path::new(&store.address.path).join(SUCCESS))
}

/// Settles a dead run's commit, and aborts its uploads.
pub fn settle_dead(store: &Live<S3>, files: &Files, kinds: &[String]) -> io::Result<()> {
    let read = |kind: &str| step("get").and_then(|()| store.client.get(&text(&files.path(kind))));
    let mut pending = Vec::<Pending>::new();
    for kind in kinds.iter().filter(|kind| kind.starts_with(NOTES)) {
        match read(kind) {
            // A run that has ended well deletes its notes outside its turn.
            Err(cause) if cause.kind() == ErrorKind::NotFound => {}
            note => {
                pending.extend(serde_json::from_slice::<Vec<Pending>>(&note?).unwrap_or_default())
            }
        }
    }
    // Stray parts cost a little money; a missing right to abort them must not block the table.
    let abort = |uploads| drop(s3_requests::abort(&store.client, uploads));
    if kinds.iter().any(|kind| kind == JOURNAL) {
        let journal: Journal = serde_json::from_slice(&read(JOURNAL)?)?;
        // These go first, so that no request of the dead run adds a file after the count.
        let is_addition =
            |(path, _): &mut Pending| journal.replace.iter().all(|(it, _)| it.path != *path);
        abort(pending.extract_if(.., is_addition).collect());
        journal.settle(store, files, journal.is_all_added(store)?)?;
    }
    abort(pending);
    if kinds.iter().any(|kind| kind == WORKSHOP) {
        let _ = clear_workshop(&store.client, &files.path(WORKSHOP));
    }
    Ok(())
}

/// Those who wrote there made commits of their own, so killed ones have left notes of their uploads.
pub fn clear_workshop(bucket: &S3, folder: &Path) -> io::Result<()> {
    let files = bucket.list_files(&text(folder))?;
    let is_note = |name: &str| {
        name.split_once('.')
            .is_some_and(|(_, kind)| kind.starts_with(NOTES))
    };
    for note in files.iter().filter(|file| is_note(file.name())) {
        let pending = bucket
            .get(&note.path)
            .ok()
            .and_then(|note| serde_json::from_slice(&note).ok());
        let _ = s3_requests::abort(bucket, pending.unwrap_or_default());
    }
    bucket.delete(&files.into_iter().map(|file| file.path).collect::<Vec<_>>())
}

impl Journal {
    /// Writes the journal down, and marks the dataset as changing.
    pub fn open(&self, store: &Live<S3>, files: &Files) -> io::Result<()> {
        step("put")?;
        store.client.put(
            &text(&files.path(JOURNAL)),
            serde_json::to_vec(self)?.into(),
        )?;
        self.unmark(store)
    }

    fn unmark(&self, store: &Live<S3>) -> io::Result<()> {
        step("delete")?;
        if self.was_marked {
            store.client.delete(&[marker(store)])
        } else {
            Ok(())
        }
    }

    pub fn is_all_added(&self, store: &Live<S3>) -> io::Result<bool> {
        let snapshot = Snapshot::take(&store.client, &store.address)?;
        Ok(self
            .add
            .iter()
            .all(|path| snapshot.files.contains_key(Path::new(path))))
    }

    /// Finishes the commit if it `stands`, and otherwise undoes it.
    pub fn settle(&self, store: &Live<S3>, files: &Files, stands: bool) -> io::Result<()> {
        if stands && !self.replace.is_empty() {
            self.replace_files(store)?;
        }
        let (unwanted, is_marked) = if stands {
            (&self.remove, self.will_be_marked)
        } else {
            (&self.add, self.was_marked)
        };
        step("delete")?;
        store.client.delete(unwanted)?;
        if is_marked {
            step("put")?;
            store.client.put(&marker(store), Bytes::new())?;
        }
        step("delete")?;
        store.client.delete(&[text(&files.path(JOURNAL))])
    }

    fn replace_files(&self, store: &Live<S3>) -> io::Result<()> {
        self.unmark(store)?;
        for (upload, old) in &self.replace {
            if store
                .client
                .stat(&upload.path)?
                .is_none_or(|now| now.stamp == *old)
            {
                match s3_requests::complete(&store.client, [upload.clone()]) {
                    // Completed before, with the same bytes as the old file and so the same tag.
                    Err(cause) if cause.kind() == ErrorKind::NotFound => {}
                    other => other?,
                }
            }
        }
        Ok(())
    }
}
