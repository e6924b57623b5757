//! Reads and writes partition columns in Hive-style paths, such as `sales/year=2024/zone=a%2Fb/`.

use std::path::Path;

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

/// The name of one partition's folder, escaped as Spark does. Hive has no empty value, so an empty
/// `value` is written as null.
pub fn partition_folder(name: &str, value: &str) -> String {
    let value = if value.is_empty() { NULL_VALUE } else { value };
    format!("{}={}", escape(name), escape(value))
}

fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_ascii_control() || SPECIAL_CHARS.contains(c) {
            escaped.push_str(&format!("%{:02X}", u32::from(c)));
        } else {
            escaped.push(c);
        }
    }
    escaped
}

/// Decodes each `%XX`. Any other `%` stands for itself.
pub fn unescape(text: &str) -> String {
    percent_encoding::percent_decode_str(text)
        .decode_utf8_lossy()
        .into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folders_name_is_escaped_as_spark_does_and_empty_is_null() {
        assert_eq!(partition_folder("a=b", "x/y\n5%é"), "a%3Db=x%2Fy%0A5%25é");
        assert_eq!(partition_folder("c", ""), "c=__HIVE_DEFAULT_PARTITION__");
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
