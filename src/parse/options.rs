//! All that the user declared about one column, checked and ready to apply.
//!
//! A type need not be declared outright. It also follows from a map's values, a max, a COBOL
//! storage, implied decimals or a format, in that order: `max = 99.99` alone makes a float32
//! column.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::number::{NumberFormat, NumberParts};
use super::parser::{ColumnParser, MAX_WORD_PRECISION, ParsedValue, ValueFormat};
use super::pattern::DatePattern;
use super::storage::StorageDecoder;
use crate::error::{Error, Result};
use crate::layout::{
    Characters, ColumnSpec, Constant, DateOrder, Layout, MAX_PRECISION, NumberRange, Storage, Type,
};

/// Spark reads two-digit years as 2000 to 2099.
const DEFAULT_FIRST_YEAR: i32 = 2000;
/// The width that is assumed for a delimited column, which has none.
const DEFAULT_WIDTH: usize = MAX_WORD_PRECISION as usize;

/// The decimal marks that the columns of a table are known to have.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct DecimalMarks {
    pub has_points: bool,
    pub has_commas: bool,
}

/// What the user declared about a column, and what is known of the table around it.
#[derive(Default)]
pub struct ColumnOptions {
    /// `None` if the type is to be inferred.
    pub data_type: Option<Type>,
    /// `None` if the format is to be inferred, which it can be even for a declared type.
    pub format: Option<ValueFormat>,
    /// The texts that stand for null. `None` for the default ones, such as `NA`, which apply only
    /// among numbers, dates and bools.
    pub null_markers: Option<Vec<Vec<u8>>>,
    /// The numbers that stand for null.
    pub missing: Vec<NumberRange>,
    /// The values are numbers, even those with leading zeros.
    pub numeric: bool,
    /// Its width, in a fixed-width file.
    pub width: Option<usize>,
    /// The type is an existing table's.
    pub type_is_inherited: bool,
    /// That type widens if a cell does not fit it.
    pub may_widen: bool,
    /// That table holds only nulls in the column.
    pub is_stored_all_null: bool,
    /// The column is part of an upsert's key, so a row without a value in it cannot be kept.
    pub is_key: bool,
    /// The user did not choose the type, so a value that it would change is a bad cell.
    pub lossless: bool,
    /// A `timestamp` becomes a `timestamptz` if its values have offsets.
    pub zone_from_values: bool,
    /// Padding is removed from both ends of each cell.
    pub trim: bool,
    /// Fixed-width text keeps its padding, because the layout says `trim = false`.
    pub keeps_padding: bool,
    /// Set if the column's characters have two bytes each.
    pub characters: Option<Characters>,
    /// The column comes from a copybook, so text of HIGH-VALUES is null in any encoding.
    pub is_cobol: bool,
    /// A null is a bad cell.
    pub required: bool,
    /// Inference picks the smallest type that holds the values.
    pub narrow: bool,
    /// The highest value allowed: as the user wrote it, and in the column's type.
    pub max: Option<(String, ParsedValue)>,
    /// The text that replaces each cell's before it is parsed. A cell that is not listed is bad.
    pub map: Option<HashMap<Vec<u8>, Vec<u8>, foldhash::fast::RandomState>>,
    /// A number with no point is divided by 10 to this power.
    pub implied_decimals: i8,
    /// `None` unless the column holds COBOL's packed, zoned, binary or edited numbers.
    pub storage_decoder: Option<StorageDecoder>,
    /// The user said that numbers have decimal commas.
    pub decimal_comma: bool,
    /// What the table's columns show about `1.234` here: whether it may be a thousand.
    pub table_marks: DecimalMarks,
    /// Fields are separated by semicolons, as they are where the comma is the decimal mark.
    pub has_semicolons: bool,
    /// Fields are separated by commas, as they are where the point is the decimal mark.
    pub is_comma_separated: bool,
    /// The inputs do not all have one delimiter, so their numbers may not have one format either.
    pub delimiters_differ: bool,
    /// The order of day and month that the user named. An inferred column's values can overrule it.
    pub date_order: Option<DateOrder>,
    /// The order that is assumed if neither the user nor the values give one.
    pub date_order_fallback: Option<DateOrder>,
}

