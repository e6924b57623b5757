//! Infers the type of a column that is declared `numeric`: which sort of number it holds.
//!
//! Here `007` is 7. With implied decimals the type is a decimal, with more places if a value that
//! has its own point needs them. Text in the column makes it a column of strings, unless it has
//! implied decimals, whose digits would mislead without their point. There, text is a bad cell.

use super::numbers::NumberInference;
use super::{Ambiguity, InferenceState};
use crate::layout::Type;
use crate::parse::number::{Exponent, NumberFormat, NumberParts};
use crate::parse::options::ColumnOptions;
use crate::parse::parser::{ColumnParser, LexedValue, ValueFormat};

impl InferenceState {
    /// As [`Self::observe`].
    pub(super) fn observe_numeric<'a>(
        &mut self,
        text: &'a [u8],
        options: &ColumnOptions,
    ) -> LexedValue<'a> {
        self.has_values = true;
        self.not_bool = true;
        self.rule_out_dates();
        let Some(number) = NumberParts::lex(text, number_format(options)) else {
            self.not_number |= options.implied_decimals == 0;
            return LexedValue::Other;
        };
        let mut value = number.with_implied_decimals(options.implied_decimals);
        value.places = value.places.max(value.needed_places());
        // Among numbers, `12E3` is not an id.
        value.has_point |= number.exponent != Exponent::None;
        if options.implied_decimals == 0 {
            self.point.observe(&mut value, options.narrow);
        } else {
            self.point.observe_if_decimal(&value);
        }
        LexedValue::Number(number)
    }

    /// As [`Self::parser_and_ambiguity`].
    pub(super) fn infer_numeric(
        &self,
        options: &ColumnOptions,
    ) -> (ColumnParser, Option<Ambiguity>) {
        match numeric_type(&self.point, options).filter(|_| !self.not_number) {
            Some(data_type) => {
                let format = ValueFormat::Number(number_format(options));
                (ColumnParser::new(data_type, format), None)
            }
            None => (ColumnParser::STRING, Some(Ambiguity::NotNumeric)),
        }
    }
}

fn numeric_type(numbers: &NumberInference, options: &ColumnOptions) -> Option<Type> {
    match options.implied_decimals.unsigned_abs() {
        0 => numbers.number_type(options.narrow),
        places => Some(numbers.decimal_of_at_least(options.width.unwrap_or(0), places)),
    }
}

fn number_format(options: &ColumnOptions) -> NumberFormat {
    if options.decimal_comma {
        NumberFormat::DECIMAL_COMMA
    } else {
        NumberFormat::DECIMAL_POINT
    }
}
