//! A column's finished pages, described as a column chunk with its statistics and page indexes.

use std::ops::Range;

use parquet::basic::{BoundaryOrder, Encoding};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::{ColumnChunkMetaData, ColumnIndexBuilder, OffsetIndexBuilder};
use parquet::schema::types::ColumnDescPtr;

use super::bounds::Bounds;
use super::codec::Codec;
use super::pages::Placed;
use crate::column::Repr;

pub struct DataPage {
    pub placed: Placed,
    pub rows: usize,
    pub encoding: Encoding,
    pub bounds: Bounds,
}

#[derive(Default)]
pub struct Chunk {
    pub dictionary: Option<Placed>,
    pub pages: Vec<DataPage>,
}

impl Chunk {
    pub fn refers_to_dictionary(&self) -> bool {
        self.pages
            .iter()
            .any(|page| page.encoding == Encoding::RLE_DICTIONARY)
    }

    /// Its pages in the file's order, and its description with offsets counted from the first.
    pub fn describe(
        self,
        column: ColumnDescPtr,
        repr: Repr,
        codec: Codec,
    ) -> Result<(Vec<Range<usize>>, ColumnCloseResult)> {
        let mut metadata =
            ColumnChunkMetaData::builder(column.clone()).set_compression(codec.in_parquet());
        let (mut ranges, mut encodings) = (Vec::new(), vec![Encoding::RLE]);
        let (mut size, mut uncompressed, mut rows, mut bounds) = (0, 0, 0, Bounds::default());
        if let Some(dictionary) = self.dictionary {
            (size, uncompressed) = (dictionary.range.len(), dictionary.uncompressed);
            metadata = metadata
                .set_dictionary_page_offset(Some(0))
                .set_data_page_offset(size as i64);
            encodings.push(Encoding::PLAIN);
            ranges.push(dictionary.range);
        }
        let (mut offsets, mut index) = (
            OffsetIndexBuilder::new(),
            ColumnIndexBuilder::new(column.physical_type()),
        );
        index.set_boundary_order(BoundaryOrder::UNORDERED);
        for page in self.pages {
            offsets.append_row_count(page.rows as i64);
            offsets.append_offset_and_size(size as i64, page.placed.range.len() as i32);
            add_to_index(&mut index, &page.bounds, page.rows, repr);
            size += page.placed.range.len();
            uncompressed += page.placed.uncompressed;
            rows += page.rows;
            bounds.merge(&page.bounds);
            encodings.push(page.encoding);
            ranges.push(page.placed.range);
        }
        let metadata = metadata
            .set_encodings(encodings)
            .set_num_values(rows as i64)
            .set_total_compressed_size(size as i64)
            .set_total_uncompressed_size(uncompressed as i64)
            .set_statistics(bounds.statistics(repr));
        let description = ColumnCloseResult {
            bytes_written: size as u64,
            rows_written: rows as u64,
            metadata: metadata.build()?,
            bloom_filter: None,
            column_index: index.valid().then(|| index.build()).transpose()?,
            offset_index: Some(offsets.build()),
        };
        Ok((ranges, description))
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
    index.append(
        all_null,
        low,
        high,
        bounds.nulls as i64,
        bounds.nan_count(repr).map(|nans| nans as i64),
    );
}
