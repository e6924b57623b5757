//! Downloads one range of a remote object, in as many requests as that takes.
//!
//! A dropped connection is resumed where it broke. Every response must come from the same version
//! of the object, so that old and new bytes are never joined. A server that ignores ranges starts
//! again at the first byte. What it repeats is skipped, and compared by checksum with what it sent
//! before.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::{Buf, Bytes};
use flate2::Crc;
use futures::StreamExt;
use futures::stream::BoxStream;
use tokio::time::{sleep, timeout};

use super::blocking;
use super::retry_after::MAX_PAUSE;
use crate::runtime::{MB, check_cancelled};
use crate::store::address::{Address, ObjectVersion};

/// How often a download is retried in a row. Receiving any new byte resets the count.
pub const MAX_RETRIES: usize = 6;
/// The delay before the first retry. It doubles with each further one.
const FIRST_RETRY_DELAY_MILLIS: u64 = 100;
/// A server that sends nothing for this long counts as a dropped connection. The time includes any
/// pause that it has asked for.
const IDLE_TIMEOUT: Duration = MAX_PAUSE.saturating_add(Duration::from_secs(10));

/// As the end of a range, this means the end of the object.
pub const END_OF_OBJECT: u64 = u64::MAX;

/// One object in a store, from which ranges can be requested.
#[async_trait]
pub trait RemoteObject: Send + Sync {
    /// Makes one request. A failure that is worth retrying is a [`transient_error`].
    async fn get(&self, range: Range<u64>) -> io::Result<RangeResponse>;
}

/// A server's response to the request for a range.
pub struct RangeResponse {
    pub version: ObjectVersion,
    /// The offset in the object of the next byte of `body`. It starts at 0 if the server ignored
    /// the range.
    pub offset: u64,
    pub body: BoxStream<'static, io::Result<Bytes>>,
}

/// An error after which a download is retried.
pub fn transient_error(message: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::ConnectionAborted, message.into())
}

/// Whether `error` is a [`transient_error`].
pub fn is_transient(error: &io::Error) -> bool {
    error.kind() == ErrorKind::ConnectionAborted
}

/// The error for an object that is no longer the version that was found.
pub fn object_changed_error() -> io::Error {
    io::Error::other("it changed while it was being read")
}

/// The download of one range.
pub struct Download {
    object: Arc<dyn RemoteObject>,
    /// The object's address without secrets, for the log.
    name: String,
    /// The version that all responses must have. If none was expected, the first response sets it.
    version: Option<ObjectVersion>,
    /// The part of the range that has not been delivered yet.
    remaining: Range<u64>,
    response: Option<RangeResponse>,
    /// Where `remaining` started at the last request, to recognise a response that brought nothing.
    requested_offset: u64,
    retries: usize,
    /// The range starts at the object's first byte, so whatever a server repeats was delivered
    /// before.
    is_from_start: bool,
    delivered_crc: Crc,
    repeated_crc: Crc,
}

/// What one step of a download achieved.
enum DownloadStep {
    Delivered(Bytes),
    /// No bytes came of it: it made a request, ended a response, or skipped repeated bytes.
    Pending,
    Done,
}

impl Download {
    /// Makes no request yet. If `address` has a version, any other version is an error.
    pub fn new(object: Arc<dyn RemoteObject>, address: &Address, range: Range<u64>) -> Self {
        Self {
            object,
            name: address.to_string(),
            version: address.version.clone(),
            is_from_start: range.start == 0,
            remaining: range,
            response: None,
            requested_offset: 0,
            retries: 0,
            delivered_crc: Crc::new(),
            repeated_crc: Crc::new(),
        }
    }

    /// Reads at least `min_bytes`, unless the range ends first.
    pub async fn read_at_least(&mut self, min_bytes: usize) -> io::Result<Vec<u8>> {
        // The size is only the server's claim, so it is not trusted with all the memory.
        const MAX_PREALLOCATION: usize = 64 * MB;
        let known_end = self.remaining.end.min(self.object_size().unwrap_or(0));
        let expected = known_end.saturating_sub(self.remaining.start);
        let capacity = expected.min(min_bytes.min(MAX_PREALLOCATION) as u64);
        let mut buffer = Vec::with_capacity(capacity as usize);
        while buffer.len() < min_bytes
            && let Some(bytes) = self.next_bytes().await?
        {
            buffer.extend_from_slice(&bytes);
        }
        Ok(buffer)
    }

    /// Reads the rest of the range.
    pub async fn read_to_end(mut self) -> io::Result<Vec<u8>> {
        self.read_at_least(usize::MAX).await
    }

    fn object_size(&self) -> Option<u64> {
        self.version.as_ref()?.size
    }

    /// The next bytes, or `None` at the end of the range. Transient errors are retried.
    async fn next_bytes(&mut self) -> io::Result<Option<Bytes>> {
        loop {
            let step = timeout(IDLE_TIMEOUT, self.step()).await;
            match step.unwrap_or_else(|_| Err(transient_error("the server stopped answering"))) {
                Ok(DownloadStep::Delivered(bytes)) => {
                    self.retries = 0;
                    return Ok(Some(bytes));
                }
                Ok(DownloadStep::Pending) => {}
                Ok(DownloadStep::Done) => return Ok(None),
                Err(cause) if is_transient(&cause) && self.retries < MAX_RETRIES => {
                    self.prepare_retry(cause).await;
                }
                Err(cause) => return Err(cause),
            }
        }
    }

