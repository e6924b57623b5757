//! Reads and decompresses a column chunk's pages, and checks their checksums and the offset index.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use parquet::column::page::PageReader;
use parquet::errors::ParquetError;
use parquet::file::page_index::offset_index::PageLocation;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use super::{StatedChunk, Verification, check_count, fault};
use crate::error::Result;
use crate::runtime::{check_cancelled, lock};
use crate::show::cached_file::CachedFile;

/// What starts an `i32` field that directly follows the previous one, in Thrift's compact protocol.
const NEXT_I32_FIELD: u8 = 0x15;
const MAX_VARINT_BYTES: usize = 5;
/// The checksum follows the page's type and its two sizes.
const FIELDS_BEFORE_CHECKSUM: usize = 3;

/// Counts the chunk's pages and their checksums.
pub(super) fn check(chunk: &StatedChunk<'_>) -> Result<Verification> {
    let metadata = chunk.metadata;
    let start = metadata.dictionary_page_offset();
    if start.unwrap_or(metadata.data_page_offset()) < 0 || metadata.compressed_size() < 0 {
        return Err(fault("the column has a negative offset or size"));
    }
    let (start, _) = metadata.byte_range();
    let reader = Arc::new(ChecksumReader {
        file: chunk.file.clone(),
        latest: Mutex::new(FetchedPage {
            range: start..start,
            checksum_matches: None,
        }),
    });
    let pages = SerializedPageReader::new(reader.clone(), metadata, chunk.rows, None);
    let mut pages = pages.map_err(fault)?;

    let mut verification = Verification::default();
    let mut locations = Vec::new();
    let mut values = 0;
    while let Some(page) = pages.get_next_page().transpose() {
        check_cancelled()?;
        verification.pages += 1;
        let number = verification.pages;
        let fetched = lock(&reader.latest).clone();
        if fetched.checksum_matches == Some(false) {
            return Err(fault(format_args!(
                "page {number} does not match its checksum"
            )));
        }
        verification.checksums += u64::from(fetched.checksum_matches.is_some());
        let page =
            page.map_err(|cause| fault(format_args!("cannot read page {number}: {cause}")))?;
        if page.is_data_page() {
            locations.push(PageLocation {
                offset: fetched.range.start as i64,
                compressed_page_size: (fetched.range.end - fetched.range.start) as i32,
                first_row_index: values,
            });
            values += i64::from(page.num_values());
        }
    }
    check_count("values", metadata.num_values(), values)?;
    check_offset_index(chunk, &locations)?;
    Ok(verification)
}

/// In `found`, each value counts as a row. That is wrong for a list, whose rows are not compared.
fn check_offset_index(chunk: &StatedChunk<'_>, found: &[PageLocation]) -> Result<()> {
    let Some(index) = chunk.offset_index else {
        return Ok(());
    };
    let stated = index.page_locations();
    check_count("pages in the offset index", stated.len(), found.len())?;
    let is_list = chunk.metadata.column_descr().max_rep_level() > 0;
    for (number, (stated, found)) in (1..).zip(stated.iter().zip(found)) {
        let is_right = stated.offset == found.offset
            && stated.compressed_page_size == found.compressed_page_size
            && (is_list || stated.first_row_index == found.first_row_index);
        if !is_right {
            return Err(fault(format_args!(
                "the offset index is wrong about data page {number}"
            )));
        }
    }
    Ok(())
}

/// The checksum in a page's `header`, if it has one.
pub fn stated_checksum(mut header: &[u8]) -> Option<u32> {
    for _ in 0..FIELDS_BEFORE_CHECKSUM {
        take_i32_field(&mut header)?;
    }
    take_i32_field(&mut header)
}

/// The bits of the field that `bytes` start with, if that is the next one and an `i32`.
fn take_i32_field(bytes: &mut &[u8]) -> Option<u32> {
    let rest = bytes.strip_prefix(&[NEXT_I32_FIELD])?;
    let last = rest
        .iter()
        .take(MAX_VARINT_BYTES)
        .position(|byte| byte & 0x80 == 0)?;
    let (varint, rest) = rest.split_at(last + 1);
    *bytes = rest;
    let digits = varint.iter().rev();
    let zigzag = digits.fold(0u32, |high, byte| high << 7 | u32::from(byte & 0x7F));
    Some(zigzag >> 1 ^ (zigzag & 1).wrapping_neg())
}

/// Checks each page as the `parquet` crate fetches it, since the crate does not hand out a page's
/// header or its compressed bytes. It reads a header through `get_read` and the rest of the page
/// through `get_bytes`, so a header is what lies between two calls of the latter.
struct ChecksumReader {
    file: CachedFile,
    latest: Mutex<FetchedPage>,
}

#[derive(Clone)]
struct FetchedPage {
    /// Where it lies in the file, with its header.
    range: Range<u64>,
    /// `None` if it has no checksum.
    checksum_matches: Option<bool>,
}

impl Length for ChecksumReader {
    fn len(&self) -> u64 {
        self.file.len()
    }
}

impl ChunkReader for ChecksumReader {
    type T = CachedFile;

    fn get_read(&self, start: u64) -> Result<CachedFile, ParquetError> {
        self.file.get_read(start)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        let mut latest = lock(&self.latest);
        let header_start = latest.range.end;
        let header_len = start.saturating_sub(header_start) as usize;
        let page = self.file.get_bytes(header_start, header_len + length)?;
        let (header, body) = page.split_at_checked(header_len).unwrap_or_default();
        *latest = FetchedPage {
            range: header_start..start + length as u64,
            checksum_matches: stated_checksum(header).map(|stated| stated == crc32fast::hash(body)),
        };
        Ok(page.slice_ref(body))
    }
}
