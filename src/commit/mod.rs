//! Puts new files at a target, all or nothing, in one of five save modes.
//!
//! Files are staged out of readers' sight, and old data is touched only in [`Transaction::commit`].
//! Runs on one target stage side by side and commit one at a time, so the target is judged twice:
//! at the start, to fail early, and again when it is this run's turn.

mod disk;
mod existing;
#[cfg(test)]
mod faults;
mod grow;
mod journal;
mod local;
mod mode;
mod plan;
#[cfg_attr(not(feature = "remote"), path = "no_remote.rs")]
mod remote;
mod stage;
mod strangers;
mod stream;
mod target;
#[cfg(test)]
mod tests;
mod transaction;
mod tree;
mod view;
mod yard;

pub use self::mode::{Mode, Shape};
pub use self::transaction::{NewFile, Transaction};
