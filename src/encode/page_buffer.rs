//! The buffer that holds a row group's pages, with their headers, in the order they were closed.
//!
//! It is a row group's only large allocation, and returns to a [`BufferPool`] once the row group is
//! written. So memory use stays level, and no memory has to be faulted in twice.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use parquet::basic::{Encoding, PageType};

use super::thrift::ThriftWriter;
use crate::runtime::{DEFAULT_CHUNK_SIZE, KB, lock};

/// Up to this size, a buffer grows by doubling as any vector does.
const MAX_DOUBLING_BYTES: usize = 256 * KB;

/// The buffers that no row group is using. Clones share them.
#[derive(Clone, Default)]
pub struct BufferPool(Arc<Mutex<Vec<Vec<u8>>>>);

/// The serialized pages of one row group. The pages of different columns are interleaved.
#[derive(Default)]
pub struct PageBuffer {
    bytes: Vec<u8>,
    pool: BufferPool,
}

/// What a page's header says, besides its compressed size and its checksum.
pub struct PageHeader {
    /// A version 1 data page, or a dictionary page.
    pub page_type: PageType,
    /// With the nulls.
    pub value_count: usize,
    pub encoding: Encoding,
    pub uncompressed_size: usize,
}

/// Where a page lies in its [`PageBuffer`], and its size before compression. Both include its
/// header.
pub struct BufferedPage {
    pub range: Range<usize>,
    pub uncompressed_size: usize,
}

impl PageBuffer {
    /// An empty buffer, which takes its memory from `pool` when it gets its first page.
    pub fn new(pool: &BufferPool) -> Self {
        Self {
            bytes: Vec::new(),
            pool: pool.clone(),
        }
    }

    /// The size of all pages in bytes.
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// Returns the pages, and leaves an empty buffer on the same pool.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(&self.pool))
    }

    /// Appends a header, and then the `compressed` page.
    pub fn push(&mut self, header: &PageHeader, compressed: &[u8]) -> BufferedPage {
        if self.bytes.capacity() == 0 {
            self.bytes = lock(&self.pool.0).pop().unwrap_or_default();
        }
        // Doubling further would leave a trail of freed buffers behind. The part of a large
        // reservation that is not used is never touched, so it costs no memory.
        let start = self.bytes.len();
        if start + compressed.len() > MAX_DOUBLING_BYTES.max(self.bytes.capacity()) {
            self.bytes.reserve(DEFAULT_CHUNK_SIZE);
        }
        let mut out = ThriftWriter::after(std::mem::take(&mut self.bytes));
        out.struct_value(|out| header.write(out, compressed));
        self.bytes = out.bytes;
        let header_size = self.bytes.len() - start;
        self.bytes.extend_from_slice(compressed);
        BufferedPage {
            range: start..self.bytes.len(),
            uncompressed_size: header_size + header.uncompressed_size,
        }
    }

    /// The page at a [`BufferedPage`]'s range.
    pub fn get(&self, range: Range<usize>) -> &[u8] {
        &self.bytes[range]
    }
}

impl PageHeader {
    /// The fields of `PageHeader` in `parquet.thrift`. The checksum is of the page as it is stored.
    fn write(&self, out: &mut ThriftWriter, compressed: &[u8]) {
        out.i32_field(1, self.page_type as i32);
        out.i32_field(2, self.uncompressed_size as i32);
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

impl Drop for PageBuffer {
    fn drop(&mut self) {
        if self.bytes.capacity() > 0 {
            self.bytes.clear();
            lock(&self.pool.0).push(std::mem::take(&mut self.bytes));
        }
    }
}
