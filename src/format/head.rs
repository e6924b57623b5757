//! The start of an input's text: the sample that its encoding and its shape are told from.

use std::ops::Range;

use super::lines;
use super::lines::count_line_ends;
use super::row_limit::row_too_long;
use crate::error::{Error, Result};
use crate::input::{Access, Charset, Source, Text};
use crate::runtime::KB;

/// Enough to tell a dialect by.
const SAMPLE: usize = 256 * KB;

pub struct Head {
    pub text: Text,
    pub bytes: Vec<u8>,
    /// The length of the byte-order mark, which `bytes` leaves out.
    pub mark: usize,
    pub whole: bool,
    /// The encoding that `bytes` were decoded from.
    pub transcoded: Option<Charset>,
}

impl Head {
    pub fn read(source: &Source, transcode: Option<Charset>) -> Result<Self> {
        let text = source.open(&Access {
            transcode,
            ..Access::default()
        })?;
        let bytes = text.read_vec(0, SAMPLE)?;
        Ok(Self {
            whole: bytes.len() < SAMPLE,
            text,
            bytes,
            mark: 0,
            transcoded: transcode,
        })
    }

    pub fn drop_mark(&mut self) {
        if let Some((Charset::Utf8, length)) = Charset::marked(&self.bytes) {
            self.bytes.drain(..length);
            self.mark = length;
        }
    }

    /// Reads on until there are `lines` line ends, or a line is too long to be a row.
    pub fn reach(&mut self, lines: usize, max_row_size: usize) -> Result<()> {
        loop {
            let (mut count, mut last) = (0, 0);
            for end in memchr::memchr2_iter(b'\n', b'\r', &self.bytes) {
                (count, last) = (
                    count + usize::from(!self.bytes[end..].starts_with(b"\r\n")),
                    end,
                );
                if count >= lines {
                    return Ok(());
                }
            }
            match self.bytes.len() - last {
                _ if self.whole => return Ok(()),
                open if open > max_row_size => {
                    return Err(row_too_long(max_row_size, false).at_line(count as u64 + 1));
                }
                _ => {}
            }
            let wanted = self.bytes.len().min(max_row_size.max(SAMPLE));
            let more = self
                .text
                .read_vec((self.mark + self.bytes.len()) as u64, wanted)?;
            self.whole = more.len() < wanted;
            self.bytes.extend(more);
        }
    }

    /// UTF-8 or a legacy code page; `None` if ASCII is all that there is so far.
    pub fn detect_charset(&self) -> Option<Charset> {
        let detect = if self.whole {
            Charset::detect_in_whole
        } else {
            Charset::detect
        };
        (!self.bytes.is_ascii()).then(|| detect(&self.bytes))
    }

    /// Refuses a header, at `range`, whose names would lose bytes that are no text.
    pub fn check_header(&self, range: Range<usize>, charset: Charset) -> Result<()> {
        let header = self.bytes.get(range.clone()).unwrap_or_default();
        let Some(line) = lines::nonempty(header).find(|line| !charset.is_valid(line)) else {
            return Ok(());
        };
        let start = self.bytes.element_offset(&line[0]).unwrap_or(range.start);
        Err(Error::data(format!(
            "the header is not valid {}",
            self.transcoded.unwrap_or(charset).name()
        ))
        .at_line(1 + count_line_ends(&self.bytes[..start]))
        .with_help("name the file's encoding, as in --encoding cp1252"))
    }
}
