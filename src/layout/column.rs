//! The parts of a layout that describe columns, repeating groups and record types.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Characters, Constant, NumberRange, Numeral, Sign, Storage, Texts, Type, scalar};

/// A column of a fixed-width file, or what is declared about a column of a delimited one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[serde(expecting = "a column, as a table with a name")]
pub struct ColumnSpec {
    pub name: String,
    /// What the column holds, in words. It is kept in the Parquet field's metadata.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub label: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<usize>,
    /// Its first position, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<usize>,
    /// Its last position, inclusive. A last column that has only a start takes the rest of the
    /// line.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<usize>,
    /// In a record of several lines, the one whose positions these are, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// In a delimited file, which field this is, from 1, whatever the header calls it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<usize>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub data_type: Option<Type>,
    /// Its values are numbers, even `007`. Without a type, they show which sort of number.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub numeric: bool,
    /// A value that the type would change, such as `007` as an integer, makes its row a bad one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub lossless: bool,
    /// A `timestamp` is a `timestamptz` if its values have offsets, as it is for a Spark job.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub zone_from_values: bool,
    /// A date pattern, or for a number an example of its separators: `1,234.5` or `1.234,5`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
    /// The texts that mean null, in place of the layout's.
    #[serde(
        deserialize_with = "scalar::one_or_many",
        skip_serializing_if = "Option::is_none"
    )]
    pub null: Option<Vec<String>>,
    /// The numbers that mean null, however they are written.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing: Vec<NumberRange>,
    /// A null makes its row a bad one.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub required: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rename: Option<String>,
    /// A larger value makes its row a bad one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<Numeral>,
    /// Codes, and the values that replace them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<BTreeMap<String, Constant>>,
    /// With 2, `1234` is 12.34. With -2 it is 123400.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub implied_decimals: Option<i8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storage: Option<Storage>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sign: Option<Sign>,
    /// The digits in a binary number's picture. Spaces or HIGH-VALUES that make more are null.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digits: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub characters: Option<Characters>,
    /// The REDEFINES branches that this column is part of, from the outermost.
    #[serde(
        deserialize_with = "scalar::one_or_many",
        skip_serializing_if = "Option::is_none"
    )]
    pub branch: Option<Vec<String>>,
    /// The names of the [`Occurs`] that this column is part of.
    #[serde(
        deserialize_with = "scalar::one_or_many",
        skip_serializing_if = "Option::is_none"
    )]
    pub occurs: Option<Vec<String>>,
}

/// COBOL's OCCURS DEPENDING ON: a part of a record that repeats as often as another column says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[serde(expecting = "an [[occurs]] table")]
pub struct Occurs {
    pub name: String,
    pub depending_on: String,
    /// From 1, in a record that has room for every repetition.
    pub start: usize,
    /// The width of one repetition.
    pub width: usize,
    /// The greatest number of repetitions.
    pub times: usize,
}

/// One of several record types in a file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[serde(expecting = "a [[record]] table")]
pub struct RecordSpec {
    pub name: String,
    /// How to recognise it. With `None`, it takes every record that no earlier type has matched.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<RecordMatch>,
    /// The record type whose latest record each of these belongs to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    /// Its length in bytes, in a file with no line ends.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub record_length: Option<usize>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub skip: bool,
    #[serde(rename = "column", skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<ColumnSpec>,
}

/// The text that marks a record type, at a position or as a whole field, both from 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[serde(expecting = "a table with start or field, and equals")]
pub struct RecordMatch {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<usize>,
    /// Any one of these.
    pub equals: Texts,
}

impl ColumnSpec {
    /// Whether its bytes are a packed, binary or floating-point number or UTF-16, and not plain
    /// text.
    pub fn is_binary(&self) -> bool {
        self.storage.is_some_and(Storage::is_binary)
            || self.characters == Some(Characters::National)
    }
}
