//! From batches to files: one file, or a dataset with partitions, staged until it is whole.
//!
//! Rows that go to one file in order are encoded where they were parsed. Any other shape takes
//! two steps, so that no writer is held open for each partition: rows are sorted into buckets on
//! disk, and then each bucket is read back and written.

mod batches;
mod bucket;
mod destination;
mod options;
mod partition;
mod pieces;
mod regroup;
mod rows;
mod spill;
mod writer;

pub use self::batches::{stage_batches, write_batches};
pub use self::destination::{Destination, Staged};
pub use self::options::{RowGroupSize, WriteOptions};
pub use self::partition::too_many as too_many_partitions;
pub use self::pieces::{Piece, join, rewrite};
pub use self::writer::{WriteTotals, Writer};
pub use crate::encode::Codec;
