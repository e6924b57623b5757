//! Finds the folder that an existing table has for a partition, however its writer spelled it.
//!
//! `city=New York` and `City=New%20York` are one partition, and so are `cap=1.0E7` and
//! `cap=10000000.0` if the column holds numbers. Only the folders above new rows are listed.

use std::collections::HashMap;
use std::sync::Mutex;

use arrow_cast::parse::string_to_datetime;
use chrono::{NaiveTime, Utc};

use super::ExistingTable;
use crate::error::{Error, Result};
use crate::layout::Type;
use crate::runtime::lock;
use crate::store::hive;

/// A partition value in a form that is the same for all its spellings. `None` is null.
type CanonicalValue = Option<Vec<u8>>;
/// The names of the partition folders in one folder, by their values.
type FolderIndex = HashMap<CanonicalValue, Vec<String>>;

/// Chooses the folders of new rows in one table.
pub struct PartitionMatcher<'a> {
    table: &'a ExistingTable,
    /// The types of the new rows' partition columns, as which the folders' names are read.
    types: Vec<Type>,
    /// The folders that have been listed, by their paths in the table.
    indexes: Mutex<HashMap<String, FolderIndex>>,
}

impl<'a> PartitionMatcher<'a> {
    /// A matcher for new rows whose partition columns have these `types`.
    pub fn new(table: &'a ExistingTable, types: Vec<Type>) -> Self {
        Self {
            table,
            types,
            indexes: Mutex::default(),
        }
    }

    /// The table's folder for the partition that we would call `folder`. In both, each level ends
    /// with a slash.
    ///
    /// Fails if the partition is to be replaced and lies in several folders.
    pub fn folder_for(&self, folder: &str) -> Result<String> {
        let mut chosen = String::new();
        // The table's folders that have the same values as `chosen`.
        let mut matches = vec![String::new()];
        let columns = self.table.partition_columns.iter().zip(&self.types);
        for (name, (column, &data_type)) in folder.split_terminator('/').zip(columns) {
            matches = self.matching_subfolders(&matches, name, data_type)?;
            let (_, value) = name.split_once('=').unwrap_or_default();
            chosen = format!("{chosen}{}={value}/", column.escaped_name);
            if !matches.is_empty() && !matches.contains(&chosen) {
                chosen.clone_from(&matches[0]);
            }
        }
        if let [first, second, ..] = &matches[..]
            && self.table.replaces_partitions
        {
            let message = format!("{first} and {second} are one partition, spelled in two ways");
            return Err(Error::data(message)
                .in_source(&self.table.location)
                .with_help(
                    "move the files of one into the other, and remove the empty folder; or, if \
                     the values are different text, declare the column a string",
                ));
        }
        if chosen != folder {
            tracing::debug!(
                folder,
                chosen,
                "the table spells this partition in another way"
            );
        }
        Ok(chosen)
    }

    /// The folders directly in `parents` that have the same value as the folder `name`.
    fn matching_subfolders(
        &self,
        parents: &[String],
        name: &str,
        data_type: Type,
    ) -> Result<Vec<String>> {
        let value = canonical_value(name, data_type);
        let mut indexes = lock(&self.indexes);
        let mut matches = Vec::new();
        for parent in parents {
            if !indexes.contains_key(parent) {
                indexes.insert(parent.clone(), self.index_folder(parent, data_type)?);
            }
            let names = indexes[parent].get(&value).into_iter().flatten();
            matches.extend(names.map(|name| format!("{parent}{name}/")));
        }
        Ok(matches)
    }

    fn index_folder(&self, parent: &str, data_type: Type) -> Result<FolderIndex> {
        let location = self.table.location.join(parent.trim_end_matches('/'));
        let mut index = FolderIndex::new();
        for name in hive::list_partitions(&location)? {
            let value = canonical_value(&name, data_type);
            index.entry(value).or_default().push(name);
        }
        Ok(index)
    }
}

