//! Writes batches as one Parquet file or as a partitioned dataset, staged until it is complete.
//!
//! A table takes one of two routes. If its rows go to one file in row groups of any size, they are
//! written *directly*: the thread that parsed them encodes them. Otherwise they go through the
//! *spill file*, so that no writer is held open for each partition: they are first sorted into a
//! *bucket* for each partition on disk, and then each bucket is read back and encoded.
//!
//! | File | Job |
//! |---|---|
//! | `options` | What the user asked for |
//! | `destination`, `spool`, `staged` | Open a target, hold a stream's file, and commit the output |
//! | `writer`, `context`, `file` | Choose a table's route and its columns, and write its files |
//! | `partition`, `partition_value` | Find each row's partition, and name its folder |
//! | `bucket`, `row_format`, `spill` | Sort packed rows into the spill file |
//! | `row_group_plan`, `regroup` | Cut the buckets into row groups and files, and encode those |
//! | `batches` | Writes Arrow record batches |
//! | `rewriting` | What an upsert or a change of schema needs of a destination |
//! | `file_slice`, `combine` | Read and combine the files that a cluster's tasks wrote |

mod batches;
mod bucket;
mod combine;
mod context;
mod destination;
mod file;
mod file_slice;
mod options;
mod partition;
mod partition_value;
mod regroup;
mod rewriting;
mod row_format;
mod row_group_plan;
mod spill;
mod spool;
mod staged;
mod tasks;
mod writer;

pub use self::batches::write_batches;
pub use self::combine::{concatenate_files, rewrite_slices};
pub use self::destination::Destination;
pub use self::file::{OpenFile, WriteTotals};
pub use self::file_slice::FileSlice;
pub use self::options::{OnChange, RowGroupSize, WriteOptions};
pub use self::partition::too_many_partitions;
pub use self::spill::SpillFile;
pub use self::staged::StagedOutput;
pub use self::writer::TableWriter;
pub use crate::encode::Codec;
