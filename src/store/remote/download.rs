//! Downloads one range of a remote object, through as many requests as that takes.
//!
//! A dropped connection is resumed where it broke. Every answer must come from the version of the
//! object that the first one came from, so old and new bytes are never joined.

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use async_trait::async_trait;
use bytes::{Buf, Bytes};
use flate2::Crc;
use futures::StreamExt;
use futures::stream::BoxStream;

use super::runtime;
use crate::runtime::{MB, check_cancelled};
use crate::store::address::Version;

/// Failures in a row, with no byte gained between them.
pub const RETRIES: usize = 6;
const SILENCE: Duration = Duration::from_secs(60);
/// As a range's end: to the end of the object.
pub const END: u64 = u64::MAX;

#[async_trait]
pub trait Object: Send + Sync {
    async fn get(&self, range: Range<u64>) -> io::Result<Answer>;
}

pub struct Answer {
    pub version: Version,
    /// Where `body` starts: 0 if the server ignored the range.
    pub start: u64,
    pub body: BoxStream<'static, io::Result<Bytes>>,
}

/// An error that is worth another try.
pub fn passing(message: String) -> io::Error {
    io::Error::new(ErrorKind::ConnectionAborted, message)
}

pub fn changed() -> io::Error {
    io::Error::other("it changed while it was being read")
}

pub struct Transfer {
    object: Arc<dyn Object>,
    version: Option<Version>,
    /// What is still to be delivered.
    range: Range<u64>,
    answer: Option<Answer>,
    /// Where the current answer began, to tell one that brought nothing.
    asked_at: u64,
    failures: usize,
    /// A server without ranges repeats what it has sent, and that must be the same the second time.
    delivered: Crc,
    repeated: Crc,
    from_start: bool,
}

impl Transfer {
    pub fn new(object: Arc<dyn Object>, version: Option<Version>, range: Range<u64>) -> Self {
        let (delivered, repeated, from_start) = (Crc::new(), Crc::new(), range.start == 0);
        Self {
            object,
            version,
            range,
            answer: None,
            asked_at: 0,
            failures: 0,
            delivered,
            repeated,
            from_start,
        }
    }

    /// The next bytes; empty at the end.
    async fn next(&mut self) -> io::Result<Bytes> {
        loop {
            let silent = |_| Err(passing("the server stopped answering".into()));
            match tokio::time::timeout(SILENCE, self.advance())
                .await
                .unwrap_or_else(silent)
            {
                Ok(Some(bytes)) => {
                    self.failures = 0;
                    return Ok(bytes);
                }
                Ok(None) => {}
                Err(cause)
                    if cause.kind() == ErrorKind::ConnectionAborted && self.failures < RETRIES =>
                {
                    self.answer = None;
                    tokio::time::sleep(Duration::from_millis(100 << self.failures)).await;
                    self.failures += 1;
                }
                Err(cause) => return Err(cause),
            }
        }
    }

    fn size(&self) -> Option<u64> {
        self.version.as_ref()?.size
    }

    /// One request, or one piece of its answer.
    async fn advance(&mut self) -> io::Result<Option<Bytes>> {
        self.range.end = self.range.end.min(self.size().unwrap_or(END));
        if self.range.is_empty() {
            // Only a connection whose answer was read to the end is used again.
            if let Some(mut answer) = self.answer.take() {
                let _ = tokio::time::timeout(Duration::from_millis(20), answer.body.next()).await;
            }
            return Ok(Some(Bytes::new()));
        }
        let Some(answer) = &mut self.answer else {
            return self.request().await.map(|()| None);
        };
        let Some(mut bytes) = answer.body.next().await.transpose()? else {
            let (reached, was_ranged) = (answer.start, answer.version.has_ranges);
            self.answer = None;
            return match self.size() {
                // A server may send less of a range than was asked for.
                _ if was_ranged && reached > self.asked_at => Ok(None),
                Some(_) => Err(passing("the connection closed early".into())),
                None if reached < self.range.start && self.from_start => Err(changed()),
                None => Ok(Some(Bytes::new())),
            };
        };
        let skipped = self
            .range
            .start
            .saturating_sub(answer.start)
            .min(bytes.len() as u64) as usize;
        answer.start += bytes.len() as u64;
        let verifies = self.from_start && !answer.version.has_ranges;
        if skipped > 0 && verifies {
            self.repeated.update(&bytes[..skipped]);
            if answer.start >= self.range.start && self.repeated.sum() != self.delivered.sum() {
                return Err(changed());
            }
        }
        bytes.advance(skipped);
        bytes.truncate(usize::try_from(self.range.end - self.range.start).unwrap_or(usize::MAX));
        if self.from_start {
            self.delivered.update(&bytes);
        }
        self.range.start += bytes.len() as u64;
        Ok(Some(bytes).filter(|bytes| !bytes.is_empty()))
    }

    async fn request(&mut self) -> io::Result<()> {
        let answer = self.object.get(self.range.clone()).await?;
        let known = self.version.get_or_insert_with(|| answer.version.clone());
        fn differ<T: PartialEq>(a: &Option<T>, b: &Option<T>) -> bool {
            a.is_some() && b.is_some() && a != b
        }
        if differ(&known.size, &answer.version.size) || differ(&known.stamp, &answer.version.stamp)
        {
            return Err(changed());
        }
        if answer.start > self.range.start {
            return Err(io::Error::other(
                "the server sent another range than was asked for",
            ));
        }
        self.repeated.reset();
        self.asked_at = self.range.start;
        self.answer = Some(answer);
        Ok(())
    }

    /// At least `enough` bytes, unless the range ends first.
    pub async fn gather(&mut self, enough: usize) -> io::Result<Vec<u8>> {
        let expected = self
            .range
            .end
            .min(self.size().unwrap_or(0))
            .saturating_sub(self.range.start);
        let mut gathered = Vec::with_capacity(expected.min(enough.min(64 * MB) as u64) as usize);
        while gathered.len() < enough {
            match self.next().await? {
                bytes if bytes.is_empty() => break,
                bytes => gathered.extend_from_slice(&bytes),
            }
        }
        Ok(gathered)
    }
}

/// Asks for the first byte rather than for the headers alone, which a signed URL would not allow.
pub fn probe(object: Arc<dyn Object>) -> io::Result<Version> {
    runtime::ask(async {
        let mut transfer = Transfer::new(object, None, 0..1);
        transfer.next().await?;
        transfer.version.ok_or_else(changed)
    })
}

pub fn read_range(
    object: Arc<dyn Object>,
    version: Option<Version>,
    range: Range<u64>,
) -> io::Result<Bytes> {
    check_cancelled()?;
    runtime::ask(async {
        Ok(Transfer::new(object, version, range)
            .gather(usize::MAX)
            .await?
            .into())
    })
}
