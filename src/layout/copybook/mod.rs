//! Reads a COBOL copybook as a layout.
//!
//! `lexer` cuts the text into words, `entry` parses those into a tree of entries, `size` works out
//! each entry's bytes, and `flatten` turns the tree into columns. The result is an ordinary
//! [`Layout`], which can be printed as TOML and edited. A clause that could move a field and is not
//! understood is refused by name and line, never ignored.

mod entry;
mod field;
mod flatten;
mod lexer;
mod names;
mod picture;
mod size;
#[cfg(test)]
mod tests;

use super::Layout;
use crate::error::{Error, Excerpt, Result};

impl Layout {
    /// Reads a layout from the text of a copybook, which errors call `source`.
    pub fn from_copybook(text: &str, source: &str) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        parse_layout(&text).map_err(|error| with_line_excerpt(error, &text).in_source(source))
    }
}

fn parse_layout(text: &str) -> Result<Layout> {
    let words = lexer::split(text)?;
    let mut entries = entry::parse(&words)?;
    entries.pop_if(|last| holds_null_indicators(last));
    let pointer_line = entries.iter().find_map(line_of_pointer);
    let record = size::measure_record(entries)?;
    let mut layout = flatten::to_layout(&record)?;
    layout.warnings.extend(pointer_line.map(|line| {
        format!(
            "the pointer or index on line {line} of the copybook is taken to have 4 bytes; \
             if the program was compiled for 64 bits, write POINTER-64"
        )
    }));
    layout.validate()?;
    Ok(layout)
}

/// The line of the first field in `entry` whose size depends on the compiler.
fn line_of_pointer(entry: &entry::CobolEntry) -> Option<u64> {
    if entry.is_size_assumed {
        return Some(entry.line);
    }
    entry.children.iter().find_map(line_of_pointer)
}

/// DCLGEN may add a second level 01, with an array of indicators that is no part of the record.
fn holds_null_indicators(entry: &entry::CobolEntry) -> bool {
    let is_array = |child: &entry::CobolEntry| child.name.as_deref() == Some("INDSTRUC");
    entry.level == 1 && matches!(&entry.children[..], [only] if is_array(only))
}

/// Whether the user means `column` by `name`, in which `-` and `_` are alike, as are the cases.
pub fn is_cobol_name(name: &str, column: &str) -> bool {
    names::sql_name(name).eq_ignore_ascii_case(&names::sql_name(column))
}

fn with_line_excerpt(error: Error, text: &str) -> Error {
    let Some(line) = error
        .line()
        .and_then(|number| text.lines().nth(number as usize - 1))
    else {
        return error;
    };
    let line = line.trim();
    error.with_excerpt(Excerpt::around(line.as_bytes(), 0..line.len()))
}

/// Whether a file of no known extension opens as a copybook does: a level number, and no `=`.
pub fn is_copybook(text: &str) -> bool {
    let words = lexer::split(text).unwrap_or_default();
    matches!(&words[..], [level, name, ..] if level.text.parse::<u8>().is_ok() && name.text != "=")
}

fn error_at(line: u64, message: impl Into<String>) -> Error {
    Error::usage(message).at_line(line)
}
