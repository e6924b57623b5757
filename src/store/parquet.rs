//! Reads a Parquet file's footer, wherever the file is.

use std::fmt;
use std::path::Path;

use parquet::arrow::parquet_to_arrow_schema;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use super::{Entry, Location};
use crate::column::{Field, arrow};
use crate::error::{Error, Result};
use crate::runtime::KB;

const MAGIC: &[u8] = b"PAR1";

/// Most footers fit in this, and then cost one request.
const LIKELY_FOOTER: u64 = 64 * KB as u64;

pub fn read_metadata(entry: &Entry) -> Result<ParquetMetaData> {
    let location = &entry.location;
    let refusal = |why: &str| Error::data(why).in_source(location);
    let size = entry.size.ok_or_else(|| {
        refusal("Parquet is read from its end, and this has no known size")
            .with_help("save it to a file first")
    })?;
    let tail = location.read_range(size.saturating_sub(LIKELY_FOOTER)..size)?;
    let (before, length) = match tail.split_last_chunk::<8>() {
        Some((before, &[a, b, c, d, ref magic @ ..])) if magic == MAGIC => {
            (before, u64::from(u32::from_le_bytes([a, b, c, d])))
        }
        _ if tail.ends_with(b"PARE") => return Err(refusal("encrypted Parquet cannot be read")),
        _ => return Err(not_parquet(location)),
    };
    if length + 12 > size {
        return Err(damaged(entry, "its footer is longer than the file"));
    }
    let decoded = match before.len().checked_sub(length as usize) {
        Some(start) => ParquetMetaDataReader::decode_metadata(&before[start..]),
        None => ParquetMetaDataReader::decode_metadata(
            &location.read_range(size - 8 - length..size - 8)?,
        ),
    };
    decoded.map_err(|cause| damaged(entry, cause))
}

pub fn not_parquet(name: &Location) -> Error {
    let error = Error::data("not a Parquet file, or one that was cut short").in_source(name);
    match has_extension(name.path()) {
        true => error,
        false => {
            error.with_help("if it is text, look at it with fastetl sniff, or convert it first")
        }
    }
}

/// A file's columns, with the types that fastetl has for them.
pub fn fields(entry: &Entry, footer: &ParquetMetaData) -> Result<Vec<Field>> {
    let schema = parquet_to_arrow_schema(footer.file_metadata().schema_descr(), None);
    arrow::fields(&schema.map_err(|cause| damaged(entry, cause))?)
}

pub fn damaged(entry: &Entry, cause: impl fmt::Display) -> Error {
    Error::data(format!("cannot read this Parquet file: {cause}")).in_source(&entry.location)
}

/// Whether a file's name says that it is Parquet. Hive's names do not; see [`has_magic`].
pub fn has_extension(path: &Path) -> bool {
    path.extension().is_some_and(|it| {
        ["parquet", "parq", "pq"]
            .iter()
            .any(|known| it.eq_ignore_ascii_case(known))
    })
}

/// Whether a file ends as Parquet does.
pub fn has_magic(entry: &Entry) -> Result<bool> {
    match entry.size {
        Some(size @ 12..) => Ok(entry.location.read_range(size - 4..size)? == MAGIC),
        _ => Ok(false),
    }
}
