//! Completes and aborts uploads to S3, many at a time. They may be this run's or a dead run's.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};
use std::sync::{Arc, Mutex};

use object_store::ObjectStoreExt;
use object_store::multipart::PartId;
use serde::{Deserialize, Serialize};

use super::verify::{Previous, check_size, has_arrived};
use crate::commit::faults::fail_point;
use crate::runtime::lock;
use crate::store::remote::blocking::{self, AsyncTask};
use crate::store::remote::{Bucket, PathStatus, bucket_error, object_key};

const MAX_CONCURRENT_REQUESTS: usize = 40;

/// A path in the bucket, and the id of an upload to it. Upload logs store these as JSON arrays.
pub type UploadRef = (String, String);

/// A staged file, which one request makes visible. Journals store these.
#[derive(Clone, Serialize, Deserialize)]
pub struct PendingFile {
    pub path: String,
    pub content: PendingContent,
    /// Version 1 did not record it.
    pub size: Option<u64>,
}

impl PendingFile {
    /// Its upload, unless it is a copy.
    pub fn upload(&self) -> Option<UploadRef> {
        match &self.content {
            PendingContent::Parts { id, .. } => Some((self.path.clone(), id.clone())),
            PendingContent::CopyOf(_) => None,
        }
    }
}

/// Where a staged file's bytes are.
#[derive(Clone, Serialize, Deserialize)]
pub enum PendingContent {
    /// In a multipart upload whose parts have all arrived. `parts` are their ETags, in order.
    Parts { id: String, parts: Vec<String> },
    /// In the object at this path, in the scratch directory. Only version 1 staged files so.
    CopyOf(String),
}

/// Makes files visible at keys that do not exist yet, and checks that each is there whole. After an
/// error, any number of them may be visible.
pub fn add(bucket: &Bucket, files: &[PendingFile]) -> io::Result<()> {
    let requests = files
        .iter()
        .map(|file| complete_and_verify(bucket.clone(), file.clone(), Previous::Nothing));
    run_concurrently("complete", requests)
}

/// Like [`add`], for one file that may take the place of an object.
pub fn replace(bucket: &Bucket, file: &PendingFile, previous: Previous) -> io::Result<()> {
    fail_point("complete")?;
    blocking::run_to_end(complete_and_verify(bucket.clone(), file.clone(), previous))
}

/// Whether `file` is visible, and whole. See [`has_arrived`].
pub fn is_in_place(bucket: &Bucket, file: &PendingFile, previous: &Previous) -> io::Result<bool> {
    let object = find_object(bucket, &file.path)?;
    Ok(has_arrived(file, object.as_ref(), previous))
}

/// The object at exactly this path.
pub fn find_object(bucket: &Bucket, path: &str) -> io::Result<Option<PathStatus>> {
    let bucket = bucket.clone();
    let path = path.to_owned();
    blocking::run_to_end(async move { bucket.find_object(&path).await })
}

/// Aborts uploads, which frees their parts. One that no longer exists is no error.
pub fn abort(bucket: &Bucket, uploads: Vec<UploadRef>) -> io::Result<()> {
    let requests = uploads
        .into_iter()
        .map(|upload| abort_one(bucket.clone(), upload));
    run_concurrently("abort", requests)
}

/// The uploads that the logs at `paths` list, in any order.
pub fn read_upload_logs(
    bucket: &Bucket,
    paths: impl Iterator<Item = String>,
) -> io::Result<Vec<UploadRef>> {
    let uploads = Arc::default();
    let requests = paths.map(|path| read_upload_log(bucket.clone(), path, Arc::clone(&uploads)));
    run_concurrently("get", requests)?;
    Ok(std::mem::take(&mut *lock(&uploads)))
}

async fn read_upload_log(
    bucket: Bucket,
    path: String,
    uploads: Arc<Mutex<Vec<UploadRef>>>,
) -> io::Result<()> {
    let response = match bucket
        .store
        .get(&object_key(&path)?)
        .await
        .map_err(bucket_error)
    {
        // A run that ends normally deletes its logs without holding the lock.
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(()),
        response => response?,
    };
    let json = response.bytes().await.map_err(bucket_error)?;
    let logged: Vec<UploadRef> = serde_json::from_slice(&json).unwrap_or_default();
    lock(&uploads).extend(logged);
    Ok(())
}

async fn complete_and_verify(
    bucket: Bucket,
    file: PendingFile,
    previous: Previous,
) -> io::Result<()> {
    let completed = complete_one(&bucket, file.clone()).await;
    let object = bucket.find_object(&file.path).await;
    let Err(cause) = completed else {
        return check_size(&file, object?.as_ref());
    };
    // The retry of a request whose reply was lost finds no such upload.
    if object.is_ok_and(|object| has_arrived(&file, object.as_ref(), &previous)) {
        tracing::debug!(path = %file.path, %cause, "the file is in place, although its request failed");
        return Ok(());
    }
    Err(cause)
}

async fn complete_one(bucket: &Bucket, file: PendingFile) -> io::Result<()> {
    let bucket = &bucket.store;
    let key = object_key(&file.path)?;
    match file.content {
        PendingContent::CopyOf(source) => {
            bucket
                .copy(&object_key(&source)?, &key)
                .await
                .map_err(bucket_error)?;
        }
        PendingContent::Parts { id, parts } => {
            let parts = parts
                .into_iter()
                .map(|content_id| PartId { content_id })
                .collect();
            bucket
                .complete_multipart(&key, &id, parts)
                .await
                .map_err(bucket_error)?;
        }
    }
    Ok(())
}

async fn abort_one(bucket: Bucket, (path, id): UploadRef) -> io::Result<()> {
    let aborted = bucket.store.abort_multipart(&object_key(&path)?, &id).await;
    match aborted.map_err(bucket_error) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(()),
        aborted => aborted,
    }
}

/// Starts no more requests after the first failure. It still waits for those that are under way, so
/// that none takes effect after the caller has begun to roll back.
fn run_concurrently<F>(operation: &'static str, requests: impl Iterator<Item = F>) -> io::Result<()>
where
    F: Future<Output = io::Result<()>> + Send + 'static,
{
    let mut running = VecDeque::new();
    let mut result = start_all(operation, requests, &mut running);
    for task in running {
        result = result.and(task.join());
    }
    result
}

fn start_all<F>(
    operation: &'static str,
    requests: impl Iterator<Item = F>,
    running: &mut VecDeque<AsyncTask<()>>,
) -> io::Result<()>
where
    F: Future<Output = io::Result<()>> + Send + 'static,
{
    for request in requests {
        fail_point(operation)?;
        running.push_back(blocking::spawn(request)?);
        if running.len() >= MAX_CONCURRENT_REQUESTS
            && let Some(oldest) = running.pop_front()
        {
            oldest.join()?;
        }
    }
    Ok(())
}
