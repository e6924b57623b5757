//! Fault injection. Committers call [`fail_point`] before each I/O operation that matters, and
//! tests make each of those calls fail in turn. Outside tests it does nothing.

use std::io;

/// Fails if a test has asked for a fault here. `_operation` names what is about to be done.
pub fn fail_point(_operation: &'static str) -> io::Result<()> {
    #[cfg(test)]
    injection::reach(_operation)?;
    Ok(())
}

#[cfg(test)]
pub use self::injection::Faults;

#[cfg(test)]
mod injection {
    use std::cell::RefCell;
    use std::io;

    /// Which operations of the current thread fail.
    #[derive(Clone, Copy, Debug, Default)]
    pub struct Faults {
        /// How many operations succeed before one fails.
        pub fail_after: Option<usize>,
        /// All later operations fail too, so nothing is cleaned up. To the store, that is a kill.
        pub kill: bool,
        /// Operations that the simulated file system does not have.
        pub unsupported: &'static [&'static str],
    }

    thread_local! {
        static FAULTS: RefCell<Faults> = RefCell::default();
        static ATTEMPTED: RefCell<Vec<&'static str>> = RefCell::default();
    }

    impl Faults {
        /// Runs `work` with these faults. Also returns the operations that it attempted.
        pub fn run<T>(self, work: impl FnOnce() -> T) -> (T, Vec<&'static str>) {
            FAULTS.set(self);
            ATTEMPTED.take();
            let result = work();
            FAULTS.take();
            (result, ATTEMPTED.take())
        }
    }

    pub fn reach(operation: &'static str) -> io::Result<()> {
        let faults = FAULTS.with_borrow(|faults| *faults);
        if faults.unsupported.contains(&operation) {
            return Err(io::ErrorKind::Unsupported.into());
        }
        let index = ATTEMPTED.with_borrow(Vec::len);
        ATTEMPTED.with_borrow_mut(|attempted| attempted.push(operation));
        match faults.fail_after {
            Some(first) if index == first || (faults.kill && index > first) => {
                Err(io::Error::other(format!("injected fault in {operation}")))
            }
            _ => Ok(()),
        }
    }
}
