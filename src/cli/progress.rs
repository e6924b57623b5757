//! A progress bar with the rate and the time left, on a terminal only.

use std::io::IsTerminal;

use indicatif::{ProgressBar, ProgressState, ProgressStyle};

use super::Console;
use crate::runtime::{Progress, Size, Stage, watch};

const READING_TEMPLATE: &str = "{msg} {wide_bar} {done} of {total}, {rate}/s, {eta} left";
const PIPE_TEMPLATE: &str = "{msg} {spinner} {done}, {rate}/s";
const WRITING_TEMPLATE: &str = "{msg} {wide_bar} {human_pos} of {human_len} rows, {eta} left";

/// Does `work`, and shows the current run's progress.
pub fn with_bar<T>(console: &Console, work: impl FnOnce() -> T) -> T {
    if console.quiet || !std::io::stderr().is_terminal() {
        return work();
    }
    let bar = ProgressBar::no_length();
    let mut shown = None;
    let draw = |progress: Progress| {
        let step = (progress.stage, progress.pass);
        if shown.replace(step) != Some(step) {
            restart(&bar, progress);
        }
        bar.set_position(progress.done);
        bar.tick();
    };
    let output = watch(draw, work);
    bar.finish_and_clear();
    output
}

fn restart(bar: &ProgressBar, progress: Progress) {
    let template = match (progress.stage, progress.total) {
        (Stage::Writing, _) => WRITING_TEMPLATE,
        (_, Some(_)) => READING_TEMPLATE,
        (_, None) => PIPE_TEMPLATE,
    };
    bar.set_style(style(template));
    bar.set_length(progress.total.unwrap_or(u64::MAX));
    bar.set_message(match (progress.stage, progress.pass) {
        (Stage::Inferring, _) => "finding the types",
        (Stage::Reading, 1) => "converting",
        (Stage::Reading, _) => "a type changed; converting again",
        (Stage::Writing, _) => "writing the files",
    });
    bar.reset();
}

/// Sizes are written as in all other messages, and not in the bar's own units.
fn style(template: &str) -> ProgressStyle {
    let size = |bytes: fn(&ProgressState) -> u64| {
        move |state: &ProgressState, line: &mut dyn std::fmt::Write| {
            // It writes to a string.
            let _ = write!(line, "{}", Size(bytes(state)));
        }
    };
    ProgressStyle::with_template(template)
        .expect("the templates are valid")
        .with_key("done", size(ProgressState::pos))
        .with_key("total", size(|state| state.len().unwrap_or(0)))
        .with_key("rate", size(|state| state.per_sec() as u64))
}
