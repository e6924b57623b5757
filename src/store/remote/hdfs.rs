//! A client for an HDFS cluster. Its settings come from `HADOOP_CONF_DIR`, as for Hadoop's own
//! tools.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use hdfs_native::client::FileStatus;
use hdfs_native::file::FileReader;
use hdfs_native::{ClientBuilder, HdfsError, WriteOptions};
use tokio::sync::OnceCell;

use super::blocking::{self, run_cancellable, run_to_end};
use super::download::{RangeResponse, RemoteObject, object_changed_error, transient_error};
use super::{PathStatus, StoreClient};
use crate::runtime::check_cancelled;
use crate::store::hadoop::umask::Umask;
use crate::store::{Address, is_hidden};

/// One cluster. It is cheap to clone.
#[derive(Clone)]
pub struct Hdfs {
    pub native: hdfs_native::Client,
    pub umask: Umask,
}

/// Converts the client's error to one with a short message and a kind that callers can match on.
pub fn hdfs_error(error: HdfsError) -> io::Error {
    match error {
        HdfsError::FileNotFound(_) => io::Error::new(ErrorKind::NotFound, "no such file"),
        HdfsError::IOError(cause) => transient_error(cause.to_string()),
        HdfsError::RPCError(class, message) | HdfsError::FatalRPCError(class, message) => {
            let kind = match class.rsplit('.').next() {
                Some("AccessControlException") => ErrorKind::PermissionDenied,
                Some("FileNotFoundException") => ErrorKind::NotFound,
                _ => ErrorKind::Other,
            };
            // The lines after the first are a Java stack trace.
            io::Error::new(kind, message.lines().next().unwrap_or(&class))
        }
        other => io::Error::other(other.to_string()),
    }
}

fn path_status(status: FileStatus) -> PathStatus {
    PathStatus {
        is_folder: status.isdir,
        size: status.length as u64,
        modified_millis: status.modification_time as i64,
        change_tag: Some(status.modification_time.to_string()),
        path: status.path,
    }
}

