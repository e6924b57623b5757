//! What the user says about a file, as plain data.
//!
//! Flags, layout files, copybooks, setup files, JSON jobs and pipeline sources all become one
//! [`Layout`]. Whatever it leaves open is detected later. Its field names are the keys of a layout
//! file, so they are a stored format. A new kind of description, like `copybook`, only has to
//! produce a `Layout`.

mod choices;
mod column;
mod copybook;
mod file;
mod framing;
mod nested_type;
mod number_range;
mod position;
mod scalar;
mod setup;
mod toml_text;
mod types;
mod validate;
mod writer;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(crate) use self::choices::choice;
pub use self::choices::{
    Characters, DateOrder, FloatFormat, OccursSpace, OnError, RecordFormat, Sign, Storage, Unit,
};
pub use self::column::{ColumnSpec, Occurs, RecordMatch, RecordSpec};
pub use self::copybook::is_cobol_name;
pub use self::file::{is_foreign_layout, serde_error, toml_error};
pub use self::nested_type::{MAX_NESTING, NestedType, any_type};
pub use self::number_range::NumberRange;
pub use self::position::{MAX_POSITION, column_ranges, line_widths};
pub use self::scalar::{Constant, Numeral, Texts, one_or_many};
pub use self::setup::SetupLanguage;
pub use self::types::{MAX_PRECISION, Type};
pub use self::writer::Writer;
use crate::runtime::Size;

/// Lists the reading options once, to make both the struct and the code by which flags override a
/// file.
macro_rules! options {
    ($($(#[$meta:meta])* $name:ident: $kind:ty,)*) => {
        /// The reading options. `None` leaves one to detection, or to its default.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct Layout {
            $($(#[$meta])* #[serde(skip_serializing_if = "Option::is_none")] pub $name: Option<$kind>,)*
            /// `--type`: declarations by name, on top of `columns`.
            #[serde(rename = "type", skip_serializing_if = "BTreeMap::is_empty")]
            pub types: BTreeMap<String, String>,
            #[serde(rename = "column", skip_serializing_if = "Vec::is_empty")]
            pub columns: Vec<ColumnSpec>,
            #[serde(rename = "record", skip_serializing_if = "Vec::is_empty")]
            pub records: Vec<RecordSpec>,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            pub occurs: Vec<Occurs>,
            /// What the user should know of how a setup file was read.
            #[serde(skip)]
            pub warnings: Vec<String>,
            /// Whether a last column has the URL of each row's file, for SQL.
            #[serde(skip)]
            pub has_file_url: bool,
        }

        impl Layout {
            /// This layout, with whatever `flags` sets in place of its own settings.
            pub fn overridden_by(mut self, flags: Layout) -> Layout {
                if flags.widths.is_some() || !flags.columns.is_empty() || !flags.records.is_empty() {
                    self.columns = flags.columns;
                    self.records = flags.records;
                    self.occurs = flags.occurs;
                }
                if flags.header.is_some() || flags.no_header.is_some() {
                    self.header = None;
                    self.no_header = None;
                }
                if flags.header == Some(false) || flags.no_header == Some(true) {
                    self.header_rows = None;
                }
                $(self.$name = flags.$name.or(self.$name);)*
                self.types.extend(flags.types);
                self.warnings.extend(flags.warnings);
                self
            }
        }
    };
}

options! {
    encoding: String,
    /// The program that wrote the file.
    dialect: Writer,
    /// Any text, or `tab`, `\t`, `whitespace`.
    delimiter: String,
    /// One character, or `none`.
    quote: String,
    /// One character, or `none`. A doubled quote is always understood.
    escape: String,
    /// Spaces after a delimiter belong to it.
    skip_space: bool,
    header: bool,
    /// The same as `header = false`, named as the flag is.
    no_header: bool,
    /// How many rows the header spans; their names are joined.
    header_rows: usize,
    /// Lines above the table.
    skip: usize,
    /// Lines below the table.
    skip_footer: usize,
    /// A line that starts with this is not a row.
    comment: String,
    widths: Widths,
    unit: Unit,
    /// Records have this many bytes, and no line ends.
    record_length: usize,
    record_format: RecordFormat,
    /// A record has this many lines, and positions run on through them.
    lines_per_record: usize,
    /// A record's length according to its copybook. It is used only if the input has no line ends.
    copybook_length: usize,
    occurs_space: OccursSpace,
    /// For each OCCURS DEPENDING ON whose count is a code, the count that each code stands for.
    occurs_map: BTreeMap<String, BTreeMap<String, usize>>,
    /// Bytes at the start and the end of the file that are not records.
    skip_bytes: usize,
    skip_footer_bytes: usize,
    /// Bytes of each record before and after what the columns describe.
    record_prefix: usize,
    record_suffix: usize,
    float_format: FloatFormat,
    /// The names of the branches of each REDEFINES.
    redefines: Vec<Vec<String>>,
    /// The column whose value chooses a branch, and the branches that each value chooses.
    segment_field: String,
    segment: BTreeMap<String, Texts>,
    /// Every column is a string, as written.
    raw: bool,
    /// Inferred numbers get the smallest type that holds them.
    narrow: bool,
    #[serde(deserialize_with = "scalar::one_or_many")]
    null: Vec<String>,
    trim: bool,
    decimal_comma: bool,
    date_order: DateOrder,
    /// The order to assume, with a warning, in a column that does not settle its own.
    date_order_fallback: DateOrder,
    /// The first of the hundred years that two-digit years stand for.
    first_year: i32,
    #[serde(deserialize_with = "scalar::one_or_many")]
    select: Vec<String>,
    snake_case: bool,
    #[serde(with = "scalar::ordered")]
    add: Vec<(String, Constant)>,
    /// The name of an added column that holds each row's file name.
    source_column: String,
    on_error: OnError,
    /// Short rows are filled with nulls.
    pad_rows: bool,
    /// The file in which bad rows are listed.
    rejects: String,
    max_errors: u64,
    max_row_size: Size,
    max_columns: usize,
}

impl Layout {
    /// Its own columns, and those of its record types.
    pub fn all_columns(&self) -> impl Iterator<Item = &ColumnSpec> {
        self.columns
            .iter()
            .chain(self.records.iter().flat_map(|record| &record.columns))
    }
}

/// The widths of fixed-width columns that are not declared one by one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a list of widths, or \"guess\"")]
pub enum Widths {
    Listed(Vec<usize>),
    Guess(Guess),
}

/// The word `guess`, as a type that serde can match.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Guess {
    Guess,
}
