//! A store as a [`Tree`], for the rules that judge a target.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io;
use std::ops::Bound;
use std::path::{Path, PathBuf};

use crate::commit::tree::{Kind, Tree, step};
use crate::store::remote::{Client, Node};
use crate::store::{Address, Entry};

fn kind_of(node: &Node) -> Kind {
    if node.is_folder {
        Kind::Folder
    } else {
        Kind::File
    }
}

/// Asks the store each time.
pub struct Live<C> {
    pub client: C,
    pub address: Address,
}

impl<C: Client> Tree for Live<C> {
    fn kind(&self, path: &Path) -> io::Result<Option<Kind>> {
        Ok(self.client.stat(&text(path))?.as_ref().map(kind_of))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(OsString, Kind)>> {
        let nodes = self.client.list(&text(folder))?;
        let mut listing: Vec<_> = nodes
            .iter()
            .map(|node| (node.name().into(), kind_of(node)))
            .collect();
        listing.sort();
        Ok(listing)
    }

    fn entry(&self, file: &Path) -> io::Result<Entry> {
        Ok(self
            .client
            .stat(&text(file))?
            .ok_or(io::ErrorKind::NotFound)?
            .entry(&self.address))
    }
}

/// All files at and under one path, from one listing: S3 gives a thousand a request, where a walk
/// would take a request a partition.
pub struct Snapshot {
    address: Address,
    pub files: BTreeMap<PathBuf, Node>,
}

impl Snapshot {
    pub fn take(client: &dyn Client, address: &Address) -> io::Result<Self> {
        step("list")?;
        let mut files = client.list_files(&address.path)?;
        files.extend(client.stat(&address.path)?.filter(|node| !node.is_folder));
        let files = files
            .into_iter()
            .map(|node| (PathBuf::from(&node.path), node))
            .collect();
        Ok(Self {
            address: address.clone(),
            files,
        })
    }

    /// The files below `folder`, in order.
    pub fn below<'a>(&'a self, folder: &'a Path) -> impl Iterator<Item = &'a Path> {
        let after = self
            .files
            .range::<Path, _>((Bound::Excluded(folder), Bound::Unbounded));
        after
            .map(|(path, _)| path.as_path())
            .take_while(move |path| path.starts_with(folder))
    }
}

impl Tree for Snapshot {
    fn kind(&self, path: &Path) -> io::Result<Option<Kind>> {
        // Both can be true of a key. As a folder, what lies below it is checked before it is deleted.
        Ok(self
            .below(path)
            .next()
            .map(|_| Kind::Folder)
            .or(self.files.get(path).map(kind_of)))
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<(OsString, Kind)>> {
        let child = |path: &Path| {
            let mut parts = path.strip_prefix(folder).ok()?.iter();
            Some((
                parts.next()?.to_owned(),
                if parts.next().is_some() {
                    Kind::Folder
                } else {
                    Kind::File
                },
            ))
        };
        let mut listing: Vec<_> = self.below(folder).filter_map(child).collect();
        listing.dedup();
        Ok(listing)
    }

    fn entry(&self, file: &Path) -> io::Result<Entry> {
        Ok(self
            .files
            .get(file)
            .ok_or(io::ErrorKind::NotFound)?
            .entry(&self.address))
    }
}

/// Paths in a store are made of text only.
pub fn text(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}