fn none_if_missing<T>(result: Result<T, HdfsError>) -> io::Result<Option<T>> {
    match result.map_err(hdfs_error) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

impl Hdfs {
    pub(super) fn connect(address: &Address) -> io::Result<Self> {
        // A host with a port is one name node. With no other to fail over to, the default of
        // retrying for minutes gains nothing.
        let is_single_name_node = address.authority().contains(':');
        let overrides = is_single_name_node.then_some(("dfs.client.failover.max.attempts", "4"));
        let builder = ClientBuilder::new()
            .with_url(format!("{}/", address.root))
            .with_io_runtime(blocking::runtime()?)
            .with_config(overrides);
        tracing::debug!(cluster = %address.root, is_single_name_node, "connecting to HDFS");
        Ok(Self {
            native: run_cancellable(async { builder.build().map_err(hdfs_error) })?,
            umask: Umask::load()?,
        })
    }

    /// The options for a new file.
    pub fn write_options(&self) -> WriteOptions {
        WriteOptions::default().permission(self.umask.file_permissions())
    }

    /// Creates a folder and those above it. Creating a file would do that too, but without the
    /// umask.
    pub fn create_folders(&self, path: String) -> io::Result<()> {
        let client = self.native.clone();
        let permissions = self.umask.folder_permissions();
        run_to_end(async move {
            let created = client.mkdirs(&path, permissions, true).await;
            created.map_err(hdfs_error)
        })
    }

    pub(super) fn object(&self, path: &str) -> Arc<dyn RemoteObject> {
        Arc::new(HdfsFile {
            cluster: self.clone(),
            path: path.to_owned(),
            reader: OnceCell::new(),
        })
    }
}

impl StoreClient for Hdfs {
    fn stat(&self, path: &str) -> io::Result<Option<PathStatus>> {
        let client = self.native.clone();
        let path = path.to_owned();
        run_cancellable(async move {
            let status = none_if_missing(client.get_file_info(&path).await)?;
            Ok(status.map(path_status))
        })
    }

    fn list(&self, folder: &str) -> io::Result<Vec<PathStatus>> {
        let client = self.native.clone();
        let folder = folder.to_owned();
        run_cancellable(async move {
            let recursive = false;
            let listing = none_if_missing(client.list_status(&folder, recursive).await)?;
            let mut listing = listing.unwrap_or_default();
            // Listing a file gives the file itself.
            listing.retain(|status| status.path != folder);
            Ok(listing.into_iter().map(path_status).collect())
        })
    }

    fn list_files(&self, folder: &str) -> io::Result<Vec<PathStatus>> {
        let mut files = Vec::new();
        let mut unvisited = vec![folder.to_owned()];
        while let Some(folder) = unvisited.pop() {
            check_cancelled()?;
            for status in self.list(&folder)? {
                if !status.is_folder {
                    files.push(status);
                } else if !is_hidden(status.name()) {
                    // Hidden folders are where other jobs stage. They come and go, and this user
                    // may not be allowed to list them.
                    unvisited.push(status.path);
                }
            }
        }
        Ok(files)
    }

    fn put(&self, path: &str, bytes: Bytes) -> io::Result<()> {
        let client = self.native.clone();
        let path = path.to_owned();
        let options = self.write_options().overwrite(true);
        run_to_end(async move {
            let mut file = client.create(&path, options).await.map_err(hdfs_error)?;
            file.write_bytes(bytes).await.map_err(hdfs_error)?;
            file.close().await.map_err(hdfs_error)
        })
    }

    /// A file is visible from its first byte, so it is written under a hidden name and renamed.
    #[cfg(feature = "delta")]
    fn put_whole(&self, path: &str, bytes: Bytes, may_replace: bool) -> io::Result<()> {
        use std::hash::{BuildHasher, RandomState};

        let (folder, _) = path.rsplit_once('/').unwrap_or_default();
        let random = RandomState::new().hash_one(path);
        let temporary = format!("{folder}/.{random:x}.tmp");
        let client = self.native.clone();
        let (from, to) = (temporary.clone(), path.to_owned());
        let rename = async move {
            let renamed = client.rename(&from, &to, may_replace).await;
            renamed.map_err(hdfs_error)
        };
        let renamed = self
            .put(&temporary, bytes)
            .and_then(|()| run_to_end(rename));
        renamed.inspect_err(|_| {
            let _ = self.delete(&[temporary]);
        })
    }

    fn get(&self, path: &str) -> io::Result<Bytes> {
        let client = self.native.clone();
        let path = path.to_owned();
        run_cancellable(async move {
            let file = client.read(&path).await.map_err(hdfs_error)?;
            file.read_range(0, file.file_length())
                .await
                .map_err(hdfs_error)
        })
    }

    fn delete(&self, paths: &[String]) -> io::Result<()> {
        let client = self.native.clone();
        let paths = paths.to_owned();
        run_to_end(async move {
            for path in paths {
                let recursive = true;
                none_if_missing(client.delete(&path, recursive).await)?;
            }
            Ok(())
        })
    }
}

struct HdfsFile {
    cluster: Hdfs,
    path: String,
    /// Holds the locations of the file's blocks. That is a long list for a large file, so it is
    /// fetched only once.
    reader: OnceCell<FileReader>,
}

#[async_trait]
impl RemoteObject for HdfsFile {
    async fn get(&self, range: Range<u64>) -> io::Result<RangeResponse> {
        let client = &self.cluster.native;
        let reader = self
            .reader
            .get_or_try_init(|| client.read(&self.path))
            .await;
        let reader = reader.map_err(hdfs_error)?;
        let status = path_status(client.get_file_info(&self.path).await.map_err(hdfs_error)?);
        if (reader.file_length() as u64) < status.size {
            return Err(object_changed_error());
        }
        let start = range.start.min(status.size);
        let end = range.end.min(status.size);
        let body = reader
            .read_range_stream(start as usize, (end - start) as usize)
            .map_err(|cause| transient_error(hdfs_error(cause).to_string()));
        Ok(RangeResponse {
            version: status.version(),
            offset: start,
            body: body.boxed(),
        })
    }
}
