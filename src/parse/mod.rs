//! Text to typed values, and the inference that chooses the types.
//!
//! A column has a [`ColumnOptions`], which is what the user said, and [`InferenceState`], which is what its
//! values have shown so far. Together they give a [`ColumnParser`]. A [`Builder`] parses under one
//! reading while it adds to the evidence, and says when the two no longer agree.

mod builder;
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

pub use self::builder::{BadCell, Builder, Cells};
pub use self::error::ParseError;
pub use self::inference::{Ambiguity, InferenceState};
pub use self::options::{ColumnOptions, constant_type};
pub use self::parser::{ColumnParser, Form};
pub use self::storage::{Decoded, Stored};
