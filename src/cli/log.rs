//! Prints the log of decisions that `-v` asks for, one line for each:
//!
//! ```text
//! debug: the type is inferred from the sample (column: qty, type: int64)
//! ```

use std::fmt;

use tracing::field::{Field, Visit};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::Console;

/// Starts printing fastetl's events on stderr. Those of its dependencies are left out, since they
/// may hold the headers of signed requests.
pub fn enable(console: Console) {
    let only_ours = Targets::new().with_target("fastetl", Level::DEBUG);
    let subscriber = tracing_subscriber::registry()
        .with(only_ours)
        .with(ConsoleLayer(console));
    // This fails only in a program that has its own subscriber, which then gets the events.
    let _ = tracing::subscriber::set_global_default(subscriber);
}

/// Prints through the console, which escapes the control characters in users' text.
struct ConsoleLayer(Console);

impl<S: Subscriber> Layer<S> for ConsoleLayer {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut line = LogLine::default();
        event.record(&mut line);
        if line.fields.is_empty() {
            self.0.debug(&line.message);
        } else {
            self.0
                .debug(&format!("{} ({})", line.message, line.fields.join(", ")));
        }
    }
}

#[derive(Default)]
struct LogLine {
    message: String,
    fields: Vec<String>,
}

impl Visit for LogLine {
    fn record_str(&mut self, field: &Field, value: &str) {
        self.record_debug(field, &format_args!("{value}"));
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        match field.name().trim_start_matches("r#") {
            "message" => self.message = format!("{value:?}"),
            name => self.fields.push(format!("{name}: {value:?}")),
        }
    }
}
