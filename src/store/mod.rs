//! Finds and reads files on this machine, in S3, Azure and HDFS, and on web servers, behind one
//! blocking interface. Writing is `commit`'s job.
//!
//! A [`Location`] is safe to print or log, because credentials and query strings never show. A
//! remote one that came from [`find`] remembers the version that was found, and reading it fails if
//! the object has changed since.

mod address;
#[cfg(any(feature = "remote", test, fuzzing))]
pub mod hadoop;
pub mod hive;
mod local;
mod names;
pub mod parquet;
mod preallocate;
#[cfg_attr(not(feature = "remote"), path = "no_remote.rs")]
pub mod remote;
#[cfg(any(feature = "remote", test, fuzzing))]
mod xml;

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use serde::{Deserialize, Serialize};

pub use self::address::{Address, Service};
pub use self::local::is_stream;
pub use self::names::{is_hidden, is_unfinished_match};
pub use self::preallocate::preallocate;
use crate::error::{Error, Result};
use crate::runtime::MAX_TRANSFER_MEMORY;

/// The hidden column that gives SQL the [URL](Location::url) of each row's file.
pub const FILE_URL_COLUMN: &str = "#file_url";

/// A file or a folder, on this machine or in a remote store. It need not exist.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Location(LocationKind);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
enum LocationKind {
    Local(PathBuf),
    Remote(Box<Address>),
}

/// A file that existed when it was listed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct FileEntry {
    pub location: Location,
    /// In bytes. `None` for a FIFO, a device, or a web server that does not say.
    pub size: Option<u64>,
}

impl Location {
    /// Parses a path, or an `s3://`, `az://`, `abfss://`, `hdfs://`, `http(s)://` or `file://` URL.
    pub fn parse(text: &str) -> Result<Self> {
        if text.is_empty() {
            return Err(Error::usage("a path is empty"));
        }
        match split_scheme(text) {
            None => Ok(Self::local(text)),
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("file") => {
                address::file_url_path(rest).map(Self::local)
            }
            Some((scheme, rest)) => Address::parse(scheme, rest).map(Self::from),
        }
    }

    /// A path on this machine, even if it looks like a URL.
    pub fn local(path: impl Into<PathBuf>) -> Self {
        Self(LocationKind::Local(path.into()))
    }

    /// The path, if it is on this machine.
    pub fn as_local(&self) -> Option<&Path> {
        match &self.0 {
            LocationKind::Local(path) => Some(path),
            LocationKind::Remote(_) => None,
        }
    }

    /// The address, if it is in a remote store.
    pub fn as_remote(&self) -> Option<&Address> {
        match &self.0 {
            LocationKind::Local(_) => None,
            LocationKind::Remote(address) => Some(address),
        }
    }

    /// The path on this machine or inside the store.
    pub fn path(&self) -> &Path {
        match &self.0 {
            LocationKind::Local(path) => path,
            LocationKind::Remote(address) => Path::new(&address.path),
        }
    }

    /// The location as Spark's `input_file_name` gives it, such as `file:///data/a%20b.csv`.
    pub fn url(&self) -> String {
        if self.as_remote().is_some() {
            return self.to_string();
        }
        let absolute = self.absolute().unwrap_or_else(|_| self.clone());
        let mut url = String::from("file://");
        for character in absolute.path().to_string_lossy().chars() {
            if character.is_ascii_control() || " \"#%<>?[\\]^`{|}".contains(character) {
                url.push_str(percent_encoding::percent_encode_byte(character as u8));
            } else {
                url.push(character);
            }
        }
        url
    }

    /// The same location with an absolute path, for a process with another working directory.
    pub fn absolute(&self) -> Result<Self> {
        let LocationKind::Local(path) = &self.0 else {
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

    /// A location under this one. `relative` is taken as written: `%2F` in a partition's name stays
    /// three characters.
    pub fn join(&self, relative: &str) -> Self {
        match &self.0 {
            _ if relative.is_empty() => self.clone(),
            LocationKind::Local(path) => Self::local(path.join(relative)),
            LocationKind::Remote(address) => address.with_path(&self.path().join(relative)).into(),
        }
    }

    /// Whether its store drops a dot from the end of a file's or a folder's name.
    pub fn drops_final_dots(&self) -> bool {
        self.as_remote()
            .is_some_and(|address| address.service == Service::Azure)
    }

    /// Reads from `offset` to the end. From a remote store, a few ranges are fetched ahead in
    /// parallel.
    pub fn open(&self, offset: u64) -> Result<Box<dyn Read + Send>> {
        self.open_within(offset, MAX_TRANSFER_MEMORY)
    }

    /// Like [`Self::open`], but the ranges take no more than `memory` bytes together.
    pub fn open_within(&self, offset: u64, memory: usize) -> Result<Box<dyn Read + Send>> {
        match &self.0 {
            LocationKind::Local(path) => Ok(Box::new(local::open(path, offset)?)),
            LocationKind::Remote(address) => remote::open(address, offset, memory),
        }
    }

    /// Reads the bytes in `range`, or fewer if the file ends first.
    pub fn read_range(&self, range: Range<u64>) -> Result<Bytes> {
        match &self.0 {
            _ if range.is_empty() => Ok(Bytes::new()),
            LocationKind::Local(path) => local::read_range(path, range),
            LocationKind::Remote(address) => remote::read_range(address, range),
        }
    }
}

impl From<Address> for Location {
    fn from(address: Address) -> Self {
        Self(LocationKind::Remote(Box::new(address)))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            LocationKind::Local(path) => path.display().fmt(f),
            LocationKind::Remote(address) => address.fmt(f),
        }
    }
}

/// Splits a URL at `://`. A path that merely holds those characters, like `odd/a://b`, is no URL.
fn split_scheme(text: &str) -> Option<(&str, &str)> {
    let (scheme, rest) = text.split_once("://")?;
    let is_scheme = scheme.len() > 1 && scheme.bytes().all(|byte| byte.is_ascii_alphanumeric());
    is_scheme.then_some((scheme, rest))
}

/// The files that `pattern` names, sorted: one file, all that lie under a folder, or a glob's
/// matches. Finding nothing is an error. A FIFO is never opened.
pub fn find(pattern: &str) -> Result<Vec<FileEntry>> {
    let files = find_any(pattern)?;
    if files.is_empty() {
        let location = Location::parse(pattern)?;
        let cause = std::io::Error::new(std::io::ErrorKind::NotFound, "no files found");
        return Err(Error::io(format_args!("read {location}"), cause).with_help(
            "check the path; names that start with . or _ are left out of folders and globs",
        ));
    }
    Ok(files)
}

/// Like [`find`], but a folder may be empty and a glob may match nothing.
pub fn find_any(pattern: &str) -> Result<Vec<FileEntry>> {
    match &Location::parse(pattern)?.0 {
        LocationKind::Local(path) => local::find(path),
        LocationKind::Remote(address) => remote::find(address),
    }
}
