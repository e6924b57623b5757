//! Loads each input file into a table once: `--mode incremental`.
//!
//! The table keeps a list of the files that it has loaded. A run compares its inputs with that
//! list, reads only those that are new, and commits their rows and the longer list together. The
//! commit fails with a conflict if a rival has changed the list meanwhile. So no kill, retry or
//! rival can put a file's rows in twice, or list a file whose rows are missing.
//!
//! A file is known by its *name*. Whether it has changed is asked in three steps, cheapest first:
//! its *size*, its *stamp*, and the *digest* of its bytes. An unchanged file is opened only if
//! something has touched it.
//!
//! | File | Job |
//! |---|---|
//! | `identity` | A file's name and stamp |
//! | `digest` | Hashes files, in pieces that threads or a cluster's workers share |
//! | `segment` | The stored format of the list |
//! | `list` | Reads a table's list, and adds to it |
//! | `load` | Decides what a run does with each input |

mod digest;
mod identity;
mod list;
mod load;
pub mod segment;

pub use self::digest::{FilePiece, hash_pieces};
pub use self::load::{FileCounts, IncrementalLoad, source_column};
