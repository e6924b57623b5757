//! Changes what a table holds already: `--mode upsert`, `--evolve`, and the rows of a corrected file.
//!
//! Parquet files never change. So each of these stages a copy of the files that are affected, and
//! has the same commit remove the old ones. That is the same for every table format and store.
//!
//! An [`Update`] takes these steps:
//!
//! 1. **Hold** the new rows in a temporary Parquet file. Which of them win, and with which types,
//!    is known only after the last, and a file that is staged in S3 cannot be read back.
//! 2. **Evolve** the table's columns, so that they hold both the stored rows and the new ones.
//! 3. **Search** the stored files for the new rows' keys, and *mark* each row that gives way.
//! 4. **Stage** the new rows that are not marked.
//! 5. **Copy** each stored file that has marked rows or outdated columns. Only the column chunks
//!    that change are decoded.
//!
//! | File | Job |
//! |---|---|
//! | `update`, `batches` | The steps, and a query's result that takes them |
//! | `parquet_file`, `rows` | Open a file, and decode its rows with the table's columns |
//! | `survey`, `evolution` | Find the stored columns, and decide what they become |
//! | `search` | Finds the rows that have some keys |
//! | `key`, `key_set`, `key_bounds` | Compare keys with other keys, and with statistics |
//! | `marks` | Records the rows that give way |
//! | `stored_rows` | Chooses the files to replace |
//! | `copy`, `chunks`, `levels` | Write them again |

mod batches;
mod chunks;
mod copy;
mod evolution;
mod key;
mod key_bounds;
mod key_set;
mod levels;
mod marks;
mod parquet_file;
mod rows;
mod search;
mod stored_rows;
mod survey;
#[cfg(test)]
mod tests;
mod update;

pub use self::batches::{stage_batches, stage_batches_in};
pub use self::update::{Removal, Update};