impl ColumnOptions {
    /// `width` is a fixed-width column's, and `ebcdic` is the input's code page if that is EBCDIC.
    /// Fails, naming the column, if its declarations are invalid or contradict each other.
    pub fn new(
        column: &ColumnSpec,
        layout: &Layout,
        width: Option<usize>,
        ebcdic: Option<&'static [char; 256]>,
    ) -> Result<Self> {
        let markers = column.null.as_ref().or(layout.null.as_ref());
        let to_bytes = |marker: &String| marker.as_bytes().to_vec();
        let mut options = Self {
            data_type: column.data_type,
            null_markers: markers.map(|markers| markers.iter().map(to_bytes).collect()),
            trim: layout.trim == Some(true),
            missing: column.missing.clone(),
            numeric: column.numeric,
            width,
            keeps_padding: layout.trim == Some(false) && width.is_some() && column.map.is_none(),
            characters: column.characters,
            is_cobol: layout.copybook_length.is_some(),
            required: column.required,
            lossless: column.lossless,
            zone_from_values: column.zone_from_values,
            narrow: layout.narrow == Some(true),
            implied_decimals: column.implied_decimals.unwrap_or(0),
            storage_decoder: StorageDecoder::new(column, ebcdic)
                .map(|decoder| decoder.with_float_format(layout.float_format)),
            decimal_comma: layout.decimal_comma == Some(true),
            date_order: layout.date_order,
            date_order_fallback: layout.date_order_fallback,
            ..Self::default()
        };
        options
            .apply_declarations(column, layout, width)
            .map_err(|error| error.in_column(&column.name))?;
        Ok(options)
    }

    /// Whether every cell is valid, so long as it is text in the input's encoding.
    pub fn takes_any_text(&self) -> bool {
        matches!(self.data_type, None | Some(Type::String))
            && !self.required
            && self.implied_decimals == 0
            && self.map.is_none()
            && self.characters.is_none()
            && self.storage_decoder.is_none()
    }

    fn apply_declarations(
        &mut self,
        column: &ColumnSpec,
        layout: &Layout,
        width: Option<usize>,
    ) -> Result<()> {
        let max_text = column.max.as_ref().map(|max| max.0.as_str());
        let max = max_text.map(lex_max).transpose()?;
        let stores_floats = column.storage.is_some_and(Storage::is_float);
        if let Some(map) = &column.map {
            if stores_floats {
                return Err(Error::usage("a stored float cannot have a map"));
            }
            let entries = map
                .iter()
                .map(|(from, to)| (from.clone().into(), to.to_string().into()));
            self.map = Some(entries.collect());
            let mapped_type = map.values().map(constant_type).reduce(common_type);
            self.data_type = self.data_type.or(mapped_type);
        }
        self.data_type = self.data_type.or(max.as_ref().map(smallest_type));
        self.data_type = self.data_type.or_else(|| self.type_from_storage(width));
        if let Some(format) = &column.format {
            self.apply_format(format, layout.first_year.unwrap_or(DEFAULT_FIRST_YEAR))?;
        }
        let Some(data_type) = self.data_type else {
            return Ok(());
        };
        let needs_number = max.is_some() || stores_floats || self.implied_decimals != 0;
        if needs_number && !data_type.is_number() {
            return Err(Error::usage(format!(
                "max, implied_decimals and stored floats are for numbers, not {data_type}"
            )));
        }
        if self.format.is_none() {
            self.format = self.format_from_type(data_type);
        }
        if let Some((text, number)) = max_text.zip(max) {
            let parser = ColumnParser::new(data_type, ValueFormat::Number(NumberFormat::PLAIN));
            let value = parser
                .convert_number(number)
                .map_err(|_| Error::usage(format!("its max of {text} does not fit {data_type}")))?;
            self.max = Some((text.to_owned(), value));
        }
        Ok(())
    }

    /// The type that holds whatever a field of this storage, width and implied decimals can.
    fn type_from_storage(&self, width: Option<usize>) -> Option<Type> {
        let width = width.unwrap_or(DEFAULT_WIDTH);
        if let Some(decoder) = &self.storage_decoder {
            return Some(decoder.default_type(width, self.implied_decimals));
        }
        let digits = width.min(MAX_PRECISION.into()) as u8;
        match self.implied_decimals {
            0 => None,
            1.. if self.numeric => None,
            ..0 => Some(Type::Decimal {
                precision: MAX_PRECISION,
                scale: 0,
            }),
            places => Some(Type::Decimal {
                precision: digits.max(places as u8),
                scale: places as u8,
            }),
        }
    }

    /// The format of a column that declares none. `None` if it is left to the values to show.
    fn format_from_type(&self, data_type: Type) -> Option<ValueFormat> {
        match data_type {
            Type::String | Type::Binary => Some(ValueFormat::Text),
            Type::Bool => Some(ValueFormat::Bool),
            Type::Time => Some(ValueFormat::Time),
            _ if !data_type.is_number() => None,
            _ if self.storage_decoder.is_some() || self.map.is_some() => {
                Some(ValueFormat::Number(NumberFormat::PLAIN))
            }
            _ if self.decimal_comma => Some(ValueFormat::Number(NumberFormat::DECIMAL_COMMA)),
            _ => None,
        }
    }

