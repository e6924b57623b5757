//! A bucket in S3 or a container in Azure, seen as files and folders.
//!
//! Both have only keys. A folder exists if some key starts with its name and a slash.
//! `object_store` makes the requests, and retries those that fail before a response has begun.
//!
//! | File | Job |
//! |---|---|
//! | `s3`, `azure` | Build a client from the environment |
//! | `client` | What those two share |
//! | `replies`, `redact` | Check each reply, and keep secrets out of errors |

pub mod azure;
mod client;
mod redact;
mod replies;
pub mod s3;

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::aws::AmazonS3Builder;
use object_store::multipart::MultipartStore;
use object_store::path::Path as Key;
use object_store::{GetOptions, GetRange, ObjectMeta, ObjectStore, ObjectStoreExt};

use self::azure::BlobDeleter;
use super::blocking::{run_cancellable, run_to_end};
use super::download::{
    END_OF_OBJECT, RangeResponse, RemoteObject, object_changed_error, transient_error,
};
use super::{PathStatus, StoreClient, root_cause};
use crate::store::is_hidden;

/// An object store with multipart uploads: the real client, or in tests one in memory.
pub trait BucketStore: ObjectStore + MultipartStore {}
impl<T: ObjectStore + MultipartStore> BucketStore for T {}

/// One bucket or container. It is cheap to clone.
#[derive(Clone)]
pub struct Bucket {
    pub store: Arc<dyn BucketStore>,
    deletes: Arc<Deletes>,
}

/// How keys are deleted. Some stores cannot delete many in one request, so that is tried only by
/// the few runs that have many, and there is always a way to delete them one by one.
pub(super) enum Deletes {
    /// The client deletes one by one, and this makes another that deletes in bulk.
    S3(Option<Box<AmazonS3Builder>>),
    /// The client deletes in bulk, and this one by one.
    Azure(BlobDeleter),
}

/// The key for a path, as written. `Key::from` would escape the `%` in a partition's name again.
pub fn object_key(path: &str) -> io::Result<Key> {
    Key::parse(path).map_err(|_| io::Error::other("the name holds a control character"))
}

/// Converts the client's error to one with a short message and a kind that callers can match on.
pub fn bucket_error(error: object_store::Error) -> io::Error {
    use object_store::Error::{NotFound, PermissionDenied, Unauthenticated};
    /// When the client has no other credentials, it asks EC2's metadata service at this path.
    const METADATA_TOKEN_PATH: &str = "/latest/api/token";

    let cause = root_cause(&error);
    let cause = cause
        .trim_start_matches("Server returned non-2xx status code: ")
        .trim_end_matches([':', ' ']);
    // A missing bucket must not pass for a missing key, which callers often tolerate.
    let is_bucket_missing = cause.contains("NoSuchBucket") || cause.contains("ContainerNotFound");
    // Azure no longer has the blocks of an upload that is to be completed.
    let is_upload_missing = cause.contains("InvalidBlockList");
    if is_upload_missing || (matches!(error, NotFound { .. }) && !is_bucket_missing) {
        return io::Error::new(ErrorKind::NotFound, cause);
    }
    if azure::is_managed_identity_error(&error) {
        return io::Error::other(format!("{} ({cause})", azure::NO_CREDENTIALS_MESSAGE));
    }
    if matches!(error, PermissionDenied { .. } | Unauthenticated { .. }) || cause.starts_with("403")
    {
        let message = format!("{cause} (check the credentials, and what they may do)");
        return io::Error::new(ErrorKind::PermissionDenied, message);
    }
    if error.to_string().contains(METADATA_TOKEN_PATH) {
        return io::Error::other(s3::NO_CREDENTIALS_MESSAGE);
    }
    if cause.contains("redirect") {
        return io::Error::other("the bucket is in another region; set AWS_REGION");
    }
    io::Error::other(cause)
}

fn file_status(object: ObjectMeta) -> PathStatus {
    PathStatus {
        path: format!("/{}", object.location),
        is_folder: false,
        size: object.size,
        modified_millis: object.last_modified.timestamp_millis(),
        // Some servers quote an ETag in headers and not in listings.
        change_tag: object.e_tag.map(|tag| tag.trim_matches('"').to_owned()),
    }
}

fn folder_status(key: &Key) -> PathStatus {
    PathStatus {
        path: format!("/{key}"),
        is_folder: true,
        size: 0,
        modified_millis: 0,
        change_tag: None,
    }
}

impl Bucket {
    pub(super) fn new(store: impl BucketStore, deletes: Deletes) -> Self {
        Self {
            store: Arc::new(store),
            deletes: Arc::new(deletes),
        }
    }

    /// The object at exactly this path.
    pub async fn find_object(&self, path: &str) -> io::Result<Option<PathStatus>> {
        Ok(self.head(&object_key(path)?).await?.map(file_status))
    }

