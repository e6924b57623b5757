//! Sends files to S3 as multipart uploads, which no reader sees until they are completed.
//!
//! Parts go up in the background, and writers wait while [`IN_FLIGHT`] bytes are on their way. Each
//! upload's id is noted in the yard before its first part, so the next run can abort a killed one's.

use std::{
    collections::{BTreeMap, VecDeque},
    io::{self, ErrorKind, Write},
    panic::AssertUnwindSafe,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
};

use futures::FutureExt;
use object_store::{ObjectStoreExt, PutPayload, PutPayloadMut, multipart::PartId};
use parquet::file::metadata::ParquetMetaDataReader;
use serde::{Deserialize, Serialize};
use tokio::sync::{OnceCell, Semaphore};

use super::{
    super::{Sink, lock, target::Schema, tree::step},
    text,
};
use crate::{
    interrupt,
    size::{KB, MB},
    store::{
        Entry,
        parquet::read_metadata,
        remote::{S3, key, runtime, s3_failure},
    },
};

const IN_FLIGHT: usize = 20 * MB;
/// Even a tiny part counts for this much, which bounds the number of connections.
const UNIT: usize = 512 * KB;
const UNITS: u32 = (IN_FLIGHT / UNIT) as u32;

/// The largest object that S3 copies in one request.
const LARGEST_COPY: u64 = 5_000_000_000;

/// S3 takes 10,000 parts of 5 MB to 5 GB. Doubling every 900 reaches past 5 TB, its largest object.
fn part_size(index: usize) -> usize {
    (5 * MB) << (index / 900).min(10)
}

/// A path in the bucket, and the id of an upload to it.
pub type Pending = (String, String);

/// A file that one request makes visible.
#[derive(Clone, Serialize, Deserialize)]
pub struct Ready {
    pub path: String,
    content: Content,
}

#[derive(Clone, Serialize, Deserialize)]
enum Content {
    /// An upload whose parts have all arrived.
    Parts { id: String, parts: Vec<String> },
    /// The path of an object in the bucket.
    CopyOf(String),
}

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

struct Upload {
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

    pub fn create(self: &Arc<Self>, path: &Path, relative: &Path) -> Box<dyn Sink> {
        let upload = Arc::new(Upload {
            path: text(path),
            id: OnceCell::new(),
            parts: Mutex::default(),
            is_finished: false.into(),
        });
        lock(&self.state).uploads.push(Arc::clone(&upload));
        Box::new(Writer {
            uploads: Arc::clone(self),
            upload,
            relative: relative.to_owned(),
            part: PutPayloadMut::new(),
            index: 0,
            tail: Vec::new(),
        })
    }

    /// Has `file` copied to `path` when the uploads are completed. `false` if it is too large for that.
    pub fn adopt(&self, file: &Entry, path: &Path, relative: &Path) -> io::Result<bool> {
        if file.size.is_none_or(|size| size > LARGEST_COPY) {
            return Ok(false);
        }
        if self.first_file().is_none() {
            let metadata = read_metadata(file)?;
            let (schema, rows) = (Schema::of(&metadata, relative), metadata.file_metadata().num_rows());
            lock(&self.state).first = Some(FirstFile { schema, rows });
        }
        let content = Content::CopyOf(text(file.location.path()));
        lock(&self.state).copies.push(Ready { path: text(path), content });
        Ok(true)
    }

    pub fn first_file(&self) -> Option<FirstFile> {
        lock(&self.state).first.clone()
    }

    pub fn notes(&self) -> usize {
        lock(&self.state).notes
    }

    fn check(&self) -> io::Result<()> {
        lock(&self.state).failure.clone().map_or(Ok(()), |message| Err(io::Error::other(message)))
    }

    /// Waits until no part is on its way, and fails if one did not arrive.
    pub fn drain(&self) -> io::Result<()> {
        let room = Arc::clone(&self.room);
        runtime::change(async move { room.acquire_many(UNITS).await.map(drop).map_err(io::Error::other) })?;
        self.check()
    }

    async fn send(&self, upload: &Upload, index: usize, part: PutPayload) -> io::Result<()> {
        let key = key(&upload.path)?;
        let id = upload.id.get_or_try_init(async || {
            let id = self.bucket.0.create_multipart(&key).await.map_err(s3_failure)?;
            lock(&self.state).unnoted.push((upload.path.clone(), id.clone()));
            io::Result::Ok(id)
        });
        let id = id.await?;
        self.note().await?;
        let part = self.bucket.0.put_part(&key, id, index, part).await.map_err(s3_failure)?;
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
        self.bucket.0.put(&key, serde_json::to_vec(&ids)?.into()).await.map(drop).map_err(s3_failure)
    }

    /// The finished files. No part may be on its way.
    pub fn ready(&self) -> Vec<Ready> {
        let ready = |upload: &Arc<Upload>| {
            let id = upload.id.get().filter(|_| upload.is_finished.load(Ordering::Relaxed))?.clone();
            let parts = lock(&upload.parts).values().map(|part| part.content_id.clone()).collect();
            Some(Ready { path: upload.path.clone(), content: Content::Parts { id, parts } })
        };
        let state = lock(&self.state);
        state.uploads.iter().filter_map(ready).chain(state.copies.iter().cloned()).collect()
    }

