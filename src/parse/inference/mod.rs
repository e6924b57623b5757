//! What a column's values have shown so far, and the type and format that follow from it.
//!
//! A column starts with four candidates: bools, numbers with a decimal point, numbers with a
//! decimal comma, and dates. `1,500` rules out bools and dates, and a later `2,5` rules out the
//! decimal point. A column with no candidate left, or with two that disagree, holds strings.
//!
//! A value can only rule candidates out or widen their bounds, and merging two states is the same
//! as having seen both sets of values. So the type does not depend on how the input was cut into
//! chunks.
//!
//! This file records the values, and `decision` chooses a parser from the record.

mod ambiguity;
mod dates;
mod decision;
mod numbers;
mod numeric;
mod widening;

use serde::{Deserialize, Serialize};

pub use self::ambiguity::Ambiguity;
use self::dates::DateInference;
use self::numbers::NumberInference;
pub use self::widening::Widening;
use super::amount::lex_amount;
use super::datetime::{DateStyle, LexedDate, NANOS_PER_MICRO};
use super::fast::DigitCounts;
use super::number::{NumberFormat, NumberParts, non_finite};
use super::options::ColumnOptions;
use super::parser::{LexedValue, strict_bool};
use crate::layout::Type;

/// What one column's values have shown. The default is the state before any value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct InferenceState {
    #[serde(rename = "any")]
    has_values: bool,
    /// Some value is neither `true` nor `false`.
    not_bool: bool,
    /// Some value is not a number in either format. Without this, a column in which both formats
    /// are ruled out is a mixture of the two, and the user is told so.
    not_number: bool,
    /// Some value is not a date in any style. This tells mixed dates from text in the same way.
    not_date: bool,
    /// The values as numbers with a decimal point.
    #[serde(rename = "dot")]
    point: NumberInference,
    /// The values as numbers with a decimal comma.
    comma: NumberInference,
    dates: DateInference,
    /// The cells that an existing table's type could not read.
    #[serde(default, skip_serializing_if = "Widening::is_empty")]
    pub(super) widening: Widening,
}

impl InferenceState {
    /// Adds a value, which is not null, of a column whose type is inferred. Returns the value as
    /// the first remaining candidate lexed it, so that the caller need not lex it again.
    pub fn observe<'a>(&mut self, text: &'a [u8], options: &ColumnOptions) -> LexedValue<'a> {
        if options.numeric {
            return self.observe_numeric(text, options);
        }
        self.has_values = true;
        self.point.ruled_out |= options.decimal_comma;
        if !self.not_bool
            && let Some(value) = strict_bool(text)
        {
            self.point.ruled_out = true;
            self.comma.ruled_out = true;
            self.not_number = true;
            self.rule_out_dates();
            return LexedValue::Bool(value);
        }
        self.not_bool = true;
        let as_number = self.observe_as_number(text, options.narrow);
        match self.observe_as_date(text) {
            Some(date) => LexedValue::Date(date),
            None => as_number,
        }
    }

    fn observe_as_number<'a>(&mut self, text: &'a [u8], narrow: bool) -> LexedValue<'a> {
        let mut first_lexed = LexedValue::Other;
        for (candidate, format) in [
            (&mut self.point, NumberFormat::DECIMAL_POINT),
            (&mut self.comma, NumberFormat::DECIMAL_COMMA),
        ] {
            if candidate.ruled_out {
                continue;
            }
            let number = match &first_lexed {
                // With no separator in it, a number is the same in both formats.
                LexedValue::Number(plain) if !plain.has_point && !plain.has_groups => Some(*plain),
                _ => lex_inferable_number(text, format),
            };
            let lexed = if let Some(mut number) = number {
                candidate.observe(&mut number, narrow);
                LexedValue::Number(number)
            } else if let Some(value) = non_finite(text) {
                candidate.any_non_finite = true;
                LexedValue::NonFinite(value)
            } else {
                candidate.ruled_out = true;
                continue;
            };
            if matches!(first_lexed, LexedValue::Other) {
                first_lexed = lexed;
            }
        }
        if !self.not_number && matches!(first_lexed, LexedValue::Other) {
            self.not_number = !is_number_in_any_format(text);
        }
        first_lexed
    }

    fn observe_as_date(&mut self, text: &[u8]) -> Option<LexedDate> {
        if !self.not_date
            && let Some(date) = lex_inferable_date(text)
        {
            self.dates.merge(&DateInference::of(&date));
            return Some(date);
        }
        self.rule_out_dates();
        None
    }

    fn rule_out_dates(&mut self) {
        self.dates.ruled_out = true;
        self.not_date = true;
    }

    /// Adds a value of a column whose type is declared, as a number or a date, but whose format is
    /// not. A value that fits no format is ignored, since it will be a bad cell.
    pub(super) fn observe_format(&mut self, text: &[u8], data_type: Type) {
        if data_type.is_temporal() {
            if let Some(date) = LexedDate::lex(text) {
                self.dates.merge_if_consistent(&DateInference::of(&date));
            }
            return;
        }
        let with_point = lex_amount(text, NumberFormat::DECIMAL_POINT);
        let with_comma = lex_amount(text, NumberFormat::DECIMAL_COMMA);
        if with_point.is_none() && with_comma.is_none() {
            return;
        }
        for (candidate, number) in [(&mut self.point, with_point), (&mut self.comma, with_comma)] {
            match number {
                None => candidate.ruled_out = true,
                Some(number) if number.has_ambiguous_separator() => {
                    candidate.any_ambiguous_separator = true;
                }
                Some(number) => candidate.observe_marks(&number),
            }
        }
    }

    /// Adds the numbers that a fast parser read. See [`Self::fast_parser`].
    pub(super) fn observe_digit_counts(&mut self, counts: DigitCounts) {
        self.point.observe_fast_numbers(counts);
        self.comma.observe_fast_numbers(counts);
    }

    /// Adds what later rows of the same column have shown.
    pub fn merge(&mut self, later: &Self, options: &ColumnOptions) {
        self.has_values |= later.has_values;
        self.not_bool |= later.not_bool;
        self.not_number |= later.not_number;
        self.not_date |= later.not_date;
        self.point.merge(&later.point);
        self.comma.merge(&later.comma);
        self.widening.merge(&later.widening);
        if options.data_type.is_some() {
            self.dates.merge_if_consistent(&later.dates);
        } else {
            self.dates.merge(&later.dates);
        }
    }
}

/// A code such as `007` is not inferred to be a number, which would lose its zeros.
fn lex_inferable_number(text: &[u8], format: NumberFormat) -> Option<NumberParts<'_>> {
    NumberParts::lex(text, format).filter(|number| !number.is_code)
}

fn is_number_in_any_format(text: &[u8]) -> bool {
    lex_inferable_number(text, NumberFormat::DECIMAL_POINT).is_some()
        || lex_inferable_number(text, NumberFormat::DECIMAL_COMMA).is_some()
        || non_finite(text).is_some()
}

/// `20200807` is inferred to be an integer, and no inferred type keeps nanoseconds.
fn lex_inferable_date(text: &[u8]) -> Option<LexedDate> {
    let date = LexedDate::lex(text)?;
    let is_whole_micros = date.nanos.unwrap_or(0) % NANOS_PER_MICRO == 0;
    (date.style != DateStyle::Compact && is_whole_micros).then_some(date)
}
