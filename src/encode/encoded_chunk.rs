//! A column chunk on its own, from which a file can build a row group that several sources share.

use bytes::Bytes;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::page_index::offset_index::OffsetIndexMetaData;

use super::EncodedRowGroup;
use super::footer::ChunkMetadata;

/// A column chunk's pages, and what a footer says of them. The offsets may count from anywhere.
pub struct EncodedChunk {
    pub pages: Bytes,
    pub metadata: ColumnChunkMetaData,
    pub column_index: Option<ColumnIndexMetaData>,
    pub offset_index: Option<OffsetIndexMetaData>,
}

impl EncodedChunk {
    /// What the footer takes from it.
    pub(super) fn footer_entry(&self) -> ChunkMetadata<'_> {
        ChunkMetadata {
            chunk: &self.metadata,
            column_index: self.column_index.as_ref(),
            offset_index: self.offset_index.as_ref(),
        }
    }
}

impl EncodedRowGroup {
    /// Takes it apart, into a chunk for each leaf.
    pub fn into_chunks(self) -> Vec<EncodedChunk> {
        let mut chunks = Vec::new();
        for described in &self.chunks {
            let pages: Vec<_> = described.bytes().collect();
            let entry = described.metadata();
            chunks.push(EncodedChunk {
                pages: pages.concat().into(),
                metadata: entry.chunk.clone(),
                column_index: entry.column_index.cloned(),
                offset_index: entry.offset_index.cloned(),
            });
        }
        chunks
    }
}
