//! Has the allocator give freed memory back soon enough for `--memory` to hold.
//!
//! mimalloc keeps freed pages for a second. Sorts that spill free their memory several times a second,
//! each time in other sizes and on other threads, so what is kept can be as much as what is in use.

use std::env;
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::runtime::Resources;

/// In milliseconds. Read as the process starts; there is no safe way to change it later.
const DELAY: (&str, &str) = ("MIMALLOC_PURGE_DELAY", "10");

/// Under a cap, starts this process over with the same arguments. So no pipe may have been read yet.
pub fn restart_if_capped(resources: &Resources) {
    let (name, value) = DELAY;
    if resources.memory.is_none() || env::var_os(name).is_some() {
        return;
    }
    let mut arguments = env::args_os();
    if let (Ok(program), Some(called)) = (env::current_exe(), arguments.next()) {
        // If this fails, the run goes on with the usual delay.
        let _ = Command::new(program)
            .arg0(called)
            .args(arguments)
            .env(name, value)
            .exec();
    }
}