    async fn delete_keys(self, keys: Vec<Key>) -> io::Result<()> {
        /// This many single deletes are sent at once.
        const MAX_SINGLE_DELETES: usize = 20;
        if keys.len() > MAX_SINGLE_DELETES
            && let Some(bulk_deleter) = self.bulk_deleter()
        {
            match delete_all(&*bulk_deleter, keys.clone()).await {
                Ok(()) => return Ok(()),
                Err(cause) => {
                    tracing::debug!(%cause, "a bulk delete failed, so the keys are deleted one by one")
                }
            }
        }
        let Deletes::Azure(deleter) = &*self.deletes else {
            return delete_all(&*self.store, keys).await;
        };
        let results: Vec<_> = futures::stream::iter(keys)
            .map(|key| async move { deleter.delete(&key).await })
            .buffer_unordered(MAX_SINGLE_DELETES)
            .collect()
            .await;
        results.into_iter().collect()
    }

    fn bulk_deleter(&self) -> Option<Arc<dyn ObjectStore>> {
        match &*self.deletes {
            Deletes::S3(builder) => Some(Arc::new(builder.clone()?.build().ok()?)),
            Deletes::Azure(_) => Some(self.store.clone()),
        }
    }

    pub(super) fn object(&self, path: &str) -> io::Result<Arc<dyn RemoteObject>> {
        Ok(Arc::new(BucketObject {
            bucket: self.clone(),
            key: object_key(path)?,
        }))
    }

    /// The object with exactly this key. The bucket's root is never one.
    async fn head(&self, key: &Key) -> io::Result<Option<ObjectMeta>> {
        if key.as_ref().is_empty() {
            return Ok(None);
        }
        match self.store.head(key).await.map_err(bucket_error) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
            object => object.map(Some),
        }
    }

    async fn stat_key(self, key: Key) -> io::Result<Option<PathStatus>> {
        // An empty object may only mark a folder, so it counts as a file if nothing is under it.
        let empty_file = match self.head(&key).await {
            Ok(Some(object)) if object.size > 0 => return Ok(Some(file_status(object))),
            Ok(object) => object.map(file_status),
            // Permission for `table/*` does not cover `table`, which may still be a folder.
            Err(cause) if cause.kind() == ErrorKind::PermissionDenied => None,
            Err(cause) => return Err(cause),
        };
        let first_child = self.store.list(Some(&key)).next().await;
        match first_child {
            Some(Ok(_)) => Ok(Some(folder_status(&key))),
            Some(Err(cause)) if empty_file.is_none() => Err(bucket_error(cause)),
            Some(Err(_)) | None => Ok(empty_file),
        }
    }

    /// The first `count` files and folders in `prefix`, if one page of its keys shows that many.
    async fn first_children(
        self,
        prefix: Key,
        count: usize,
    ) -> io::Result<Option<Vec<PathStatus>>> {
        const KEYS_PER_PAGE: usize = 1000;
        let mut objects = self.store.list(Some(&prefix)).take(KEYS_PER_PAGE);
        let mut children: Vec<PathStatus> = Vec::new();
        while children.len() < count {
            let Some(object) = objects.try_next().await.map_err(bucket_error)? else {
                return Ok(None);
            };
            let mut parts = object.location.parts().skip(prefix.parts().count());
            let child = match (parts.next(), parts.next()) {
                (Some(folder), Some(_)) => folder_status(&prefix.clone().join(folder)),
                // An empty object may only mark a folder.
                (Some(_), None) if object.size > 0 => file_status(object.clone()),
                _ => continue,
            };
            if children.last().is_none_or(|last| last.path != child.path) {
                children.push(child);
            }
        }
        Ok(Some(children))
    }

    async fn list_files_under(self, prefix: Key) -> io::Result<Vec<PathStatus>> {
        let listing = self.store.list(Some(&prefix)).try_collect().await;
        let objects: Vec<ObjectMeta> = listing.map_err(bucket_error)?;
        let folders = folders_with_contents(&prefix, &objects);
        let mut files = Vec::with_capacity(objects.len());
        for object in objects {
            if !self.is_folder_marker(&object, &folders).await? {
                files.push(file_status(object));
            }
        }
        Ok(files)
    }

    /// Consoles and Hadoop mark a folder with an empty object `name/`. The client lists that
    /// without its slash, so it looks like an empty file.
    async fn is_folder_marker(
        &self,
        object: &ObjectMeta,
        folders: &HashSet<String>,
    ) -> io::Result<bool> {
        if object.size > 0 {
            return Ok(false);
        }
        if folders.contains(object.location.as_ref()) {
            return Ok(true);
        }
        // Only a request tells an empty folder from an empty file. Hidden names such as `_SUCCESS`
        // are not worth one.
        let name = object.location.filename().unwrap_or_default();
        Ok(!is_hidden(name) && self.head(&object.location).await?.is_none())
    }
}

