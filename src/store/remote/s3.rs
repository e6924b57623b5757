//! An S3 bucket, seen as files and folders.

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::multipart::MultipartStore;
use object_store::path::Path;
use object_store::{GetOptions, GetRange, ObjectMeta, ObjectStore, ObjectStoreExt};

use super::download::{Answer, END, Object, changed, passing};
use super::runtime::{ask, change};
use super::{Client, Node, root_cause};

pub const NO_CREDENTIALS: &str = "no AWS credentials were found; set AWS_PROFILE, or AWS_ACCESS_KEY_ID and \
    AWS_SECRET_ACCESS_KEY, or for a public bucket AWS_SKIP_SIGNATURE=true";

pub trait Bucket: ObjectStore + MultipartStore {}
impl<T: ObjectStore + MultipartStore> Bucket for T {}

#[derive(Clone)]
pub struct S3(pub Arc<dyn Bucket>);

/// `Path::from` would escape the `%` in a partition's name a second time.
pub fn key(path: &str) -> io::Result<Path> {
    Path::parse(path).map_err(|_| io::Error::other("the name holds a control character"))
}

pub fn failure(error: object_store::Error) -> io::Error {
    use object_store::Error::*;
    let cause = root_cause(&error);
    let cause = cause
        .trim_start_matches("Server returned non-2xx status code: ")
        .trim_end_matches([':', ' ']);
    match error {
        NotFound { .. } if !cause.contains("NoSuchBucket") => {
            io::Error::new(ErrorKind::NotFound, cause)
        }
        _ if matches!(error, PermissionDenied { .. } | Unauthenticated { .. })
            || cause.starts_with("403") =>
        {
            io::Error::new(
                ErrorKind::PermissionDenied,
                format!("{cause} (check the AWS keys or profile)"),
            )
        }
        _ if error.to_string().contains("/latest/api/token") => io::Error::other(NO_CREDENTIALS),
        _ if cause.contains("redirect") => {
            io::Error::other("the bucket is in another region; set AWS_REGION")
        }
        _ => io::Error::other(cause),
    }
}

fn file(object: ObjectMeta) -> Node {
    Node {
        path: format!("/{}", object.location),
        is_folder: false,
        size: object.size,
        modified: object.last_modified.timestamp_millis(),
        // Some servers quote a tag in headers and not in listings.
        stamp: object.e_tag.map(|tag| tag.trim_matches('"').to_owned()),
    }
}

fn folder(key: &Path) -> Node {
    Node {
        path: format!("/{key}"),
        is_folder: true,
        size: 0,
        modified: 0,
        stamp: None,
    }
}

impl S3 {
    pub(super) fn object(&self, path: &str) -> io::Result<Arc<dyn Object>> {
        Ok(Arc::new((self.clone(), key(path)?)))
    }

    async fn head(&self, key: &Path) -> io::Result<Option<ObjectMeta>> {
        match self.0.head(key).await.map_err(failure) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            other => other.map(Some),
        }
    }
}

impl Client for S3 {
    fn stat(&self, path: &str) -> io::Result<Option<Node>> {
        let (bucket, key) = (self.clone(), key(path)?);
        ask(async move {
            let object = if key.as_ref().is_empty() {
                Ok(None)
            } else {
                bucket.head(&key).await
            };
            let object = match object {
                Ok(Some(object)) if object.size > 0 => return Ok(Some(file(object))),
                // Rights to `table/*` do not cover `table`.
                Err(cause) if cause.kind() != ErrorKind::PermissionDenied => return Err(cause),
                other => other,
            };
            match bucket
                .0
                .list(Some(&key))
                .next()
                .await
                .transpose()
                .map_err(failure)
            {
                Ok(Some(_)) => Ok(Some(folder(&key))),
                Ok(None) => Ok(object.ok().flatten().map(file)),
                Err(cause) => object.ok().flatten().map(file).map(Some).ok_or(cause),
            }
        })
    }

    fn list(&self, path: &str) -> io::Result<Vec<Node>> {
        let (bucket, key) = (self.clone(), key(path)?);
        ask(async move {
            let listing = bucket
                .0
                .list_with_delimiter(Some(&key))
                .await
                .map_err(failure)?;
            let files = listing
                .objects
                .into_iter()
                .filter(|object| object.location != key)
                .map(file);
            Ok(listing
                .common_prefixes
                .iter()
                .map(folder)
                .chain(files)
                .collect())
        })
    }

    fn list_files(&self, path: &str) -> io::Result<Vec<Node>> {
        let (bucket, key) = (self.clone(), key(path)?);
        ask(async move {
            let objects: Vec<_> = bucket
                .0
                .list(Some(&key))
                .try_collect()
                .await
                .map_err(failure)?;
            // Consoles and Hadoop mark a folder with an empty `name/`, which is listed without its slash.
            let folders: HashSet<_> = objects
                .iter()
                .map(|object| object.location.as_ref())
                .flat_map(|name| name.match_indices('/').map(|(at, _)| &name[..at]))
                .chain([key.as_ref()])
                .map(str::to_owned)
                .collect();
            let mut files = Vec::with_capacity(objects.len());
            for object in objects {
                let name = object.location.filename().unwrap_or_default();
                let is_marker = object.size == 0
                    && (folders.contains(object.location.as_ref())
                        || (!crate::store::is_hidden(name)
                            && bucket.head(&object.location).await?.is_none()));
                if !is_marker {
                    files.push(file(object));
                }
            }
            Ok(files)
        })
    }

    fn put(&self, path: &str, bytes: Bytes) -> io::Result<()> {
        let (bucket, key) = (self.clone(), key(path)?);
        change(async move {
            bucket
                .0
                .put(&key, bytes.into())
                .await
                .map(drop)
                .map_err(failure)
        })
    }

    fn get(&self, path: &str) -> io::Result<Bytes> {
        let (bucket, key) = (self.clone(), key(path)?);
        ask(async move {
            bucket
                .0
                .get(&key)
                .await
                .map_err(failure)?
                .bytes()
                .await
                .map_err(failure)
        })
    }

    fn delete(&self, paths: &[String]) -> io::Result<()> {
        let keys: Vec<_> = paths
            .iter()
            .map(|path| key(path))
            .collect::<io::Result<_>>()?;
        let bucket = self.clone();
        change(async move {
            let outcomes = bucket
                .0
                .delete_stream(futures::stream::iter(keys).map(Ok).boxed());
            let failures: Vec<_> = outcomes
                .filter_map(async |outcome| outcome.err().map(failure))
                .collect()
                .await;
            failures
                .into_iter()
                .find(|cause| cause.kind() != ErrorKind::NotFound)
                .map_or(Ok(()), Err)
        })
    }
}

#[async_trait]
impl Object for (S3, Path) {
    async fn get(&self, range: Range<u64>) -> io::Result<Answer> {
        let range = match (range.start, range.end) {
            (0, END) => None,
            (start, END) => Some(GetRange::Offset(start)),
            _ => Some(GetRange::Bounded(range)),
        };
        let (S3(bucket), key) = self;
        let answer = match bucket
            .get_opts(
                key,
                GetOptions {
                    range,
                    ..Default::default()
                },
            )
            .await
            .map_err(failure)
        {
            Err(cause) if cause.to_string().starts_with("416") => return Err(changed()),
            other => other?,
        };
        let (version, start) = (file(answer.meta.clone()).version(), answer.range.start);
        let body = answer
            .into_stream()
            .map_err(|cause| passing(root_cause(&cause)))
            .boxed();
        Ok(Answer {
            version,
            start,
            body,
        })
    }
}
