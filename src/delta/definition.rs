//! A table apart from its rows: its protocol, its columns and its settings.

use std::hash::{BuildHasher, RandomState};
use std::time::UNIX_EPOCH;

use arrow_schema::Schema;
use serde_json::json;

use super::actions::{Metadata, Protocol};
use super::schema::{Column, Nested, TIMESTAMP_NTZ};
use crate::column::{Field, arrow};
use crate::error::{Error, Result};

/// What a protocol calls the support for [`TIMESTAMP_NTZ`].
const NTZ_FEATURE: &str = "timestampNtz";
/// From these versions on, a protocol lists its features by name.
const FEATURES_READER_VERSION: u32 = 3;
pub(super) const FEATURES_WRITER_VERSION: u32 = 7;
/// The writer features of the older protocols, each with the first version that has it.
const LEGACY_FEATURES: [(&str, u32); 7] = [
    ("appendOnly", 2),
    ("invariants", 2),
    ("checkConstraints", 3),
    ("changeDataFeed", 4),
    ("generatedColumns", 4),
    ("columnMapping", 5),
    ("identityColumns", 6),
];

/// The `protocol` and `metaData` actions that hold for one version.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub protocol: Protocol,
    pub metadata: Metadata,
    /// The metadata's schema, parsed.
    pub(super) columns: Vec<Column>,
}

impl Definition {
    /// Fails if the metadata's schema cannot be parsed.
    pub(super) fn new(protocol: Protocol, metadata: Metadata) -> Result<Self> {
        let Ok(Nested::Struct { fields }) = serde_json::from_str(&metadata.schema_string) else {
            return Err(Error::data("the schema in its Delta log cannot be read"));
        };
        Ok(Self {
            protocol,
            metadata,
            columns: fields,
        })
    }

    /// A new table's definition, still without columns. Its protocol is the one that every Delta
    /// program has known from the start.
    pub fn blank() -> Self {
        let created = UNIX_EPOCH.elapsed().unwrap_or_default();
        Self {
            protocol: Protocol {
                min_reader_version: 1,
                min_writer_version: 2,
                reader_features: None,
                writer_features: None,
            },
            metadata: Metadata {
                id: random_uuid(),
                name: None,
                description: None,
                format: json!({ "provider": "parquet", "options": {} }),
                schema_string: String::new(),
                partition_columns: Vec::new(),
                created_time: Some(created.as_millis() as i64),
                configuration: Default::default(),
            },
            columns: Vec::new(),
        }
    }

    /// The same table with other columns. One that it has already keeps its comment and its NOT
    /// NULL. The protocol is raised only if a type needs that.
    pub fn with_columns(&self, fields: &[Field], partition_by: &[String]) -> Result<Self> {
        let mut changed = self.clone();
        changed.columns.clear();
        for field in fields {
            changed.columns.push(self.column_for(field)?);
        }
        if changed.columns != self.columns {
            let fields = changed.columns.clone();
            changed.metadata.schema_string = json!(Nested::Struct { fields }).to_string();
        }
        let spelled = |name: &String| changed.column(name).map_or(name, |it| &it.name).clone();
        changed.metadata.partition_columns = partition_by.iter().map(spelled).collect();
        let has_ntz = |column: &Column| column.data_type.contains_primitive(TIMESTAMP_NTZ);
        if changed.columns.iter().any(has_ntz) {
            add_feature(&mut changed.protocol, NTZ_FEATURE);
        }
        Ok(changed)
    }

    fn column_for(&self, field: &Field) -> Result<Column> {
        let new = Column::of(field)?;
        let Some(old) = self.column(&field.name) else {
            return Ok(new);
        };
        let mut column = old.clone();
        if old.data_type.to_arrow().ok() != new.data_type.to_arrow().ok() {
            // No file of the old type stays, so its history of widenings is over.
            column.metadata.shift_remove("delta.typeChanges");
            column.data_type = new.data_type;
        }
        column.name = new.name;
        column.set_label(field.label.as_deref());
        Ok(column)
    }

