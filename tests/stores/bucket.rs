//! As much of S3 as a commit uses, in memory, for a loopback server to answer from.

use std::collections::{BTreeMap, BTreeSet};

use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReader;
use percent_encoding::percent_decode_str;

use super::server::{Request, Response};

/// The bucket `lake`.
#[derive(Clone, Default)]
pub struct Bucket {
    pub objects: BTreeMap<String, Object>,
    /// The parts of each incomplete upload, by the upload's id and the part's number.
    pub uploads: BTreeMap<String, BTreeMap<usize, Vec<u8>>>,
    /// Gives each upload its id, and each object its ETag.
    counter: usize,
}

#[derive(Clone)]
pub struct Object {
    pub bytes: Bytes,
    etag: usize,
}

/// S3's error document.
pub fn error(status: u16, code: &str) -> Response {
    Response::ok(format!("<Error><Code>{code}</Code></Error>")).with_status(status)
}

/// Whether this request completes a multipart upload.
pub fn is_completion(request: &Request) -> bool {
    request.method == "POST" && request.path.contains("uploadId=")
}

impl Bucket {
    /// Carries out a request. It has no CopyObject, and no DeleteObjects.
    pub fn answer(&mut self, request: &Request) -> Response {
        let (path, query) = request.path.split_once('?').unwrap_or((&request.path, ""));
        let key = percent_decode_str(path.strip_prefix("/lake/").unwrap_or_default());
        let key = key.decode_utf8_lossy().into_owned();
        let query: BTreeMap<_, _> = url::form_urlencoded::parse(query.as_bytes()).collect();
        let parameter = |name| query.get(name).map(|value| value.as_ref());
        self.counter += 1;
        if parameter("delete").is_some() || !request.header("x-amz-copy-source").is_empty() {
            return error(501, "NotImplemented");
        }
        if let Some(id) = parameter("uploadId") {
            return self.answer_for_upload(request, key, id, parameter("partNumber"));
        }
        match request.method.as_str() {
            "GET" if parameter("list-type").is_some() => self.list(
                parameter("prefix").unwrap_or_default(),
                parameter("delimiter").is_some(),
            ),
            "GET" | "HEAD" => match self.objects.get(&key) {
                Some(object) => with_etag(Response::ok(&object.bytes), object.etag).ranged(request),
                None => error(404, "NoSuchKey"),
            },
            "POST" => {
                let id = self.counter.to_string();
                self.uploads.insert(id.clone(), BTreeMap::new());
                document("InitiateMultipartUploadResult", &element("UploadId", &id))
            }
            "PUT" => {
                self.put(key, request.body.clone());
                with_etag(Response::ok(""), self.counter)
            }
            _ => {
                self.objects.remove(&key);
                Response::empty(204)
            }
        }
    }

    /// The sorted values in the first column of all Parquet files that a reader would find.
    pub fn rows(&self) -> Vec<i64> {
        let mut rows = Vec::new();
        for (key, object) in &self.objects {
            if key.ends_with(".parquet") && !key.starts_with('.') {
                for batch in ParquetRecordBatchReader::try_new(object.bytes.clone(), 100).unwrap() {
                    rows.extend(
                        batch
                            .unwrap()
                            .column(0)
                            .as_primitive::<Int64Type>()
                            .values(),
                    );
                }
            }
        }
        rows.sort();
        rows
    }

    fn put(&mut self, key: String, bytes: Vec<u8>) {
        let object = Object {
            bytes: bytes.into(),
            etag: self.counter,
        };
        self.objects.insert(key, object);
    }

    fn answer_for_upload(
        &mut self,
        request: &Request,
        key: String,
        id: &str,
        part: Option<&str>,
    ) -> Response {
        let Some(mut parts) = self.uploads.remove(id) else {
            return error(404, "NoSuchUpload");
        };
        if let Some(part) = part {
            parts.insert(part.parse().unwrap(), request.body.clone());
            self.uploads.insert(id.to_owned(), parts);
            return with_etag(Response::ok(""), self.counter);
        }
        if !is_completion(request) {
            return Response::empty(204);
        }
        let result = element("Key", &key) + &element("ETag", self.counter);
        self.put(key, parts.into_values().flatten().collect());
        document("CompleteMultipartUploadResult", &result)
    }

    fn list(&self, prefix: &str, stops_at_folders: bool) -> Response {
        let mut listing = String::new();
        let mut folders = BTreeSet::new();
        for (key, object) in &self.objects {
            let Some(rest) = key.strip_prefix(prefix) else {
                continue;
            };
            if stops_at_folders && let Some((folder, _)) = rest.split_once('/') {
                folders.insert(folder);
                continue;
            }
            let fields = [
                element("Key", key),
                element("Size", object.bytes.len()),
                element("ETag", object.etag),
                element("LastModified", "2024-03-01T00:00:00Z"),
            ];
            listing += &element("Contents", fields.concat());
        }
        for folder in folders {
            listing += &element(
                "CommonPrefixes",
                element("Prefix", format!("{prefix}{folder}/")),
            );
        }
        document("ListBucketResult", &listing)
    }
}

fn element(name: &str, content: impl std::fmt::Display) -> String {
    format!("<{name}>{content}</{name}>")
}

fn document(root: &str, content: &str) -> Response {
    Response::ok(element(root, content))
}

fn with_etag(response: Response, etag: usize) -> Response {
    response.with_header("ETag", &format!("\"{etag}\""))
}
