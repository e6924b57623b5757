//! A progress bar with the rate and the time left, on a terminal only.

use std::io::IsTerminal;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::Console;
use crate::runtime::Progress;

/// How often the bar is redrawn. A run that is shorter than this shows no bar at all.
const TICK: Duration = Duration::from_millis(150);
const BAR_TEMPLATE: &str = "{msg} {wide_bar} {bytes} of {total_bytes}, {bytes_per_sec}, {eta} left";
const SPINNER_TEMPLATE: &str = "{msg} {spinner} {bytes}, {bytes_per_sec}";

/// Runs `work`, and shows the progress that it reports.
pub fn with_bar<T>(console: &Console, work: impl FnOnce(&Progress) -> T) -> T {
    let progress = &Progress::default();
    if console.quiet || !std::io::stderr().is_terminal() {
        return work(progress);
    }
    std::thread::scope(|scope| {
        // Dropping the sender, however `work` ends, tells the other thread to stop.
        let (_sender, finished) = channel();
        scope.spawn(move || draw_until(&finished, progress));
        work(progress)
    })
}

fn draw_until(finished: &Receiver<()>, progress: &Progress) {
    let bar = ProgressBar::no_length();
    let mut shown_pass = 0;
    while finished.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
        let pass = progress.pass.load(Relaxed);
        if pass == 0 {
            continue;
        }
        if pass != shown_pass {
            restart(&bar, pass, progress.total.load(Relaxed));
            shown_pass = pass;
        }
        bar.set_position(progress.done.load(Relaxed));
        bar.tick();
    }
    bar.finish_and_clear();
}

/// `total` is zero if the input's size is not known.
fn restart(bar: &ProgressBar, pass: u64, total: u64) {
    let template = if total > 0 {
        BAR_TEMPLATE
    } else {
        SPINNER_TEMPLATE
    };
    bar.set_style(ProgressStyle::with_template(template).expect("both templates are valid"));
    bar.set_length(if total > 0 { total } else { u64::MAX });
    bar.set_message(if pass == 1 {
        "converting"
    } else {
        "a type changed; converting again"
    });
    bar.reset();
}
