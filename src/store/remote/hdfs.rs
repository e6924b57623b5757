//! An HDFS cluster. Its settings come from `HADOOP_CONF_DIR`, as for Hadoop's own tools.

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

use super::download::{Answer, Object, changed, passing};
use super::runtime::{self, ask, change};
use super::{Client, Node};
use crate::store::Address;

#[derive(Clone)]
pub struct Hdfs(pub hdfs_native::Client);

pub fn failure(error: HdfsError) -> io::Error {
    match error {
        HdfsError::FileNotFound(_) => io::Error::new(ErrorKind::NotFound, "no such file"),
        HdfsError::IOError(cause) => passing(cause.to_string()),
        HdfsError::RPCError(class, message) | HdfsError::FatalRPCError(class, message) => {
            let kind = match class.rsplit('.').next() {
                Some("AccessControlException") => ErrorKind::PermissionDenied,
                Some("FileNotFoundException") => ErrorKind::NotFound,
                _ => ErrorKind::Other,
            };
            // The rest is a Java stack trace.
            io::Error::new(kind, message.lines().next().unwrap_or(&class))
        }
        other => io::Error::other(other.to_string()),
    }
}

fn node(status: FileStatus) -> Node {
    Node {
        is_folder: status.isdir,
        size: status.length as u64,
        modified: status.modification_time as i64,
        stamp: Some(status.modification_time.to_string()),
        path: status.path,
    }
}

fn or_nothing<T: Default>(outcome: Result<T, HdfsError>) -> io::Result<T> {
    match outcome.map_err(failure) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(T::default()),
        other => other,
    }
}

impl Hdfs {
    pub fn connect(address: &Address) -> io::Result<Self> {
        let builder = ClientBuilder::new()
            .with_url(format!("{}/", address.root))
            .with_io_runtime(runtime::handle()?.clone());
        // A host and port is one name node. With none to fail over to, minutes of trying gain nothing.
        let is_single = address.root.matches(':').count() > 1;
        let builder =
            builder.with_config(is_single.then_some(("dfs.client.failover.max.attempts", "4")));
        ask(async { builder.build().map(Self).map_err(failure) })
    }

    pub(super) fn object(&self, path: &str) -> Arc<dyn Object> {
        Arc::new(File {
            cluster: self.clone(),
            path: path.to_owned(),
            blocks: OnceCell::new(),
        })
    }
}

impl Client for Hdfs {
    fn stat(&self, path: &str) -> io::Result<Option<Node>> {
        let (client, path) = (self.0.clone(), path.to_owned());
        ask(async move { or_nothing(client.get_file_info(&path).await.map(node).map(Some)) })
    }

    fn list(&self, folder: &str) -> io::Result<Vec<Node>> {
        let (client, folder) = (self.0.clone(), folder.to_owned());
        ask(async move {
            // A file lists as itself.
            let statuses = or_nothing(client.list_status(&folder, false).await)?;
            Ok(statuses
                .into_iter()
                .filter(|status| status.path != folder)
                .map(node)
                .collect())
        })
    }

    fn list_files(&self, folder: &str) -> io::Result<Vec<Node>> {
        let (mut files, mut folders) = (Vec::new(), vec![folder.to_owned()]);
        while let Some(folder) = folders.pop() {
            crate::runtime::check_cancelled()?;
            for node in self.list(&folder)? {
                match node.is_folder {
                    // Other jobs' staging folders come and go, and may be closed to this user.
                    true if crate::store::is_hidden(node.name()) => {}
                    true => folders.push(node.path),
                    false => files.push(node),
                }
            }
        }
        Ok(files)
    }

    fn put(&self, path: &str, bytes: Bytes) -> io::Result<()> {
        let (client, path) = (self.0.clone(), path.to_owned());
        change(async move {
            let mut file = client
                .create(&path, WriteOptions::default().overwrite(true))
                .await
                .map_err(failure)?;
            file.write_bytes(bytes).await.map_err(failure)?;
            file.close().await.map_err(failure)
        })
    }

    fn get(&self, path: &str) -> io::Result<Bytes> {
        let (client, path) = (self.0.clone(), path.to_owned());
        ask(async move {
            let file = client.read(&path).await.map_err(failure)?;
            file.read_range(0, file.file_length())
                .await
                .map_err(failure)
        })
    }

    fn delete(&self, paths: &[String]) -> io::Result<()> {
        let (client, paths) = (self.0.clone(), paths.to_owned());
        change(async move {
            for path in paths {
                or_nothing(client.delete(&path, true).await)?;
            }
            Ok(())
        })
    }
}

struct File {
    cluster: Hdfs,
    path: String,
    /// Where its blocks lie: a long list for a large file, so it is fetched once.
    blocks: OnceCell<FileReader>,
}

#[async_trait]
impl Object for File {
    async fn get(&self, range: Range<u64>) -> io::Result<Answer> {
        let client = &self.cluster.0;
        let blocks = self
            .blocks
            .get_or_try_init(|| client.read(&self.path))
            .await
            .map_err(failure)?;
        let now = node(client.get_file_info(&self.path).await.map_err(failure)?);
        if (blocks.file_length() as u64) < now.size {
            return Err(changed());
        }
        let (start, end) = (range.start.min(now.size), range.end.min(now.size));
        let body = blocks.read_range_stream(start as usize, (end - start) as usize);
        let body = body
            .map_err(|cause| passing(failure(cause).to_string()))
            .boxed();
        Ok(Answer {
            version: now.version(),
            start,
            body,
        })
    }
}
