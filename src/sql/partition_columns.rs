//! Reads a Hive-style dataset's partition columns from the names of its folders.
//!
//! `sales/year=2024/part-0.parquet` gives the file's rows a column `year` of 2024. A column is a
//! number or a date only if every value prints back as its folder has it, so `id=007` stays text.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use arrow_schema::{DataType, Field};
use datafusion::common::ScalarValue;

use crate::error::Result;
use crate::store::{FileEntry, Location, hive};

/// The types that a partition column is tried as, in this order, before it is left as text.
const CANDIDATE_TYPES: [DataType; 3] = [DataType::Int32, DataType::Int64, DataType::Date32];

/// The name and the value, which may be null, of each partition folder above one file.
type FolderValues = Vec<(String, Option<String>)>;

/// The partition columns of a list of files.
pub struct PartitionColumns {
    pub fields: Vec<Field>,
    /// For each file, its value of each of the `fields`.
    pub values_by_file: Vec<Vec<ScalarValue>>,
}

impl PartitionColumns {
    /// Finds the partition columns of `files`, which are what `inputs` name. A folder gives no
    /// column if the files store a column of that name, as listed in `file_fields`.
    pub fn infer(inputs: &[String], files: &[FileEntry], file_fields: &[Field]) -> Result<Self> {
        let roots: Vec<_> = inputs
            .iter()
            .map(|input| dataset_root(input))
            .collect::<Result<_>>()?;
        let folders_by_file: Vec<_> = files
            .iter()
            .map(|file| folder_values(file.location.path(), &roots))
            .collect();

        let mut fields: Vec<Field> = Vec::new();
        let mut values_by_file = vec![Vec::new(); files.len()];
        for (name, _) in folders_by_file.iter().flatten() {
            let mut known = file_fields.iter().chain(&fields);
            if known.any(|field| field.name().eq_ignore_ascii_case(name)) {
                continue;
            }
            let texts = folders_by_file
                .iter()
                .map(|folders| value_of(name, folders));
            let values = parse_values(texts.collect());
            let data_type = values[0].data_type();
            tracing::debug!(column = name, %data_type, "folder names give a partition column");
            fields.push(Field::new(name, data_type, true));
            for (file_values, value) in values_by_file.iter_mut().zip(values) {
                file_values.push(value);
            }
        }
        Ok(Self {
            fields,
            values_by_file,
        })
    }
}

/// The part of the path `input` before any wildcard. As in Spark, only the folders below it are
/// partitions.
pub fn dataset_root(input: &str) -> Result<PathBuf> {
    let has_wildcard = |part: &OsStr| part.to_string_lossy().contains(['*', '?', '[']);
    let location = Location::parse(input)?;
    let parts = location.path().iter();
    Ok(parts.take_while(|part| !has_wildcard(part)).collect())
}

fn folder_values(file: &Path, roots: &[PathBuf]) -> FolderValues {
    let below_root = roots.iter().find_map(|root| file.strip_prefix(root).ok());
    hive::partition_values(below_root.unwrap_or(file))
}

/// A file's value in the partition column `name`, which is null if it has no such folder.
fn value_of(name: &str, folders: &FolderValues) -> Option<String> {
    let (_, value) = folders.iter().find(|(folder, _)| folder == name)?;
    value.clone()
}

/// One column's values, in the first type that holds them all without changing their text.
fn parse_values(texts: Vec<Option<String>>) -> Vec<ScalarValue> {
    let all_null = texts.iter().all(Option::is_none);
    let texts: Vec<_> = texts.into_iter().map(ScalarValue::Utf8).collect();
    if all_null {
        return texts;
    }
    for data_type in &CANDIDATE_TYPES {
        let values = texts.iter().map(|text| cast_losslessly(text, data_type));
        if let Some(values) = values.collect() {
            return values;
        }
    }
    texts
}

/// `text` as a `data_type`, if that value prints as the same text.
fn cast_losslessly(text: &ScalarValue, data_type: &DataType) -> Option<ScalarValue> {
    let value = text.cast_to(data_type).ok()?;
    let printed = value.cast_to(&DataType::Utf8).ok()?;
    (printed == *text).then_some(value)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The type of a column that has these values and a null.
    fn inferred_type(texts: &[&str]) -> DataType {
        let mut texts: Vec<_> = texts.iter().map(|text| Some(text.to_string())).collect();
        texts.push(None);
        parse_values(texts)[0].data_type()
    }

    #[test]
    fn a_partition_column_is_typed_only_if_its_values_print_back_unchanged() {
        assert_eq!(inferred_type(&["7", "-3"]), DataType::Int32);
        assert_eq!(inferred_type(&["7", "5000000000"]), DataType::Int64);
        assert_eq!(inferred_type(&["2024-02-29"]), DataType::Date32);
        assert_eq!(inferred_type(&["7", "007"]), DataType::Utf8);
        assert_eq!(inferred_type(&["2024-2-3"]), DataType::Utf8);
        assert_eq!(inferred_type(&[]), DataType::Utf8);
    }
}
