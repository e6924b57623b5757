//! The commands that need the `sql` feature.

mod allocator;
mod pipeline;
mod queries;
mod text_output;

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

pub use self::pipeline::run_pipeline;
pub use self::queries::run_queries;
use super::Console;

/// A spinner that shows, on a terminal, until it is dropped.
fn spinner(console: &Console) -> ProgressBar {
    if console.quiet {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}")
        .expect("the template is valid");
    let spinner = ProgressBar::new_spinner()
        .with_style(style)
        .with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(Duration::from_millis(150));
    spinner
}
