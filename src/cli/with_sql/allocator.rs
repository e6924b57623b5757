//! Makes the allocator return freed memory soon enough for `--memory` to hold.
//!
//! mimalloc keeps freed pages for a second. Sorts that spill free their memory several times a
//! second, each time in other sizes and on other threads, so what is kept can be as much as what is
//! in use.

use std::env;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::runtime::Resources;
use crate::sql::memory_cap;

/// mimalloc reads this as the process starts, and there is no safe way to change it later.
const PURGE_DELAY_VARIABLE: &str = "MIMALLOC_PURGE_DELAY";
const PURGE_DELAY_MILLISECONDS: &str = "10";

/// Under a memory cap, restarts this process with the same arguments and a shorter delay. Call it
/// before anything is read from a pipe.
pub fn restart_if_capped(resources: &Resources) {
    if memory_cap(resources).is_none() || env::var_os(PURGE_DELAY_VARIABLE).is_some() {
        return;
    }
    let mut arguments = env::args_os();
    if let (Ok(program), Some(name)) = (env::current_exe(), arguments.next()) {
        let mut command = Command::new(program);
        command.arg0(name).args(arguments);
        command.env(PURGE_DELAY_VARIABLE, PURGE_DELAY_MILLISECONDS);
        // If this fails, the run goes on with the default delay.
        let _ = command.exec();
    }
}
