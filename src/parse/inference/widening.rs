//! Widens the type that a column takes from an existing table, so that new values fit it.
//!
//! Only the cells that the type cannot read are looked at, so a file that fits pays nothing. One of
//! them changes the type as it would change an inferred one, and the input is converted again.
//! Integers become larger ones, then floats or decimals, and at last strings. A decimal gets more
//! digits, and a date becomes a timestamp. For any other type such a cell is a bad one.

use serde::{Deserialize, Serialize};

use crate::layout::{MAX_PRECISION, Type};
use crate::parse::number::Exponent;
use crate::parse::options::ColumnOptions;
use crate::parse::parser::{ColumnParser, LexedValue};

/// What the cells that did not fit have shown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Widening {
    has_cells: bool,
    /// Some cell is neither a number that can be stored without its spelling, nor a date with a time.
    has_text: bool,
    has_time: bool,
    has_number: bool,
    has_non_finite: bool,
    not_int64: bool,
    not_float64: bool,
    /// The range of the integers, widened to include 0.
    min: i64,
    max: i64,
    /// The most digits that any number has before its point, and needs after it.
    whole_digits: u32,
    places: u32,
}

impl Widening {
    /// Whether no cell has been added.
    pub fn is_empty(&self) -> bool {
        !self.has_cells
    }

    /// This and the cell `text`, which `parser` could not read, if a wider type reads them all.
    pub fn with_cell(
        mut self,
        text: &[u8],
        parser: &ColumnParser,
        options: &ColumnOptions,
    ) -> Option<Self> {
        self.observe(parser.lex(text.trim_ascii()), options.implied_decimals);
        let wider = self.data_type(options)?;
        (wider != parser.data_type).then_some(self)
    }

    fn observe(&mut self, value: LexedValue<'_>, implied_decimals: i8) {
        self.has_cells = true;
        match value {
            LexedValue::Number(number) => {
                let is_id = !number.has_point && number.exponent == Exponent::Unsigned;
                self.has_text |= number.is_code || number.is_formatted || is_id;
                self.has_number = true;
                let mut number = number.with_implied_decimals(implied_decimals);
                self.not_float64 |= !number.round_trips_as_float64();
                self.whole_digits = self.whole_digits.max(number.whole_digits());
                self.places = self.places.max(number.needed_places());
                match number.scaled(0).and_then(|it| i64::try_from(it).ok()) {
                    Some(integer) => {
                        self.min = self.min.min(integer);
                        self.max = self.max.max(integer);
                    }
                    None => self.not_int64 = true,
                }
            }
            LexedValue::NonFinite(_) => {
                self.has_number = true;
                self.has_non_finite = true;
            }
            LexedValue::Date(date) if date.is_past_midnight() && date.offset.is_none() => {
                self.has_time = true;
            }
            _ => self.has_text = true,
        }
    }

    /// Adds what other rows have shown.
    pub fn merge(&mut self, other: &Self) {
        self.has_cells |= other.has_cells;
        self.has_text |= other.has_text;
        self.has_time |= other.has_time;
        self.has_number |= other.has_number;
        self.has_non_finite |= other.has_non_finite;
        self.not_int64 |= other.not_int64;
        self.not_float64 |= other.not_float64;
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.whole_digits = self.whole_digits.max(other.whole_digits);
        self.places = self.places.max(other.places);
    }

    /// The type that holds the stored values and the cells. `None` if there is none, or no cell.
    pub fn data_type(&self, options: &ColumnOptions) -> Option<Type> {
        let stored = options.data_type.filter(|_| self.has_cells)?;
        let is_integer = stored.integer_range().is_some();
        let exact = match stored {
            _ if self.has_text => None,
            Type::Date => (!self.has_number).then_some(Type::Timestamp),
            _ if self.has_time => None,
            Type::Decimal { precision, scale } => self.decimal(precision - scale, scale),
            _ => self.wider_than_integer(stored),
        };
        exact.or((is_integer || options.is_stored_all_null).then_some(Type::String))
    }

    fn wider_than_integer(&self, stored: Type) -> Option<Type> {
        let (min, max) = stored.integer_range()?;
        if !self.not_int64 && !self.has_non_finite {
            return Type::integer_holding(min.min(self.min).into(), max.max(self.max).into());
        }
        let has_reals = self.places > 0 || self.has_non_finite;
        if has_reals && !self.not_float64 {
            return Some(Type::Float64);
        }
        let stored_digits = max.ilog10() + 1;
        let fits = stored_digits + self.places <= MAX_PRECISION.into();
        self.decimal(MAX_PRECISION, 0).filter(|_| fits)
    }

    /// The decimal for the cells, with at least `scale` places, and `whole_digits` if there is room.
    fn decimal(&self, whole_digits: u8, scale: u8) -> Option<Type> {
        let scale = self.places.max(scale.into());
        if self.has_non_finite || self.whole_digits + scale > MAX_PRECISION.into() {
            return None;
        }
        let digits = self.whole_digits.max(whole_digits.into()) + scale;
        Some(Type::Decimal {
            precision: digits.min(MAX_PRECISION.into()) as u8,
            scale: scale as u8,
        })
    }
}
