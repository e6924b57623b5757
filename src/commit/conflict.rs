//! Starts a run again when another has changed the table that it relied on.
//!
//! No lock is held while a run works. Instead its commit checks that what it read still holds, and
//! fails with a *conflict* otherwise. One of two rivals always wins, so the loser's next attempt
//! starts from a newer table.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, Instant};

use crate::error::{Error, ErrorKind, Result};
use crate::runtime::check_cancelled;
use crate::store::Location;

/// Each lost attempt means that a rival has committed, so this many runs can start at once.
const MAX_ATTEMPTS: u32 = 32;
const FIRST_PAUSE: Duration = Duration::from_millis(20);
const MAX_PAUSE: Duration = Duration::from_secs(2);

/// The error for a run that has relied on a state of `table` which no longer holds.
pub fn conflict_error(table: &Location) -> Error {
    let message = format!("{table} was changed by another run meanwhile");
    Error::new(ErrorKind::Io, message)
        .with_help("this run has left it alone; run again when fewer others are writing to it")
        .into_conflict()
}

/// Calls `attempt` until it ends without a conflict, or has had too many.
pub fn retry_on_conflict<T>(mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
    let mut longest_pause = FIRST_PAUSE;
    for number in 1..MAX_ATTEMPTS {
        match attempt() {
            Err(error) if error.is_conflict() => {
                tracing::debug!(attempt = number, %error, "starting again from the table as it is");
            }
            result => return result,
        }
        pause_at_most(longest_pause)?;
        longest_pause = MAX_PAUSE.min(2 * longest_pause);
    }
    attempt()
}

/// Waits for a random time, so that the losers do not all start again together.
fn pause_at_most(longest: Duration) -> Result<()> {
    let fraction = RandomState::new().hash_one(()) as f64 / u64::MAX as f64;
    let end = Instant::now() + longest.mul_f64(fraction);
    while let Some(left) = end.checked_duration_since(Instant::now()) {
        check_cancelled()?;
        std::thread::sleep(left.min(FIRST_PAUSE));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_conflict_is_tried_again() {
        let mut errors = vec![Error::data("bad"), conflict_error(&Location::local("t"))];
        let result: Result<()> = retry_on_conflict(|| Err(errors.pop().unwrap()));
        assert_eq!(result.unwrap_err().to_string(), "bad");
    }
}
