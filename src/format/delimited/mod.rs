//! Delimited text, such as CSV: its detection, its tokenizer, and the search for a row's start.

mod boundary;
pub mod detect;
mod dialect;
mod index;
mod options;
mod scalar;
pub(super) mod tokenizer;

pub use self::dialect::{Delimiter, Dialect};
pub use self::options::{NO_DELIMITER, delimiter_name};
pub use self::tokenizer::Delimited;
