//! Reads `http(s)://` URLs from servers of any quality: ranges, lengths and tags are all optional.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use futures::{StreamExt, TryStreamExt};
use reqwest::{StatusCode, header};
use url::Url;

use super::download::{Answer, END, Object, passing};
use super::root_cause;
use crate::store::address::{Address, Service, Version};

#[derive(Clone)]
pub struct Web(reqwest::Client);

struct Page {
    client: reqwest::Client,
    url: Url,
}

impl Web {
    pub fn connect() -> io::Result<Self> {
        let builder = reqwest::Client::builder()
            .user_agent(concat!("fastetl/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(Duration::from_secs(10))
            // A redirect must not learn the signature in the first URL.
            .referer(false)
            // Parallel ranges gain nothing on one shared connection.
            .http1_only();
        builder.build().map(Self).map_err(failure)
    }

    pub(super) fn object(&self, address: &Address) -> io::Result<Arc<dyn Object>> {
        let Service::Web(url) = &address.service else {
            return Err(ErrorKind::InvalidInput.into());
        };
        Ok(Arc::new(Page {
            client: self.0.clone(),
            url: url.clone(),
        }))
    }
}

fn failure(cause: reqwest::Error) -> io::Error {
    let is_final = cause.is_builder() || cause.is_redirect();
    let message = root_cause(&cause.without_url());
    if is_final || message.contains("certificate") {
        io::Error::other(message)
    } else {
        passing(message)
    }
}

#[async_trait]
impl Object for Page {
    async fn get(&self, range: Range<u64>) -> io::Result<Answer> {
        let request = self
            .client
            .get(self.url.clone())
            .header(header::ACCEPT_ENCODING, "identity");
        let request = match (range.start, range.end) {
            (0, END) => request,
            (start, END) => request.header(header::RANGE, format!("bytes={start}-")),
            (start, end) => request.header(header::RANGE, format!("bytes={start}-{}", end - 1)),
        };
        let response = request.send().await.map_err(failure)?;
        let text = |name| {
            response
                .headers()
                .get(name)
                .and_then(|value| value.to_str().ok())
        };
        let (span, total) = text(header::CONTENT_RANGE)
            .and_then(|it| it.split_once('/'))
            .unwrap_or_default();
        let tag = text(header::ETAG).map(|tag| tag.trim_start_matches("W/").to_owned());
        let answered = format!("the server answered {}", response.status());
        let (start, version) = match response.status() {
            StatusCode::PARTIAL_CONTENT => {
                let start = span
                    .trim_start_matches("bytes ")
                    .split('-')
                    .next()
                    .and_then(|it| it.parse().ok());
                let start = start
                    .ok_or_else(|| io::Error::other("the server sent a range without its place"))?;
                // Only a file on disk has ranges, and only there does the time say when it changed.
                let stamp = tag.or_else(|| text(header::LAST_MODIFIED).map(str::to_owned));
                (
                    start,
                    Version {
                        size: total.parse().ok(),
                        stamp,
                        has_ranges: true,
                    },
                )
            }
            StatusCode::RANGE_NOT_SATISFIABLE => {
                let size = total.parse().ok().or((range.start == 0).then_some(0));
                let version = Version {
                    size,
                    stamp: None,
                    has_ranges: true,
                };
                return Ok(Answer {
                    version,
                    start: range.start,
                    body: futures::stream::empty().boxed(),
                });
            }
            StatusCode::OK | StatusCode::NON_AUTHORITATIVE_INFORMATION => (
                0,
                Version {
                    size: response.content_length(),
                    stamp: tag,
                    has_ranges: false,
                },
            ),
            StatusCode::TOO_MANY_REQUESTS | StatusCode::REQUEST_TIMEOUT => {
                return Err(passing(answered));
            }
            status if status.is_server_error() => return Err(passing(answered)),
            _ => return Err(io::Error::other(answered)),
        };
        Ok(Answer {
            version,
            start,
            body: response.bytes_stream().map_err(failure).boxed(),
        })
    }
}
