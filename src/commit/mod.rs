//! Puts new files at a target, all or nothing, in one of several save modes.
//!
//! A [`Transaction`] *stages* its files where no reader sees them, and touches old data only when
//! it *commits*. In this module a *run* means one transaction; a pipeline has one for each output.
//! Several runs may stage for one target at once, but they commit one at a time, and any of them
//! may be killed at any point.
//!
//! # The protocol
//!
//! Every store follows the same steps.
//!
//! 1. **Lock** the target, and **recover** the dead runs: finish or undo the commits that their
//!    journals describe, and delete their files.
//! 2. **Check** what is at the target against the mode, so that a run that cannot commit fails
//!    before it reads its input. Then unlock.
//! 3. **Stage** the files. This takes most of the time, and holds no lock.
//! 4. Lock, recover and check **again**, because another run may have committed meanwhile.
//! 5. **Verify** that the store has every file whole. **Plan** the changes, and write them to a
//!    **journal**, unless one atomic change is enough.
//! 6. **Apply** them. One change is the *commit point*: recovery undoes a commit that stopped
//!    before it, and keeps one that reached it.
//! 7. Delete the journal, unlock, and delete the old data and whatever else the run left.
//!
//! A run whose commit fails recovers itself, with the code that the next run would use. A failed
//! request may have been carried out all the same, so the run asks the store what happened, and
//! reports that.
//!
//! | | Local disk | HDFS | S3 and Azure |
//! |---|---|---|---|
//! | Lock | a file lock | a lease | a lease |
//! | A run is dead when | its file lock is free | its lease has expired | its lease has expired |
//! | Staged files are | in the staging directory | in the staging directory | incomplete uploads |
//! | Commit point | the last rename | the last rename | the last new key exists |
//! | Until recovery, a reader sees | old or new data | perhaps a part | old, new, or no `_SUCCESS` |
//!
//! Locally, `overwrite-partitions` is atomic for each partition, and not for the whole dataset.
//!
//! **On a local disk,** step 5 plans renames. A new target is one rename, and an overwrite is one
//! atomic exchange of the old folder and the staged one. An append of several files hard-links the
//! old files in beside the staged ones, and is then one exchange too. If there is old data to lose,
//! the files and the journal are synced before the first rename. Where the file system cannot link
//! or exchange, or the target's folder must stay, the renames are made one by one. So they are in a
//! table too large to link, where each partition gets a rename or an exchange of its own.
//!
//! **On HDFS,** the plan and the journal are the same. HDFS cannot exchange, so a folder is
//! replaced by two renames, and is missing between them.
//!
//! **On S3,** nothing can be renamed. Step 3 starts a multipart upload to each file's final key,
//! and logs its id so that recovery can abort it. Step 6 deletes `_SUCCESS`, completes the uploads
//! to new keys (the commit point), completes those that replace a key, deletes the old files, and
//! writes `_SUCCESS`. Each new object is looked up, and its size compared, before anything old is
//! deleted. A single file needs no journal, since completing its upload is atomic.
//!
//! **On Azure,** the same code runs. An upload there is a blob's uncommitted blocks.
//!
//! **A pipe or a device** can stage nothing, and is written directly.
//!
//! # Changing a table
//!
//! A run may also remove some of a table's files, change its schema, and add to its list of loaded
//! files, all in the same commit. That is a [`change::TableChange`]. Such a run has read the table
//! without a lock, so step 4 also checks that what it read still holds. If not, the commit fails
//! with a conflict, and [`retry_on_conflict`] starts the run again.
//!
//! # The stored format
//!
//! A killed run may be recovered by a later release, and two releases may share a target. So the
//! names in the staging directory and the JSON of the journals must never change, whatever they are
//! called in Rust. `local::staging_dir` and `remote::lease` list the names, and the `stored_format`
//! tests pin them.
//!
//! # Adding a store
//!
//! Implement [`committer::Committer`], and choose it in [`Transaction::begin`] or `remote::begin`.
//!
//! - The checks of steps 2 and 4 are in `target`. They need only a [`file_system::ReadOnlyFs`].
//! - Any `store::remote::StoreClient` gets that from `remote::RemoteFs`, and step 1 from
//!   `remote::lease`, provided that its listings show every finished write.
//! - A store that renames folders atomically implements [`file_system::MutableFs`], and gets steps
//!   5 and 6 from `plan` and `journal`. HDFS is the example. One that hides an upload until it is
//!   completed can follow S3.
//! - A Delta table needs only [`committer::Committer::publish`] and a conditional write. Its commit
//!   point is the next entry of its log; see `delta`.
//! - Call [`faults::fail_point`] before each change to the store, and run `tests::TestStore` on it.
//!   That fails and kills a commit at every such point, in every mode.
//!
//! | File | Job |
//! |---|---|
//! | `transaction`, `mode` | What the rest of the crate uses |
//! | `committer`, `file_system` | What a store implements |
//! | `staged`, `delegation` | The finished files, and how other machines add to them |
//! | `change`, `stored_file`, `loaded_list` | What a commit does besides adding files, and to which files |
//! | `copies` | Lets a run read its own staged files |
//! | `conflict` | Starts a run again after a rival's commit |
//! | `target` | Decides whether a mode may write to a target |
//! | `view`, `existing`, `foreign_files` | Find what a target holds, its schema, and what must not be deleted |
//! | `plan`, `journal` | Plan renames, then make or undo them |
//! | `append_file` | Appends to a single Parquet file |
//! | `local`, `remote`, `stream` | The committers |
//! | `delta`, `vacuum` | Commit to a Delta table through one of those, and clear its old files |

mod append_file;
mod change;
mod committer;
mod conflict;
mod copies;
mod delegation;
#[cfg_attr(not(feature = "delta"), path = "no_delta.rs")]
mod delta;
mod existing;
mod faults;
mod file_system;
mod foreign_files;
mod journal;
mod loaded_list;
mod local;
mod mode;
mod paths;
mod plan;
#[cfg_attr(not(feature = "remote"), path = "no_remote.rs")]
mod remote;
mod staged;
mod stored_file;
mod stream;
mod target;
#[cfg(test)]
mod tests;
mod transaction;
mod vacuum;
mod view;

pub use self::conflict::retry_on_conflict;
pub use self::delegation::{DelegatedFile, Delegation, FileNaming};
#[cfg(test)]
pub use self::faults::Faults;
pub use self::loaded_list::segment_path;
pub use self::mode::{Mode, OutputShape, TableFormat};
pub use self::stored_file::StoredFile;
pub use self::transaction::{DeltaRequest, NewFile, Transaction};
pub use self::vacuum::{VacuumRequest, format_duration, parse_duration};
