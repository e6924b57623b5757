//! Sends files to S3 as multipart uploads, which no reader sees until they are completed.
//!
//! Parts go up in the background, and writers wait while [`IN_FLIGHT`] bytes are on their way. Each
//! upload's id is noted in the yard before its first part, so the next run can abort a killed one's.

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

use super::s3_requests::{Content, Pending, Ready, abort};
use super::trees::text;
use crate::commit::existing::Schema;
use crate::commit::tree::step;
use crate::runtime::{KB, MB, check_cancelled, lock};
use crate::store::Entry;
use crate::store::parquet::read_metadata;
use crate::store::remote::{S3, key, runtime, s3_failure};

const IN_FLIGHT: usize = 20 * MB;
/// Even a tiny part counts for this much, which bounds the number of connections.
const UNIT: usize = 512 * KB;
const UNITS: u32 = (IN_FLIGHT / UNIT) as u32;

/// The largest object that S3 copies in one request.
const LARGEST_COPY: u64 = 5_000_000_000;

pub struct Uploads {
    bucket: S3,
    /// The notes are this path with a number added.
    notes_prefix: String,
    room: Arc<Semaphore>,
    state: Mutex<State>,
    /// Held while a note is written. Ids that arrive meanwhile share the next.
    noting: tokio::sync::Mutex<()>,
}

#[derive(Default)]
struct State {
    uploads: Vec<Arc<Upload>>,
    copies: Vec<Ready>,
    unnoted: Vec<Pending>,
    notes: usize,
    failure: Option<String>,
    first: Option<FirstFile>,
}

/// What the footer of one finished file says. It cannot be read back before the commit.
#[derive(Clone)]
pub struct FirstFile {
    pub schema: Schema,
    pub rows: i64,
}

impl FirstFile {
    pub fn of(footer: &ParquetMetaData, relative: &Path) -> Self {
        Self {
            schema: Schema::of(footer, relative),
            rows: footer.file_metadata().num_rows(),
        }
    }
}

pub struct Upload {
    path: String,
    id: OnceCell<String>,
    parts: Mutex<BTreeMap<usize, PartId>>,
    is_finished: AtomicBool,
}

impl Uploads {
    pub fn new(bucket: S3, notes_prefix: &Path) -> Arc<Self> {
        let room = Arc::new(Semaphore::new(UNITS as usize));
        Arc::new(Self {
            bucket,
            notes_prefix: text(notes_prefix),
            room,
            state: Mutex::default(),
            noting: Default::default(),
        })
    }

    /// S3 hears of the upload only with its first part.
    pub fn begin(&self, path: &Path) -> Arc<Upload> {
        let upload = Arc::new(Upload {
            path: text(path),
            id: OnceCell::new(),
            parts: Mutex::default(),
            is_finished: false.into(),
        });
        lock(&self.state).uploads.push(Arc::clone(&upload));
        upload
    }

    /// Waits for room, but not for the part to arrive: [`Self::drain`] tells whether it did.
    pub fn send_in_background(
        self: &Arc<Self>,
        upload: &Arc<Upload>,
        index: usize,
        part: PutPayload,
    ) -> io::Result<()> {
        step("send part")?;
        check_cancelled()?;
        let units = (part.content_length().div_ceil(UNIT) as u32).clamp(1, UNITS);
        let room = Arc::clone(&self.room);
        let permit = runtime::ask(async move {
            room.acquire_many_owned(units)
                .await
                .map_err(io::Error::other)
        })?;
        self.check()?;
        let (uploads, upload) = (Arc::clone(self), Arc::clone(upload));
        runtime::handle()?.spawn(async move {
            // Even a panic in the client must not lose a part unnoticed.
            let sent = AssertUnwindSafe(uploads.send(&upload, index, part))
                .catch_unwind()
                .await;
            if let Err(cause) =
                sent.unwrap_or_else(|_| Err(io::Error::other("an upload was cut off")))
            {
                lock(&uploads.state)
                    .failure
                    .get_or_insert(cause.to_string());
            }
            drop(permit);
        });
        Ok(())
    }

    /// Its last part is on its way.
    pub fn finish(&self, upload: &Upload, footer: impl FnOnce() -> Option<FirstFile>) {
        upload.is_finished.store(true, Ordering::Relaxed);
        let mut state = lock(&self.state);
        state.first = state.first.take().or_else(footer);
    }

