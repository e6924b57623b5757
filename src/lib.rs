//! Delimited and fixed-width text to Parquet.

mod error;
mod interrupt;
mod layout;
mod output;
mod size;
mod sniff;
mod store;
mod tokenize;
mod wording;

pub use error::{Error, ErrorKind, Result};
