//! Judges each of a store's replies by its structure, before `object_store` acts on it.
//!
//! S3 can send the status 200 and then an error, half a document, or nothing. `object_store` would
//! take such a listing for an empty one, and such a copy for a success. It looks only for the words
//! `InternalError` and `SlowDown`, which a key can hold too. So a reply counts only if it is a
//! whole document with the root that its request calls for. Any other gets the status 500, and is
//! retried. Azure's replies are held to the same rule.

use async_trait::async_trait;
use bytes::Bytes;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService,
    SpawnedReqwestConnector,
};
use reqwest::header::{CONTENT_TYPE, ETAG, HeaderMap, LAST_MODIFIED};
use reqwest::{Method, StatusCode};

use super::redact::{secrets_in, summarize_error};
use crate::store::remote::retry_after::{is_retried, pause_as_asked};
use crate::store::xml::Element;

/// Wraps a connector, so that the clients that it makes check replies and redact errors.
#[derive(Debug)]
pub struct CheckingConnector(pub SpawnedReqwestConnector);

impl HttpConnector for CheckingConnector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(CheckingClient(self.0.connect(options)?)))
    }
}

#[derive(Debug)]
struct CheckingClient(HttpClient);

#[async_trait]
impl HttpService for CheckingClient {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let secrets = secrets_in(&request);
        let expected = Expected::of(&request);
        let response = self.0.execute(request).await?;
        let is_success = response.status().is_success();
        if is_success && expected.is_met_by_headers(response.headers()) {
            return Ok(response);
        }
        let (mut head, body) = response.into_parts();
        let body = match body.bytes().await {
            Err(cause) if is_success => return Err(cause),
            body => body.unwrap_or_default(),
        };
        let document = String::from_utf8_lossy(&body);
        if is_success && expected.is_met_by_body(&document) {
            return Ok(HttpResponse::from_parts(
                head,
                hide_error_words(&document).into(),
            ));
        }

        let mut summary = summarize_error(&document, &secrets);
        if is_success {
            summary = format!(
                "the store answered {} without a result: {summary}",
                head.status
            );
            head.status = StatusCode::INTERNAL_SERVER_ERROR;
        } else if head.status == StatusCode::NOT_IMPLEMENTED {
            // The client retries every server error, but this one does not pass.
            head.status = StatusCode::BAD_REQUEST;
        }
        if is_retried(head.status) {
            tracing::debug!(status = %head.status, summary, "a request to the store failed");
            pause_as_asked(&head.headers).await;
        }
        Ok(HttpResponse::from_parts(head, summary.into()))
    }
}

/// What a successful reply to some request looks like.
#[derive(Clone, Copy)]
enum Expected {
    /// An XML document whose root starts with one of these. Servers differ in how the name ends.
    Document(&'static [&'static str]),
    /// An object, whose bytes can be anything.
    Object,
    /// A multipart message, which answers each request of a batch. The client checks its parts.
    Batch,
    /// No error document.
    Nothing,
    /// The request may not be for the store, since the same connector fetches credentials.
    Anything,
}

impl Expected {
    fn of(request: &HttpRequest) -> Self {
        if request.headers().contains_key("x-ms-version") {
            Self::of_azure(request)
        } else {
            Self::of_s3(request)
        }
    }

    fn of_azure(request: &HttpRequest) -> Self {
        let query = request.uri().query().unwrap_or_default();
        let operation = query.split('&').find_map(|pair| pair.strip_prefix("comp="));
        match (request.method(), operation) {
            (_, Some("list")) => Self::Document(&["EnumerationResults"]),
            (_, Some("batch")) => Self::Batch,
            (&Method::GET | &Method::HEAD, None) => Self::Object,
            _ => Self::Nothing,
        }
    }

    fn of_s3(request: &HttpRequest) -> Self {
        let query = request.uri().query().unwrap_or_default();
        let mut names = query.split('&').filter_map(|pair| pair.split('=').next());
        let operation =
            names.find(|name| ["list-type", "uploads", "uploadId", "delete"].contains(name));
        let has_header = |name| request.headers().contains_key(name);
        match (request.method(), operation) {
            (&Method::GET, Some("list-type")) => Self::Document(&["List"]),
            (&Method::POST, Some("uploads")) => Self::Document(&["Initiate", "Create"]),
            (&Method::POST, Some("uploadId")) => Self::Document(&["Complete"]),
            (&Method::POST, Some("delete")) => Self::Document(&["Delete"]),
            (&Method::PUT, _) if has_header("x-amz-copy-source") => Self::Document(&["Copy"]),
            (&Method::PUT | &Method::DELETE, _) => Self::Nothing,
            (&Method::GET | &Method::HEAD, _)
                if query.is_empty() && has_header("x-amz-content-sha256") =>
            {
                Self::Object
            }
            _ => Self::Anything,
        }
    }

    /// Whether the reply can be passed on without its body being read.
    fn is_met_by_headers(self, headers: &HeaderMap) -> bool {
        match self {
            Self::Anything => true,
            Self::Object => headers.contains_key(ETAG) || headers.contains_key(LAST_MODIFIED),
            Self::Batch => headers
                .get(CONTENT_TYPE)
                .is_some_and(|value| value.as_bytes().starts_with(b"multipart/")),
            Self::Document(_) | Self::Nothing => false,
        }
    }

    fn is_met_by_body(self, body: &str) -> bool {
        // S3 sends white space while it works, to keep the connection open.
        let document = Element::parse(body.trim_start());
        let root = document.as_ref().map(|root| root.name.as_str());
        match self {
            Self::Document(names) => {
                root.is_some_and(|root| names.iter().any(|name| root.starts_with(name)))
            }
            Self::Nothing => root != Some("Error"),
            Self::Object | Self::Batch => false,
            Self::Anything => true,
        }
    }
}

/// The same XML, with a character reference in each word that the client would take for an error.
fn hide_error_words(document: &str) -> Bytes {
    let hidden = document
        .replace("InternalError", "Internal&#69;rror")
        .replace("SlowDown", "Slow&#68;own");
    hidden.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_document_with_the_right_root_is_a_result() {
        let copy = Expected::Document(&["Copy"]);
        assert!(copy.is_met_by_body(
            " \n<?xml version=\"1.0\"?>  <CopyObjectResult>Error</CopyObjectResult>"
        ));
        for body in [
            "",
            "<Error><Key>CopyObjectResult</Key></Error>",
            "<CopyObjectResult><ETag>",
            "<html/>",
        ] {
            assert!(!copy.is_met_by_body(body), "{body}");
        }
    }
}
