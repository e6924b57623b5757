//! What a target already holds, and whether new rows can join it.
//!
//! `--mode append` and `--mode overwrite-partitions` put new files beside old ones, and a reader
//! must be able to read them all as one table. So the existing columns are read before any input,
//! where they also decide the types of undeclared columns, and the new columns are checked against
//! them before any row is written.
//!
//! A *table format* is a way to record which files make up a table. For rows to be added, it has
//! to provide:
//!
//! - Whether the target holds a table at all.
//! - Its columns with their types, in the order and in the form in which its files store them.
//! - Its partition columns, outermost first, with their types.
//! - A refusal, with a suggested fix, if it cannot take the write that was asked for.
//!
//! Plain Parquet, in `plain`, has no log, so its files and the names of its folders answer all of
//! these. For a Delta table, in `delta`, its log does. The checks in `compatibility` need only the answers, and hold for
//! any format. `partitions` finds the folders that new rows belong in. Publishing the new files is
//! the job of `commit`.

mod compatibility;
mod delta;
mod existing;
mod partitions;
mod plain;
mod widening;

pub use self::compatibility::{check_partition_types, match_columns};
pub use self::delta::choose_format;
pub use self::existing::{ExistingTable, PartitionColumn};
pub use self::partitions::{PartitionMatcher, canonical_partition};
pub use self::plain::read_existing;
pub use self::widening::widened;
