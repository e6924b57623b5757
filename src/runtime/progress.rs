//! Counters that a conversion updates and a progress bar reads from another thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// How far the current pass over the input has come. Sizes are of the input as it is stored.
#[derive(Default)]
pub struct Progress {
    /// The bytes read in this pass.
    pub done: Arc<AtomicU64>,
    /// The bytes in all, or zero if that is not known.
    pub total: AtomicU64,
    /// The number of this pass, from 1. It is zero until the first one starts.
    pub pass: AtomicU64,
}

impl Progress {
    /// Resets the counters for another pass over `total` bytes.
    pub fn start_pass(&self, total: Option<u64>) {
        self.done.store(0, Ordering::Relaxed);
        self.total.store(total.unwrap_or(0), Ordering::Relaxed);
        self.pass.fetch_add(1, Ordering::Relaxed);
    }
}
