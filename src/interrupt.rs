//! Turns Ctrl-C into an error, so that a run cleans up on its usual way out.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, ErrorKind, Result};

static ASKED: AtomicBool = AtomicBool::new(false);

/// Asks all work in this process to stop. Returns whether that had been asked before.
pub fn request() -> bool {
    ASKED.swap(true, Ordering::Relaxed)
}

/// Long loops, and anything that waits, call this at least a few times a second.
pub fn check() -> Result<()> {
    if ASKED.load(Ordering::Relaxed) {
        return Err(Error::new(
            ErrorKind::Interrupted,
            "interrupted; the output was left as it was",
        ));
    }
    Ok(())
}
