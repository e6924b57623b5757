//! What a file looks like, as plain data. Flags, layout files, copybooks, JSON jobs and
//! pipeline sources all become one [`Layout`]; whatever it leaves open is detected.

mod copybook;
mod file;
mod position;
mod scalar;
mod types;
mod validate;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::file::{has_copybook_extension, toml_error};
pub use self::position::{MAX_POSITION, spans};
pub use self::scalar::{Constant, Numeral, one_or_many};
pub use self::types::{MAX_PRECISION, Type};
use crate::runtime::Size;

/// Declares the reading options once: the struct, and how flags override a file.
macro_rules! options {
    ($($(#[$meta:meta])* $name:ident: $kind:ty,)*) => {
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct Layout {
            $($(#[$meta])* #[serde(skip_serializing_if = "Option::is_none")] pub $name: Option<$kind>,)*
            /// `--type`: declarations by name, on top of `columns`.
            #[serde(rename = "type", skip_serializing_if = "BTreeMap::is_empty")]
            pub types: BTreeMap<String, String>,
            #[serde(rename = "column", skip_serializing_if = "Vec::is_empty")]
            pub columns: Vec<Column>,
            #[serde(rename = "record", skip_serializing_if = "Vec::is_empty")]
            pub records: Vec<Record>,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            pub occurs: Vec<Occurs>,
        }

        impl Layout {
            /// This layout, with whatever `flags` sets in place of its own settings.
            pub fn overridden_by(mut self, flags: Layout) -> Layout {
                if flags.widths.is_some() || !flags.columns.is_empty() || !flags.records.is_empty() {
                    (self.columns, self.records, self.occurs) = (flags.columns, flags.records, flags.occurs);
                }
                $(self.$name = flags.$name.or(self.$name);)*
                self.types.extend(flags.types);
                self
            }
        }
    };
}

options! {
    encoding: String,
    /// Any text, or `tab`, `\t`, `whitespace`.
    delimiter: String,
    /// One character, or `none`.
    quote: String,
    /// One character, or `none`. A doubled quote is always understood.
    escape: String,
    /// Spaces after a delimiter belong to it.
    skip_space: bool,
    header: bool,
    /// The flag's spelling of `header = false`.
    no_header: bool,
    /// How many rows the header spans; their names are joined.
    header_rows: usize,
    skip: usize,
    skip_footer: usize,
    comment: String,
    widths: Widths,
    unit: Unit,
    record_length: usize,
    record_format: RecordFormat,
    /// A record's length by its copybook. It cuts the input only if that turns out to have no line ends.
    copybook_length: usize,
    occurs_space: OccursSpace,
    raw: bool,
    narrow: bool,
    #[serde(deserialize_with = "scalar::one_or_many")]
    null: Vec<String>,
    trim: bool,
    decimal_comma: bool,
    date_order: DateOrder,
    /// The order to assume, with a warning, in a column that does not settle its own.
    date_order_fallback: DateOrder,
    first_year: i32,
    #[serde(deserialize_with = "scalar::one_or_many")]
    select: Vec<String>,
    snake_case: bool,
    #[serde(with = "scalar::ordered")]
    add: Vec<(String, Constant)>,
    source_column: String,
    on_error: OnError,
    pad_rows: bool,
    rejects: String,
    max_errors: u64,
    max_row_size: Size,
    max_columns: usize,
}

impl Layout {
    /// Its own columns, and those of its record types.
    pub fn all_columns(&self) -> impl Iterator<Item = &Column> {
        self.columns
            .iter()
            .chain(self.records.iter().flat_map(|record| &record.columns))
    }
}

/// A column of a fixed-width file, or what is declared about a column of a delimited one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Column {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<usize>,
    /// From 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<usize>,
    /// Inclusive.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<usize>,
    /// In a delimited file, which field this is, from 1, whatever the header calls it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub field: Option<usize>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub kind: Option<Type>,
    /// A date pattern; for a number, how its marks are used: `1,234.5` or `1.234,5`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<String>,
    #[serde(
        deserialize_with = "scalar::one_or_many",
        skip_serializing_if = "Option::is_none"
    )]
    pub null: Option<Vec<String>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub required: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rename: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<Numeral>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<BTreeMap<String, Constant>>,
    /// Negative for a number whose last zeros are not stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub implied_decimals: Option<i8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub storage: Option<Storage>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sign: Option<Sign>,
    /// The names of the [`Occurs`] that this column is part of.
    #[serde(
        deserialize_with = "scalar::one_or_many",
        skip_serializing_if = "Option::is_none"
    )]
    pub occurs: Option<Vec<String>>,
}

