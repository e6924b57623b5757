//! Ends a run after Ctrl-C or SIGTERM: in good order if it can, and in any case within seconds.

use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::exit;

use super::{Console, INTERRUPTED};
use crate::error::{Error, ErrorKind};
use crate::runtime::Run;

/// How long a cancelled run has to end by itself. One that waits in the system, as for the other
/// end of a FIFO, never would. This is longer than a run may go on using a remote store.
const DEADLINE: Duration = Duration::from_secs(8);
/// How long the last message gets, since stderr may be stuck too.
const MESSAGE_TIME: Duration = Duration::from_millis(200);

/// Has a first Ctrl-C or SIGTERM cancel `run`, which then cleans up, and a second one end the
/// process at once. SIGXFSZ is caught only so that a file size limit becomes an ordinary error from
/// `write`.
pub fn catch(run: Run, console: Console) {
    // Without a handler, a signal still leaves the output as it was, and the next run cleans up.
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGXFSZ]) else {
        return;
    };
    thread::spawn(move || {
        for _ in signals.forever().filter(|&signal| signal != SIGXFSZ) {
            let was_cancelled = run.cancel();
            if was_cancelled {
                exit(INTERRUPTED.into());
            }
            thread::spawn(move || exit_at_deadline(console));
        }
    });
}

/// To the output this is a kill, from which the next run recovers.
fn exit_at_deadline(console: Console) {
    thread::sleep(DEADLINE);
    let error = Error::new(
        ErrorKind::Interrupted,
        "interrupted, with no time to clean up",
    )
    .with_help("if a commit had begun, the next run on that output finishes or undoes it");
    thread::spawn(move || console.error(&error));
    thread::sleep(MESSAGE_TIME);
    exit(INTERRUPTED.into());
}
