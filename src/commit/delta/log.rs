//! Creates the files of a table's log, each of which appears whole or not at all.
//!
//! A store that cannot do that in one request gets a temporary file, which is then given its name.
//! Readers of the log pass over it, since its name starts with a dot.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use bytes::Bytes;

use crate::commit::faults::fail_point;
use crate::commit::file_system::MutableFs;
use crate::commit::local::{LocalFs, rename_new};
use crate::delta::{LOG_FOLDER, TableFolder};
use crate::store::Location;

/// How often an entry is sent to a remote store that neither takes it nor has another.
const MAX_SENDS: usize = 3;

/// One run's access to a table's log.
pub struct LogWriter {
    pub folder: TableFolder,
    pub run_id: String,
}

/// What has become of an entry.
pub enum Attempt {
    Won,
    /// The log has a rival's entry for this version.
    Lost,
    /// The store may have it, or may still get it.
    Unknown(io::Error),
}

impl LogWriter {
    pub fn new(folder: TableFolder, run_id: &str) -> Self {
        Self {
            folder,
            run_id: run_id.to_owned(),
        }
    }

    /// An empty file that keeps the log's folder in being until it has an entry, even in a store
    /// without real folders. The path is from the table's folder.
    pub fn marker_path() -> PathBuf {
        Path::new(LOG_FOLDER).join(".creating")
    }

    /// Creates the log's folder, and those above it.
    pub fn create_folder(&self) -> io::Result<()> {
        fail_point("make folder")?;
        let marker = self.folder.location.path().join(Self::marker_path());
        let Some(client) = &self.folder.client else {
            return fs::create_dir_all(self.location(LOG_FOLDER).path());
        };
        // HDFS lets only one client at a time write a file, and a rival's marker is as good.
        let marker = marker.to_string_lossy();
        client
            .put(&marker, Bytes::new())
            .or_else(|cause| client.stat(&marker)?.map(drop).ok_or(cause))
    }

    /// Creates the entry of `version`, unless the log has one. After an error it does not have ours.
    ///
    /// A request can fail although it was carried out, and its retry then finds its own entry. So
    /// after any failure, the entry's bytes tell whose it is.
    pub fn create_entry(&self, version: u64, bytes: Bytes) -> io::Result<Attempt> {
        let entry = self.location(&format!("{LOG_FOLDER}/{version:020}.json"));
        let mut sends = 0;
        loop {
            let sent = self.put_new(&entry, bytes.clone());
            let Err(cause) = sent.and_then(|()| fail_point("reply")) else {
                tracing::debug!(%entry, "added an entry to the log");
                return Ok(Attempt::Won);
            };
            sends += 1;
            tracing::debug!(%entry, %cause, "the entry was not taken, so looking at what is there");
            let stored = fail_point("read").and_then(|()| self.folder.read(&entry));
            // Neither a disk nor a store that has refused the only request can create it later.
            let is_final = self.folder.client.is_none()
                || (sends == 1 && cause.kind() == ErrorKind::PermissionDenied);
            match stored {
                Ok(Some(stored)) if stored == bytes => return Ok(Attempt::Won),
                Ok(Some(_)) => return Ok(Attempt::Lost),
                Ok(None) if is_final => return Err(cause),
                Ok(None) if sends < MAX_SENDS => {}
                Ok(None) | Err(_) => return Ok(Attempt::Unknown(cause)),
            }
        }
    }

    /// Creates or replaces the file at `relative` in the table's folder.
    pub fn replace(&self, relative: &str, bytes: Bytes) -> io::Result<()> {
        let file = self.location(relative);
        let Some(client) = &self.folder.client else {
            return self.put_local(&bytes, |temporary| LocalFs.rename(temporary, file.path()));
        };
        fail_point("write")?;
        let may_replace = true;
        client.put_whole(&file.path().to_string_lossy(), bytes, may_replace)
    }

    /// Returns once the log's entries would survive a power cut.
    pub fn sync(&self) -> io::Result<()> {
        match self.folder.client {
            Some(_) => Ok(()),
            None => LocalFs.sync(&[self.location(LOG_FOLDER).path().to_owned()]),
        }
    }

    /// Deletes files by their paths from the table's folder. A missing one is no error.
    pub fn delete(&self, relative_paths: &[PathBuf]) -> io::Result<()> {
        let root = self.folder.location.path();
        let mut paths = relative_paths.iter().map(|relative| root.join(relative));
        let Some(client) = &self.folder.client else {
            return paths.try_for_each(|path| LocalFs.remove(&path));
        };
        fail_point("remove")?;
        let paths = paths.map(|path| path.to_string_lossy().into_owned());
        client.delete(&Vec::from_iter(paths))
    }

    fn put_new(&self, file: &Location, bytes: Bytes) -> io::Result<()> {
        let Some(client) = &self.folder.client else {
            return self.put_local(&bytes, |temporary| rename_new(temporary, file.path()));
        };
        fail_point("write")?;
        let may_replace = false;
        client.put_whole(&file.path().to_string_lossy(), bytes, may_replace)
    }

    /// Writes a temporary file to disk, and has `give_name` move it.
    fn put_local(
        &self,
        bytes: &[u8],
        give_name: impl FnOnce(&Path) -> io::Result<()>,
    ) -> io::Result<()> {
        let temporary = self.location(&format!("{LOG_FOLDER}/.{}.tmp", self.run_id));
        let temporary = temporary.path();
        // If an earlier one has stayed, it may be another name of an entry.
        LocalFs.remove(temporary)?;
        let written = LocalFs.write(temporary, bytes);
        let synced = written.and_then(|()| LocalFs.sync(&[temporary.to_owned()]));
        let named = synced.and_then(|()| give_name(temporary));
        let _ = LocalFs.remove(temporary);
        named
    }

    fn location(&self, relative: &str) -> Location {
        self.folder.location.join(relative)
    }
}
