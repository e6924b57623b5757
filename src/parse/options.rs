//! All that the user said about one column, checked and ready to apply.

use std::collections::HashMap;
use std::sync::Arc;

use super::number::{Marks, Number};
use super::parser::{ColumnParser, Form, Value};
use super::pattern::Pattern;
use super::storage::Stored;
use crate::error::{Error, Result};
use crate::layout::{Column, Constant, DateOrder, Layout, MAX_PRECISION, Storage, Type};

/// Spark's century for two-digit years.
const FIRST_YEAR: i32 = 2000;

#[derive(Default)]
pub struct ColumnOptions {
    /// `None` if it is to be inferred.
    pub kind: Option<Type>,
    /// `None` if the values are to show it.
    pub form: Option<Form>,
    /// `None` for the usual markers, which apply only among numbers, dates and bools.
    pub nulls: Option<Vec<Vec<u8>>>,
    /// The type is an existing table's, not the user's, so it is no licence to change a value.
    pub inherited: bool,
    pub trim: bool,
    pub required: bool,
    pub narrow: bool,
    /// As written, and as a value of `kind`.
    pub max: Option<(String, Value)>,
    pub map: Option<HashMap<Vec<u8>, Vec<u8>, foldhash::fast::RandomState>>,
    pub implied_decimals: i8,
    pub stored: Option<Stored>,
    pub decimal_comma: bool,
    /// Another column of the table has decimal commas, so `1.234` here may be a thousand.
    pub commas_nearby: bool,
    /// The inputs do not all have one delimiter.
    pub dialects_differ: bool,
    pub date_order: Option<DateOrder>,
    pub date_order_fallback: Option<DateOrder>,
}

impl ColumnOptions {
    /// Whether no valid text can be a bad cell under it.
    pub fn takes_any_text(&self) -> bool {
        matches!(self.kind, None | Some(Type::String))
            && !self.required
            && self.map.is_none()
            && self.stored.is_none()
    }

    /// `width` is a fixed-width column's; `ebcdic` is the input's code page, if it is one.
    pub fn new(
        column: &Column,
        layout: &Layout,
        width: Option<usize>,
        ebcdic: Option<&'static [char; 256]>,
    ) -> Result<Self> {
        let markers = column.null.as_ref().or(layout.null.as_ref());
        let mut rule = Self {
            nulls: markers.map(|markers| {
                markers
                    .iter()
                    .map(|marker| marker.clone().into_bytes())
                    .collect()
            }),
            trim: layout.trim == Some(true),
            required: column.required,
            narrow: layout.narrow == Some(true),
            implied_decimals: column.implied_decimals.unwrap_or(0),
            stored: Stored::new(column, ebcdic),
            decimal_comma: layout.decimal_comma == Some(true),
            date_order: layout.date_order,
            date_order_fallback: layout.date_order_fallback,
            kind: column.kind,
            ..Self::default()
        };
        rule.declare(column, layout, width)
            .map_err(|error| error.in_column(&column.name))?;
        Ok(rule)
    }

    fn declare(&mut self, column: &Column, layout: &Layout, width: Option<usize>) -> Result<()> {
        let max = column.max.as_ref().map(|max| {
            let number = Number::lex(max.0.as_bytes(), Marks::PLAIN);
            number.ok_or_else(|| Error::usage(format!("its max of \"{}\" is not a number", max.0)))
        });
        let max = max.transpose()?;
        if let Some(map) = &column.map {
            if column.storage.is_some_and(Storage::is_float) {
                return Err(Error::usage("a stored float cannot have a map"));
            }
            self.map = Some(
                map.iter()
                    .map(|(from, to)| (from.clone().into(), to.to_string().into()))
                    .collect(),
            );
            self.kind = self
                .kind
                .or_else(|| map.values().map(constant_type).reduce(common_type));
        }
        self.kind = self
            .kind
            .or(max.as_ref().map(smallest_type))
            .or_else(|| self.stored_type(width));
        if let Some(format) = &column.format {
            self.declare_format(format, layout.first_year.unwrap_or(FIRST_YEAR))?;
        }
        let Some(kind) = self.kind else { return Ok(()) };
        let is_float = column.storage.is_some_and(Storage::is_float);
        let numeric = max.is_some() || is_float || self.implied_decimals != 0;
        if numeric && !kind.is_number() {
            return Err(Error::usage(format!(
                "max, implied_decimals and stored floats are for numbers, not {kind}"
            )));
        }
        self.form = self.form.take().or(match kind {
            Type::String | Type::Binary => Some(Form::Text),
            Type::Bool => Some(Form::Bool),
            Type::Time => Some(Form::Clock),
            _ if kind.is_number() && (self.stored.is_some() || self.map.is_some()) => {
                Some(Form::Number(Marks::PLAIN))
            }
            _ if kind.is_number() && self.decimal_comma => Some(Form::Number(Marks::COMMA)),
            _ => None,
        });
        if let Some((written, number)) = column.max.as_ref().zip(max) {
            let value = ColumnParser {
                kind,
                form: Form::Number(Marks::PLAIN),
            }
            .number(number);
            let unfit = |_| Error::usage(format!("its max of {} does not fit {kind}", written.0));
            self.max = Some((written.0.clone(), value.map_err(unfit)?));
        }
        Ok(())
    }

