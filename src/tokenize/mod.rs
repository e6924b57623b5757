//! Finds rows and fields in a block of text. No I/O, and no copy of a field that has no escape.

mod dialect;
pub mod exact;

pub use self::dialect::{Delimiter, Dialect};
