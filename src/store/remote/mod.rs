//! The `remote` feature: S3, HDFS and web servers, made blocking.
//!
//! Nothing here starts a thread or a connection until a remote path is used. Clients are then kept
//! for the life of the process, one a bucket or cluster.

mod aws_profile;
mod download;
mod hdfs;
mod reader;
pub mod runtime;
mod s3;
mod s3_secrets;
mod s3_setup;
mod search;
mod web;

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;

pub use self::hdfs::{Hdfs, failure as hdfs_failure};
pub use self::s3::{S3, failure as s3_failure, key};
use super::address::Version;
use super::{Address, Entry, Service};
use crate::error::{Error, Result};
use crate::runtime::lock;

/// A file or a folder in a store.
#[derive(Clone, Debug)]
pub struct Node {
    /// Starts with a slash.
    pub path: String,
    pub is_folder: bool,
    pub size: u64,
    /// In milliseconds, by the store's clock.
    pub modified: i64,
    pub stamp: Option<String>,
}

impl Node {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    fn version(&self) -> Version {
        Version {
            size: Some(self.size),
            stamp: self.stamp.clone(),
            has_ranges: true,
        }
    }

    /// This file as an input, tied to the version that was seen. `store` is any address in its store.
    pub fn entry(&self, store: &Address) -> Entry {
        let address = Address {
            version: Some(self.version()),
            ..store.at(self.path.as_ref())
        };
        Entry {
            location: address.into(),
            size: Some(self.size),
        }
    }
}

/// What S3 and HDFS both do. A folder that is missing lists as empty.
pub trait Client: Send + Sync {
    fn stat(&self, path: &str) -> io::Result<Option<Node>>;
    fn list(&self, folder: &str) -> io::Result<Vec<Node>>;
    /// All files below `folder`, at any depth.
    fn list_files(&self, folder: &str) -> io::Result<Vec<Node>>;
    /// Creates or replaces a small file, and the folders above it.
    fn put(&self, path: &str, bytes: Bytes) -> io::Result<()>;
    fn get(&self, path: &str) -> io::Result<Bytes>;
    /// Deletes files, or on HDFS whole folders. Missing ones are no error.
    fn delete(&self, paths: &[String]) -> io::Result<()>;
}

#[derive(Clone)]
pub enum Connection {
    S3(S3),
    Hdfs(Hdfs),
    Web(web::Web),
}

static CONNECTIONS: Mutex<BTreeMap<String, Connection>> = Mutex::new(BTreeMap::new());

pub fn connect(address: &Address) -> Result<Connection> {
    let mut connections = lock(&CONNECTIONS);
    if let Some(connection) = connections.get(&address.root) {
        return Ok(connection.clone());
    }
    let connection = match address.service {
        Service::S3 => Connection::S3(s3_setup::connect(address)?),
        Service::Hdfs => Connection::Hdfs(Hdfs::connect(address).map_err(unreadable(address))?),
        Service::Web(_) => Connection::Web(web::Web::connect().map_err(unreadable(address))?),
    };
    connections.insert(address.root.clone(), connection.clone());
    Ok(connection)
}

/// Makes `root` a bucket in this process's memory.
#[cfg(test)]
pub fn bucket_in_memory(root: &str) -> S3 {
    let bucket = S3(Arc::new(object_store::memory::InMemory::new()));
    CONNECTIONS
        .lock()
        .unwrap()
        .insert(root.to_owned(), Connection::S3(bucket.clone()));
    bucket
}

fn unreadable(address: &Address) -> impl Fn(io::Error) -> Error {
    move |cause| Error::io(format_args!("read {address}"), cause)
}

/// The last of an error's causes, which says what happened without naming a URL.
fn root_cause(mut error: &dyn std::error::Error) -> String {
    while let Some(cause) = error.source() {
        error = cause;
    }
    error.to_string()
}

pub fn find(address: &Address) -> Result<Vec<Entry>> {
    let nodes = match connect(address)? {
        Connection::S3(bucket) => search::find(&bucket, address)?,
        Connection::Hdfs(cluster) => search::find(&cluster, address)?,
        Connection::Web(_) => {
            let version = download::probe(object(address)?).map_err(unreadable(address))?;
            let size = version.size;
            // A page that is made on request differs each time, and is read only once.
            let address = Address {
                version: size.and(Some(version)),
                ..address.clone()
            };
            return Ok(vec![Entry {
                location: address.into(),
                size,
            }]);
        }
    };
    Ok(nodes.iter().map(|node| node.entry(address)).collect())
}

fn object(address: &Address) -> Result<Arc<dyn download::Object>> {
    match connect(address)? {
        Connection::S3(bucket) => bucket.object(&address.path).map_err(unreadable(address)),
        Connection::Hdfs(cluster) => Ok(cluster.object(&address.path)),
        Connection::Web(web) => web.object(address).map_err(unreadable(address)),
    }
}

pub fn open(address: &Address, offset: u64) -> Result<Box<dyn Read + Send>> {
    Ok(Box::new(
        reader::Reader::new(object(address)?, address, offset).map_err(unreadable(address))?,
    ))
}

pub fn read_range(address: &Address, range: Range<u64>) -> Result<Bytes> {
    download::read_range(object(address)?, address.version.clone(), range)
        .map_err(unreadable(address))
}
