//! Reads and writes partition columns in Hive-style paths, such as `sales/year=2024/zone=a%2Fb/`.

use std::fs;
use std::io;
use std::path::Path;

use percent_encoding::percent_decode_str;

use super::{Location, is_hidden, remote};
use crate::error::{Error, Result};
use crate::runtime::check_cancelled;

/// What stands for null in a folder's name.
const NULL_VALUE: &str = "__HIVE_DEFAULT_PARTITION__";

/// The characters that Spark escapes in a folder's name, besides control characters.
const SPECIAL_CHARS: &str = "\"#%'*/:=?\\{[]^";

/// The names and values in the `name=value` folders above `file`, outermost first. Null is `None`.
pub fn partition_values(file: &Path) -> Vec<(String, Option<String>)> {
    let Some(folders) = file.parent() else {
        return Vec::new();
    };
    folders
        .iter()
        .filter_map(|folder| parse_folder(&folder.to_string_lossy()))
        .collect()
}

/// The unescaped name and value in one folder's name, or `None` if it is not a partition.
pub fn parse_folder(folder: &str) -> Option<(String, Option<String>)> {
    let (name, value) = folder.split_once('=')?;
    let value = (value != NULL_VALUE).then(|| unescape(value));
    Some((unescape(name), value))
}

/// The bytes of the value in a partition folder's name. `None` if it is null or empty.
pub fn folder_value(folder: &str) -> Option<Vec<u8>> {
    let (_, value) = folder.split_once('=')?;
    let is_null = value.is_empty() || value == NULL_VALUE;
    (!is_null).then(|| percent_decode_str(value).collect())
}

/// The names of the `depth` folders directly above `file`, outermost first and still escaped.
pub fn partition_folders(file: &Path, depth: usize) -> Vec<String> {
    let folders = file.iter().rev().skip(1).take(depth);
    let mut names: Vec<_> = folders
        .map(|name| name.to_string_lossy().into_owned())
        .collect();
    names.reverse();
    names
}

/// The names of the partition folders directly in `folder`, sorted. A missing folder has none.
pub fn list_partitions(folder: &Location) -> Result<Vec<String>> {
    check_cancelled()?;
    let mut names = match folder.as_remote() {
        Some(address) => remote::list_folders(address)?,
        None => match list_local_folders(folder.path()) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Vec::new(),
            listed => listed.map_err(|cause| Error::io(format_args!("list {folder}"), cause))?,
        },
    };
    names.retain(|name| name.contains('=') && !is_hidden(name));
    names.sort_unstable();
    Ok(names)
}

/// A name that is not UTF-8 is left out, since no writer gives it to a partition.
fn list_local_folders(folder: &Path) -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if !entry.file_type()?.is_file() {
            names.extend(entry.file_name().into_string());
        }
    }
    Ok(names)
}

/// The name of one partition's folder, escaped as Spark does. Hive has no empty value, so an empty
/// `value` is written as null.
pub fn partition_folder(name: &str, value: &[u8]) -> String {
    // Text that spells Hive's name for null is told from it by an escape.
    let spells_null = value == NULL_VALUE.as_bytes();
    let value = match value {
        [] => NULL_VALUE.into(),
        [first, rest @ ..] if spells_null => escape_byte(*first) + &escape(rest),
        _ => escape(value),
    };
    format!("{}={value}", escape(name.as_bytes()))
}

/// The same `folders`, each of which ends with a slash, for a store that would make `name=Inc` of
/// `name=Inc.`.
pub fn escape_final_dots(folders: &str) -> String {
    folders.replace("./", "%2E/")
}

/// A name or a value as a folder spells it. Bytes that are not UTF-8 are escaped too.
pub fn escape(bytes: &[u8]) -> String {
    let mut escaped = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            if c.is_ascii_control() || SPECIAL_CHARS.contains(c) {
                escaped.push_str(&escape_byte(c as u8));
            } else {
                escaped.push(c);
            }
        }
        escaped.extend(chunk.invalid().iter().copied().map(escape_byte));
    }
    escaped
}

fn escape_byte(byte: u8) -> String {
    format!("%{byte:02X}")
}

/// Decodes each `%XX`. Any other `%` stands for itself. Escaped bytes that are no UTF-8 leave the
/// text as it is, so that different values stay different.
pub fn unescape(text: &str) -> String {
    let decoded = percent_decode_str(text).decode_utf8();
    decoded.unwrap_or(text.into()).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folders_name_is_escaped_as_spark_does_and_empty_is_null() {
        assert_eq!(
            partition_folder("a=b", "x/y\n5%é".as_bytes()),
            "a%3Db=x%2Fy%0A5%25é"
        );
        assert_eq!(partition_folder("c", b""), "c=__HIVE_DEFAULT_PARTITION__");
        assert_eq!(partition_folder("c", b"NULL"), "c=NULL");
    }

    #[test]
    fn any_bytes_come_back_from_a_folders_name() {
        for value in [
            b"\xFEa\xC3",
            b"NULL".as_slice(),
            b"%41",
            NULL_VALUE.as_bytes(),
        ] {
            assert_eq!(folder_value(&partition_folder("k", value)).unwrap(), value);
        }
    }

    #[test]
    fn folders_give_unescaped_values_and_the_files_name_gives_none() {
        let found = partition_values(Path::new(
            "t/a%3Db=x%2Fy 5%/c=__HIVE_DEFAULT_PARTITION__/d=1.parquet",
        ));
        assert_eq!(
            found,
            [("a=b".into(), Some("x/y 5%".into())), ("c".into(), None)]
        );
    }
}
