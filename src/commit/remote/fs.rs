//! Two ways to see a remote store as a [`ReadOnlyFs`]: by a request for each question, or from one
//! listing.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind};
use std::ops::Bound;
use std::path::{Path, PathBuf};

use crate::commit::faults::fail_point;
use crate::commit::file_system::{Listing, PathKind, ReadOnlyFs};
use crate::store::remote::{PathStatus, StoreClient};
use crate::store::{Address, FileEntry};

/// A path as store clients take it. Nothing is lost, because remote paths are made from text.
pub fn path_string(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

fn kind_of(status: &PathStatus) -> PathKind {
    PathKind::from_is_folder(status.is_folder)
}

fn sorted_names(statuses: Vec<PathStatus>) -> Listing {
    let mut listing = Listing::new();
    for status in statuses {
        listing.push((status.name().into(), kind_of(&status)));
    }
    listing.sort();
    listing
}

/// The store that a target is in. Each call makes a request.
pub struct RemoteFs<C> {
    pub client: C,
    /// The target's address.
    pub address: Address,
}

impl<C: StoreClient> RemoteFs<C> {
    pub fn new(client: C, address: &Address) -> Self {
        Self {
            client,
            address: address.clone(),
        }
    }

    /// Lists all files at and under the target.
    pub fn snapshot(&self) -> io::Result<Snapshot> {
        fail_point("list")?;
        let target = &self.address.path;
        let mut files = self.client.list_files(target)?;
        files.extend(self.client.stat(target)?.filter(|status| !status.is_folder));
        let by_path = |file: PathStatus| (PathBuf::from(&file.path), file);
        Ok(Snapshot {
            address: self.address.clone(),
            files: files.into_iter().map(by_path).collect(),
        })
    }
}

impl<C: StoreClient> ReadOnlyFs for RemoteFs<C> {
    fn path_kind(&self, path: &Path) -> io::Result<Option<PathKind>> {
        let status = self.client.stat(&path_string(path))?;
        Ok(status.as_ref().map(kind_of))
    }

    fn list(&self, folder: &Path) -> io::Result<Listing> {
        self.client.list(&path_string(folder)).map(sorted_names)
    }

    fn list_start(&self, folder: &Path, count: usize) -> io::Result<Listing> {
        let statuses = self.client.list_start(&path_string(folder), count);
        statuses.map(sorted_names)
    }

    fn list_files(&self, folder: &Path) -> io::Result<Vec<FileEntry>> {
        let files = self.client.list_files(&path_string(folder))?;
        Ok(files.iter().map(|file| file.entry(&self.address)).collect())
    }

    fn entry(&self, file: &Path) -> io::Result<FileEntry> {
        let status = self.client.stat(&path_string(file))?;
        Ok(status.ok_or(ErrorKind::NotFound)?.entry(&self.address))
    }
}

/// All files at and under a target, at one moment. S3 lists a thousand files a request, whereas
/// walking the folders would take a request for each partition.
pub struct Snapshot {
    address: Address,
    files: BTreeMap<PathBuf, PathStatus>,
}

impl Snapshot {
    /// The file at exactly this path, if there is one.
    pub fn file(&self, path: impl AsRef<Path>) -> Option<&PathStatus> {
        self.files.get(path.as_ref())
    }

    /// The files under `folder`, at any depth, sorted.
    pub fn files_under<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        self.files
            .range::<Path, _>((Bound::Excluded(folder), Bound::Unbounded))
            .map(|(path, _)| path.as_path())
            .take_while(move |path| path.starts_with(folder))
    }

    pub fn is_folder(&self, path: &Path) -> bool {
        self.files_under(path).next().is_some()
    }
}

impl ReadOnlyFs for Snapshot {
    fn path_kind(&self, path: &Path) -> io::Result<Option<PathKind>> {
        // A key can be both a file and a folder. It counts as a folder, so that what lies under it
        // is checked before it is deleted.
        if self.is_folder(path) {
            return Ok(Some(PathKind::Folder));
        }
        Ok(self.file(path).map(kind_of))
    }

    fn list(&self, folder: &Path) -> io::Result<Listing> {
        let depth = folder.iter().count();
        let mut listing = Listing::new();
        for file in self.files_under(folder) {
            let mut names = file.iter().skip(depth);
            if let Some(child) = names.next() {
                let kind = PathKind::from_is_folder(names.next().is_some());
                listing.push((child.to_owned(), kind));
            }
        }
        listing.dedup();
        Ok(listing)
    }

    fn entry(&self, file: &Path) -> io::Result<FileEntry> {
        let status = self.file(file).ok_or(ErrorKind::NotFound)?;
        Ok(status.entry(&self.address))
    }
}