/// `prefix`, and every folder above one of `objects`.
fn folders_with_contents(prefix: &Key, objects: &[ObjectMeta]) -> HashSet<String> {
    let mut folders = HashSet::from([prefix.to_string()]);
    for object in objects {
        let key: &str = object.location.as_ref();
        for (slash, _) in key.match_indices('/') {
            folders.insert(key[..slash].to_owned());
        }
    }
    folders
}

impl StoreClient for Bucket {
    fn stat(&self, path: &str) -> io::Result<Option<PathStatus>> {
        run_cancellable(self.clone().stat_key(object_key(path)?))
    }

    fn list(&self, folder: &str) -> io::Result<Vec<PathStatus>> {
        let bucket = Arc::clone(&self.store);
        let key = object_key(folder)?;
        run_cancellable(async move {
            let listing = bucket
                .list_with_delimiter(Some(&key))
                .await
                .map_err(bucket_error)?;
            let folders = listing.common_prefixes.iter().map(folder_status);
            // The folder's own marker is not in the folder.
            let files = listing
                .objects
                .into_iter()
                .filter(|object| object.location != key);
            Ok(folders.chain(files.map(file_status)).collect())
        })
    }

    fn list_start(&self, folder: &str, count: usize) -> io::Result<Vec<PathStatus>> {
        match run_cancellable(self.clone().first_children(object_key(folder)?, count))? {
            Some(children) => Ok(children),
            None => self.list(folder),
        }
    }

    fn list_files(&self, folder: &str) -> io::Result<Vec<PathStatus>> {
        run_cancellable(self.clone().list_files_under(object_key(folder)?))
    }

    fn put(&self, path: &str, bytes: Bytes) -> io::Result<()> {
        let bucket = Arc::clone(&self.store);
        let key = object_key(path)?;
        run_to_end(async move {
            bucket.put(&key, bytes.into()).await.map_err(bucket_error)?;
            Ok(())
        })
    }

    #[cfg(feature = "delta")]
    fn put_whole(&self, path: &str, bytes: Bytes, may_replace: bool) -> io::Result<()> {
        if may_replace {
            return self.put(path, bytes);
        }
        let bucket = Arc::clone(&self.store);
        let key = object_key(path)?;
        run_to_end(async move {
            let only_if_absent = object_store::PutMode::Create.into();
            let put = bucket.put_opts(&key, bytes.into(), only_if_absent).await;
            put.map(drop).map_err(bucket_error)
        })
    }

    fn get(&self, path: &str) -> io::Result<Bytes> {
        let bucket = Arc::clone(&self.store);
        let key = object_key(path)?;
        run_cancellable(async move {
            let response = bucket.get(&key).await.map_err(bucket_error)?;
            response.bytes().await.map_err(bucket_error)
        })
    }

    fn delete(&self, paths: &[String]) -> io::Result<()> {
        let keys: io::Result<Vec<_>> = paths.iter().map(|path| object_key(path)).collect();
        run_to_end(self.clone().delete_keys(keys?))
    }
}

/// Tries every key, even after one has failed.
async fn delete_all(store: &(impl ObjectStore + ?Sized), keys: Vec<Key>) -> io::Result<()> {
    let mut results = store.delete_stream(futures::stream::iter(keys).map(Ok).boxed());
    let mut first_error = Ok(());
    while let Some(result) = results.next().await {
        if let Err(cause) = result.map_err(bucket_error)
            && cause.kind() != ErrorKind::NotFound
        {
            first_error = first_error.and(Err(cause));
        }
    }
    first_error
}

struct BucketObject {
    bucket: Bucket,
    key: Key,
}

#[async_trait]
impl RemoteObject for BucketObject {
    async fn get(&self, range: Range<u64>) -> io::Result<RangeResponse> {
        let range = match (range.start, range.end) {
            (0, END_OF_OBJECT) => None,
            (start, END_OF_OBJECT) => Some(GetRange::Offset(start)),
            _ => Some(GetRange::Bounded(range)),
        };
        let options = GetOptions {
            range,
            ..GetOptions::default()
        };
        let bucket = &self.bucket.store;
        let response = match bucket
            .get_opts(&self.key, options)
            .await
            .map_err(bucket_error)
        {
            // "Range Not Satisfiable": the object has shrunk since it was found.
            Err(cause) if cause.to_string().starts_with("416") => {
                return Err(object_changed_error());
            }
            response => response?,
        };
        let version = file_status(response.meta.clone()).version();
        let offset = response.range.start;
        let body = response
            .into_stream()
            .map_err(|cause| transient_error(root_cause(&cause)));
        Ok(RangeResponse {
            version,
            offset,
            body: body.boxed(),
        })
    }
}
