//! Streams a remote object: ranges in parallel where the server has them, else one long request.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use bytes::{Buf, Bytes};

use super::download::{END, Object, Transfer};
use super::runtime::{self, Task};
use super::unreadable;
use crate::error::Error;
use crate::runtime::{KB, MB, check_cancelled};
use crate::store::address::{Address, Version};

/// A reader that only wants a sample pays for one small range; ranges then double up to the largest.
const FIRST_RANGE: usize = 512 * KB;
const LARGEST_RANGE: usize = 4 * MB;
const RANGES_AHEAD: usize = 4;

pub struct Reader {
    address: Address,
    current: Bytes,
    ahead: Ahead,
    /// After an error the place in the object is lost, and reading on would skip bytes.
    failure: Option<Error>,
}

enum Ahead {
    Ranges {
        object: Arc<dyn Object>,
        version: Version,
        left: Range<u64>,
        step: usize,
        tasks: VecDeque<Task<Vec<u8>>>,
    },
    /// The task hands the transfer back with each piece.
    Stream(Option<Task<(Vec<u8>, Box<Transfer>)>>),
}

impl Reader {
    pub fn new(object: Arc<dyn Object>, address: &Address, offset: u64) -> io::Result<Self> {
        let ahead = match address.version.clone() {
            Some(
                version @ Version {
                    size: Some(size),
                    has_ranges: true,
                    ..
                },
            ) => Ahead::Ranges {
                object,
                version,
                left: offset..size,
                step: FIRST_RANGE,
                tasks: VecDeque::new(),
            },
            version => Ahead::Stream(Some(next_piece(Box::new(Transfer::new(
                object,
                version,
                offset..END,
            )))?)),
        };
        Ok(Self {
            address: address.clone(),
            current: Bytes::new(),
            ahead,
            failure: None,
        })
    }
}

fn next_piece(mut transfer: Box<Transfer>) -> io::Result<Task<(Vec<u8>, Box<Transfer>)>> {
    runtime::spawn(async { Ok((transfer.gather(FIRST_RANGE).await?, transfer)) })
}

impl Ahead {
    /// Empty at the end.
    fn next(&mut self) -> io::Result<Vec<u8>> {
        check_cancelled()?;
        match self {
            Self::Ranges {
                object,
                version,
                left,
                step,
                tasks,
            } => {
                let wanted = if *step == FIRST_RANGE {
                    1
                } else {
                    RANGES_AHEAD
                };
                while tasks.len() < wanted && !left.is_empty() {
                    let range = left.start..left.end.min(left.start + *step as u64);
                    left.start = range.end;
                    let mut transfer =
                        Transfer::new(Arc::clone(object), Some(version.clone()), range);
                    tasks.push_back(runtime::spawn(
                        async move { transfer.gather(usize::MAX).await },
                    )?);
                }
                *step = LARGEST_RANGE.min(*step * 2);
                tasks.pop_front().map_or(Ok(Vec::new()), Task::wait)
            }
            Self::Stream(task) => {
                let Some((piece, transfer)) = task.take().map(Task::wait).transpose()? else {
                    return Ok(Vec::new());
                };
                if piece.len() >= FIRST_RANGE {
                    *task = Some(next_piece(transfer)?);
                }
                Ok(piece)
            }
        }
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.is_empty() && self.failure.is_none() {
            // The finished range is freed before the next is asked for.
            self.current = Bytes::new();
            match self.ahead.next() {
                Ok(piece) => self.current = piece.into(),
                Err(cause) => self.failure = Some(unreadable(&self.address)(cause)),
            }
        }
        match &self.failure {
            Some(error) => Err(error.clone().into()),
            None => (&mut self.current).reader().read(buffer),
        }
    }
}
