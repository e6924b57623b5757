//! Blocking access to S3, Azure, HDFS and web servers. This is the part of `store` that needs the
//! `remote` feature.
//!
//! No thread or connection is started until a remote path is used. A client is then kept for the
//! life of the process, one for each bucket, cluster or server.
//!
//! To add a store, give it a [`Service`] and a [`Connection`], and implement two traits:
//! `download::RemoteObject` to read ranges, and [`StoreClient`] to list and to write small files.
//!
//! | File | Job |
//! |---|---|
//! | `bucket`, `hdfs`, `web` | The stores. The first is both S3 and Azure |
//! | `retry_after` | Pauses when a server asks for it |
//! | `blocking` | Runs their async clients for blocking callers |
//! | `search` | Expands folders and globs |
//! | `download` | Fetches one range, and resumes after a dropped connection |
//! | `reader` | Streams an object, several ranges at a time |

pub mod blocking;
mod bucket;
mod download;
mod hdfs;
mod reader;
mod retry_after;
mod search;
mod web;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

pub use self::bucket::{Bucket, bucket_error, object_key};
use self::download::RemoteObject;
pub use self::hdfs::{Hdfs, hdfs_error};
use self::reader::ObjectReader;
use self::web::WebClient;
use super::address::ObjectVersion;
pub use super::hadoop::settings::default_hdfs_root;
use super::{Address, FileEntry, Service};
use crate::error::{Error, Result};
use crate::runtime::PerProcess;

/// What a store says about one file or folder.
#[derive(Clone, Debug)]
pub struct PathStatus {
    /// Starts with a slash.
    pub path: String,
    pub is_folder: bool,
    pub size: u64,
    /// Since the epoch, by the store's clock. A folder in S3 has 0.
    pub modified_millis: i64,
    /// An ETag or a modification time.
    pub change_tag: Option<String>,
}

impl PathStatus {
    /// The last part of the path.
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    /// This file as an input, tied to the version that was seen. `store` is any address in its
    /// store.
    pub fn entry(&self, store: &Address) -> FileEntry {
        let mut address = store.with_path(self.path.as_ref());
        address.version = Some(self.version());
        FileEntry {
            location: address.into(),
            size: Some(self.size),
        }
    }

    fn version(&self) -> ObjectVersion {
        ObjectVersion {
            size: Some(self.size),
            change_tag: self.change_tag.clone(),
            has_ranges: true,
        }
    }
}

/// A store that can be listed and written. Paths are absolute, and a missing folder lists as empty.
pub trait StoreClient: Send + Sync {
    /// `None` if nothing is at `path`.
    fn stat(&self, path: &str) -> io::Result<Option<PathStatus>>;

    /// The files and folders directly in `folder`, in any order.
    fn list(&self, folder: &str) -> io::Result<Vec<PathStatus>>;

    /// The first `count` or more of them by name, for a caller that need not list a large folder.
    fn list_start(&self, folder: &str, _count: usize) -> io::Result<Vec<PathStatus>> {
        self.list(folder)
    }

    /// The files under `folder`, at any depth. A store may leave out those in hidden folders.
    fn list_files(&self, folder: &str) -> io::Result<Vec<PathStatus>>;

    /// Creates or replaces a small file, and creates the folders above it.
    fn put(&self, path: &str, bytes: Bytes) -> io::Result<()>;

    /// Like [`Self::put`], but no reader ever sees a part of the file. Unless it `may_replace` a
    /// file, it fails if there is one, and of several calls at once at most one succeeds.
    #[cfg(feature = "delta")]
    fn put_whole(&self, path: &str, bytes: Bytes, may_replace: bool) -> io::Result<()>;

    /// Reads the whole of a small file.
    fn get(&self, path: &str) -> io::Result<Bytes>;

    /// Deletes files, and on HDFS whole folders too. A missing one is no error.
    fn delete(&self, paths: &[String]) -> io::Result<()>;
}

/// The client for one bucket, cluster or web server. It is cheap to clone.
#[derive(Clone)]
pub enum Connection {
    Bucket(Bucket),
    Hdfs(Hdfs),
    Web(WebClient),
}

/// The clients, by [`Address::root`], each with the [`store_variables`] that it was built from.
static CONNECTIONS: PerProcess<BTreeMap<String, (Variables, Connection)>> = PerProcess::new();

type Variables = Vec<(OsString, OsString)>;

/// The environment's settings for stores. A program that calls the library may change them between
/// runs, to renew a token or to reach another account.
fn store_variables() -> Variables {
    const PREFIXES: [&[u8]; 4] = [b"AWS_", b"AZURE_", b"AZURITE_", b"HADOOP_"];
    let is_for_store = |name: &[u8]| PREFIXES.iter().any(|prefix| name.starts_with(prefix));
    std::env::vars_os()
        .filter(|(name, _)| is_for_store(name.as_encoded_bytes()))
        .collect()
}

