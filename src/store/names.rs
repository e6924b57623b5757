//! Which names a folder or a glob includes. The rules are the same on disk and in every store.

use std::fmt;
use std::path::Path;

use glob::{Pattern, PatternError};

use crate::error::Error;

/// What Hadoop adds to a file's name until it has copied all of it.
const HADOOP_COPY_SUFFIX: &str = "._COPYING_";
/// The same for browsers, SFTP clients and rclone.
const OTHER_COPY_SUFFIXES: [&str; 4] = [".part", ".partial", ".filepart", ".crdownload"];

/// Whether Spark and Hive skip a file or folder of this name, such as `.a.crc` or `_SUCCESS`. A
/// partition like `_k=1` is not hidden.
pub fn is_hidden(name: &str) -> bool {
    name.starts_with('.')
        || (name.starts_with('_') && !name.contains('='))
        || name.ends_with("_$folder$")
        || name.ends_with(HADOOP_COPY_SUFFIX)
}

/// Whether `name` is that of a file which is still being copied, such as `a.csv.part`, and
/// `pattern` does not ask for such files.
pub fn is_unfinished_match(pattern: &str, name: &str) -> bool {
    OTHER_COPY_SUFFIXES.iter().any(|suffix| {
        let final_name = name.strip_suffix(suffix);
        final_name.is_some_and(|name| name.contains('.')) && !pattern.contains(suffix)
    })
}

/// Whether `text` holds a wildcard.
pub fn is_glob(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

/// Whether `path` has a hidden name that `pattern` does not ask for, and so is left out.
///
/// `d/*/*` leaves out `d/_tmp/a`, whereas `d/_tmp/*` and `d/_t*/*` include it.
pub fn is_hidden_match(pattern: &Path, path: &Path) -> bool {
    path.iter()
        .map(|name| name.to_string_lossy())
        .any(|name| is_hidden(&name) && !asks_for(pattern, &name))
}

fn asks_for(pattern: &Path, hidden_name: &str) -> bool {
    let matches = |part: &str| Pattern::new(part).is_ok_and(|glob| glob.matches(hidden_name));
    pattern
        .iter()
        .map(|part| part.to_string_lossy())
        .any(|part| part == hidden_name || (is_hidden(&part) && matches(&part)))
}

/// The error for a path that does not exist, and does not parse as a glob either.
pub fn invalid_glob_error(pattern: impl fmt::Display, cause: PatternError) -> Error {
    Error::usage(format!(
        "{pattern} is neither a file nor a valid glob: {}",
        cause.msg
    ))
}
