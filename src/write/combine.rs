//! Makes a table's files out of Parquet files that a cluster's tasks wrote.
//!
//! Whole files of our own can be concatenated without decoding them. Anything else is rewritten.

use parquet::file::metadata::{PageIndexPolicy, ParquetMetaData, ParquetMetaDataReader};

use super::file::OpenFile;
use super::file_slice::{FetchedRange, byte_range};
use super::{Destination, FileSlice, WriteTotals, write_batches};
use crate::encode::FileSchema;
use crate::error::Result;
use crate::store::FileEntry;
use crate::store::parquet::{corrupt_file_error, file_columns, read_metadata};

/// Decodes the rows of `slices`, whoever wrote them, and writes them as the destination's options
/// ask. There must be at least one slice.
pub fn rewrite_slices(slices: &[FileSlice], destination: &Destination) -> Result<WriteTotals> {
    let fields = first_slice(slices).fields()?;
    write_batches(
        destination,
        &fields,
        slices.iter().flat_map(FileSlice::batches),
    )
}

/// Writes one file with the row groups of all `slices`, copied as they are. There must be at least
/// one slice, and each must be a whole file that we wrote.
pub fn concatenate_files(slices: &[FileSlice], destination: &Destination) -> Result<WriteTotals> {
    let sink = destination.create_part("", 0)?;
    let first = &first_slice(slices).file;
    let schema = FileSchema::stored_as(file_columns(first, &read_metadata(first)?)?)?;
    let mut output = OpenFile::new(sink, &schema, &destination.resources)?;
    for slice in slices {
        let metadata = read_metadata_with_page_index(&slice.file)?;
        for (index, row_group) in metadata.row_groups().iter().enumerate() {
            let bytes = FetchedRange::fetch(&slice.file, byte_range(row_group))?;
            output.writer.copy_row_group(&bytes, &metadata, index)?;
        }
        output.rows += slice.row_count();
    }
    output.finish()
}

/// The first slice, whose columns all others share.
fn first_slice(slices: &[FileSlice]) -> &FileSlice {
    let first = slices.first();
    first.expect("a table has a file, if only for its schema")
}

fn read_metadata_with_page_index(file: &FileEntry) -> Result<ParquetMetaData> {
    // The page index lies between the last row group and the footer.
    let footer = read_metadata(file)?;
    let last_row_group = footer.row_groups().last();
    let data_end = last_row_group.map_or(0, |row_group| byte_range(row_group).end);
    let tail = FetchedRange::fetch(file, data_end..file.size.unwrap_or(0))?;
    ParquetMetaDataReader::new()
        .with_page_index_policy(PageIndexPolicy::Optional)
        .parse_and_finish(&tail)
        .map_err(|cause| corrupt_file_error(file, cause))
}