    fn stored_type(&self, width: Option<usize>) -> Option<Type> {
        let digits = width.map_or(18, |width| width.min(MAX_PRECISION.into()) as u8);
        match (&self.stored, self.implied_decimals) {
            (Some(stored), implied) => Some(stored.default_type(width.unwrap_or(18), implied)),
            (None, 0) => None,
            (None, ..0) => Some(Type::Decimal {
                precision: MAX_PRECISION,
                scale: 0,
            }),
            (None, places) => Some(Type::Decimal {
                precision: digits.max(places as u8),
                scale: places as u8,
            }),
        }
    }

    fn declare_format(&mut self, format: &str, first_year: i32) -> Result<()> {
        let (kind, suits): (Type, fn(Type) -> bool) = match format {
            "1,234.5" | "1.234,5" => {
                self.form = Some(Form::Number(if format == "1,234.5" {
                    Marks::DOT
                } else {
                    Marks::COMMA
                }));
                (Type::Float64, Type::is_number)
            }
            "dmy" | "mdy" => {
                self.date_order = Some(if format == "dmy" {
                    DateOrder::Dmy
                } else {
                    DateOrder::Mdy
                });
                return Ok(());
            }
            _ if self.kind.is_some_and(|kind| !kind.is_temporal()) => {
                (Type::Date, Type::is_temporal)
            }
            _ => return self.declare_pattern(format, first_year),
        };
        match *self.kind.get_or_insert(kind) {
            kind if suits(kind) => Ok(()),
            kind => Err(Error::usage(format!(
                "the format \"{format}\" does not suit the type {kind}"
            ))
            .with_help("dates take a pattern such as dd/MM/yyyy; numbers take 1,234.5 or 1.234,5")),
        }
    }

    fn declare_pattern(&mut self, format: &str, first_year: i32) -> Result<()> {
        let pattern = Pattern::new(format).map_err(Error::usage)?;
        let is_clock = pattern.has_time() && !pattern.has_month();
        if !pattern.has_year() && self.kind.map_or(!is_clock, |kind| kind != Type::Time) {
            return Err(Error::usage(format!(
                "the date format \"{format}\" has no year"
            )));
        }
        if pattern.mistakes_month() {
            return Err(Error::usage(format!(
                "the date format \"{format}\" has minutes, but no month"
            ))
            .with_help("the month is MM or %m; mm and %M are the minute"));
        }
        if !(1..=9900).contains(&first_year) {
            return Err(Error::usage(format!(
                "the first year is {first_year}, but must be from 1 to 9900"
            )));
        }
        let kind = self
            .kind
            .unwrap_or(match (pattern.has_year(), pattern.has_time()) {
                (false, _) => Type::Time,
                (true, false) => Type::Date,
                (true, true) => Type::Timestamp,
            });
        self.kind = Some(if pattern.has_offset() {
            zoned(kind)
        } else {
            kind
        });
        self.form = Some(Form::Pattern {
            pattern: Arc::new(pattern),
            first_year,
        });
        Ok(())
    }
}

/// Spark's `timestamp` is an instant, so that name on values with offsets means `timestamptz`.
pub fn zoned(kind: Type) -> Type {
    match kind {
        Type::Timestamp => Type::TimestampTz,
        Type::TimestampNs => Type::TimestampTzNs,
        other => other,
    }
}

pub fn constant_type(constant: &Constant) -> Type {
    match constant {
        Constant::Bool(_) => Type::Bool,
        Constant::Int(_) => Type::Int64,
        Constant::Float(_) => Type::Float64,
        Constant::Text(_) => Type::String,
    }
}

fn common_type(one: Type, other: Type) -> Type {
    match one == other {
        true => one,
        false if one.is_number() && other.is_number() => Type::Float64,
        false => Type::String,
    }
}

/// The smallest type that keeps every digit of numbers up to `max`, written like it.
fn smallest_type(max: &Number<'_>) -> Type {
    let integer = max
        .scaled(0)
        .filter(|_| max.places == 0)
        .and_then(|max| Type::integer_holding(0, max.abs()));
    integer.unwrap_or(match max.whole_digits() + max.places {
        ..=6 => Type::Float32,
        7..=15 => Type::Float64,
        digits => Type::Decimal {
            precision: digits.min(38) as u8,
            scale: max.places.min(38) as u8,
        },
    })
}
