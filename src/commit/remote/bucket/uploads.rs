//! Sends one run's files to S3 as multipart uploads, which no reader sees until they are completed.
//!
//! Parts are sent in the background, and writers wait while too many bytes are on their
//! way. Before an upload's first part is sent, its id is written to an *upload log* in the staging
//! directory, so that the next run can abort it if this one is killed. A log is a JSON list of
//! paths and ids: `[["/sales/part-0.parquet","ID"]]`.
//!
//! In Azure the parts are a blob's uncommitted blocks. An upload there has an empty id, and
//! aborting it does nothing: Azure drops the blocks after a week.

use std::collections::{BTreeMap, HashSet};
use std::io;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use futures::FutureExt;
use object_store::multipart::PartId;
use object_store::{ObjectStoreExt, PutPayload};
use tokio::sync::{OnceCell, Semaphore};

use super::requests::{self, PendingContent, PendingFile, UploadRef};
use crate::commit::delegation::UploadReceipt;
use crate::commit::faults::fail_point;
use crate::commit::remote::fs::path_string;
use crate::runtime::{MAX_TRANSFER_MEMORY, check_cancelled, lock};
use crate::store::remote::{Bucket, blocking, bucket_error, object_key};

/// A run's upload logs are `RUN.uploads-1`, `RUN.uploads-2` and so on.
pub const UPLOAD_LOG_PREFIX: &str = "uploads-";

/// Even a tiny part takes one permit, which bounds the number of connections.
const TOTAL_PERMITS: u32 = 40;

/// All the files that one run has staged in a bucket.
pub struct Uploads {
    bucket: Bucket,
    /// The path of an upload log, without its number.
    log_path_prefix: String,
    /// Each part holds permits for its size while it is on its way.
    in_flight: Arc<Semaphore>,
    /// How many bytes all the permits stand for.
    max_bytes_in_flight: AtomicUsize,
    state: Mutex<UploadsState>,
    /// Held while a log is written. The ids that arrive meanwhile share the next log.
    log_lock: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct UploadsState {
    uploads: Vec<Arc<Upload>>,
    /// Those that other machines started.
    adopted: HashSet<UploadRef>,
    unlogged: Vec<UploadRef>,
    log_count: usize,
    /// The message of the first part that could not be sent.
    first_error: Option<String>,
}

/// One file's multipart upload.
pub struct Upload {
    path: String,
    /// Set by the first part to be sent.
    id: OnceCell<String>,
    /// The parts that have arrived, by index.
    parts: Mutex<BTreeMap<usize, PartId>>,
    /// Set when its last part is on its way.
    size: OnceLock<u64>,
}

impl Upload {
    /// Records that the last part is on its way, and that all of them hold `size` bytes.
    pub fn mark_finished(&self, size: u64) {
        let _ = self.size.set(size);
    }

    fn is_finished(&self) -> bool {
        self.size.get().is_some()
    }

    fn to_ref(&self) -> Option<UploadRef> {
        Some((self.path.clone(), self.id.get()?.clone()))
    }

    fn to_pending_file(&self) -> Option<PendingFile> {
        let (path, id) = self.to_ref()?;
        let parts = lock(&self.parts)
            .values()
            .map(|part| part.content_id.clone())
            .collect();
        let content = PendingContent::Parts { id, parts };
        let size = self.size.get().copied();
        Some(PendingFile {
            path,
            content,
            size,
        })
    }
}

impl Uploads {
    pub fn new(bucket: Bucket, log_path_prefix: String) -> Arc<Self> {
        Arc::new(Self {
            bucket,
            log_path_prefix,
            in_flight: Arc::new(Semaphore::new(TOTAL_PERMITS as usize)),
            max_bytes_in_flight: MAX_TRANSFER_MEMORY.into(),
            state: Mutex::default(),
            log_lock: tokio::sync::Mutex::default(),
        })
    }

    /// Keeps the parts on their way within `bytes`, or to one part if that is larger.
    pub fn limit_bytes_in_flight(&self, bytes: usize) {
        self.max_bytes_in_flight.store(bytes, Ordering::Relaxed);
    }

    /// Registers an upload to `path`. No request is made until its first part is sent.
    pub fn start(&self, path: &Path) -> Arc<Upload> {
        let upload = Arc::new(Upload {
            path: path_string(path),
            id: OnceCell::new(),
            parts: Mutex::default(),
            size: OnceLock::new(),
        });
        lock(&self.state).uploads.push(Arc::clone(&upload));
        upload
    }

    /// Waits until few enough bytes are in flight, but not for the part to arrive.
    /// [`Self::wait_until_sent`] tells whether it did.
    pub fn send_in_background(
        self: &Arc<Self>,
        upload: &Arc<Upload>,
        index: usize,
        part: PutPayload,
    ) -> io::Result<()> {
        fail_point("send part")?;
        check_cancelled()?;
        let max_bytes = self.max_bytes_in_flight.load(Ordering::Relaxed);
        let count = (part.content_length() * TOTAL_PERMITS as usize).div_ceil(max_bytes) as u32;
        let acquire = Arc::clone(&self.in_flight).acquire_many_owned(count.clamp(1, TOTAL_PERMITS));
        let permits = blocking::run_cancellable(async { acquire.await.map_err(io::Error::other) })?;
        self.check_no_part_failed()?;

        let uploads = Arc::clone(self);
        let upload = Arc::clone(upload);
        blocking::runtime()?.spawn(async move {
            // Even a panic in the client must not lose a part unnoticed.
            let sent = AssertUnwindSafe(uploads.send_part(&upload, index, part))
                .catch_unwind()
                .await
                .unwrap_or_else(|_| Err(io::Error::other("an upload was cut off")));
            if let Err(cause) = sent {
                lock(&uploads.state)
                    .first_error
                    .get_or_insert(cause.to_string());
            }
            drop(permits);
        });
        Ok(())
    }

