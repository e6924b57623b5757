//! The start of an input's text, from which its encoding and its structure are detected.

use std::ops::Range;

use super::evidence::Evidence;
use super::line_kind::reads_as_comment;
use super::lines::{self, count_line_ends};
use super::row_limit::{LongRow, row_too_long};
use crate::error::{Error, Result};
use crate::input::{Charset, InputText, Source, SourceOptions};
use crate::runtime::KB;

/// Enough to detect a dialect from. A sample grows past this only to reach the first rows.
pub const SAMPLE_SIZE: usize = 256 * KB;
/// A sample is not extended through more comments than this.
const MAX_COMMENTS_SIZE: usize = 64 * SAMPLE_SIZE;

/// An open input, and its first bytes.
pub struct InputSample<'a> {
    /// The input's name, for the log.
    pub file: &'a str,
    pub text: InputText,
    /// They may end anywhere, even inside a character.
    pub bytes: Vec<u8>,
    /// The offset of `bytes` in the text: the length of a byte-order mark that has been skipped.
    pub offset: usize,
    /// The input ends where `bytes` do.
    pub is_complete: bool,
    /// The encoding from which `bytes` were decoded to UTF-8, if they were.
    pub transcoded_from: Option<Charset>,
    /// What is known of the input besides.
    pub evidence: &'a [Evidence],
}

impl<'a> InputSample<'a> {
    /// Opens `source` and reads its first bytes, as stored or decoded from `transcode`.
    pub fn read(source: &'a Source, transcode: Option<Charset>) -> Result<Self> {
        let text = source.open(&SourceOptions {
            transcode,
            ..SourceOptions::default()
        })?;
        let bytes = text.read_vec(0, SAMPLE_SIZE)?;
        Ok(Self {
            file: &source.name,
            text,
            is_complete: bytes.len() < SAMPLE_SIZE,
            bytes,
            offset: 0,
            transcoded_from: transcode,
            evidence: &[],
        })
    }

    /// Leaves out a UTF-8 byte-order mark.
    pub fn skip_bom(&mut self) {
        if let Some((Charset::Utf8, length)) = Charset::from_bom(&self.bytes) {
            self.bytes.drain(..length);
            self.offset += length;
        }
    }

    /// Takes the sample again after the text's first `header` bytes, and without its last `footer`.
    pub fn skip_bytes(&mut self, header: usize, footer: usize) -> Result<()> {
        if header == 0 && footer == 0 {
            return Ok(());
        }
        self.bytes = self.text.read_vec(header as u64, SAMPLE_SIZE + footer)?;
        self.offset = header;
        self.is_complete = self.bytes.len() < SAMPLE_SIZE + footer;
        self.bytes.truncate(self.bytes.len().saturating_sub(footer));
        Ok(())
    }

    /// The offset in the text at which the sample ends.
    pub fn end(&self) -> u64 {
        (self.offset + self.bytes.len()) as u64
    }

    /// Reads on until the sample has `lines` line ends, or the input ends. Fails at a line that is
    /// too long to be a row.
    pub fn extend_to_lines(&mut self, lines: usize, max_row_size: usize) -> Result<()> {
        loop {
            let mut count = 0;
            let mut last_end = 0;
            for end in memchr::memchr2_iter(b'\n', b'\r', &self.bytes) {
                // A CRLF counts at its LF.
                count += usize::from(!self.bytes[end..].starts_with(b"\r\n"));
                last_end = end;
                if count >= lines {
                    return Ok(());
                }
            }
            if self.is_complete {
                return Ok(());
            }
            if self.bytes.len() - last_end > max_row_size {
                return Err(row_too_long(max_row_size, LongRow::OneLine).at_line(count as u64 + 1));
            }
            self.extend_by(self.bytes.len().min(max_row_size.max(SAMPLE_SIZE)))?;
        }
    }

    /// Reads on until half a sample lies below the preamble: the comments at the top, and all that
    /// the evidence puts above a header.
    pub fn extend_past_preamble(&mut self) -> Result<()> {
        let header_offset = |evidence: &Evidence| match evidence {
            Evidence::WiderHeader(offset) => Some(*offset as usize),
            _ => None,
        };
        let header = self.evidence.iter().find_map(header_offset).unwrap_or(0);
        while !self.is_complete {
            let comments = lines::nonempty(&self.bytes).take_while(|line| reads_as_comment(line));
            let comments_size: usize = comments.map(|line| line.len() + 1).sum();
            let preamble_size = comments_size.min(MAX_COMMENTS_SIZE).max(header);
            if preamble_size + SAMPLE_SIZE / 2 <= self.bytes.len() {
                break;
            }
            self.extend_by(self.bytes.len())?;
        }
        Ok(())
    }

    fn extend_by(&mut self, wanted: usize) -> Result<()> {
        let more = self.text.read_vec(self.end(), wanted)?;
        self.is_complete = more.len() < wanted;
        self.bytes.extend(more);
        Ok(())
    }

    /// Fails if the header, at `range`, is not valid in `charset`. Its names would lose those
    /// bytes.
    pub fn check_header_encoding(&self, range: Range<usize>, charset: Charset) -> Result<()> {
        let header = self.bytes.get(range.clone()).unwrap_or_default();
        let Some(line) = lines::nonempty(header).find(|line| !charset.is_valid(line)) else {
            return Ok(());
        };
        let line_start = self.bytes.element_offset(&line[0]).unwrap_or(range.start);
        let encoding = self.transcoded_from.unwrap_or(charset).name();
        Err(Error::data(format!("the header is not valid {encoding}"))
            .at_line(1 + count_line_ends(&self.bytes[..line_start]))
            .with_help("name the file's encoding, as in --encoding cp1252"))
    }
}
