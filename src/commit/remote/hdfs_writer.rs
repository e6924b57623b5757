//! Streams files into HDFS.
//!
//! Closing a file waits for the name node to hear from the data nodes, often for half a second. So
//! files close in the background, and thousands of partitions do not take as many half seconds.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use hdfs_native::WriteOptions;
use hdfs_native::file::FileWriter;

use super::trees::text;
use crate::commit::stage::Sink;
use crate::commit::tree::step;
use crate::runtime::{KB, MB, check_cancelled, lock};
use crate::store::remote::runtime::{self, Task};
use crate::store::remote::{Client, Hdfs, hdfs_failure};

/// What the files that are closing may have left to send, in all.
const IN_FLIGHT: usize = 20 * MB;
/// What one counts for: enough to bound the connections, and no more than the client queues.
const LIGHTEST: usize = 320 * KB;
const HEAVIEST: usize = 8 * MB;

#[derive(Clone)]
pub struct Writers {
    cluster: Hdfs,
    closing: Arc<Mutex<VecDeque<Closing>>>,
}

/// A file that is being closed, and what it counts for.
type Closing = (Task<()>, usize);

impl Writers {
    pub fn new(cluster: Hdfs) -> Self {
        Self {
            cluster,
            closing: Arc::default(),
        }
    }

    pub fn create(&self, path: &Path) -> io::Result<Box<dyn Sink>> {
        step("create")?;
        let (client, created) = (self.cluster.0.clone(), text(path));
        let file = runtime::change(async move {
            client
                .create(&created, WriteOptions::default())
                .await
                .map_err(hdfs_failure)
        })?;
        Ok(Box::new(Writer {
            writers: self.clone(),
            file: Some(file),
            written: 0,
            unfinished: Some(text(path)),
        }))
    }

    /// Waits until all finished files are closed, and fails if one could not be.
    pub fn drain(&self) -> io::Result<()> {
        self.close_down_to(0)
    }

    fn close_down_to(&self, limit: usize) -> io::Result<()> {
        let mut closing = lock(&self.closing);
        while closing.iter().map(|(_, weight)| weight).sum::<usize>() > limit {
            closing
                .pop_front()
                .map_or(Ok(()), |(task, _)| task.wait())?;
        }
        Ok(())
    }
}

struct Writer {
    writers: Writers,
    /// Lent to each request, and lost if that fails.
    file: Option<FileWriter>,
    written: usize,
    unfinished: Option<String>,
}

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        step("write data")?;
        check_cancelled()?;
        let mut file = self.file.take().ok_or(ErrorKind::BrokenPipe)?;
        let piece = Bytes::copy_from_slice(&bytes[..bytes.len().min(MB)]);
        let (written, file) = runtime::ask(async {
            Ok((file.write_bytes(piece).await.map_err(hdfs_failure)?, file))
        })?;
        self.file = Some(file);
        self.written += written;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for Writer {
    fn finish(&mut self) -> io::Result<()> {
        let mut file = self.file.take().ok_or(ErrorKind::BrokenPipe)?;
        let closing = runtime::spawn(async move { file.close().await.map_err(hdfs_failure) })?;
        lock(&self.writers.closing).push_back((closing, self.written.clamp(LIGHTEST, HEAVIEST)));
        self.writers.close_down_to(IN_FLIGHT)?;
        self.unfinished = None;
        Ok(())
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if let Some(path) = self.unfinished.take() {
            let _ = self.writers.cluster.delete(&[path]);
        }
    }
}
