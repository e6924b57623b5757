//! COBOL copybooks as layouts: `words` → `entry` → `place`.
//!
//! The result is an ordinary [`Layout`], which can be printed as TOML and edited. A clause that
//! would move a field and is not understood is refused by name and line, never passed over.

mod entry;
mod field;
mod names;
mod picture;
mod place;
#[cfg(test)]
mod tests;
mod words;

use super::Layout;
use crate::error::{Error, Excerpt, Result};

impl Layout {
    /// Reads a layout from the text of a copybook, which errors call `source`.
    pub fn from_copybook(text: &str, source: &str) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let layout = words::split(&text)
            .and_then(|words| entry::parse(&words))
            .and_then(place::layout);
        layout
            .and_then(|layout| layout.validate().map(|()| layout))
            .map_err(|error| {
                let line = error
                    .line()
                    .and_then(|line| text.lines().nth(line as usize - 1))
                    .map(str::trim);
                match line {
                    Some(line) => {
                        error.with_excerpt(Excerpt::around(line.as_bytes(), 0..line.len()))
                    }
                    None => error,
                }
                .in_source(source)
            })
    }
}

/// Whether a file of no known extension opens as a copybook does: a level number, and no `=`.
pub fn is_copybook(text: &str) -> bool {
    let words = words::split(text).unwrap_or_default();
    matches!(&words[..], [level, name, ..] if level.text.parse::<u8>().is_ok() && name.text != "=")
}

fn fault(line: u64, message: impl Into<String>) -> Error {
    Error::usage(message).at_line(line)
}
