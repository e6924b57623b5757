//! A column's finished pages, joined into a column chunk with its metadata and page indexes.

use bytes::Bytes;
use parquet::basic::{BoundaryOrder, Encoding};
use parquet::column::page::{self, CompressedPage, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::{ColumnChunkMetaData, ColumnIndexBuilder, OffsetIndexBuilder};
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::bounds::Bounds;
use super::codec::Codec;
use crate::column::Repr;

/// More than a page's header can take.
const HEADER: usize = 40;

pub struct Page {
    /// Compressed.
    pub bytes: Bytes,
    pub uncompressed: usize,
    /// Its rows, or a dictionary's entries.
    pub count: usize,
}

#[derive(Default)]
pub struct Chunk {
    pub dictionary: Option<Page>,
    pages: Vec<(Page, Encoding, Bounds)>,
    pub bytes: usize,
}

impl Chunk {
    pub fn push(&mut self, page: Page, encoding: Encoding, bounds: Bounds) {
        self.bytes += page.bytes.len();
        self.pages.push((page, encoding, bounds));
    }

    pub fn refers_to_dictionary(&self) -> bool {
        self.pages.iter().any(|(_, encoding, _)| *encoding == Encoding::RLE_DICTIONARY)
    }

    /// The chunk's bytes, and its description with offsets counted from them.
    pub fn assemble(
        self,
        column: ColumnDescPtr,
        repr: Repr,
        codec: Codec,
    ) -> Result<(Bytes, ColumnCloseResult)> {
        let dictionary_bytes = self.dictionary.as_ref().map_or(0, |page| page.bytes.len());
        let mut sink = TrackedWrite::new(Vec::with_capacity(
            self.bytes + dictionary_bytes + HEADER * (self.pages.len() + 1),
        ));
        let mut writer = SerializedPageWriter::new(&mut sink);
        let mut metadata = ColumnChunkMetaData::builder(column.clone()).set_compression(codec.in_parquet());
        let mut encodings = vec![Encoding::RLE];
        let (mut uncompressed, mut rows, mut bounds) = (0, 0, Bounds::default());
        if let Some(Page { bytes: buf, uncompressed: len, count }) = self.dictionary {
            let page = page::Page::DictionaryPage {
                buf,
                num_values: count as u32,
                encoding: Encoding::PLAIN,
                is_sorted: false,
            };
            let written = writer.write_page(CompressedPage::new(page, len))?;
            uncompressed += written.uncompressed_size;
            metadata = metadata
                .set_dictionary_page_offset(Some(0))
                .set_data_page_offset(written.bytes_written as i64);
            encodings.push(Encoding::PLAIN);
        }
        let (mut offsets, mut index) =
            (OffsetIndexBuilder::new(), ColumnIndexBuilder::new(column.physical_type()));
        index.set_boundary_order(BoundaryOrder::UNORDERED);
        for (page, encoding, page_bounds) in self.pages {
            let data = page::Page::DataPage {
                buf: page.bytes,
                num_values: page.count as u32,
                encoding,
                def_level_encoding: Encoding::RLE,
                rep_level_encoding: Encoding::RLE,
                statistics: None,
            };
            let written = writer.write_page(CompressedPage::new(data, page.uncompressed))?;
            offsets.append_row_count(page.count as i64);
            offsets.append_offset_and_size(written.offset as i64, written.compressed_size as i32);
            add_to_index(&mut index, &page_bounds, page.count, repr);
            (uncompressed, rows) = (uncompressed + written.uncompressed_size, rows + page.count);
            bounds.merge(&page_bounds);
            encodings.push(encoding);
        }
        let bytes = Bytes::from(sink.into_inner()?);
        let metadata = metadata
            .set_encodings(encodings)
            .set_num_values(rows as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(uncompressed as i64)
            .set_statistics(bounds.statistics(repr));
        let description = ColumnCloseResult {
            bytes_written: bytes.len() as u64,
            rows_written: rows as u64,
            metadata: metadata.build()?,
            bloom_filter: None,
            column_index: index.valid().then(|| index.build()).transpose()?,
            offset_index: Some(offsets.build()),
        };
        Ok((bytes, description))
    }
}

fn add_to_index(index: &mut ColumnIndexBuilder, bounds: &Bounds, rows: usize, repr: Repr) {
    let statistics = bounds.statistics(repr);
    let all_null = bounds.nulls == rows as u64;
    let (low, high) = match statistics.min_bytes_opt().zip(statistics.max_bytes_opt()) {
        Some((low, high)) => (low.to_vec(), high.to_vec()),
        None if all_null => Default::default(),
        // A page of NaNs has values but no bounds, which an index cannot say.
        None => return index.to_invalid(),
    };
    index.append(all_null, low, high, bounds.nulls as i64, bounds.nan_count(repr).map(|nans| nans as i64));
}
