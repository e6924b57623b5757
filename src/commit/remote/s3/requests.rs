//! Completes and aborts uploads to S3, many at a time. They may be this run's or a dead run's.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};

use object_store::ObjectStoreExt;
use object_store::multipart::PartId;
use serde::{Deserialize, Serialize};

use crate::commit::faults::fail_point;
use crate::store::remote::blocking::{self, AsyncTask};
use crate::store::remote::{S3, s3_error, s3_key};

const MAX_CONCURRENT_REQUESTS: usize = 40;

/// A path in the bucket, and the id of an upload to it. Upload logs store these as JSON arrays.
pub type UploadRef = (String, String);

/// A staged file, which one request makes visible. Journals store these.
#[derive(Clone, Serialize, Deserialize)]
pub struct PendingFile {
    pub path: String,
    pub content: PendingContent,
}

/// Where a staged file's bytes are.
#[derive(Clone, Serialize, Deserialize)]
pub enum PendingContent {
    /// In a multipart upload whose parts have all arrived. `parts` are their ETags, in order.
    Parts { id: String, parts: Vec<String> },
    /// In the object at this path, in the scratch directory.
    CopyOf(String),
}

/// Makes files visible. After an error, any number of them may be.
pub fn complete(bucket: &S3, files: impl IntoIterator<Item = PendingFile>) -> io::Result<()> {
    let requests = files
        .into_iter()
        .map(|file| complete_one(bucket.clone(), file));
    run_concurrently("complete", requests)
}

/// Aborts uploads, which frees their parts. One that no longer exists is no error.
pub fn abort(bucket: &S3, uploads: Vec<UploadRef>) -> io::Result<()> {
    let requests = uploads
        .into_iter()
        .map(|upload| abort_one(bucket.clone(), upload));
    run_concurrently("abort", requests)
}

async fn complete_one(S3(bucket): S3, file: PendingFile) -> io::Result<()> {
    let key = s3_key(&file.path)?;
    match file.content {
        PendingContent::CopyOf(source) => {
            bucket
                .copy(&s3_key(&source)?, &key)
                .await
                .map_err(s3_error)?;
        }
        PendingContent::Parts { id, parts } => {
            let parts = parts
                .into_iter()
                .map(|content_id| PartId { content_id })
                .collect();
            bucket
                .complete_multipart(&key, &id, parts)
                .await
                .map_err(s3_error)?;
        }
    }
    Ok(())
}

async fn abort_one(S3(bucket): S3, (path, id): UploadRef) -> io::Result<()> {
    let aborted = bucket.abort_multipart(&s3_key(&path)?, &id).await;
    match aborted.map_err(s3_error) {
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
