//! All that reaches the terminal. Data goes to stdout, and everything else to stderr, where users'
//! text is made printable first. Colour only adds emphasis, and obeys `NO_COLOR`.

use std::io::{self, Write};

use console::{Style, measure_text_width};

use crate::error::{Error, Result};
use crate::wording::printable;

#[derive(Clone, Copy)]
pub struct Console {
    pub quiet: bool,
}

fn labelled(label: &str, style: Style, text: &str) -> String {
    format!(
        "{}: {}",
        style.for_stderr().bold().apply_to(label),
        printable(text)
    )
}

/// With stderr gone there is nobody left to tell.
fn say(line: &str) {
    let _ = writeln!(io::stderr().lock(), "{line}");
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        Self { quiet }
    }

    /// Prints one line of the log that `-v` asks for.
    pub fn debug(&self, text: &str) {
        say(&labelled("debug", Style::new().dim(), text));
    }

    pub fn note(&self, text: &str) {
        if !self.quiet {
            say(&labelled("note", Style::new().cyan(), text));
        }
    }

    /// Even `--quiet` does not hide these: they say what was assumed or left out.
    pub fn warn(&self, text: &str) {
        say(&labelled("warning", Style::new().yellow(), text));
    }

    pub fn summary(&self, text: &str) {
        if !self.quiet {
            text.lines().for_each(|line| say(&printable(line)));
        }
    }

    /// A reader that has seen enough, as `head` does, is no error.
    pub fn print(&self, text: &str) -> Result<()> {
        let mut stdout = io::stdout().lock();
        match stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush())
        {
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::io("write stdout", cause))
            }
            _ => Ok(()),
        }
    }

    pub fn error(&self, error: &Error) {
        say(&labelled("error", Style::new().red(), &error.to_string()));
        if let Some(excerpt) = error.excerpt() {
            let [before, spot, after] =
                [&excerpt.before, &excerpt.spot, &excerpt.after].map(|text| printable(text));
            let number = error
                .line()
                .map(|line| line.to_string())
                .unwrap_or_default();
            let marks = Style::new()
                .for_stderr()
                .red()
                .apply_to("^".repeat(measure_text_width(&spot).max(1)));
            say(&format!("  {number} | {before}{spot}{after}"));
            say(&format!(
                "  {} | {}{marks}",
                " ".repeat(number.len()),
                " ".repeat(measure_text_width(&before))
            ));
        }
        if let Some(help) = error.help() {
            say(&format!(
                "  {}",
                labelled("help", Style::new().green(), help)
            ));
        }
    }
}
