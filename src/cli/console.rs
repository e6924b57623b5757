//! Everything that reaches the terminal.
//!
//! Messages go to stderr, with the control characters in users' text escaped. Data goes to stdout,
//! and is escaped too if that is a terminal.
//! Colour only adds emphasis, and obeys `NO_COLOR`.

use std::io::{self, IsTerminal, Write};

use console::{Style, measure_text_width};

use crate::error::{Error, Result};
use crate::wording::{escape_controls, printable};

/// Prints messages and results. `quiet` hides notes, summaries and progress.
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

/// A failure is ignored, since stderr is where it would be reported.
fn eprint_line(line: &str) {
    let _ = writeln!(io::stderr().lock(), "{line}");
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        Self { quiet }
    }

    /// Prints one line of the log that `-v` asks for.
    pub fn debug(&self, text: &str) {
        eprint_line(&labelled("debug", Style::new().dim(), text));
    }

    /// Prints something that was detected.
    pub fn note(&self, text: &str) {
        if !self.quiet {
            eprint_line(&labelled("note", Style::new().cyan(), text));
        }
    }

    /// Prints something that was assumed or left out. Even `--quiet` does not hide it.
    pub fn warn(&self, text: &str) {
        eprint_line(&labelled("warning", Style::new().yellow(), text));
    }

    /// Prints all `notes`, and then all `warnings`.
    pub fn notes_and_warnings(&self, notes: &[String], warnings: &[String]) {
        for note in notes {
            self.note(note);
        }
        for warning in warnings {
            self.warn(warning);
        }
    }

    /// Prints lines that say what a command did.
    pub fn summary(&self, text: &str) {
        if self.quiet {
            return;
        }
        for line in text.lines() {
            eprint_line(&printable(line));
        }
    }

    /// Prints data on stdout, as it is for a program and with control characters escaped for a
    /// terminal.
    pub fn print(&self, text: &str) -> Result<()> {
        if io::stdout().is_terminal() {
            return self.print_styled(&escape_controls(text));
        }
        self.print_styled(text)
    }

    /// Prints text that may have colours, and in which users' text is escaped already. It is no
    /// error if the reader stops early, as `head` does.
    pub fn print_styled(&self, text: &str) -> Result<()> {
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

    /// Prints an error, the line that it is about with the place marked, and its suggested fix.
    pub fn error(&self, error: &Error) {
        eprint_line(&labelled("error", Style::new().red(), &error.to_string()));
        if let Some(excerpt) = error.excerpt() {
            let before = printable(&excerpt.before);
            let spot = printable(&excerpt.spot);
            let after = printable(&excerpt.after);
            let number = error
                .line()
                .map(|line| line.to_string())
                .unwrap_or_default();
            eprint_line(&format!("  {number} | {before}{spot}{after}"));

            let gutter = " ".repeat(number.len());
            let indent = " ".repeat(measure_text_width(&before));
            let carets = "^".repeat(measure_text_width(&spot).max(1));
            let carets = Style::new().for_stderr().red().apply_to(carets);
            eprint_line(&format!("  {gutter} | {indent}{carets}"));
        }
        if let Some(help) = error.help() {
            eprint_line(&format!(
                "  {}",
                labelled("help", Style::new().green(), help)
            ));
        }
    }
}
