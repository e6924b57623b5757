//! How a Parquet file stores its columns.
//!
//! Parquet has several ways to store one type, and readers take one file's way for that of the
//! whole table. So a file that joins another program's table has to store each column as that
//! program did.

use serde::{Deserialize, Serialize};

use super::{Field, arrow};
use crate::layout::{NestedType, Type};

/// The columns of a file, in its order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FileColumns {
    pub fields: Vec<StoredField>,
    /// The serialized schema that Arrow's writers embed. It has what Parquet's lacks, such as
    /// labels and a time zone's name, and Polars refuses a table whose files differ in it.
    pub arrow_schema: Option<String>,
}

/// A column, and how its values are stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredField {
    pub field: Field,
    pub storage: Storage,
    /// It cannot hold nulls, and so takes no definition level.
    pub is_required: bool,
    /// A list's element, a map's key and value, or a struct's members.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub children: Vec<StoredField>,
}

/// A way to store the values of a type.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Storage {
    /// As in a table of our own. See [`super::PhysicalType`].
    Native,
    /// An instant in twelve bytes, which is Spark's default.
    Int96,
    /// A timestamp or a time in milliseconds.
    Millis,
    /// A time that is marked as UTC.
    UtcTime,
    /// The same in milliseconds.
    UtcTimeMillis,
    /// An unsigned integer of so many bits, which is read as a wider signed type.
    Unsigned(u8),
    /// A decimal in an INT64, though an INT32 would hold it.
    DecimalInt64,
    /// A decimal in a FIXED_LEN_BYTE_ARRAY of so many bytes, up to 16.
    DecimalBytes(u8),
    /// A column without a type, which holds only nulls. pandas writes an empty column so.
    Null,
}

impl FileColumns {
    /// These columns as a table of our own stores them.
    pub fn native(fields: &[Field]) -> Self {
        Self {
            fields: fields.iter().map(StoredField::native).collect(),
            arrow_schema: arrow::encode_labels(fields),
        }
    }
}

impl StoredField {
    /// The column as a table of our own stores it. All but a map's key is optional, as Spark
    /// writes it.
    pub fn native(field: &Field) -> Self {
        let mut children = Vec::new();
        for (name, data_type) in field.data_type.children() {
            children.push(Self::native(&Field {
                name: name.into(),
                data_type,
                label: None,
            }));
        }
        if let Type::Nested(NestedType::Map(..)) = field.data_type {
            children[0].is_required = true;
        }
        Self {
            field: field.clone(),
            storage: Storage::Native,
            is_required: false,
            children,
        }
    }

    /// The flat fields that it is made of, in a file's order. A flat field is its own only leaf.
    pub fn leaves(&self) -> Vec<&Self> {
        if self.children.is_empty() {
            return vec![self];
        }
        self.children.iter().flat_map(Self::leaves).collect()
    }
}