/// A stretch of a fixed-width record that repeats, with a column that says how many times.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Occurs {
    pub name: String,
    pub depending_on: String,
    /// From 1, in a record that has room for every repetition.
    pub start: usize,
    /// Of one repetition.
    pub width: usize,
    /// At most.
    pub times: usize,
}

/// One of several record types in a file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Record {
    pub name: String,
    /// Without it, every record that reaches this type matches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub when: Option<When>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub skip: bool,
    #[serde(rename = "column", skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<Column>,
}

/// The text that marks a record type, at a position or as a whole field, both from 1.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct When {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub field: Option<usize>,
    pub equals: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a list of widths, or \"guess\"")]
pub enum Widths {
    Listed(Vec<usize>),
    Guess(Guess),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Guess {
    Guess,
}

/// Declares an option that takes one of a few words, in a file and as a flag.
macro_rules! choice {
    ($(#[$meta:meta])* $name:ident { $($body:tt)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize, clap::ValueEnum)]
        #[serde(rename_all = "kebab-case")]
        pub enum $name { $($body)* }
    };
}
pub(crate) use choice;

choice! {
    /// What a fixed width counts.
    Unit { Chars, Bytes }
}

choice! {
    /// How variable-length records state their length.
    RecordFormat {
        /// A 4-byte word before each record, which counts itself
        Rdw,
        /// The same, in blocks that have such a word too
        Bdw,
        /// A word that does not count itself
        RdwData,
        /// A little-endian word that counts itself
        RdwLe,
        /// A little-endian word that does not count itself
        RdwLeData,
    }
}

choice! {
    DateOrder { Dmy, Mdy }
}

choice! {
    OnError {
        /// Stop at the first bad row
        Fail,
        /// Drop bad rows
        Skip,
        /// Keep them: bad cells null, short rows padded, extra fields cut
        Null,
    }
}

choice! {
    /// How a number is stored, where it is not plain text.
    Storage {
        /// A digit a byte, with the sign punched over one of them or beside them
        Zoned,
        /// Two digits a byte, then the sign
        Packed,
        /// Big-endian
        Binary,
        /// Little-endian
        BinaryLe,
        /// Big-endian in an EBCDIC file, else little-endian
        Native,
        /// As printed: with a point, commas, a currency, a sign at either end
        Edited,
        /// IBM's format in an EBCDIC file, else little-endian IEEE
        Float,
        IbmFloat,
        /// Big-endian
        IeeeFloat,
        IeeeFloatLe,
    }
}

choice! {
    /// Where a stored number keeps its sign.
    Sign { Trailing, Leading, TrailingSeparate, LeadingSeparate, Unsigned }
}

choice! {
    /// What becomes of the repetitions that a record does not use.
    OccursSpace {
        /// They keep their room
        Full,
        /// Later fields move up, and the record is shorter
        Shifted,
        /// Later fields move up, and the record keeps its length
        Padded,
    }
}

impl Column {
    pub fn is_binary(&self) -> bool {
        self.storage.is_some_and(Storage::is_binary)
    }
}

impl Sign {
    /// The bytes that it takes beside the digits.
    pub fn width(self) -> usize {
        matches!(self, Self::LeadingSeparate | Self::TrailingSeparate).into()
    }
}

impl Storage {
    /// Whether its bytes are no text, so that they may equal a line end or a space.
    pub fn is_binary(self) -> bool {
        !matches!(self, Self::Zoned | Self::Edited)
    }

    pub fn is_float(self) -> bool {
        matches!(
            self,
            Self::Float | Self::IbmFloat | Self::IeeeFloat | Self::IeeeFloatLe
        )
    }
}
