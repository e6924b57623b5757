//! Closes a file, and reports the error that dropping it would discard.
//!
//! NFS and quotas can report a failed write only when the file is closed.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::IntoRawFd;

/// Closes `file`. After an error, some of what was written to it may be lost.
pub fn close(file: File) -> io::Result<()> {
    // SAFETY: `into_raw_fd` gives up the only owner of an open descriptor, so nothing else uses it
    // or closes it again.
    if unsafe { libc::close(file.into_raw_fd()) } == 0 {
        return Ok(());
    }
    let cause = io::Error::last_os_error();
    // Callers repeat a call that was interrupted, but the descriptor is gone.
    if cause.kind() == ErrorKind::Interrupted {
        return Err(io::Error::other(cause));
    }
    Err(cause)
}
