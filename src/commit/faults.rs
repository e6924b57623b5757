//! Makes the I/O steps of the current thread fail, for tests.

use std::cell::RefCell;
use std::io;

#[derive(Clone, Copy, Debug, Default)]
pub struct Faults {
    /// How many steps succeed before one fails.
    pub after: Option<usize>,
    /// All later steps fail too, so nothing is cleaned up: to the store, that is a kill.
    pub kill: bool,
    /// Steps that this file system does not have.
    pub lacks: &'static [&'static str],
}

thread_local!(static STATE: RefCell<(Faults, Vec<&'static str>)> = RefCell::default());

pub fn strike(name: &'static str) -> io::Result<()> {
    STATE.with_borrow_mut(|(faults, taken)| {
        if faults.lacks.contains(&name) {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let before = taken.len();
        taken.push(name);
        match faults.after {
            Some(after) if before == after || (faults.kill && before > after) => {
                Err(io::Error::other(format!("injected fault in {name}")))
            }
            _ => Ok(()),
        }
    })
}

/// Runs `work` under `faults`. Also gives the steps that it tried.
pub fn with<T>(faults: Faults, work: impl FnOnce() -> T) -> (T, Vec<&'static str>) {
    STATE.set((faults, Vec::new()));
    let outcome = work();
    (outcome, STATE.take().1)
}
