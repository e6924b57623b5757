//! Turns text into typed values, and infers the types. No I/O.
//!
//! Three types describe a column. [`ColumnOptions`] is what the user declared, [`InferenceState`]
//! is what its values have shown so far, and [`ColumnParser`] is the type and format that follow
//! from the two. After `1` and `2` the parser reads int64, and after a `2.5` it reads float64.
//!
//! A [`ColumnBuilder`] parses a column one block at a time. It updates the inference state as it
//! goes, and replaces its parser when a value needs another type or format.
//!
//! | File | Job |
//! |---|---|
//! | `number`, `rounding` | Read any number exactly, and round it to a float |
//! | `amount` | Reads a number with a currency sign, parentheses or a trailing minus |
//! | `datetime`, `cursor`, `pattern` | Read dates and times, with or without a pattern |
//! | `storage` | Decodes COBOL's packed, zoned and binary numbers |
//! | `parser`, `error` | The *exact parser* of one type and format, which defines what is right |
//! | `fast` | Branch-free parsers for common values, which leave the rest to the exact one |
//! | `options`, `inference` | Decide which parser a column has |
//! | `prepare`, `padding` | Decode and trim the text, and find its nulls |
//! | `builder` | Runs all that on a block |

pub mod amount;
mod builder;
mod cursor;
pub mod datetime;
mod error;
pub mod fast;
mod inference;
pub mod number;
mod options;
mod padding;
pub mod parser;
pub mod pattern;
mod prepare;
pub mod rounding;
pub mod storage;

pub use self::builder::{BadCell, ColumnBlock, ColumnBuilder};
pub use self::error::ParseError;
pub use self::inference::{Ambiguity, InferenceState, Widening};
pub use self::options::{ColumnOptions, DecimalMarks, constant_type};
pub use self::parser::{ColumnParser, ValueFormat};
pub use self::storage::{StorageDecoder, StoredValue};
