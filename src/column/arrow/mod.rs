//! Converts batches to and from Arrow's record batches, for SQL and for the library's readers.
//!
//! The two differ in how they hold nulls: an Arrow array has a slot for every row, while our
//! columns hold only the values that are present.

mod export;
mod import;
mod labels;
mod nested;
mod types;

use arrow_schema::ArrowError;

pub use self::export::RecordBatchCollector;
pub use self::import::from_array;
pub use self::labels::{decode_labels, encode_labels, labelled_field, with_label};
pub use self::nested::element_range;
pub use self::types::{arrow_type, fields, schema, type_holding};
use crate::error::Error;

fn arrow_error(cause: ArrowError) -> Error {
    Error::data(cause.to_string())
}
