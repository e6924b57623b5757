//! Partition columns in Hive-style paths.

use std::path::Path;

const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// The names and values in the `name=value` folders above `file`, outermost first.
pub fn partitions(file: &Path) -> Vec<(String, Option<String>)> {
    let folders = file
        .parent()
        .into_iter()
        .flatten()
        .map(|folder| folder.to_string_lossy());
    folders
        .filter_map(|folder| {
            let (name, value) = folder.split_once('=')?;
            Some((unescape(name), (value != NULL).then(|| unescape(value))))
        })
        .collect()
}

/// The folder of one partition, escaped as Spark does. Hive has no empty value, only null.
pub fn folder(name: &str, value: &str) -> String {
    let escape = |text: &str| -> String {
        let special = |c: char| c.is_ascii_control() || "\"#%'*/:=?\\{[]^".contains(c);
        text.chars()
            .map(|c| {
                if special(c) {
                    format!("%{:02X}", u32::from(c))
                } else {
                    c.into()
                }
            })
            .collect()
    };
    format!(
        "{}={}",
        escape(name),
        if value.is_empty() {
            NULL.into()
        } else {
            escape(value)
        }
    )
}

/// Undoes `%XX`. Any other `%` stands for itself.
pub fn unescape(text: &str) -> String {
    percent_encoding::percent_decode_str(text)
        .decode_utf8_lossy()
        .into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folders_give_unescaped_values_and_the_files_name_gives_none() {
        let found = partitions(Path::new(
            "t/a%3Db=x%2Fy 5%/c=__HIVE_DEFAULT_PARTITION__/d=1.parquet",
        ));
        assert_eq!(
            found,
            [("a=b".into(), Some("x/y 5%".into())), ("c".into(), None)]
        );
    }
}
