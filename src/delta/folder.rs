//! Lists and reads the files in a table's folder, on this machine or in a store.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use bytes::Bytes;
use url::Url;

use super::actions::decode_path;
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;
use crate::store::remote::{self, StoreClient};
use crate::store::{Location, is_hidden};

/// A table's folder, which need not exist. It is cheap to clone.
#[derive(Clone)]
pub struct TableFolder {
    pub location: Location,
    /// `None` on this machine.
    pub client: Option<Arc<dyn StoreClient>>,
}

/// A file that was found in a table's folder.
pub struct ListedFile {
    /// Its path from the table's folder.
    pub relative: String,
    pub size: u64,
    /// Since the epoch.
    pub modified_millis: i64,
}

impl TableFolder {
    /// Connects to the store that `location` is in.
    pub fn open(location: &Location) -> Result<Self> {
        Ok(Self {
            location: location.clone(),
            client: location.as_remote().map(remote::client).transpose()?,
        })
    }

    /// The files under its folder `relative`, at any depth and sorted. Those in hidden folders
    /// below that may be left out.
    pub fn list(&self, relative: &str) -> io::Result<Vec<ListedFile>> {
        let folder = self.location.join(relative);
        let mut files = Vec::new();
        match &self.client {
            None => self.list_local(folder.path(), &mut files)?,
            Some(client) => {
                for status in client.list_files(&folder.path().to_string_lossy())? {
                    files.push(ListedFile {
                        relative: self.relative(Path::new(&status.path)),
                        size: status.size,
                        modified_millis: status.modified_millis,
                    });
                }
            }
        }
        files.sort_by(|a, b| a.relative.cmp(&b.relative));
        Ok(files)
    }

    /// Symbolic links are not followed to other folders.
    fn list_local(&self, folder: &Path, files: &mut Vec<ListedFile>) -> io::Result<()> {
        check_cancelled()?;
        for entry in none_if_missing(fs::read_dir(folder))?.into_iter().flatten() {
            let entry = entry?;
            let path = entry.path();
            if entry.file_type()?.is_dir() {
                if !is_hidden(&entry.file_name().to_string_lossy()) {
                    self.list_local(&path, files)?;
                }
            } else if let Some(metadata) = none_if_missing(fs::metadata(&path))?
                && metadata.is_file()
            {
                let modified = metadata.modified()?.duration_since(UNIX_EPOCH);
                files.push(ListedFile {
                    relative: self.relative(&path),
                    size: metadata.len(),
                    modified_millis: modified.unwrap_or_default().as_millis() as i64,
                });
            }
        }
        Ok(())
    }

    fn relative(&self, path: &Path) -> String {
        let relative = path.strip_prefix(self.location.path()).unwrap_or(path);
        relative.to_string_lossy().into_owned()
    }

    /// The whole of a `file` in the table's store, or `None` if it does not exist.
    pub fn read(&self, file: &Location) -> io::Result<Option<Bytes>> {
        none_if_missing(match &self.client {
            None => fs::read(file.path()).map(Bytes::from),
            Some(client) => client.get(&file.path().to_string_lossy()),
        })
    }

    /// Where the file is that the log calls `uri`. A table that was cloned without its data has
    /// absolute ones. They must lie in the table's own store, so that no log can send a request,
    /// and with it the user's credentials, anywhere else.
    pub fn resolve(&self, uri: &str) -> Result<Location> {
        let outside = || {
            Error::data(format!("its log names {uri}, which is in another store"))
                .in_source(&self.location)
                .with_help("read it with the table's own writer")
        };
        let path = match Url::parse(uri) {
            Ok(url) if self.is_in_own_store(&url) => decode_path(url.path()).into_owned(),
            Ok(_) => return Err(outside()),
            Err(_) => decode_path(uri).into_owned(),
        };
        // An absolute path takes the place of the table's.
        Ok(self.location.join(&path))
    }

    fn is_in_own_store(&self, url: &Url) -> bool {
        match self.location.as_remote() {
            None => url.scheme() == "file" && url.authority().is_empty(),
            Some(address) => url.authority() == address.authority(),
        }
    }
}

fn none_if_missing<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        result => result.map(Some),
    }
}
