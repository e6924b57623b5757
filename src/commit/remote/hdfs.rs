//! Commits to HDFS by renaming folders, as on a local disk that cannot swap two of them.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;

use super::hdfs_writer::Writers;
use super::lease::{Files, Lease};
use super::trees::{Live, text};
use crate::commit::journal::{Run, Step, staged_in};
use crate::commit::mode::Shape;
use crate::commit::plan::plan;
use crate::commit::stage::{Sink, Stage, UNSETTLED, WORKSHOP};
use crate::commit::target::Target;
use crate::commit::tree::{Folders, SUCCESS, Tree, step, under};
use crate::error::Result;
use crate::store::remote::{Client, Hdfs, hdfs_failure, runtime};
use crate::store::{Address, Entry, Location};

const FOLDER: &str = "files";

struct Commit {
    store: Live<Hdfs>,
    target: Target,
    lease: Lease,
    writers: Writers,
    /// This run's folder in the yard.
    folder: PathBuf,
    /// The folders above the target that did not exist, innermost first.
    made: Vec<PathBuf>,
}

pub fn begin(
    cluster: Hdfs,
    address: &Address,
    mut target: Target,
    tag: &str,
) -> Result<Option<Box<dyn Stage>>> {
    let store = Live {
        client: cluster.clone(),
        address: address.clone(),
    };
    let mut made = Vec::new();
    for folder in target.path.ancestors().skip(1) {
        if store
            .exists(folder)
            .map_err(|cause| target.failure(cause))?
        {
            break;
        }
        made.push(folder.to_owned());
    }
    let lease = match Lease::take(Arc::new(cluster.clone()), &target.path, tag) {
        Ok(lease) => lease,
        Err(cause) if cause.kind() == ErrorKind::PermissionDenied && target.is_ignored(&store) => {
            return Ok(None);
        }
        Err(cause) => return Err(target.failure(cause)),
    };
    target.pinned = lease.is_inside;
    let (folder, writers) = (lease.files.path(FOLDER), Writers::new(cluster));
    let mut commit = Commit {
        store,
        target,
        lease,
        writers,
        folder,
        made,
    };
    let (store, path) = (&commit.store, commit.target.path.clone());
    let turn = commit
        .lease
        .take_turn(&|files, _| settle(store, &path, files));
    let turn = turn.map_err(|cause| commit.target.failure(cause))?;
    let admitted = commit.target.admit(store)?;
    drop(turn);
    Ok(admitted.then(|| Box::new(commit) as _))
}

fn settle(store: &Live<Hdfs>, target: &Path, files: &Files) -> io::Result<()> {
    Run {
        store,
        target,
        folder: &files.path(FOLDER),
    }
    .settle()
}

impl Commit {
    fn run(&self) -> Run<'_> {
        Run {
            store: &self.store,
            target: &self.target.path,
            folder: &self.folder,
        }
    }

    fn commit(&self, files: &[PathBuf]) -> Result<()> {
        let (failure, staged) = (|cause| self.target.failure(cause), staged_in(&self.folder));
        let is_dataset = self.target.shape == Shape::Dataset;
        if is_dataset {
            self.store
                .write(&staged.join(SUCCESS), b"")
                .map_err(failure)?;
        }
        let (_, steps) = plan(&self.store, &self.target, &staged, files)?;
        for step in steps
            .iter()
            .filter(|step| matches!(step, Step::Swap { .. }) || !is_dataset)
        {
            let _ = self.inherit_access(
                &under(&self.target.path, step.path()),
                &under(&staged, step.path()),
            );
        }
        self.lease
            .check()
            .and_then(|()| self.run().apply(&steps, Vec::new()))
            .map_err(failure)?;
        if is_dataset && self.target.mode.merges() {
            let _ = self.store.write(&self.target.path.join(SUCCESS), b"");
        }
        Ok(())
    }

    fn inherit_access(&self, old: &Path, new: &Path) -> io::Result<()> {
        let (client, old, new) = (self.store.client.0.clone(), text(old), text(new));
        runtime::change(async move {
            let old = client.get_file_info(&old).await.map_err(hdfs_failure)?;
            if client
                .get_file_info(&new)
                .await
                .map_err(hdfs_failure)?
                .isdir
                == old.isdir
            {
                client
                    .set_permission(&new, old.permission.into())
                    .await
                    .map_err(hdfs_failure)?;
                client
                    .set_owner(&new, None, Some(&old.group))
                    .await
                    .map_err(hdfs_failure)?;
            }
            Ok(())
        })
    }
}

