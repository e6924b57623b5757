//! Checks that a Parquet file's pages are intact, and that its footer and page indexes tell the
//! truth about them, for `fastetl show --verify`.
//!
//! The pages are decoded by the `parquet` crate, which shares no code with our encoder. Each column
//! chunk is read twice: `pages` checks the checksums and the offset index, and `values` checks the
//! statistics and the column index.

mod order;
mod pages;
mod values;

use std::fmt::Display;
use std::ops::AddAssign;

use parquet::file::metadata::{
    ColumnChunkMetaData, PageIndexPolicy, ParquetMetaData, ParquetMetaDataReader,
};
use parquet::file::page_index::column_index::ColumnIndexMetaData;
use parquet::file::page_index::offset_index::OffsetIndexMetaData;
use serde::Serialize;

#[cfg(any(test, fuzzing))]
pub use self::pages::stated_checksum;
use super::cached_file::CachedFile;
use crate::error::{Error, Result};
use crate::store::FileEntry;
use crate::store::parquet::corrupt_file_error;

/// What was checked. The fields' names are keys of the JSON output.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Verification {
    pub pages: u64,
    /// How many of the pages have a checksum.
    pub checksums: u64,
    /// The column chunks whose bounds leave out a NaN. The format allows that, but Spark's filters
    /// then miss its row.
    #[serde(skip)]
    pub chunks_with_hidden_nans: u64,
}

impl AddAssign for Verification {
    fn add_assign(&mut self, other: Self) {
        self.pages += other.pages;
        self.checksums += other.checksums;
        self.chunks_with_hidden_nans += other.chunks_with_hidden_nans;
    }
}

/// A column chunk, with all that its file says about it.
struct StatedChunk<'a> {
    file: &'a CachedFile,
    metadata: &'a ColumnChunkMetaData,
    rows: usize,
    column_index: Option<&'a ColumnIndexMetaData>,
    offset_index: Option<&'a OffsetIndexMetaData>,
}

/// Fails at the first fault in `file`, with its place.
pub fn verify_file(file: &FileEntry) -> Result<Verification> {
    let reader = CachedFile::new(file.clone());
    let footer = ParquetMetaDataReader::new()
        .with_page_index_policy(PageIndexPolicy::Optional)
        .parse_and_finish(&reader)
        .map_err(|cause| corrupt_file_error(file, cause))?;
    check_row_count(&footer).map_err(|error| error.in_source(&file.location))?;

    let page_index = footer.page_index();
    let mut verification = Verification::default();
    for (group, row_group) in footer.row_groups().iter().enumerate() {
        for (column, metadata) in row_group.columns().iter().enumerate() {
            let chunk = StatedChunk {
                file: &reader,
                metadata,
                rows: row_group.num_rows() as usize,
                column_index: page_index.and_then(|pages| pages.column_index(group, column)),
                offset_index: page_index.and_then(|pages| pages.offset_index(group, column)),
            };
            let locate = |error: Error| {
                let place = format!("{}, row group {}", file.location, group + 1);
                let name = metadata.column_path().string();
                error.in_column(&name).in_source(place)
            };
            verification += verify_chunk(&chunk).map_err(locate)?;
        }
    }
    tracing::debug!(file = %file.location, pages = verification.pages, "verified");
    Ok(verification)
}

fn check_row_count(footer: &ParquetMetaData) -> Result<()> {
    let counts = footer.row_groups().iter().map(|group| group.num_rows());
    let in_row_groups: i128 = counts.map(i128::from).sum();
    let stated = footer.file_metadata().num_rows().into();
    check_count("rows in the footer", stated, in_row_groups)
}

fn verify_chunk(chunk: &StatedChunk<'_>) -> Result<Verification> {
    let pages = pages::check(chunk)?;
    let has_hidden_nan = values::check(chunk)?;
    Ok(Verification {
        chunks_with_hidden_nans: has_hidden_nan.into(),
        ..pages
    })
}

/// Fails unless the file states the number of `what` that was found.
fn check_count<T: Display + PartialEq>(what: impl Display, stated: T, found: T) -> Result<()> {
    if stated == found {
        return Ok(());
    }
    Err(fault(format_args!(
        "the number of {what} is stated as {stated}, but is {found}"
    )))
}

/// The error for a file that is not what it says.
fn fault(message: impl Display) -> Error {
    Error::data(message.to_string())
        .with_help("restore the file from a copy, or write it again from its source")
}
