//! A progress bar with the rate and the time left, on a terminal only.

use std::io::IsTerminal;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::Console;
use crate::runtime::Progress;

/// Also how long a run may take without a bar at all.
const TICK: Duration = Duration::from_millis(150);
const KNOWN: &str = "{msg} {wide_bar} {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left";
const UNKNOWN: &str = "{msg} {spinner} {bytes}, {bytes_per_sec}";

/// Runs `work`, and shows how far it says it has come.
pub fn shown<T>(console: &Console, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = &Progress::default();
    if console.quiet || !std::io::stderr().is_terminal() {
        return work(progress);
    }
    std::thread::scope(|scope| {
        let (_working, done) = channel::<()>();
        scope.spawn(move || {
            let (bar, mut shown_pass) = (ProgressBar::no_length(), 0);
            while done.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let [pass, total, done] = [&progress.pass, &progress.total, &progress.done]
                    .map(|count| count.load(Relaxed));
                if pass == 0 {
                    continue;
                }
                if std::mem::replace(&mut shown_pass, pass) != pass {
                    let style =
                        ProgressStyle::with_template(if total > 0 { KNOWN } else { UNKNOWN });
                    bar.set_style(style.expect("both templates are valid"));
                    bar.set_length(if total > 0 { total } else { u64::MAX });
                    bar.set_message(if pass == 1 {
                        "converting"
                    } else {
                        "a type changed; converting again"
                    });
                    bar.reset();
                }
                bar.set_position(done);
                bar.tick();
            }
            bar.finish_and_clear();
        });
        work(progress)
    })
}
