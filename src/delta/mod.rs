//! Reads Delta tables: which version is the latest, and which columns, rules and files it has.
//!
//! A Delta table is a folder of Parquet files with a *log* in `_delta_log`. Each entry of the log is
//! one *version*, and holds *actions*, such as adding or removing a file. Only the log says which
//! files count. The format is in <https://github.com/delta-io/delta/blob/master/PROTOCOL.md>.
//!
//! `delta_kernel` replays the log. Nothing here changes a table; `commit::delta` does that. A build
//! without the `delta` feature still recognises a table, so that it can refuse it.
//!
//! | File | Job |
//! |---|---|
//! | `detect` | Tells whether a path is a table, or lies in one |
//! | `actions`, `schema` | The log's JSON |
//! | `definition`, `rules` | A table's columns and settings, and which writes they allow |
//! | `partition_value`, `statistics` | What the log says about a file's rows |
//! | `folder`, `engine`, `snapshot` | Read the log, in any store |
//! | `table`, `column_mapping` | A version as Parquet files for `show` and SQL |

pub mod actions;
mod column_mapping;
mod definition;
mod detect;
#[cfg(feature = "delta")]
mod engine;
#[cfg(feature = "delta")]
mod folder;
mod partition_value;
mod rules;
mod schema;
#[cfg(feature = "delta")]
mod snapshot;
mod statistics;
mod table;

pub use self::definition::Definition;
#[cfg(not(feature = "delta"))]
pub use self::detect::missing_feature_error;
pub use self::detect::{LOG_FOLDER, enclosing_table, is_table};
#[cfg(feature = "delta")]
pub use self::folder::{ListedFile, TableFolder};
pub use self::partition_value::{canonical_partition_value, portable_folder};
pub use self::rules::Effect;
pub use self::schema::check_columns;
#[cfg(feature = "delta")]
pub use self::snapshot::Snapshot;
pub use self::statistics::FileStatistics;
pub use self::table::{DataFile, Table, live_rows};