    /// Has `file` copied to `path` when the uploads are completed. `false` if it is too large for that.
    pub fn adopt(&self, file: &Entry, path: &Path, relative: &Path) -> io::Result<bool> {
        if file.size.is_none_or(|size| size > LARGEST_COPY) {
            return Ok(false);
        }
        if !self.has_first_file() {
            let first = FirstFile::of(&read_metadata(file)?, relative);
            lock(&self.state).first = Some(first);
        }
        let content = Content::CopyOf(text(file.location.path()));
        lock(&self.state).copies.push(Ready {
            path: text(path),
            content,
        });
        Ok(true)
    }

    pub fn has_first_file(&self) -> bool {
        lock(&self.state).first.is_some()
    }

    pub fn first_file(&self) -> Option<FirstFile> {
        lock(&self.state).first.clone()
    }

    pub fn notes(&self) -> usize {
        lock(&self.state).notes
    }

    fn check(&self) -> io::Result<()> {
        lock(&self.state)
            .failure
            .clone()
            .map_or(Ok(()), |message| Err(io::Error::other(message)))
    }

    /// Waits until no part is on its way, and fails if one did not arrive.
    pub fn drain(&self) -> io::Result<()> {
        let room = Arc::clone(&self.room);
        runtime::change(async move {
            room.acquire_many(UNITS)
                .await
                .map(drop)
                .map_err(io::Error::other)
        })?;
        self.check()
    }

    async fn send(&self, upload: &Upload, index: usize, part: PutPayload) -> io::Result<()> {
        let key = key(&upload.path)?;
        let id = upload.id.get_or_try_init(async || {
            let id = self
                .bucket
                .0
                .create_multipart(&key)
                .await
                .map_err(s3_failure)?;
            lock(&self.state)
                .unnoted
                .push((upload.path.clone(), id.clone()));
            io::Result::Ok(id)
        });
        let id = id.await?;
        self.note().await?;
        let part = self
            .bucket
            .0
            .put_part(&key, id, index, part)
            .await
            .map_err(s3_failure)?;
        lock(&upload.parts).insert(index, part);
        Ok(())
    }

    async fn note(&self) -> io::Result<()> {
        let _noting = self.noting.lock().await;
        let (number, ids) = {
            let mut state = lock(&self.state);
            if state.unnoted.is_empty() {
                return Ok(());
            }
            state.notes += 1;
            (state.notes, std::mem::take(&mut state.unnoted))
        };
        let key = key(&format!("{}{number}", self.notes_prefix))?;
        self.bucket
            .0
            .put(&key, serde_json::to_vec(&ids)?.into())
            .await
            .map(drop)
            .map_err(s3_failure)
    }

    /// The finished files. No part may be on its way.
    pub fn ready(&self) -> Vec<Ready> {
        let ready = |upload: &Arc<Upload>| {
            let id = upload
                .id
                .get()
                .filter(|_| upload.is_finished.load(Ordering::Relaxed))?
                .clone();
            let parts = lock(&upload.parts)
                .values()
                .map(|part| part.content_id.clone())
                .collect();
            Some(Ready {
                path: upload.path.clone(),
                content: Content::Parts { id, parts },
            })
        };
        let state = lock(&self.state);
        state
            .uploads
            .iter()
            .filter_map(ready)
            .chain(state.copies.iter().cloned())
            .collect()
    }

    /// The finished files are completed, or a journal answers for them: they must not be aborted.
    pub fn hand_over(&self) {
        lock(&self.state)
            .uploads
            .retain(|upload| !upload.is_finished.load(Ordering::Relaxed));
    }

    /// Aborts and forgets all uploads that were not handed over.
    pub fn abort_rest(&self) -> io::Result<()> {
        let _ = self.drain();
        let uploads = lock(&self.state).uploads.clone();
        let pending = |upload: &Arc<Upload>| Some((upload.path.clone(), upload.id.get()?.clone()));
        abort(&self.bucket, uploads.iter().filter_map(pending).collect())?;
        let mut state = lock(&self.state);
        (state.uploads, state.copies, state.first) = Default::default();
        Ok(())
    }
}