/// The client for the store that `address` is in. It is kept until the settings change.
pub fn connect(address: &Address) -> Result<Connection> {
    let variables = store_variables();
    CONNECTIONS.with(|connections| {
        if let Some((built_from, connection)) = connections.get(&address.root)
            && *built_from == variables
        {
            return Ok(connection.clone());
        }
        let connection = new_connection(address)?;
        connections.insert(address.root.clone(), (variables, connection.clone()));
        Ok(connection)
    })
}

fn new_connection(address: &Address) -> Result<Connection> {
    let connection = match address.service {
        Service::S3 => Connection::Bucket(bucket::s3::connect(address)?),
        Service::Azure => Connection::Bucket(bucket::azure::connect(address)?),
        Service::Hdfs => Connection::Hdfs(Hdfs::connect(address).map_err(read_error(address))?),
        Service::Web(_) => Connection::Web(WebClient::new().map_err(read_error(address))?),
    };
    Ok(connection)
}

/// Makes `root` name a bucket in this process's memory, so that using it makes no request.
#[cfg(test)]
pub fn bucket_in_memory(root: &str) -> Bucket {
    let bucket = Bucket::new(
        object_store::memory::InMemory::new(),
        bucket::Deletes::S3(None),
    );
    let entry = (store_variables(), Connection::Bucket(bucket.clone()));
    CONNECTIONS.with(|connections| connections.insert(root.to_owned(), entry));
    bucket
}

/// The files that a path or a glob names, sorted. A web URL always names one file.
pub fn find(address: &Address) -> Result<Vec<FileEntry>> {
    let files = match connect(address)? {
        Connection::Bucket(bucket) => search::find(&bucket, address)?,
        Connection::Hdfs(cluster) => search::find(&cluster, address)?,
        Connection::Web(_) => return Ok(vec![web_entry(address)?]),
    };
    Ok(files.iter().map(|file| file.entry(address)).collect())
}

/// The client for a store that has folders. Fails for a web server.
pub fn client(address: &Address) -> Result<Arc<dyn StoreClient>> {
    match connect(address)? {
        Connection::Bucket(bucket) => Ok(Arc::new(bucket)),
        Connection::Hdfs(cluster) => Ok(Arc::new(cluster)),
        Connection::Web(_) => Err(Error::usage(format!("{address} cannot be listed"))),
    }
}

/// Whether there is a folder at `address`. A web server has none.
pub fn is_folder(address: &Address) -> io::Result<bool> {
    if matches!(address.service, Service::Web(_)) {
        return Ok(false);
    }
    let status = client(address)?.stat(&address.path)?;
    Ok(status.is_some_and(|status| status.is_folder))
}

/// The names of the folders directly in the folder at `address`. A web server has none.
pub fn list_folders(address: &Address) -> Result<Vec<String>> {
    let listing = match connect(address)? {
        Connection::Bucket(bucket) => bucket.list(&address.path),
        Connection::Hdfs(cluster) => cluster.list(&address.path),
        Connection::Web(_) => Ok(Vec::new()),
    };
    let listing = listing.map_err(read_error(address))?;
    let folders = listing.iter().filter(|status| status.is_folder);
    Ok(folders.map(|status| status.name().to_owned()).collect())
}

/// Reads an object from `offset` to its end, and fetches up to `memory` bytes ahead.
pub fn open(address: &Address, offset: u64, memory: usize) -> Result<Box<dyn Read + Send>> {
    let reader = ObjectReader::new(object_at(address)?, address, offset, memory);
    Ok(Box::new(reader.map_err(read_error(address))?))
}

/// Reads the bytes in `range`, or fewer if the object ends first.
pub fn read_range(address: &Address, range: Range<u64>) -> Result<Bytes> {
    download::read_range(object_at(address)?, address, range).map_err(read_error(address))
}

fn web_entry(address: &Address) -> Result<FileEntry> {
    let version = download::probe(object_at(address)?, address).map_err(read_error(address))?;
    let size = version.size;
    tracing::debug!(url = %address, size, has_ranges = version.has_ranges, "the web server answered");
    // A page without a size is generated on request. It differs each time and is read only once, so
    // it is not tied to a version.
    let mut address = address.clone();
    address.version = size.is_some().then_some(version);
    Ok(FileEntry {
        location: address.into(),
        size,
    })
}

fn object_at(address: &Address) -> Result<Arc<dyn RemoteObject>> {
    match connect(address)? {
        Connection::Bucket(bucket) => bucket.object(&address.path).map_err(read_error(address)),
        Connection::Hdfs(cluster) => Ok(cluster.object(&address.path)),
        Connection::Web(client) => client.object(address).map_err(read_error(address)),
    }
}

fn read_error(address: &Address) -> impl Fn(io::Error) -> Error {
    move |cause| Error::io(format_args!("read {address}"), cause)
}

/// The message of an error's innermost cause. It says what happened without naming a URL, which may
/// hold a secret.
fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(cause) = error.source() {
        error = cause;
    }
    error.to_string()
}