    /// Takes over another machine's finished upload to `path`.
    pub fn adopt(&self, path: &Path, receipt: UploadReceipt, size: u64) {
        let path = path_string(path);
        let parts = receipt.parts.into_iter();
        let parts = parts.map(|content_id| PartId { content_id }).enumerate();
        let mut state = lock(&self.state);
        state.unlogged.push((path.clone(), receipt.id.clone()));
        state.adopted.insert((path.clone(), receipt.id.clone()));
        state.uploads.push(Arc::new(Upload {
            path,
            id: receipt.id.into(),
            parts: Mutex::new(parts.collect()),
            size: size.into(),
        }));
    }

    /// Returns once the adopted uploads are in this run's own logs, where recovery looks first.
    pub fn log_adopted(self: &Arc<Self>) -> io::Result<()> {
        let uploads = Arc::clone(self);
        blocking::run_to_end(async move { uploads.write_log().await })
    }

    /// The uploads that this run has taken over, and so completes or aborts itself.
    pub fn adopted(&self) -> HashSet<UploadRef> {
        lock(&self.state).adopted.clone()
    }

    /// The suffixes of the upload logs written so far.
    pub fn log_suffixes(&self) -> Vec<String> {
        let count = lock(&self.state).log_count;
        (1..=count)
            .map(|number| format!("{UPLOAD_LOG_PREFIX}{number}"))
            .collect()
    }

    /// Waits until no part is on its way, and fails if one did not arrive.
    pub fn wait_until_sent(&self) -> io::Result<()> {
        let acquire_all = Arc::clone(&self.in_flight).acquire_many_owned(TOTAL_PERMITS);
        blocking::run_cancellable(async { acquire_all.await.map(drop).map_err(io::Error::other) })?;
        self.check_no_part_failed()
    }

    /// The files that can be committed. Call [`Self::wait_until_sent`] first.
    pub fn finished_files(&self) -> Vec<PendingFile> {
        let state = lock(&self.state);
        let finished = state.uploads.iter().filter(|upload| upload.is_finished());
        finished
            .filter_map(|upload| upload.to_pending_file())
            .collect()
    }

    /// Keeps [`Self::abort_all`] away from the finished uploads, because they have been completed
    /// or a journal is responsible for them.
    pub fn forget_finished(&self) {
        lock(&self.state)
            .uploads
            .retain(|upload| !upload.is_finished());
    }

    /// Aborts the uploads, and forgets all staged files.
    pub fn abort_all(&self) -> io::Result<()> {
        let _ = self.wait_until_sent();
        let started = lock(&self.state)
            .uploads
            .iter()
            .filter_map(|upload| upload.to_ref())
            .collect();
        requests::abort(&self.bucket, started)?;
        lock(&self.state).uploads.clear();
        Ok(())
    }

    fn check_no_part_failed(&self) -> io::Result<()> {
        match &lock(&self.state).first_error {
            Some(message) => Err(io::Error::other(message.clone())),
            None => Ok(()),
        }
    }

    async fn send_part(&self, upload: &Upload, index: usize, part: PutPayload) -> io::Result<()> {
        let bucket = &self.bucket.store;
        let key = object_key(&upload.path)?;
        let create = async || {
            let id = bucket.create_multipart(&key).await.map_err(bucket_error)?;
            lock(&self.state)
                .unlogged
                .push((upload.path.clone(), id.clone()));
            io::Result::Ok(id)
        };
        let id = upload.id.get_or_try_init(create).await?;
        self.write_log().await?;
        let part_id = bucket
            .put_part(&key, id, index, part)
            .await
            .map_err(bucket_error)?;
        lock(&upload.parts).insert(index, part_id);
        Ok(())
    }

    /// Returns once all uploads that have been created are in a log.
    async fn write_log(&self) -> io::Result<()> {
        let _guard = self.log_lock.lock().await;
        let Some((path, uploads)) = self.take_next_log() else {
            return Ok(());
        };
        let json = serde_json::to_vec(&uploads)?;
        let bucket = &self.bucket.store;
        bucket
            .put(&object_key(&path)?, json.into())
            .await
            .map_err(bucket_error)?;
        Ok(())
    }

    /// The path and the contents of the next log, if any upload is not in one yet.
    fn take_next_log(&self) -> Option<(String, Vec<UploadRef>)> {
        let mut state = lock(&self.state);
        if state.unlogged.is_empty() {
            return None;
        }
        state.log_count += 1;
        let path = format!("{}{}", self.log_path_prefix, state.log_count);
        Some((path, std::mem::take(&mut state.unlogged)))
    }
}
