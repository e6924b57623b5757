//! Writes a column chunk again without some of its rows, and without interpreting its values.
//!
//! This is slower than our own encoder, but it serves what that cannot take as it is: the
//! nanoseconds of an INT96, and the leaves of a nested column.

use std::sync::Arc;

use arrow_buffer::BooleanBuffer;
use parquet::basic::Type as ParquetType;
use parquet::column::reader::ColumnReaderImpl;
use parquet::column::writer::ColumnWriterImpl;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type,
    Int64Type, Int96Type,
};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::parquet_file::Fetched;
use crate::encode::{Codec, EncodedChunk};

const BATCH_ROWS: usize = 1024;

/// A chunk, and what is to become of it.
pub struct ChunkFilter<'a> {
    pub bytes: Arc<Fetched>,
    pub source: &'a ColumnChunkMetaData,
    /// How many rows the source has.
    pub rows: usize,
    /// The rows to keep. `None` for all.
    pub kept: Option<&'a BooleanBuffer>,
    /// The source's column, except that its top level may be optional where that is required.
    pub column: ColumnDescPtr,
    pub codec: Codec,
}

/// Some rows of a leaf, as Parquet has them.
#[derive(Default)]
struct Entries<V> {
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    values: Vec<V>,
}

impl ChunkFilter<'_> {
    /// The chunk with the kept rows.
    pub fn run(&self) -> Result<EncodedChunk> {
        match self.column.physical_type() {
            ParquetType::BOOLEAN => self.filter::<BoolType>(),
            ParquetType::INT32 => self.filter::<Int32Type>(),
            ParquetType::INT64 => self.filter::<Int64Type>(),
            ParquetType::INT96 => self.filter::<Int96Type>(),
            ParquetType::FLOAT => self.filter::<FloatType>(),
            ParquetType::DOUBLE => self.filter::<DoubleType>(),
            ParquetType::BYTE_ARRAY => self.filter::<ByteArrayType>(),
            ParquetType::FIXED_LEN_BYTE_ARRAY => self.filter::<FixedLenByteArrayType>(),
        }
    }

    fn filter<T: DataType>(&self) -> Result<EncodedChunk> {
        let pages = SerializedPageReader::new(self.bytes.clone(), self.source, self.rows, None)?;
        let mut reader =
            ColumnReaderImpl::<T>::new(self.source.column_descr_ptr(), Box::new(pages));
        // The crate orders floats and INT96 otherwise than our footers say.
        let properties = WriterProperties::builder()
            .set_compression(self.codec.to_parquet())
            .set_statistics_enabled(EnabledStatistics::None);
        let properties = Arc::new(properties.build());
        let mut sink = TrackedWrite::new(Vec::new());
        let pages = Box::new(SerializedPageWriter::new(&mut sink));
        let mut writer = ColumnWriterImpl::<T>::new(self.column.clone(), properties, pages);

        let mut first_row = 0;
        while first_row < self.rows {
            let mut read = Entries::default();
            let (rows, _, entries) = reader.read_records(
                BATCH_ROWS.min(self.rows - first_row),
                Some(&mut read.definitions),
                Some(&mut read.repetitions),
                &mut read.values,
            )?;
            if rows == 0 {
                return Err(ParquetError::EOF("a column has too few rows".into()));
            }
            // A column has no levels where they could only be zero.
            read.definitions.resize(entries, 0);
            read.repetitions.resize(entries, 0);
            let kept = self.keep_rows(read, first_row);
            writer.write_batch(
                &kept.values,
                Some(&kept.definitions),
                Some(&kept.repetitions),
            )?;
            first_row += rows;
        }
        let closed = writer.close()?;
        Ok(EncodedChunk {
            pages: sink.into_inner()?.into(),
            metadata: closed.metadata,
            column_index: None,
            offset_index: closed.offset_index,
        })
    }

    fn keep_rows<V: Default>(&self, read: Entries<V>, first_row: usize) -> Entries<V> {
        let max_definition = self.source.column_descr().max_def_level();
        let added_levels = self.column.max_def_level() - max_definition;
        let mut kept = Entries::default();
        let mut values = read.values.into_iter();
        let mut next_row = first_row;
        let mut is_kept = false;
        for (definition, repetition) in read.definitions.into_iter().zip(read.repetitions) {
            if repetition == 0 {
                is_kept = next_row < self.rows && self.kept.is_none_or(|it| it.value(next_row));
                next_row += 1;
            }
            let value = (definition == max_definition).then(|| values.next());
            if is_kept {
                kept.definitions.push(definition + added_levels);
                kept.repetitions.push(repetition);
                kept.values.extend(value.flatten());
            }
        }
        kept
    }
}
