//! Typed columns to Parquet. Pages and statistics are made here; page headers, indexes and the
//! footer are the `parquet` crate's.
//!
//! Only PLAIN and RLE_DICTIONARY in version 1 pages are written, since every reader knows those.

mod bounds;
mod chunk;
mod codec;
mod column;
mod compress;
mod dictionary;
mod file;
mod hybrid;
mod pages;
mod plain;
mod row_group;
mod schema;
#[cfg(test)]
mod tests;

pub use self::codec::Codec;
#[cfg(any(test, fuzzing))]
pub use self::compress::{Compressor, Search};
pub use self::file::FileWriter;
pub use self::pages::Shelf;
pub use self::row_group::{RowGroup, RowGroupEncoder};
pub use self::schema::Schema;

use crate::error::{Error, ErrorKind};

fn parquet_error(cause: parquet::errors::ParquetError) -> Error {
    match cause {
        parquet::errors::ParquetError::External(cause) if cause.is::<std::io::Error>() => {
            Error::io(
                "write",
                *cause.downcast().expect("its type was just checked"),
            )
        }
        cause => Error::new(ErrorKind::Io, format!("cannot write Parquet: {cause}")),
    }
}
