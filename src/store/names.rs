//! Which names a folder or a glob takes in, the same on disk and in every store.

use std::fmt;
use std::path::Path;

use crate::error::Error;

/// Whether Spark and Hive pass over a file or folder of this name.
pub fn is_hidden(name: &str) -> bool {
    name.starts_with('.')
        || (name.starts_with('_') && !name.contains('='))
        || name.ends_with("_$folder$")
}

pub fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// Whether `found` owes its match to a wildcard that stood for a hidden name.
pub fn hidden_from_glob(pattern: &Path, found: &Path) -> bool {
    let asked_for = |name: &str| {
        let mut parts = pattern.iter().map(|part| part.to_string_lossy());
        parts.any(|part| {
            part == name
                || (is_hidden(&part)
                    && glob::Pattern::new(&part).is_ok_and(|part| part.matches(name)))
        })
    };
    found
        .iter()
        .map(|name| name.to_string_lossy())
        .any(|name| is_hidden(&name) && !asked_for(&name))
}

pub fn bad_glob(pattern: impl fmt::Display, cause: glob::PatternError) -> Error {
    Error::usage(format!(
        "{pattern} is neither a file nor a valid glob: {}",
        cause.msg
    ))
}
