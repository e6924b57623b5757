//! Streams files into HDFS.
//!
//! Closing a file waits for the name node to hear from the data nodes, often for half a second.
//! Files are therefore closed in the background, so that thousands of partitions do not each add
//! that wait.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use hdfs_native::file::FileWriter;

use crate::commit::committer::FileSink;
use crate::commit::faults::fail_point;
use crate::commit::remote::fs::path_string;
use crate::runtime::{KB, MAX_TRANSFER_MEMORY, MB, check_cancelled, lock};
use crate::store::remote::blocking::{self, AsyncTask};
use crate::store::remote::{Hdfs, StoreClient, hdfs_error};

/// Even a tiny file counts for this much, which bounds the number of connections.
const MIN_BYTES_PER_FILE: usize = 320 * KB;
/// The client queues no more than this for one file, however large.
const MAX_BYTES_PER_FILE: usize = 8 * MB;
/// The most that one `write` copies and hands to the client.
const MAX_WRITE_BYTES: usize = MB;

/// Creates one run's files, and tracks those that are being closed.
#[derive(Clone)]
pub struct HdfsWriters {
    cluster: Hdfs,
    /// The most that all the files being closed may still have to send.
    pub max_bytes_in_flight: usize,
    /// Oldest first.
    closing: Arc<Mutex<VecDeque<ClosingFile>>>,
}

struct ClosingFile {
    task: AsyncTask<()>,
    /// What it counts for against [`HdfsWriters::max_bytes_in_flight`].
    bytes: usize,
}

impl HdfsWriters {
    pub fn new(cluster: Hdfs) -> Self {
        Self {
            cluster,
            max_bytes_in_flight: MAX_TRANSFER_MEMORY,
            closing: Arc::default(),
        }
    }

    /// Creates the file at `path`, and the folders above it.
    pub fn create(&self, path: &Path) -> io::Result<Box<dyn FileSink>> {
        fail_point("create")?;
        if let Some(folder) = path.parent() {
            self.cluster.create_folders(path_string(folder))?;
        }
        let client = self.cluster.native.clone();
        let options = self.cluster.write_options();
        let name = path_string(path);
        let file = blocking::run_to_end(async move {
            client.create(&name, options).await.map_err(hdfs_error)
        })?;
        Ok(Box::new(HdfsSink {
            writers: self.clone(),
            file: Some(file),
            bytes_written: 0,
            remove_on_drop: Some(path_string(path)),
        }))
    }

    /// Waits until all finished files are closed, and fails if one could not be.
    pub fn wait_until_closed(&self) -> io::Result<()> {
        self.wait_until_in_flight_at_most(0)
    }

    fn wait_until_in_flight_at_most(&self, max_bytes: usize) -> io::Result<()> {
        let mut closing = lock(&self.closing);
        while closing.iter().map(|file| file.bytes).sum::<usize>() > max_bytes {
            if let Some(oldest) = closing.pop_front() {
                oldest.task.join_cancellable()?;
            }
        }
        Ok(())
    }
}

struct HdfsSink {
    writers: HdfsWriters,
    /// Each request takes the file and gives it back, so it is `None` once one has failed.
    file: Option<FileWriter>,
    bytes_written: usize,
    /// The file's path, until it is finished.
    remove_on_drop: Option<String>,
}

impl Write for HdfsSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        fail_point("write data")?;
        check_cancelled()?;
        let mut file = self.file.take().ok_or(ErrorKind::BrokenPipe)?;
        let piece = Bytes::copy_from_slice(&bytes[..bytes.len().min(MAX_WRITE_BYTES)]);
        let (written, file) = blocking::run_cancellable(async {
            let written = file.write_bytes(piece).await.map_err(hdfs_error)?;
            Ok((written, file))
        })?;
        self.file = Some(file);
        self.bytes_written += written;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl FileSink for HdfsSink {
    fn finish(&mut self) -> io::Result<()> {
        let mut file = self.file.take().ok_or(ErrorKind::BrokenPipe)?;
        let task = blocking::spawn(async move { file.close().await.map_err(hdfs_error) })?;
        let bytes = self
            .bytes_written
            .clamp(MIN_BYTES_PER_FILE, MAX_BYTES_PER_FILE);
        lock(&self.writers.closing).push_back(ClosingFile { task, bytes });
        self.writers
            .wait_until_in_flight_at_most(self.writers.max_bytes_in_flight)?;
        self.remove_on_drop = None;
        Ok(())
    }
}

impl Drop for HdfsSink {
    fn drop(&mut self) {
        if let Some(path) = self.remove_on_drop.take() {
            let _ = self.writers.cluster.delete(&[path]);
        }
    }
}
