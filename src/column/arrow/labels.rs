//! Columns' labels in a Parquet footer.
//!
//! Parquet has no metadata for a field. Arrow's writers store their own schema in the footer, under
//! `ARROW:schema`, and readers such as pyarrow take each field's metadata from there.

use std::collections::HashMap;

use arrow_schema::Schema;
use parquet::arrow::{encode_arrow_schema, parquet_to_arrow_schema};
use parquet::file::metadata::FileMetaData;

use super::types::arrow_type;
use crate::column::Field;

/// The key of a label in its field's metadata.
const LABEL_KEY: &str = "label";

/// `field` with `label` as its only metadata.
pub fn with_label(field: arrow_schema::Field, label: Option<String>) -> arrow_schema::Field {
    let entry = label.map(|label| (LABEL_KEY.into(), label));
    let metadata: HashMap<String, String> = entry.into_iter().collect();
    field.with_metadata(metadata)
}

/// The label in the metadata of `field`.
pub(super) fn label_of(field: &arrow_schema::Field) -> Option<String> {
    field.metadata().get(LABEL_KEY).cloned()
}

/// The serialized Arrow schema that holds the labels of `fields`. `None` if none of them has one.
pub fn encode_labels(fields: &[Field]) -> Option<String> {
    if fields.iter().all(|field| field.label.is_none()) {
        return None;
    }
    let schema = Schema::new(fields.iter().map(labelled_field).collect::<Vec<_>>());
    Some(encode_arrow_schema(&schema))
}

/// `field` as Arrow describes it, with its label if it has one.
pub fn labelled_field(field: &Field) -> arrow_schema::Field {
    let plain = arrow_schema::Field::new(&field.name, arrow_type(field.data_type), true);
    with_label(plain, field.label.clone())
}

/// The labels in a `footer`, by column name. An Arrow schema that cannot be read gives none.
pub fn decode_labels(footer: &FileMetaData) -> HashMap<String, String> {
    let entries = footer.key_value_metadata();
    let Ok(schema) = parquet_to_arrow_schema(footer.schema_descr(), entries) else {
        return HashMap::new();
    };
    let labels = schema
        .fields()
        .iter()
        .filter_map(|field| Some((field.name().clone(), label_of(field)?)));
    labels.collect()
}
