//! The actions of a log entry, as PROTOCOL.md names them. An entry has one on each line.
//!
//! Fields that fastetl neither writes nor obeys are left out.

use std::borrow::Cow;
use std::collections::BTreeMap;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// A file's value of each partition column, as text. Null is `None`, or empty.
pub type PartitionValues = BTreeMap<String, Option<String>>;

/// One line of a log entry.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Action<'a> {
    CommitInfo(Value),
    Protocol(&'a Protocol),
    MetaData(&'a Metadata),
    Txn(Txn),
    Remove(Remove),
    Add(&'a Add),
}

/// What a program must understand in order to read or to write the table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Protocol {
    pub min_reader_version: u32,
    pub min_writer_version: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reader_features: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub writer_features: Option<Vec<String>>,
}

/// The table's identity, columns and settings. Each such action replaces the last one whole.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Metadata {
    pub id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    pub format: Value,
    pub schema_string: String,
    pub partition_columns: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub created_time: Option<i64>,
    pub configuration: BTreeMap<String, String>,
}

/// A number that an application keeps in the table. Without a `lastUpdated`, it never expires.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Txn {
    pub app_id: &'static str,
    pub version: u64,
}

/// A data file that joins the table.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Add {
    /// A URI, usually relative to the table. See [`encode_path`].
    pub path: String,
    pub partition_values: PartitionValues,
    pub size: u64,
    pub modification_time: i64,
    pub data_change: bool,
    /// JSON in a string.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stats: Option<String>,
    /// Where to find which of its rows are deleted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deletion_vector: Option<Value>,
}

/// A data file that leaves the table. It stays in the store for readers of older versions.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Remove {
    pub path: String,
    pub deletion_timestamp: Option<i64>,
    pub data_change: bool,
    pub extended_file_metadata: Option<bool>,
    pub partition_values: Option<PartitionValues>,
    pub size: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deletion_vector: Option<Value>,
}

impl Add {
    /// The action that undoes this one. The log knows a file by its path and its deletion vector,
    /// so both are repeated exactly.
    pub fn removal(&self, now_millis: i64) -> Remove {
        Remove {
            path: self.path.clone(),
            deletion_timestamp: Some(now_millis),
            data_change: true,
            extended_file_metadata: Some(true),
            partition_values: Some(self.partition_values.clone()),
            size: Some(self.size),
            deletion_vector: self.deletion_vector.clone(),
        }
    }
}

/// A relative path as a URI. A folder's own `%2F` becomes `%252F`.
pub fn encode_path(relative: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
        .remove(b'/')
        .remove(b'=')
        .remove(b'-')
        .remove(b'_')
        .remove(b'.');
    utf8_percent_encode(relative, ESCAPED).to_string()
}

/// Undoes [`encode_path`].
pub fn decode_path(uri: &str) -> Cow<'_, str> {
    percent_decode_str(uri).decode_utf8_lossy()
}