    /// `format` is an example of a number, an order of day and month, or a date pattern.
    fn apply_format(&mut self, format: &str, first_year: i32) -> Result<()> {
        match format {
            "1,234.5" => self.apply_number_format(format, NumberFormat::DECIMAL_POINT)?,
            "1.234,5" => self.apply_number_format(format, NumberFormat::DECIMAL_COMMA)?,
            "dmy" => self.date_order = Some(DateOrder::Dmy),
            "mdy" => self.date_order = Some(DateOrder::Mdy),
            _ => self.apply_date_pattern(format, first_year)?,
        }
        Ok(())
    }

    fn apply_number_format(&mut self, text: &str, format: NumberFormat) -> Result<()> {
        let data_type = *self.data_type.get_or_insert(Type::Float64);
        if !data_type.is_number() {
            return Err(unsuitable_format(text, data_type));
        }
        self.format = Some(ValueFormat::Number(format));
        Ok(())
    }

    fn apply_date_pattern(&mut self, text: &str, first_year: i32) -> Result<()> {
        if let Some(data_type) = self.data_type
            && !data_type.is_temporal()
        {
            return Err(unsuitable_format(text, data_type));
        }
        let pattern = DatePattern::new(text).map_err(Error::usage)?;
        let is_time_of_day = match self.data_type {
            Some(data_type) => data_type == Type::Time,
            None => pattern.has_time() && !pattern.has_month(),
        };
        if !pattern.has_year() && !is_time_of_day {
            return Err(Error::usage(format!(
                "the date format \"{text}\" has no year"
            )));
        }
        if pattern.has_minutes_for_month() {
            let message = format!("the date format \"{text}\" has minutes, but no month");
            let help = "the month is MM or %m; mm and %M are the minute";
            return Err(Error::usage(message).with_help(help));
        }
        if !(1..=9900).contains(&first_year) {
            return Err(Error::usage(format!(
                "the first year is {first_year}, but must be from 1 to 9900"
            )));
        }
        let mut data_type = match self.data_type {
            Some(declared) => declared,
            None if !pattern.has_year() => Type::Time,
            None if pattern.has_time() => Type::Timestamp,
            None => Type::Date,
        };
        if pattern.has_offset() {
            data_type = with_time_zone(data_type);
        }
        self.data_type = Some(data_type);
        self.format = Some(ValueFormat::Pattern {
            pattern: Arc::new(pattern),
            first_year,
        });
        Ok(())
    }
}

fn lex_max(text: &str) -> Result<NumberParts<'_>> {
    NumberParts::lex(text.as_bytes(), NumberFormat::PLAIN)
        .ok_or_else(|| Error::usage(format!("its max of \"{text}\" is not a number")))
}

fn unsuitable_format(format: &str, data_type: Type) -> Error {
    let message = format!("the format \"{format}\" does not suit the type {data_type}");
    let help = "dates take a pattern such as dd/MM/yyyy; numbers take 1,234.5 or 1.234,5";
    Error::usage(message).with_help(help)
}

/// The type like `data_type` that holds values with offsets.
pub fn with_time_zone(data_type: Type) -> Type {
    match data_type {
        Type::Timestamp => Type::TimestampTz,
        Type::TimestampNs => Type::TimestampTzNs,
        other => other,
    }
}

/// The type of a column that holds `constant`.
pub fn constant_type(constant: &Constant) -> Type {
    match constant {
        Constant::Bool(_) => Type::Bool,
        Constant::Int(_) => Type::Int64,
        Constant::Float(_) => Type::Float64,
        Constant::Text(_) => Type::String,
    }
}

/// The type that holds constants of both types.
fn common_type(one: Type, other: Type) -> Type {
    if one == other {
        one
    } else if one.is_number() && other.is_number() {
        Type::Float64
    } else {
        Type::String
    }
}

/// The smallest type that keeps every digit of numbers up to `max`, with as many decimal places.
fn smallest_type(max: &NumberParts<'_>) -> Type {
    if max.places == 0
        && let Some(integer) = max.scaled(0)
        && let Some(data_type) = Type::integer_holding(0, integer.abs())
    {
        return data_type;
    }
    // A float32 keeps any 6 digits, and a float64 any 15.
    match max.whole_digits() + max.places {
        ..=6 => Type::Float32,
        7..=15 => Type::Float64,
        digits => Type::Decimal {
            precision: digits.min(MAX_PRECISION.into()) as u8,
            scale: max.places.min(MAX_PRECISION.into()) as u8,
        },
    }
}
