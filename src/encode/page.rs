//! A finished page: its header, with its checksum, and its compressed bytes.

use std::io;

use parquet::basic::{Encoding, PageType};

use super::blocks::Blocks;
use super::compress::{Compressor, MatchSearch};
use super::thrift::ThriftWriter;

/// The room for a header. That is known only when its page has been compressed behind it.
const MAX_HEADER_BYTES: usize = 48;

/// What a page's header says, besides its sizes and its checksum.
pub struct PageHeader {
    /// A version 1 data page, or a dictionary page.
    pub page_type: PageType,
    /// With the nulls.
    pub value_count: usize,
    pub encoding: Encoding,
}

/// A page as it will be in the file.
pub struct Page {
    pub bytes: Blocks<u8>,
    /// With its header.
    pub uncompressed_size: usize,
}

impl Page {
    /// Compresses `contents`. `scratch` only grows, so that it is not zeroed again for each page.
    pub fn new(
        header: &PageHeader,
        contents: &[u8],
        compressor: &mut Compressor,
        search: MatchSearch,
        scratch: &mut Vec<u8>,
    ) -> io::Result<Self> {
        let max_len = MAX_HEADER_BYTES + compressor.max_compressed_len(contents.len());
        scratch.resize(max_len.max(scratch.len()), 0);
        let (headroom, compressed) = scratch.split_at_mut(MAX_HEADER_BYTES);
        let len = compressor.compress(contents, search, compressed)?;
        let mut out = ThriftWriter::after(Vec::with_capacity(MAX_HEADER_BYTES));
        out.struct_value(|out| header.write(out, contents.len(), &compressed[..len]));
        let start = MAX_HEADER_BYTES - out.bytes.len();
        headroom[start..].copy_from_slice(&out.bytes);
        Ok(Self {
            bytes: Blocks::copy_of(&scratch[start..MAX_HEADER_BYTES + len]),
            uncompressed_size: out.bytes.len() + contents.len(),
        })
    }
}

impl PageHeader {
    /// The fields of `PageHeader` in `parquet.thrift`. The checksum is of the page as it is stored.
    fn write(&self, out: &mut ThriftWriter, uncompressed_size: usize, compressed: &[u8]) {
        out.i32_field(1, self.page_type as i32);
        out.i32_field(2, uncompressed_size as i32);
        out.i32_field(3, compressed.len() as i32);
        out.i32_field(4, crc32fast::hash(compressed) as i32);
        let is_data_page = self.page_type == PageType::DATA_PAGE;
        // `DataPageHeader` and `DictionaryPageHeader` start with the same two fields.
        out.struct_field(if is_data_page { 5 } else { 7 }, |out| {
            out.i32_field(1, self.value_count as i32);
            out.i32_field(2, self.encoding as i32);
            if is_data_page {
                // The encodings of the definition levels and of the repetition levels.
                out.i32_field(3, Encoding::RLE as i32);
                out.i32_field(4, Encoding::RLE as i32);
            }
        });
    }
}