    async fn prepare_retry(&mut self, cause: io::Error) {
        let delay_millis = FIRST_RETRY_DELAY_MILLIS << self.retries;
        self.response = None;
        self.retries += 1;
        tracing::debug!(
            file = %self.name,
            offset = self.remaining.start,
            retry = self.retries,
            max_retries = MAX_RETRIES,
            delay_millis,
            %cause,
            "retrying a download"
        );
        sleep(Duration::from_millis(delay_millis)).await;
    }

    /// Makes one request, or reads one piece of its response.
    async fn step(&mut self) -> io::Result<DownloadStep> {
        if let Some(size) = self.object_size() {
            self.remaining.end = self.remaining.end.min(size);
        }
        if self.remaining.is_empty() {
            self.release_connection().await;
            return Ok(DownloadStep::Done);
        }
        let Some(response) = &mut self.response else {
            self.request_remaining().await?;
            return Ok(DownloadStep::Pending);
        };
        let offset = response.offset;
        let has_ranges = response.version.has_ranges;
        match response.body.next().await.transpose()? {
            Some(bytes) => {
                response.offset += bytes.len() as u64;
                self.accept(bytes, offset, has_ranges)
            }
            None => self.end_response(offset, has_ranges),
        }
    }

    /// A connection is reused only if its response was read to the end, so this waits briefly for
    /// that.
    async fn release_connection(&mut self) {
        const MAX_WAIT: Duration = Duration::from_millis(20);
        if let Some(mut response) = self.response.take() {
            let _ = timeout(MAX_WAIT, response.body.next()).await;
        }
    }

    async fn request_remaining(&mut self) -> io::Result<()> {
        let response = self.object.get(self.remaining.clone()).await?;
        let expected = self.version.get_or_insert_with(|| response.version.clone());
        if known_and_different(&expected.size, &response.version.size)
            || known_and_different(&expected.change_tag, &response.version.change_tag)
        {
            return Err(object_changed_error());
        }
        if response.offset > self.remaining.start {
            return Err(io::Error::other(
                "the server sent another range than was asked for",
            ));
        }
        self.repeated_crc.reset();
        self.requested_offset = self.remaining.start;
        self.response = Some(response);
        Ok(())
    }

    /// Delivers the part of `bytes` that lies in the remaining range. They start at `offset`.
    fn accept(
        &mut self,
        mut bytes: Bytes,
        offset: u64,
        has_ranges: bool,
    ) -> io::Result<DownloadStep> {
        let length = bytes.len() as u64;
        let skipped = self.remaining.start.saturating_sub(offset).min(length) as usize;
        if skipped > 0 && self.is_from_start && !has_ranges {
            self.repeated_crc.update(&bytes[..skipped]);
            let has_caught_up = offset + length >= self.remaining.start;
            if has_caught_up && self.repeated_crc.sum() != self.delivered_crc.sum() {
                return Err(object_changed_error());
            }
        }
        bytes.advance(skipped);
        let wanted = self.remaining.end - self.remaining.start;
        bytes.truncate(usize::try_from(wanted).unwrap_or(usize::MAX));
        if bytes.is_empty() {
            return Ok(DownloadStep::Pending);
        }
        if self.is_from_start {
            self.delivered_crc.update(&bytes);
        }
        self.remaining.start += bytes.len() as u64;
        Ok(DownloadStep::Delivered(bytes))
    }

    /// Decides what it means that a response has ended at `offset`, before the end of the range.
    fn end_response(&mut self, offset: u64, has_ranges: bool) -> io::Result<DownloadStep> {
        self.response = None;
        if has_ranges && offset > self.requested_offset {
            // A server may send less of a range than was asked for.
            return Ok(DownloadStep::Pending);
        }
        if self.object_size().is_some() {
            return Err(transient_error("the connection closed early"));
        }
        if self.is_from_start && offset < self.remaining.start {
            // The object is shorter than what has been delivered of it.
            return Err(object_changed_error());
        }
        Ok(DownloadStep::Done)
    }
}

fn known_and_different<T: PartialEq>(a: &Option<T>, b: &Option<T>) -> bool {
    a.is_some() && b.is_some() && a != b
}

/// Learns an object's version. It asks for the first byte, because a URL that is signed for `GET`
/// does not allow `HEAD`.
pub fn probe(object: Arc<dyn RemoteObject>, address: &Address) -> io::Result<ObjectVersion> {
    let mut download = Download::new(object, address, 0..1);
    blocking::run_cancellable(async move {
        download.next_bytes().await?;
        download.version.ok_or_else(object_changed_error)
    })
}

/// Reads the bytes in `range`, or fewer if the object ends first.
pub fn read_range(
    object: Arc<dyn RemoteObject>,
    address: &Address,
    range: Range<u64>,
) -> io::Result<Bytes> {
    check_cancelled()?;
    let download = Download::new(object, address, range);
    blocking::run_cancellable(download.read_to_end()).map(Bytes::from)
}
