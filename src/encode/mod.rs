//! Encodes typed columns as Parquet. No I/O: a file goes to whatever `Write` the caller gives.
//!
//! Every byte is written here. The `parquet` crate only lends the types that describe a schema and
//! a column chunk. Only PLAIN and RLE_DICTIONARY in version 1 data pages are written, since every
//! reader knows those.
//!
//! | File | Job |
//! |---|---|
//! | `row_group` | Takes batches, and hands each column to its encoder |
//! | `shredder` | Takes a nested column apart into leaf columns, with their levels |
//! | `storage` | Converts values to the form in which another program's table stores them |
//! | `column` | Chooses a column's encoding, and decides where its pages end |
//! | `narrow_integers` | Holds integers of a narrow range back, until their whole dictionary is known |
//! | `open_page` | Gathers the levels and values of one data page |
//! | `dictionary`, `plain`, `rle` | The encodings |
//! | `statistics` | The minimum, maximum and null count of a page or a column chunk |
//! | `compress`, `codec` | Compress a page |
//! | `page`, `blocks` | Hold a finished page, with its header and checksum |
//! | `column_chunk`, `schema` | Describe the pages and the columns for the footer |
//! | `metadata`, `thrift` | Serialize those descriptions |
//! | `file`, `file_sink`, `footer`, `encoded_chunk` | Join row groups, or single column chunks, into a file |

mod blocks;
mod codec;
mod column;
mod column_chunk;
mod compress;
mod dictionary;
mod encoded_chunk;
mod file;
mod file_sink;
mod footer;
mod metadata;
mod narrow_integers;
mod open_page;
mod page;
mod plain;
mod rle;
mod row_group;
mod schema;
mod shredder;
mod statistics;
mod storage;
#[cfg(test)]
mod tests;
mod thrift;

use std::io;

use parquet::errors::ParquetError;

pub use self::codec::Codec;
#[cfg(any(test, fuzzing))]
pub use self::compress::{Compressor, MatchSearch, MatchStrategy, OwnSearch};
pub use self::encoded_chunk::EncodedChunk;
pub use self::file::FileWriter;
pub use self::row_group::{EncodedRowGroup, RowGroupEncoder};
pub use self::schema::FileSchema;
#[cfg(any(test, fuzzing))]
pub use self::thrift::ThriftWriter;
use crate::error::{Error, ErrorKind};

/// Converts an error of the `parquet` crate. An I/O error is unwrapped.
fn parquet_error(cause: ParquetError) -> Error {
    match cause {
        ParquetError::External(cause) if cause.is::<io::Error>() => {
            let cause = cause.downcast().expect("its type was just checked");
            write_error(*cause)
        }
        cause => Error::new(ErrorKind::Io, format!("cannot write Parquet: {cause}")),
    }
}

fn write_error(cause: io::Error) -> Error {
    Error::io("write", cause)
}
