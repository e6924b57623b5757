//! Where bytes live: local paths, S3, HDFS and web servers, behind one blocking interface.
//!
//! A [`Location`] is safe to print: credentials and query strings never show. A remote one that came
//! from [`find`] remembers the version found, and reading it fails if the object has changed since.

mod address;
pub mod hive;
mod local;
mod names;
pub mod parquet;
#[cfg_attr(not(feature = "remote"), path = "no_remote.rs")]
pub mod remote;

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

pub use self::address::{Address, Service};
pub use self::local::is_stream;
pub use self::names::is_hidden;
use crate::error::{Error, Result};

/// A file or a folder, here or in a store. It need not exist.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Location(Place);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum Place {
    Local(PathBuf),
    Remote(Box<Address>),
}

/// A file that exists.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub location: Location,
    /// `None` for a FIFO, a device, or a server that does not say.
    pub size: Option<u64>,
}

impl Location {
    /// A path, or an `s3://`, `hdfs://`, `http(s)://` or `file://` URL.
    pub fn parse(text: &str) -> Result<Self> {
        let is_scheme =
            |word: &str| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_alphanumeric());
        match text
            .split_once("://")
            .filter(|(scheme, _)| is_scheme(scheme))
        {
            None if text.is_empty() => Err(Error::usage("a path is empty")),
            None => Ok(Self::local(text)),
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => {
                address::file_path(rest).map(Self::local)
            }
            Some((scheme, rest)) => Address::parse(scheme, rest).map(Self::from),
        }
    }

    pub fn local(path: impl Into<PathBuf>) -> Self {
        Self(Place::Local(path.into()))
    }

    pub fn as_local(&self) -> Option<&Path> {
        match &self.0 {
            Place::Local(path) => Some(path),
            Place::Remote(_) => None,
        }
    }

    pub fn as_remote(&self) -> Option<&Address> {
        match &self.0 {
            Place::Local(_) => None,
            Place::Remote(address) => Some(address),
        }
    }

    /// The path on this machine or inside the store.
    pub fn path(&self) -> &Path {
        match &self.0 {
            Place::Local(path) => path,
            Place::Remote(address) => Path::new(&address.path),
        }
    }

    /// The same place, for a process with another working directory.
    pub fn absolute(&self) -> Result<Self> {
        let Place::Local(path) = &self.0 else {
            return Ok(self.clone());
        };
        std::path::absolute(path)
            .map(Self::local)
            .map_err(|cause| Error::io(format_args!("find {self}"), cause))
    }

    /// The last part of the path; empty if there is none.
    pub fn file_name(&self) -> String {
        self.path()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// `relative` is taken as written: `%2F` in a partition's name stays three characters.
    pub fn join(&self, relative: &str) -> Self {
        match &self.0 {
            _ if relative.is_empty() => self.clone(),
            Place::Local(path) => Self::local(path.join(relative)),
            Place::Remote(address) => address.at(&self.path().join(relative)).into(),
        }
    }

    /// The bytes from `offset` on. From a store, a few ranges are fetched ahead in parallel.
    pub fn open(&self, offset: u64) -> Result<Box<dyn Read + Send>> {
        match &self.0 {
            Place::Local(path) => Ok(Box::new(local::open(path, offset)?)),
            Place::Remote(address) => remote::open(address, offset),
        }
    }

    /// The bytes in `range`, or fewer if the file ends first.
    pub fn read_range(&self, range: Range<u64>) -> Result<Bytes> {
        match &self.0 {
            _ if range.is_empty() => Ok(Bytes::new()),
            Place::Local(path) => local::read_range(path, range),
            Place::Remote(address) => remote::read_range(address, range),
        }
    }
}

impl From<Address> for Location {
    fn from(address: Address) -> Self {
        Self(Place::Remote(Box::new(address)))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Place::Local(path) => path.display().fmt(f),
            Place::Remote(address) => address.fmt(f),
        }
    }
}

/// The files that `pattern` names, sorted: one file, all that lie under a folder, or a glob's matches.
/// Finding nothing is an error. A FIFO is never opened.
pub fn find(pattern: &str) -> Result<Vec<Entry>> {
    let location = Location::parse(pattern)?;
    let found = match &location.0 {
        Place::Local(path) => local::find(path)?,
        Place::Remote(address) => remote::find(address)?,
    };
    if found.is_empty() {
        return Err(Error::io(
            format_args!("read {location}"),
            std::io::Error::other("no files found"),
        )
        .with_help(
            "check the path; names that start with . or _ are left out of folders and globs",
        ));
    }
    Ok(found)
}