    pub(super) fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.has_name(name))
    }

    /// The partition columns, outermost first.
    pub fn partition_by(&self) -> &[String] {
        &self.metadata.partition_columns
    }

    /// Whether the values of the column `name` are in the log, and not in the files.
    pub fn is_partition_column(&self, name: &str) -> bool {
        let mut partition_by = self.partition_by().iter();
        partition_by.any(|known| known.to_lowercase() == name.to_lowercase())
    }

    /// The names of the columns that are NOT NULL.
    pub fn required_columns(&self) -> impl Iterator<Item = &str> {
        let required = self.columns.iter().filter(|column| !column.nullable);
        required.map(|column| column.name.as_str())
    }

    /// All columns, in the table's order.
    pub fn arrow_schema(&self) -> Result<Schema> {
        let fields = self.columns.iter().map(Column::to_arrow);
        Ok(Schema::new(fields.collect::<Result<Vec<_>>>()?))
    }

    /// The same with fastetl's types, and with comments as labels.
    pub fn fields(&self) -> Result<Vec<Field>> {
        let mut fields = arrow::fields(&self.arrow_schema()?)?;
        for (field, column) in fields.iter_mut().zip(&self.columns) {
            field.label = column.label().map(String::from);
        }
        Ok(fields)
    }

    /// Whether files that were written for one of the two fit the other.
    pub fn has_columns_of(&self, other: &Self) -> bool {
        let is_in_other = |column: &Column| {
            other.columns.iter().any(|theirs| {
                theirs.name == column.name
                    && theirs.data_type == column.data_type
                    && theirs.nullable == column.nullable
            })
        };
        self.partition_by() == other.partition_by()
            && self.columns.len() == other.columns.len()
            && self.columns.iter().all(is_in_other)
    }

    /// A table property, such as `delta.appendOnly`.
    pub(super) fn property(&self, key: &str) -> Option<&str> {
        let mut properties = self.metadata.configuration.iter();
        let found = properties.find(|(known, _)| known.eq_ignore_ascii_case(key));
        found.map(|(_, value)| value.trim())
    }

    /// After how many versions a checkpoint is due. The default is Spark's.
    pub fn checkpoint_interval(&self) -> u64 {
        let interval = self.property("delta.checkpointInterval");
        interval.and_then(|text| text.parse().ok()).unwrap_or(10)
    }
}

/// Adds a feature that readers and writers both need. An older protocol implies its features, and
/// has to name them from then on.
fn add_feature(protocol: &mut Protocol, feature: &str) {
    let writer_version = protocol.min_writer_version;
    let implied = LEGACY_FEATURES.iter();
    let implied = implied.filter(|(_, since)| *since <= writer_version);
    let implied = || implied.map(|(name, _)| name.to_string()).collect();
    let for_writers = protocol.writer_features.get_or_insert_with(implied);

    let maps_columns = for_writers.iter().any(|name| name == "columnMapping");
    let implied = || Vec::from_iter(maps_columns.then(|| "columnMapping".into()));
    let for_readers = protocol.reader_features.get_or_insert_with(implied);

    for features in [for_readers, for_writers] {
        if !features.iter().any(|name| name == feature) {
            features.push(feature.into());
        }
    }
    protocol.min_reader_version = FEATURES_READER_VERSION;
    protocol.min_writer_version = FEATURES_WRITER_VERSION;
}

/// A UUID of version 4.
fn random_uuid() -> String {
    let random = || RandomState::new().hash_one(std::process::id());
    let mut digits = format!("{:016x}{:016x}", random(), random());
    digits.replace_range(12..13, "4");
    digits.replace_range(16..17, "a");
    for position in [20, 16, 12, 8] {
        digits.insert(position, '-');
    }
    digits
}
