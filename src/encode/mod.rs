//! Encodes typed columns as Parquet. No I/O: a file goes to whatever `Write` the caller gives.
//!
//! Pages and statistics are made here, while page headers, page indexes and the footer are
//! serialized by the `parquet` crate. Only PLAIN and RLE_DICTIONARY in version 1 data pages are
//! written, since every reader knows those.
//!
//! | File | Job |
//! |---|---|
//! | `row_group` | Takes batches, and hands each column to its encoder |
//! | `column` | Chooses a column's encoding, and decides where its pages end |
//! | `open_page` | Gathers the levels and values of one data page |
//! | `dictionary`, `plain`, `rle` | The encodings |
//! | `statistics` | The minimum, maximum and null count of a page or a column chunk |
//! | `compress`, `codec` | Compress a page |
//! | `page_buffer` | Holds a row group's finished pages |
//! | `column_chunk`, `schema` | Describe the pages and the columns for the footer |
//! | `file` | Joins row groups into a file |

mod codec;
mod column;
mod column_chunk;
mod compress;
mod dictionary;
mod file;
mod open_page;
mod page_buffer;
mod plain;
mod rle;
mod row_group;
mod schema;
mod statistics;
#[cfg(test)]
mod tests;

use std::io;

use parquet::errors::ParquetError;

pub use self::codec::Codec;
#[cfg(any(test, fuzzing))]
pub use self::compress::{Compressor, MatchStrategy};
pub use self::file::FileWriter;
pub use self::page_buffer::BufferPool;
pub use self::row_group::{EncodedRowGroup, RowGroupEncoder};
pub use self::schema::FileSchema;
use crate::error::{Error, ErrorKind};

/// Converts an error of the `parquet` crate. One that came from the sink is unwrapped.
fn parquet_error(cause: ParquetError) -> Error {
    match cause {
        ParquetError::External(cause) if cause.is::<io::Error>() => {
            let cause = cause.downcast().expect("its type was just checked");
            Error::io("write", *cause)
        }
        cause => Error::new(ErrorKind::Io, format!("cannot write Parquet: {cause}")),
    }
}
