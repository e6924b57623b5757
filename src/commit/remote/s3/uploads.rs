//! Sends one run's files to S3 as multipart uploads, which no reader sees until they are completed.
//!
//! Parts are sent in the background, and writers wait while [`MAX_BYTES_IN_FLIGHT`] are on their way.
//! Before an upload's first part is sent, its id is written to an *upload log* in the staging
//! directory, so that the next run can abort it if this one is killed. A log is a JSON list of paths
//! and ids: `[["/sales/part-0.parquet","ID"]]`.

use std::collections::BTreeMap;
use std::io;
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use object_store::multipart::PartId;
use object_store::{ObjectStoreExt, PutPayload};
use parquet::file::metadata::ParquetMetaData;
use tokio::sync::{OnceCell, Semaphore};

use super::requests::{self, PendingContent, PendingFile, UploadRef};
use crate::commit::existing::DatasetSchema;
use crate::commit::faults::fail_point;
use crate::commit::remote::fs::path_string;
use crate::runtime::{KB, MB, check_cancelled, lock};
use crate::store::FileEntry;
use crate::store::parquet::read_metadata;
use crate::store::remote::{S3, blocking, s3_error, s3_key};

/// A run's upload logs are `RUN.uploads-1`, `RUN.uploads-2` and so on.
pub const UPLOAD_LOG_PREFIX: &str = "uploads-";

const MAX_BYTES_IN_FLIGHT: usize = 20 * MB;
/// Even a tiny part takes one permit, which bounds the number of connections.
const BYTES_PER_PERMIT: usize = 512 * KB;
const TOTAL_PERMITS: u32 = (MAX_BYTES_IN_FLIGHT / BYTES_PER_PERMIT) as u32;

/// The largest object that S3 copies in one request.
const MAX_COPY_BYTES: u64 = 5_000_000_000;

/// All the files that one run has staged in a bucket.
pub struct Uploads {
    bucket: S3,
    /// The path of an upload log, without its number.
    log_path_prefix: String,
    /// Each part holds permits for its size while it is on its way.
    in_flight: Arc<Semaphore>,
    state: Mutex<UploadsState>,
    /// Held while a log is written. The ids that arrive meanwhile share the next log.
    log_lock: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct UploadsState {
    uploads: Vec<Arc<Upload>>,
    /// Files that will be copied from the scratch directory.
    copies: Vec<PendingFile>,
    unlogged: Vec<UploadRef>,
    log_count: usize,
    /// The message of the first part that could not be sent.
    first_error: Option<String>,
    first_footer: Option<FooterSummary>,
}

/// What the commit needs to know from a staged file's footer, which S3 cannot return before then.
#[derive(Clone)]
pub struct FooterSummary {
    pub schema: DatasetSchema,
    pub rows: i64,
}

impl FooterSummary {
    /// Summarises the footer of the file that will be at `relative` in the target.
    pub fn of(footer: &ParquetMetaData, relative: &Path) -> Self {
        Self {
            schema: DatasetSchema::of(footer, relative),
            rows: footer.file_metadata().num_rows(),
        }
    }
}

/// One file's multipart upload.
pub struct Upload {
    path: String,
    /// Set by the first part to be sent.
    id: OnceCell<String>,
    /// The parts that have arrived, by index.
    parts: Mutex<BTreeMap<usize, PartId>>,
    is_finished: AtomicBool,
}

impl Upload {
    fn is_finished(&self) -> bool {
        self.is_finished.load(Ordering::Relaxed)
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
        Some(PendingFile { path, content })
    }
}

impl Uploads {
    pub fn new(bucket: S3, log_path_prefix: String) -> Arc<Self> {
        Arc::new(Self {
            bucket,
            log_path_prefix,
            in_flight: Arc::new(Semaphore::new(TOTAL_PERMITS as usize)),
            state: Mutex::default(),
            log_lock: tokio::sync::Mutex::default(),
        })
    }

    /// Registers an upload to `path`. No request is made until its first part is sent.
    pub fn start(&self, path: &Path) -> Arc<Upload> {
        let upload = Arc::new(Upload {
            path: path_string(path),
            id: OnceCell::new(),
            parts: Mutex::default(),
            is_finished: AtomicBool::new(false),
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
        let count = part.content_length().div_ceil(BYTES_PER_PERMIT) as u32;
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

    /// Records that an upload's last part is on its way. `footer` is called only if no file's footer
    /// is known yet.
    pub fn mark_finished(&self, upload: &Upload, footer: impl FnOnce() -> Option<FooterSummary>) {
        upload.is_finished.store(true, Ordering::Relaxed);
        let mut state = lock(&self.state);
        if state.first_footer.is_none() {
            state.first_footer = footer();
        }
    }

    /// Stages `file`, which is in the same bucket, to be copied to `path` by the commit. Returns
    /// `false` if it is too large for S3 to copy.
    pub fn add_copy(&self, file: &FileEntry, path: &Path, relative: &Path) -> io::Result<bool> {
        if file.size.is_none_or(|size| size > MAX_COPY_BYTES) {
            return Ok(false);
        }
        if !self.has_first_footer() {
            let footer = FooterSummary::of(&read_metadata(file)?, relative);
            lock(&self.state).first_footer = Some(footer);
        }
        lock(&self.state).copies.push(PendingFile {
            path: path_string(path),
            content: PendingContent::CopyOf(path_string(file.location.path())),
        });
        Ok(true)
    }

    pub fn has_first_footer(&self) -> bool {
        lock(&self.state).first_footer.is_some()
    }

    /// The footer of the first file that was finished, which stands for them all.
    pub fn first_footer(&self) -> Option<FooterSummary> {
        lock(&self.state).first_footer.clone()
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
        blocking::run_to_end(async { acquire_all.await.map(drop).map_err(io::Error::other) })?;
        self.check_no_part_failed()
    }

    /// The files that can be committed. Call [`Self::wait_until_sent`] first.
    pub fn finished_files(&self) -> Vec<PendingFile> {
        let state = lock(&self.state);
        let finished = state.uploads.iter().filter(|upload| upload.is_finished());
        let mut files: Vec<_> = finished
            .filter_map(|upload| upload.to_pending_file())
            .collect();
        files.extend_from_slice(&state.copies);
        files
    }

    /// Keeps [`Self::abort_all`] away from the finished uploads, because they have been completed or
    /// a journal is responsible for them.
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
        let mut state = lock(&self.state);
        state.uploads.clear();
        state.copies.clear();
        state.first_footer = None;
        Ok(())
    }

    fn check_no_part_failed(&self) -> io::Result<()> {
        match &lock(&self.state).first_error {
            Some(message) => Err(io::Error::other(message.clone())),
            None => Ok(()),
        }
    }

    async fn send_part(&self, upload: &Upload, index: usize, part: PutPayload) -> io::Result<()> {
        let S3(bucket) = &self.bucket;
        let key = s3_key(&upload.path)?;
        let create = async || {
            let id = bucket.create_multipart(&key).await.map_err(s3_error)?;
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
            .map_err(s3_error)?;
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
        let S3(bucket) = &self.bucket;
        bucket
            .put(&s3_key(&path)?, json.into())
            .await
            .map_err(s3_error)?;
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
