//! State that one process shares among its runs, but must not hand down to a forked child.
//!
//! Python's `multiprocessing` and Airflow fork. A child has a copy of its parent's memory but none
//! of its threads, so it would wait for ever on an inherited runtime or connection.

use std::sync::Mutex;

use super::lock;

/// A value for a `static`, which each process starts afresh.
pub struct PerProcess<T> {
    /// The value, and the id of the process that made it.
    slot: Mutex<Option<(u32, T)>>,
}

impl<T: Default> PerProcess<T> {
    pub const fn new() -> Self {
        Self {
            slot: Mutex::new(None),
        }
    }

    /// Calls `access` with this process's value, under a lock.
    pub fn with<R>(&self, access: impl FnOnce(&mut T) -> R) -> R {
        let process = std::process::id();
        let mut slot = lock(&self.slot);
        // Dropping the parent's value could wait for its threads, or close its connections.
        std::mem::forget(slot.take_if(|(owner, _)| *owner != process));
        let (_, value) = slot.get_or_insert_with(|| (process, T::default()));
        access(value)
    }
}
