//! Writes batches as one Parquet file or as a partitioned dataset, staged until it is complete.
//!
//! Each partition takes one of two routes, and a table without partitions counts as one. Its rows
//! may be *streamed*: the thread that parsed them encodes them, and its file stays open. Or they go
//! through the *spill file*: they are first sorted into a *bucket* on disk, and then each bucket is
//! read back and encoded. That serves thousands of partitions, and row groups of an exact size.
//!
//! | File | Job |
//! |---|---|
//! | `options` | What the user asked for |
//! | `destination`, `spool`, `staged` | Open a target, hold a stream's file, and commit the output |
//! | `writer`, `context` | Choose a table's columns, and take its parts in order |
//! | `routes`, `collector`, `part` | Choose each partition's route, and send a chunk's rows along them |
//! | `file`, `file_series` | Write a file, and start the next when it is full |
//! | `draft` | Writes a file again with some columns replaced |
//! | `partition`, `partition_value` | Find each row's partition, and name its folder |
//! | `bucket`, `row_format`, `spill` | Sort packed rows into the spill file |
//! | `row_group_plan`, `regroup` | Cut the buckets into row groups and files, and encode those |
//! | `batches` | Writes Arrow record batches |
//! | `rewriting` | What an upsert or a change of schema needs of a destination |
//! | `file_slice`, `combine` | Read and combine the files that a cluster's tasks wrote |

mod batches;
mod bucket;
mod collector;
mod combine;
mod context;
mod destination;
mod draft;
mod file;
mod file_series;
mod file_slice;
mod options;
mod part;
mod partition;
mod partition_value;
mod regroup;
mod rewriting;
mod routes;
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
pub use self::draft::{Draft, DraftRewriter};
pub use self::file::{OpenFile, WriteTotals};
pub use self::file_slice::FileSlice;
pub use self::options::{OnChange, RowGroupSize, WriteOptions};
pub use self::partition::too_many_partitions;
pub use self::spill::SpillFile;
pub use self::staged::StagedOutput;
pub use self::writer::TableWriter;
pub use crate::encode::Codec;
