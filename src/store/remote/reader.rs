//! Streams a remote object, fetching ahead of the reader.
//!
//! If the object's size is known and its server has ranges, several ranges are fetched in parallel.
//! Otherwise it is fetched in one long request.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use bytes::{Buf, Bytes};

use super::blocking::{self, AsyncTask};
use super::download::{Download, END_OF_OBJECT, RemoteObject};
use super::read_error;
use crate::error::Error;
use crate::runtime::{KB, check_cancelled};
use crate::store::Address;

/// The first range is small and is fetched alone, because many readers want only a sample. The size
/// then doubles, as far as memory allows.
const FIRST_RANGE_BYTES: usize = 512 * KB;
const MAX_RANGES_AHEAD: usize = 4;

/// How much of one long request is fetched ahead.
const STREAM_PIECE_BYTES: usize = 512 * KB;

/// Reads a remote object from an offset to its end.
pub struct ObjectReader {
    address: Address,
    /// What has been fetched and not yet read.
    buffered: Bytes,
    prefetcher: Prefetcher,
    /// Every read after an error repeats it, because reading on would skip the bytes that were
    /// lost.
    error: Option<Error>,
}

enum Prefetcher {
    Ranges(RangePrefetcher),
    Stream(StreamPrefetcher),
}

impl ObjectReader {
    /// The ranges that are on their way or being read take up to `memory` bytes.
    pub fn new(
        object: Arc<dyn RemoteObject>,
        address: &Address,
        offset: u64,
        memory: usize,
    ) -> io::Result<Self> {
        let version_with_ranges = address
            .version
            .as_ref()
            .filter(|version| version.has_ranges);
        let prefetcher = match version_with_ranges.and_then(|version| version.size) {
            Some(size) => Prefetcher::Ranges(RangePrefetcher {
                object,
                unrequested: offset..size,
                range_bytes: FIRST_RANGE_BYTES,
                max_range_bytes: FIRST_RANGE_BYTES.max(memory / (MAX_RANGES_AHEAD + 1)),
                max_requests: 1,
                requests: VecDeque::new(),
            }),
            None => {
                let download = Download::new(object, address, offset..END_OF_OBJECT);
                Prefetcher::Stream(StreamPrefetcher::start(Box::new(download))?)
            }
        };
        Ok(Self {
            address: address.clone(),
            buffered: Bytes::new(),
            prefetcher,
            error: None,
        })
    }

    /// The object's next bytes, which are empty at its end.
    fn next_piece(&mut self) -> io::Result<Vec<u8>> {
        check_cancelled()?;
        match &mut self.prefetcher {
            Prefetcher::Ranges(ranges) => ranges.next_piece(&self.address),
            Prefetcher::Stream(stream) => stream.next_piece(),
        }
    }
}

impl Read for ObjectReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.buffered.is_empty() && self.error.is_none() {
            // Free the last piece before more are requested.
            self.buffered = Bytes::new();
            match self.next_piece() {
                Ok(piece) => self.buffered = piece.into(),
                Err(cause) => self.error = Some(read_error(&self.address)(cause)),
            }
        }
        match &self.error {
            Some(error) => Err(error.clone().into()),
            None => (&mut self.buffered).reader().read(buffer),
        }
    }
}

struct RangePrefetcher {
    object: Arc<dyn RemoteObject>,
    unrequested: Range<u64>,
    /// The size of the next ranges to be requested.
    range_bytes: usize,
    max_range_bytes: usize,
    /// How many ranges are fetched at once.
    max_requests: usize,
    /// In the object's order.
    requests: VecDeque<AsyncTask<Vec<u8>>>,
}

impl RangePrefetcher {
    fn next_piece(&mut self, address: &Address) -> io::Result<Vec<u8>> {
        while self.requests.len() < self.max_requests && !self.unrequested.is_empty() {
            let start = self.unrequested.start;
            let end = self.unrequested.end.min(start + self.range_bytes as u64);
            self.unrequested.start = end;
            let download = Download::new(Arc::clone(&self.object), address, start..end);
            self.requests
                .push_back(blocking::spawn(download.read_to_end())?);
        }
        self.range_bytes = self.max_range_bytes.min(self.range_bytes * 2);
        self.max_requests = MAX_RANGES_AHEAD;
        match self.requests.pop_front() {
            Some(request) => request.join_cancellable(),
            None => Ok(Vec::new()),
        }
    }
}

struct StreamPrefetcher {
    /// Fetches the next piece, and hands the download back with it. `None` at the end.
    task: Option<AsyncTask<(Vec<u8>, Box<Download>)>>,
}

impl StreamPrefetcher {
    fn start(mut download: Box<Download>) -> io::Result<Self> {
        let task = blocking::spawn(async move {
            let piece = download.read_at_least(STREAM_PIECE_BYTES).await?;
            Ok((piece, download))
        })?;
        Ok(Self { task: Some(task) })
    }

    fn next_piece(&mut self) -> io::Result<Vec<u8>> {
        let Some(task) = self.task.take() else {
            return Ok(Vec::new());
        };
        let (piece, download) = task.join_cancellable()?;
        // Only the last piece is short.
        if piece.len() >= STREAM_PIECE_BYTES {
            *self = Self::start(download)?;
        }
        Ok(piece)
    }
}
