//! Completes and aborts uploads to S3, many at a time: a run's own, or those in a dead run's notes.

use std::collections::VecDeque;
use std::io::{self, ErrorKind};

use object_store::ObjectStoreExt;
use object_store::multipart::PartId;
use serde::{Deserialize, Serialize};

use crate::commit::tree::step;
use crate::store::remote::{S3, key, runtime, s3_failure};

const AT_ONCE: usize = 40;

/// A path in the bucket, and the id of an upload to it.
pub type Pending = (String, String);

/// A file that one request makes visible.
#[derive(Clone, Serialize, Deserialize)]
pub struct Ready {
    pub path: String,
    pub content: Content,
}

#[derive(Clone, Serialize, Deserialize)]
pub enum Content {
    /// An upload whose parts have all arrived.
    Parts { id: String, parts: Vec<String> },
    /// The path of an object in the bucket.
    CopyOf(String),
}

/// Makes files visible.
pub fn complete(bucket: &S3, uploads: impl IntoIterator<Item = Ready>) -> io::Result<()> {
    in_parallel("complete", uploads, |Ready { path, content }| {
        let bucket = bucket.clone();
        async move {
            let completed = match content {
                Content::CopyOf(from) => bucket.0.copy(&key(&from)?, &key(&path)?).await,
                Content::Parts { id, parts } => {
                    let parts = parts
                        .into_iter()
                        .map(|content_id| PartId { content_id })
                        .collect();
                    bucket
                        .0
                        .complete_multipart(&key(&path)?, &id, parts)
                        .await
                        .map(drop)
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
            match bucket
                .0
                .abort_multipart(&key(&path)?, &id)
                .await
                .map_err(s3_failure)
            {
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
        if tasks.len() < AT_ONCE {
            Ok(())
        } else {
            tasks.pop_front().map_or(Ok(()), runtime::Task::finish)
        }
    });
    tasks
        .into_iter()
        .map(runtime::Task::finish)
        .fold(started, Result::and)
}