/// What all spellings of one partition share. `path` starts with its folders, whose columns have
/// these `types`.
pub fn canonical_partition(path: &str, types: &[Type]) -> Vec<CanonicalValue> {
    let levels = path.split('/').zip(types);
    let value = |(folder, &data_type)| canonical_value(folder, data_type);
    levels.map(value).collect()
}

/// The value in the name of `folder`. Text that is no `data_type` stays as it is.
fn canonical_value(folder: &str, data_type: Type) -> CanonicalValue {
    let bytes = hive::folder_value(folder)?;
    let Ok(text) = str::from_utf8(&bytes) else {
        return Some(bytes);
    };
    let canonical = match data_type {
        Type::String | Type::Binary | Type::Nested(_) => None,
        // DuckDB's spelling of null.
        _ if text == "NULL" => return None,
        Type::Bool => Some(text.to_ascii_lowercase()),
        Type::Int8 | Type::Int16 | Type::Int32 | Type::Int64 | Type::Decimal { .. } => {
            canonical_decimal(text)
        }
        Type::Float32 => text.parse().ok().map(|float: f32| format!("{float:?}")),
        Type::Float64 => text.parse().ok().map(|float: f64| format!("{float:?}")),
        Type::Time => text.parse().ok().map(|time: NaiveTime| time.to_string()),
        Type::Date
        | Type::Timestamp
        | Type::TimestampTz
        | Type::TimestampNs
        | Type::TimestampTzNs => {
            let instant = string_to_datetime(&Utc, text).ok();
            instant.map(|instant| instant.to_rfc3339())
        }
    };
    Some(canonical.map_or(bytes, String::into_bytes))
}

/// An exact number as its significant digits and a power of ten: `012.50` gives `125e-1`.
fn canonical_decimal(text: &str) -> Option<String> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let mut digits: i128 = [whole, fraction].concat().parse().ok()?;
    let mut exponent = i64::from(exponent.parse::<i32>().ok()?) - fraction.len() as i64;
    if digits == 0 {
        return Some("0".into());
    }
    while digits % 10 == 0 {
        digits /= 10;
        exponent += 1;
    }
    Some(format!("{digits}e{exponent}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const DECIMAL: Type = Type::Decimal {
        precision: 12,
        scale: 8,
    };

    fn is_same(one: &str, other: &str, data_type: Type) -> bool {
        let value = |text| canonical_value(&format!("k={text}"), data_type);
        value(one) == value(other)
    }

    #[test]
    fn the_spellings_of_one_value_match() {
        for (one, other, data_type) in [
            ("New York", "New%20York", Type::String),
            ("a%2Fé", "a%2f%C3%A9", Type::String),
            ("10000000.0", "1.0E7", Type::Float64),
            ("Infinity", "inf", Type::Float32),
            ("1", "01", Type::Int32),
            ("0.00000010", "1.0E-7", DECIMAL),
            ("0.00000000", "0E-8", DECIMAL),
            ("true", "True", Type::Bool),
            ("10%3A00%3A00", "10:00:00.000000", Type::Time),
            (
                "2024-03-01 08%3A00%3A00Z",
                "2024-03-01%2010:00:00%2B02",
                Type::TimestampTz,
            ),
            ("__HIVE_DEFAULT_PARTITION__", "NULL", Type::Date),
            ("__HIVE_DEFAULT_PARTITION__", "", Type::String),
        ] {
            assert!(is_same(one, other, data_type), "{one} {other}");
        }
    }

    #[test]
    fn different_values_never_match() {
        for (one, other, data_type) in [
            ("7", "007", Type::String),
            ("oslo", "Oslo", Type::String),
            ("%FE", "%FF", Type::Binary),
            ("1", "10", Type::Int64),
            ("-0.5", "0.5", DECIMAL),
            ("9007199254740993", "9007199254740992", Type::Int64),
            ("2024-03-01", "2024-03-01 10%3A00%3A00", Type::Date),
            ("__HIVE_DEFAULT_PARTITION__", "%4EULL", Type::String),
        ] {
            assert!(!is_same(one, other, data_type), "{one} {other}");
        }
    }
}
