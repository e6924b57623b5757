//! Reads `http(s)://` URLs from servers of any quality: ranges, lengths and ETags are all optional.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt};
use reqwest::header::{self, HeaderName};
use reqwest::{Response, StatusCode};
use url::Url;

use super::download::{END_OF_OBJECT, RangeResponse, RemoteObject, transient_error};
use super::retry_after::{is_retried, pause_as_asked};
use super::root_cause;
use crate::store::address::{Address, ObjectVersion, Service};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// An HTTP client and its pool of connections. It is cheap to clone.
#[derive(Clone)]
pub struct WebClient(reqwest::Client);

impl WebClient {
    pub(super) fn new() -> io::Result<Self> {
        let builder = reqwest::Client::builder()
            .user_agent(concat!("fastetl/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_TIMEOUT)
            // The target of a redirect must not learn the signature in the first URL.
            .referer(false)
            // HTTP/2 would put parallel ranges on one connection, where they gain nothing.
            .http1_only();
        builder.build().map(Self).map_err(http_error)
    }

    pub(super) fn object(&self, address: &Address) -> io::Result<Arc<dyn RemoteObject>> {
        let Service::Web(url) = &address.service else {
            return Err(ErrorKind::InvalidInput.into());
        };
        Ok(Arc::new(WebObject {
            client: self.0.clone(),
            url: url.clone(),
        }))
    }
}

struct WebObject {
    client: reqwest::Client,
    url: Url,
}

#[async_trait]
impl RemoteObject for WebObject {
    async fn get(&self, range: Range<u64>) -> io::Result<RangeResponse> {
        let mut request = self
            .client
            .get(self.url.clone())
            .header(header::ACCEPT_ENCODING, "identity");
        if let Some(value) = range_header(&range) {
            request = request.header(header::RANGE, value);
        }
        let response = request.send().await.map_err(http_error)?;
        match response.status() {
            StatusCode::PARTIAL_CONTENT => partial_response(response),
            StatusCode::RANGE_NOT_SATISFIABLE => Ok(empty_response(&response, range.start)),
            StatusCode::OK | StatusCode::NON_AUTHORITATIVE_INFORMATION => {
                Ok(whole_response(response))
            }
            status if is_retried(status) => {
                pause_as_asked(response.headers()).await;
                Err(transient_error(format!("the server answered {status}")))
            }
            status => Err(io::Error::other(format!("the server answered {status}"))),
        }
    }
}

/// `None` for the whole object. HTTP's ranges include their last byte.
fn range_header(range: &Range<u64>) -> Option<String> {
    match (range.start, range.end) {
        (0, END_OF_OBJECT) => None,
        (start, END_OF_OBJECT) => Some(format!("bytes={start}-")),
        (start, end) => Some(format!("bytes={start}-{}", end - 1)),
    }
}

/// The server sent a range.
fn partial_response(response: Response) -> io::Result<RangeResponse> {
    let content_range = ContentRange::of(&response);
    let Some(offset) = content_range.start else {
        return Err(io::Error::other(
            "the server sent a range without its place",
        ));
    };
    // A server that has ranges is serving a stored file, whose modification time can be trusted. A
    // generated page's could differ with every request.
    let last_modified = header_text(&response, header::LAST_MODIFIED).map(str::to_owned);
    let version = ObjectVersion {
        size: content_range.object_size,
        change_tag: etag(&response).or(last_modified),
        has_ranges: true,
    };
    Ok(RangeResponse {
        version,
        offset,
        body: response.bytes_stream().map_err(http_error).boxed(),
    })
}

/// The server says that `offset` is at or past the object's end. If that is 0, the object is empty.
fn empty_response(response: &Response, offset: u64) -> RangeResponse {
    let stated_size = ContentRange::of(response).object_size;
    let version = ObjectVersion {
        size: stated_size.or((offset == 0).then_some(0)),
        change_tag: None,
        has_ranges: true,
    };
    RangeResponse {
        version,
        offset,
        body: futures::stream::empty().boxed(),
    }
}

/// The server sent the whole object, whatever range was asked for.
fn whole_response(response: Response) -> RangeResponse {
    let version = ObjectVersion {
        size: response.content_length(),
        change_tag: etag(&response),
        has_ranges: false,
    };
    RangeResponse {
        version,
        offset: 0,
        body: response.bytes_stream().map_err(http_error).boxed(),
    }
}

/// A header like `Content-Range: bytes 100-199/5000`, in which either side of the slash may be `*`.
struct ContentRange {
    start: Option<u64>,
    object_size: Option<u64>,
}

impl ContentRange {
    fn of(response: &Response) -> Self {
        let value = header_text(response, header::CONTENT_RANGE).unwrap_or_default();
        let (range, size) = value.split_once('/').unwrap_or_default();
        let start = range.trim_start_matches("bytes ").split('-').next();
        Self {
            start: start.and_then(|start| start.parse().ok()),
            object_size: size.parse().ok(),
        }
    }
}

fn header_text(response: &Response, name: HeaderName) -> Option<&str> {
    response.headers().get(name)?.to_str().ok()
}

/// The ETag, without the prefix that marks a weak one.
fn etag(response: &Response) -> Option<String> {
    let tag = header_text(response, header::ETAG)?;
    Some(tag.trim_start_matches("W/").to_owned())
}

/// Converts the client's error to one without the URL. It is transient unless retrying cannot help.
fn http_error(error: reqwest::Error) -> io::Error {
    let is_permanent = error.is_builder() || error.is_redirect();
    let message = root_cause(&error.without_url());
    if is_permanent || message.contains("certificate") {
        io::Error::other(message)
    } else {
        transient_error(message)
    }
}
