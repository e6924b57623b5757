//! Delimited and fixed-width text to Parquet.

#[cfg(any(test, fuzzing))]
pub mod checks;
mod error;
mod input;
mod interrupt;
mod layout;
mod output;
mod parse;
mod show;
mod size;
mod sniff;
#[cfg(feature = "sql")]
mod sql;
mod store;
mod tokenize;
mod wording;

pub use error::{Error, ErrorKind, Result};