impl Stage for Commit {
    fn target(&self) -> &Target {
        &self.target
    }

    fn create(&self, relative: &Path) -> io::Result<Box<dyn Sink>> {
        self.writers
            .create(&under(&staged_in(&self.folder), relative))
    }

    fn workshop(&self) -> io::Result<Location> {
        Ok(self.store.address.at(&self.folder.join(WORKSHOP)).into())
    }

    fn adopt(&self, file: &Entry, relative: &Path) -> io::Result<bool> {
        let path = under(&staged_in(&self.folder), relative);
        let (client, folder) = (
            self.store.client.0.clone(),
            text(path.parent().unwrap_or(&self.folder)),
        );
        runtime::change(async move {
            client
                .mkdirs(&folder, 0o755, true)
                .await
                .map_err(hdfs_failure)
        })?;
        self.store
            .rename(file.location.path(), &path)
            .map(|()| true)
    }

    fn discard(&self) -> Result<()> {
        let _ = self.writers.drain();
        self.store
            .remove(&staged_in(&self.folder))
            .map_err(|cause| self.target.failure(cause))
    }

    fn publish(&mut self, files: &[PathBuf]) -> Result<()> {
        self.writers
            .drain()
            .map_err(|cause| self.target.failure(cause))?;
        let turn = self
            .lease
            .take_turn(&|files, _| settle(&self.store, &self.target.path, files));
        let turn = turn.map_err(|cause| self.target.failure(cause))?;
        let outcome = self.commit(files);
        if self
            .lease
            .check()
            .and_then(|()| self.run().settle())
            .is_err()
        {
            turn.keep();
            return outcome.map_err(|error| error.with_help(UNSETTLED));
        }
        outcome
    }
}

impl Drop for Commit {
    fn drop(&mut self) {
        let own = if self.run().is_unsettled() {
            Vec::new()
        } else {
            vec![FOLDER.to_owned()]
        };
        self.lease.release(&own);
        let folders: Vec<_> = [self.lease.yard()]
            .into_iter()
            .chain(self.made.iter().map(PathBuf::as_path))
            .map(text)
            .collect();
        let client = self.store.client.0.clone();
        // Each goes only if it is empty.
        let _ = step("remove folder").and_then(|()| {
            runtime::change(async move {
                for folder in folders {
                    client.delete(&folder, false).await.map_err(hdfs_failure)?;
                }
                Ok(())
            })
        });
    }
}

impl Folders for Live<Hdfs> {
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        step("rename")?;
        let (client, from, to) = (self.client.0.clone(), text(from), text(to));
        runtime::change(async move { client.rename(&from, &to, true).await.map_err(hdfs_failure) })
    }

    fn exchange(&self, _: &Path, _: &Path) -> io::Result<bool> {
        Ok(false)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        step("remove")?;
        self.client.delete(&[text(path)])
    }

    fn write(&self, file: &Path, bytes: &[u8]) -> io::Result<()> {
        step("write")?;
        self.client.put(&text(file), Bytes::copy_from_slice(bytes))
    }

    fn read(&self, file: &Path) -> io::Result<Vec<u8>> {
        step("read")?;
        self.client.get(&text(file)).map(Vec::from)
    }

    /// A closed file is on its replicas, and the name node logs a rename before it answers.
    fn sync(&self, _: &[PathBuf]) -> io::Result<()> {
        Ok(())
    }
}