    /// The finished files are completed, or a journal answers for them: they must not be aborted.
    pub fn hand_over(&self) {
        lock(&self.state).uploads.retain(|upload| !upload.is_finished.load(Ordering::Relaxed));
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

/// Makes files visible.
pub fn complete(bucket: &S3, uploads: impl IntoIterator<Item = Ready>) -> io::Result<()> {
    in_parallel("complete", uploads, |Ready { path, content }| {
        let bucket = bucket.clone();
        async move {
            let completed = match content {
                Content::CopyOf(from) => bucket.0.copy(&key(&from)?, &key(&path)?).await,
                Content::Parts { id, parts } => {
                    let parts = parts.into_iter().map(|content_id| PartId { content_id }).collect();
                    bucket.0.complete_multipart(&key(&path)?, &id, parts).await.map(drop)
                }
            };
            completed.map_err(s3_failure)
        }
    })
}

pub fn abort(bucket: &S3, uploads: Vec<Pending>) -> io::Result<()> {
    in_parallel("abort", uploads, |(path, id)| {
        let bucket = bucket.clone();
        async move {
            match bucket.0.abort_multipart(&key(&path)?, &id).await.map_err(s3_failure) {
                Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
                other => other,
            }
        }
    })
}

/// Stops starting requests at the first failure, but waits for those that are under way.
fn in_parallel<T, F>(
    name: &'static str,
    items: impl IntoIterator<Item = T>,
    request: impl Fn(T) -> F,
) -> io::Result<()>
where
    F: Future<Output = io::Result<()>> + Send + 'static,
{
    let mut tasks = VecDeque::new();
    let started = items.into_iter().try_for_each(|item| {
        step(name)?;
        tasks.push_back(runtime::spawn(request(item))?);
        if tasks.len() < UNITS as usize {
            Ok(())
        } else {
            tasks.pop_front().map_or(Ok(()), runtime::Task::finish)
        }
    });
    tasks.into_iter().map(runtime::Task::finish).fold(started, Result::and)
}

struct Writer {
    uploads: Arc<Uploads>,
    upload: Arc<Upload>,
    relative: PathBuf,
    part: PutPayloadMut,
    index: usize,
    /// The last bytes written, which in the end hold the footer.
    tail: Vec<u8>,
}

impl Writer {
    fn send_part(&mut self) -> io::Result<()> {
        step("send part")?;
        interrupt::check()?;
        let part = std::mem::take(&mut self.part).freeze();
        let units = (part.content_length().div_ceil(UNIT) as u32).clamp(1, UNITS);
        let room = Arc::clone(&self.uploads.room);
        let permit =
            runtime::ask(async move { room.acquire_many_owned(units).await.map_err(io::Error::other) })?;
        self.uploads.check()?;
        let (uploads, upload, index) = (Arc::clone(&self.uploads), Arc::clone(&self.upload), self.index);
        runtime::handle()?.spawn(async move {
            // Even a panic in the client must not lose a part unnoticed.
            let sent = AssertUnwindSafe(uploads.send(&upload, index, part)).catch_unwind().await;
            if let Err(cause) = sent.unwrap_or_else(|_| Err(io::Error::other("an upload was cut off"))) {
                lock(&uploads.state).failure.get_or_insert(cause.to_string());
            }
            drop(permit);
        });
        self.index += 1;
        Ok(())
    }

    fn keep_tail(&mut self, bytes: &[u8]) {
        const TAIL: usize = MB;
        if lock(&self.uploads.state).first.is_none() {
            let bytes = &bytes[bytes.len().saturating_sub(TAIL)..];
            if self.tail.len() + bytes.len() > 2 * TAIL {
                self.tail.drain(..self.tail.len() + bytes.len() - TAIL);
            }
            self.tail.extend_from_slice(bytes);
        }
    }

    fn footer(&self) -> Option<FirstFile> {
        let (before, end) = self.tail.split_last_chunk::<8>()?;
        let start = before.len().checked_sub(u32::from_le_bytes(*end.first_chunk()?) as usize)?;
        let metadata = ParquetMetaDataReader::decode_metadata(&before[start..]).ok()?;
        Some(FirstFile {
            schema: Schema::of(&metadata, &self.relative),
            rows: metadata.file_metadata().num_rows(),
        })
    }
}

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.part.content_length() == part_size(self.index) {
            self.send_part()?;
        }
        let bytes = &bytes[..bytes.len().min(part_size(self.index) - self.part.content_length())];
        self.part.extend_from_slice(bytes);
        self.keep_tail(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for Writer {
    fn finish(&mut self) -> io::Result<()> {
        self.send_part()?;
        self.upload.is_finished.store(true, Ordering::Relaxed);
        let mut state = lock(&self.uploads.state);
        if state.first.is_none() {
            state.first = self.footer();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_parts_that_s3_allows_hold_the_largest_object_that_it_allows() {
        assert!((0..10_000).map(part_size).sum::<usize>() > 5 << 40);
        assert!((0..10_000).all(|index| (5 * MB..=5 << 30).contains(&part_size(index))));
    }
}
