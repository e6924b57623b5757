//! A column's finished pages in one row group, and their description for the footer: the column
//! chunk's metadata, its statistics and its page indexes.

use parquet::basic::{BoundaryOrder, Encoding, Type as ParquetType};
use parquet::errors::Result;
use parquet::file::metadata::{ColumnChunkMetaData, ColumnIndexBuilder, OffsetIndexBuilder};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::page_index::offset_index::OffsetIndexMetaData;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::blocks::Blocks;
use super::codec::Codec;
use super::footer::ChunkMetadata;
use super::page::Page;
use super::statistics::Statistics;
use crate::column::PhysicalType;

/// A finished data page.
pub struct DataPage {
    pub stored: Page,
    pub rows: usize,
    /// Its values and nulls. In a list, a row may have many.
    pub entries: usize,
    pub encoding: Encoding,
    pub statistics: Statistics,
}

/// The finished pages of one column in one row group.
#[derive(Default)]
pub struct ColumnChunk {
    pub dictionary_page: Option<Page>,
    pub data_pages: Vec<DataPage>,
}

/// A column chunk as it is appended to a file.
pub struct DescribedChunk {
    /// In the order that they take in the file.
    pub pages: Vec<Blocks<u8>>,
    /// The offsets in these three count from its first page.
    chunk: ColumnChunkMetaData,
    column_index: Option<ColumnIndexMetaData>,
    offset_index: OffsetIndexMetaData,
}

impl ColumnChunk {
    /// Whether any data page needs the dictionary.
    pub fn has_dictionary_encoded_page(&self) -> bool {
        self.data_pages
            .iter()
            .any(|page| page.encoding == Encoding::RLE_DICTIONARY)
    }

    /// Builds what the footer and the page indexes say about these pages. The column index of a
    /// single page only repeats the chunk's statistics, and is left out if the table `is_wide`.
    pub fn describe(
        self,
        column: ColumnDescPtr,
        physical_type: PhysicalType,
        codec: Codec,
        is_wide: bool,
    ) -> Result<DescribedChunk> {
        let column_index = match self.data_pages[..] {
            [_] if is_wide => None,
            _ => self.column_index(&column, physical_type)?,
        };
        Ok(DescribedChunk {
            column_index,
            offset_index: self.offset_index(),
            chunk: self.metadata(column, physical_type, codec)?,
            pages: self.into_pages().map(|page| page.bytes).collect(),
        })
    }

    /// All pages in the file's order, in which the dictionary comes first.
    fn pages(&self) -> impl Iterator<Item = &Page> {
        let data_pages = self.data_pages.iter().map(|page| &page.stored);
        self.dictionary_page.iter().chain(data_pages)
    }

    fn into_pages(self) -> impl Iterator<Item = Page> {
        let data_pages = self.data_pages.into_iter().map(|page| page.stored);
        self.dictionary_page.into_iter().chain(data_pages)
    }

    fn first_data_page_offset(&self) -> usize {
        let dictionary_page = self.dictionary_page.as_ref();
        dictionary_page.map_or(0, |page| page.bytes.len())
    }

    fn metadata(
        &self,
        column: ColumnDescPtr,
        physical_type: PhysicalType,
        codec: Codec,
    ) -> Result<ColumnChunkMetaData> {
        let mut builder = ColumnChunkMetaData::builder(column.clone());
        let mut encodings = vec![Encoding::RLE];
        if self.dictionary_page.is_some() {
            builder = builder
                .set_dictionary_page_offset(Some(0))
                .set_data_page_offset(self.first_data_page_offset() as i64);
            encodings.push(Encoding::PLAIN);
        }
        let mut entries = 0;
        let mut statistics = Statistics::default();
        for page in &self.data_pages {
            entries += page.entries;
            statistics.merge(&page.statistics);
            encodings.push(page.encoding);
        }
        let compressed_size: usize = self.pages().map(|page| page.bytes.len()).sum();
        let uncompressed_size: usize = self.pages().map(|page| page.uncompressed_size).sum();
        builder
            .set_compression(codec.to_parquet())
            .set_encodings(encodings)
            .set_num_values(entries as i64)
            .set_total_compressed_size(compressed_size as i64)
            .set_total_uncompressed_size(uncompressed_size as i64)
            .set_statistics(statistics.to_parquet(&column, physical_type))
            .build()
    }

    fn offset_index(&self) -> OffsetIndexMetaData {
        let mut builder = OffsetIndexBuilder::new();
        let mut offset = self.first_data_page_offset();
        for page in &self.data_pages {
            let size = page.stored.bytes.len();
            builder.append_row_count(page.rows as i64);
            builder.append_offset_and_size(offset as i64, size as i32);
            offset += size;
        }
        builder.build()
    }

    /// `None` if a page has values but no minimum and maximum, which a column index cannot express.
    /// That happens when it has a NaN, for one.
    fn column_index(
        &self,
        column: &ColumnDescriptor,
        physical_type: PhysicalType,
    ) -> Result<Option<ColumnIndexMetaData>> {
        // INT96 has no order.
        if column.physical_type() == ParquetType::INT96 {
            return Ok(None);
        }
        let mut builder = ColumnIndexBuilder::new(column.physical_type());
        builder.set_boundary_order(BoundaryOrder::UNORDERED);
        for page in &self.data_pages {
            let null_count = page.statistics.null_count;
            let is_all_null = null_count == page.entries as u64;
            let statistics = page.statistics.to_parquet(column, physical_type);
            let (min, max) = match statistics.min_bytes_opt().zip(statistics.max_bytes_opt()) {
                Some((min, max)) => (min.to_vec(), max.to_vec()),
                None if is_all_null => (Vec::new(), Vec::new()),
                None => return Ok(None),
            };
            let nan_count = page.statistics.nan_count(physical_type);
            let nan_count = nan_count.map(|count| count as i64);
            builder.append(is_all_null, min, max, null_count as i64, nan_count);
        }
        builder.build().map(Some)
    }
}

impl DescribedChunk {
    /// The bytes of its pages, in pieces.
    pub fn bytes(&self) -> impl Iterator<Item = &[u8]> {
        self.pages.iter().flat_map(Blocks::iter)
    }

    /// What the footer takes from it.
    pub fn metadata(&self) -> ChunkMetadata<'_> {
        ChunkMetadata {
            chunk: &self.chunk,
            column_index: self.column_index.as_ref(),
            offset_index: Some(&self.offset_index),
        }
    }

    /// An upper bound on what it adds to a file's footer and page indexes.
    pub fn max_footer_bytes(&self) -> usize {
        // Each of these is generous for its part of the Thrift encoding.
        const CHUNK_METADATA_BYTES: usize = 100;
        const BYTE_ARRAY_MIN_MAX_BYTES: usize = 140;
        const NUMBER_MIN_MAX_BYTES: usize = 36;
        const PAGE_INDEX_ENTRY_BYTES: usize = 32;
        const NAME_LENGTH_BYTES: usize = 3;

        let metadata = &self.chunk;
        let min_max_bytes = match metadata.column_type() {
            ParquetType::BYTE_ARRAY => BYTE_ARRAY_MIN_MAX_BYTES,
            _ => NUMBER_MIN_MAX_BYTES,
        };
        let page_count = self.offset_index.page_locations().len();
        let index_bytes = page_count * (min_max_bytes + PAGE_INDEX_ENTRY_BYTES);
        let path = metadata.column_path().parts().iter();
        let path_bytes: usize = path.map(|name| name.len() + NAME_LENGTH_BYTES).sum();
        CHUNK_METADATA_BYTES + path_bytes + min_max_bytes + index_bytes
    }
}
