//! Recognises a Parquet file and reads its footer, wherever the file is.
//!
//! A file ends with its footer and then a *trailer* of eight bytes: the footer's length, and `PAR1`.

use std::fmt;
use std::path::Path;

use parquet::arrow::parquet_to_arrow_schema;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::{FileEntry, Location};
use crate::column::{Field, arrow};
use crate::error::{Error, Result};
use crate::runtime::KB;

const MAGIC: &[u8] = b"PAR1";
const ENCRYPTED_MAGIC: &[u8] = b"PARE";
const TRAILER_BYTES: u64 = 8;
/// The magic at a file's start, and the trailer.
const MIN_FILE_BYTES: u64 = MAGIC.len() as u64 + TRAILER_BYTES;

/// How much of a file's end is read first. Most footers fit in this, and then cost one request.
const FOOTER_PREFETCH_BYTES: u64 = 64 * KB as u64;

/// Reads and decodes a file's footer, without its page indexes.
pub fn read_metadata(entry: &FileEntry) -> Result<ParquetMetaData> {
    let location = &entry.location;
    let Some(size) = entry.size else {
        let error = Error::data("Parquet is read from its end, and this has no known size");
        return Err(error
            .in_source(location)
            .with_help("save it to a file first"));
    };
    let tail = location.read_range(size.saturating_sub(FOOTER_PREFETCH_BYTES)..size)?;
    if tail.ends_with(ENCRYPTED_MAGIC) {
        return Err(Error::data("encrypted Parquet cannot be read").in_source(location));
    }
    let Some((before_trailer, footer_length)) = split_trailer(&tail) else {
        return Err(not_parquet_error(location));
    };
    if footer_length as u64 + MIN_FILE_BYTES > size {
        return Err(corrupt_file_error(
            entry,
            "its footer is longer than the file",
        ));
    }
    let footer = match before_trailer.len().checked_sub(footer_length) {
        Some(start) => tail.slice(start..before_trailer.len()),
        None => {
            let end = size - TRAILER_BYTES;
            location.read_range(end - footer_length as u64..end)?
        }
    };
    ParquetMetaDataReader::decode_metadata(&footer)
        .map_err(|cause| corrupt_file_error(entry, cause))
}

/// Splits a file's last bytes into those before the trailer, and the footer's length. Returns `None`
/// if they do not end as Parquet does.
pub fn split_trailer(tail: &[u8]) -> Option<(&[u8], usize)> {
    let (before_trailer, length) = tail.strip_suffix(MAGIC)?.split_last_chunk()?;
    Some((before_trailer, u32::from_le_bytes(*length) as usize))
}

/// A file's columns, with their labels and the types that fastetl has for them.
pub fn fields(entry: &FileEntry, footer: &ParquetMetaData) -> Result<Vec<Field>> {
    let schema = parquet_to_arrow_schema(footer.file_metadata().schema_descr(), None);
    let mut fields = arrow::fields(&schema.map_err(|cause| corrupt_file_error(entry, cause))?)?;
    let mut labels = arrow::decode_labels(footer.file_metadata());
    for field in &mut fields {
        field.label = labels.remove(&field.name);
    }
    Ok(fields)
}

/// Whether a file's name says that it is Parquet. Hive's names do not; see [`has_magic`].
pub fn has_extension(path: &Path) -> bool {
    const EXTENSIONS: [&str; 3] = ["parquet", "parq", "pq"];
    let extension = path.extension().unwrap_or_default();
    EXTENSIONS
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

/// Whether a file ends as Parquet does.
pub fn has_magic(entry: &FileEntry) -> Result<bool> {
    let Some(size @ MIN_FILE_BYTES..) = entry.size else {
        return Ok(false);
    };
    let last_bytes = entry.location.read_range(size - MAGIC.len() as u64..size)?;
    Ok(last_bytes == MAGIC)
}

/// The error for a file that does not end as Parquet does.
pub fn not_parquet_error(location: &Location) -> Error {
    let error = Error::data("not a Parquet file, or one that was cut short").in_source(location);
    if has_extension(location.path()) {
        error
    } else {
        error.with_help("if it is text, look at it with fastetl sniff, or convert it first")
    }
}

/// The error for a Parquet file that cannot be decoded.
pub fn corrupt_file_error(entry: &FileEntry, cause: impl fmt::Display) -> Error {
    Error::data(format!("cannot read this Parquet file: {cause}")).in_source(&entry.location)
}
