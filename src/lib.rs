//! Delimited and fixed-width text to Parquet, or to Arrow record batches.
//!
//! ```
//! use fastetl::{ColumnType, Converter};
//!
//! let folder = tempfile::tempdir()?;
//! let text = "code,qty\n007,3\n012,5\n";
//! let summary = Converter::new()
//!     .column_type("qty", ColumnType::Int16)
//!     .convert_reader(text.as_bytes(), folder.path().join("orders.parquet"))?;
//!
//! assert_eq!(summary.rows, 2);
//! assert_eq!(summary.columns[0].kind, "string");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Converter`] has a method for each option of `fastetl convert`. The command also runs SQL and
//! pipelines.

#![warn(missing_docs)]
// What only a missing feature would call is still compiled, so that no module needs a `cfg` for it.
#![cfg_attr(
    not(all(feature = "sql", feature = "delta")),
    allow(dead_code, unused_imports)
)]

// Each module imports only from those above it.
mod error;
mod wording;

mod runtime;

mod simd;

mod layout;

mod column;

mod store;

mod input;

mod parse;

mod format;

mod schema;

mod scan;

mod encode;

mod delta;

mod commit;

mod table;

mod write;

mod rewrite;

mod incremental;

mod convert;
mod show;
mod sniff;

#[cfg(feature = "sql")]
mod sql;

mod job;
mod spark;

#[cfg(feature = "sql")]
mod pipeline;

mod flags;

mod api;
mod cli;

#[cfg(feature = "sql")]
#[doc(hidden)]
pub mod binding;

#[cfg(any(test, fuzzing))]
#[doc(hidden)]
pub mod properties;

pub use api::{Batches, ColumnType, Converter, Spark};
pub use arrow_array;
#[doc(hidden)]
pub use cli::main as command_line;
pub use commit::{Mode, TableFormat};
pub use convert::{Summary, SummaryColumn};
pub use encode::Codec;
pub use error::{Error, ErrorKind, Result};
pub use format::LineCounts;
pub use layout::{
    Constant, DateOrder, FloatFormat, OccursSpace, OnError, RecordFormat, Unit, Writer as Dialect,
};
pub use runtime::{CancelToken, Progress, Stage};
pub use write::OnChange;
