//! What a column's values have shown when they are read as numbers in one format.

use serde::{Deserialize, Serialize};

use crate::layout::{MAX_PRECISION, Type};
use crate::parse::fast::DigitCounts;
use crate::parse::number::{Exponent, NumberParts};

/// A float32 holds every integer of up to this many digits.
const FLOAT32_INTEGER_DIGITS: u32 = 7;
const MAX_UNGROUPED_DIGITS: u32 = 4;

/// The sorts and sizes of a column's numbers, with either a decimal point or a decimal comma.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct NumberInference {
    /// Some value is not a number in this format.
    pub ruled_out: bool,
    #[serde(rename = "finite")]
    any_finite: bool,
    /// Some value is NaN or an infinity.
    #[serde(rename = "non_finite")]
    pub any_non_finite: bool,
    /// Some value is written as a real number: with a point or a signed exponent.
    #[serde(rename = "real")]
    pub any_real: bool,
    /// Some value is like `12E3`, which could also be an id.
    #[serde(rename = "bare_exponent")]
    any_unsigned_exponent: bool,
    /// Some value has a thousands separator.
    #[serde(rename = "grouped")]
    pub any_grouped: bool,
    /// Some value has one separator, which the other format reads as its point: `1,500`.
    #[serde(rename = "two_ways")]
    pub any_ambiguous_separator: bool,
    /// Some value ends in a zero after its point: `1.50`.
    #[serde(rename = "padded")]
    any_padded: bool,
    /// The most digits of any value that has neither a point nor a separator.
    bare_digits: u32,
    /// Some value would lose digits in that type.
    pub not_float64: bool,
    not_float32: bool,
    /// The most digits that any value has before its point, and after it.
    whole_digits: u32,
    places: u32,
    /// The range of the integers, widened to include 0.
    #[serde(rename = "low")]
    min: i64,
    #[serde(rename = "high")]
    max: i64,
    not_int64: bool,
}

impl NumberInference {
    /// Adds a finite number. Without `narrow` a float32 is never chosen, so it is not tested for.
    pub fn observe(&mut self, number: &mut NumberParts<'_>, narrow: bool) {
        self.any_finite = true;
        self.any_real |= number.has_point || number.exponent == Exponent::Signed;
        self.any_unsigned_exponent |= !number.has_point && number.exponent == Exponent::Unsigned;
        self.observe_marks(number);
        // These tests are slow, so `||` skips each one once it has failed.
        self.not_float64 = self.not_float64 || !number.round_trips_as_float64();
        self.not_float32 = self.not_float32 || !narrow || !number.is_exact_float32();
        self.observe_digit_counts(DigitCounts {
            whole_digits: number.whole_digits(),
            places: number.places,
        });
        if self.any_real {
            return;
        }
        match number.scaled(0).and_then(|value| i64::try_from(value).ok()) {
            Some(value) => {
                self.min = self.min.min(value);
                self.max = self.max.max(value);
            }
            None => self.not_int64 = true,
        }
    }

    /// Adds how a number uses `.` and `,`.
    pub fn observe_marks(&mut self, number: &NumberParts<'_>) {
        self.any_grouped |= number.has_groups;
        self.any_ambiguous_separator |= number.has_ambiguous_separator();
        self.any_padded |= number.places > number.needed_places();
        if !number.has_point && !number.has_groups {
            self.bare_digits = self.bare_digits.max(number.whole_digits());
        }
    }

    /// Whether `30.000` stands beside `870`. A program that pads its decimals would write
    /// `870.000`, and one that does not would write `30`. Any may write `0`.
    pub fn is_unevenly_padded(&self) -> bool {
        self.any_padded && self.bare_digits > 0
    }

    /// Whether some integer is too long to have gone without thousands separators, if its writer
    /// used them. Many leave them out of four digits.
    pub fn has_long_bare_integer(&self) -> bool {
        self.bare_digits > MAX_UNGROUPED_DIGITS
    }

    /// Adds numbers that a fast parser read. They have no separators.
    pub fn observe_fast_numbers(&mut self, counts: DigitCounts) {
        if counts.places == 0 {
            self.bare_digits = self.bare_digits.max(counts.whole_digits);
        }
        self.observe_digit_counts(counts);
    }

    fn observe_digit_counts(&mut self, counts: DigitCounts) {
        self.whole_digits = self.whole_digits.max(counts.whole_digits);
        self.places = self.places.max(counts.places);
        self.not_float32 |= counts.whole_digits > FLOAT32_INTEGER_DIGITS;
    }

    /// Adds what other rows have shown.
    pub fn merge(&mut self, other: &Self) {
        self.ruled_out |= other.ruled_out;
        self.any_finite |= other.any_finite;
        self.any_non_finite |= other.any_non_finite;
        self.any_real |= other.any_real;
        self.any_unsigned_exponent |= other.any_unsigned_exponent;
        self.any_grouped |= other.any_grouped;
        self.any_ambiguous_separator |= other.any_ambiguous_separator;
        self.any_padded |= other.any_padded;
        self.bare_digits = self.bare_digits.max(other.bare_digits);
        self.not_float64 |= other.not_float64;
        self.not_float32 |= other.not_float32;
        self.not_int64 |= other.not_int64;
        self.min = self.min.min(other.min);
        self.max = self.max.max(other.max);
        self.observe_digit_counts(DigitCounts {
            whole_digits: other.whole_digits,
            places: other.places,
        });
    }

    /// The type that keeps every digit of every value, or with `narrow` the smallest such type.
    /// `None` if there is none, or if the values are more likely words (`NaN` alone) or ids
    /// (`12E3`).
    pub fn data_type(&self, narrow: bool) -> Option<Type> {
        if !self.any_finite || self.any_unsigned_exponent && !self.any_real {
            return None;
        }
        if self.any_real || self.any_non_finite {
            self.real_type(narrow)
        } else {
            self.integer_type(narrow)
        }
    }

    /// The same for a column that is known to hold numbers, which are integers until one is not.
    pub fn number_type(&self, narrow: bool) -> Option<Type> {
        if self.any_real {
            self.real_type(narrow)
        } else {
            self.integer_type(narrow)
        }
    }

    /// Adds the size of a number, unless no decimal could hold it.
    pub fn observe_if_decimal(&mut self, number: &NumberParts<'_>) {
        let counts = DigitCounts {
            whole_digits: number.whole_digits(),
            places: number.places,
        };
        if counts.whole_digits + counts.places <= MAX_PRECISION.into() {
            self.observe_digit_counts(counts);
        }
    }

    /// The decimal for these numbers, with room for at least so many `whole_digits` and `places`.
    pub fn decimal_of_at_least(&self, whole_digits: usize, places: u8) -> Type {
        let scale = places.max(self.places as u8);
        let digits = whole_digits.max(self.whole_digits as usize) + usize::from(scale);
        Type::Decimal {
            precision: digits.min(MAX_PRECISION.into()) as u8,
            scale,
        }
    }

    fn real_type(&self, narrow: bool) -> Option<Type> {
        if self.not_float64 {
            self.decimal_type(narrow)
        } else if narrow && !self.not_float32 {
            Some(Type::Float32)
        } else {
            Some(Type::Float64)
        }
    }

    fn integer_type(&self, narrow: bool) -> Option<Type> {
        if self.not_int64 {
            self.decimal_type(narrow)
        } else if narrow {
            Type::integer_holding(self.min.into(), self.max.into())
        } else {
            Some(Type::Int64)
        }
    }

    fn decimal_type(&self, narrow: bool) -> Option<Type> {
        let digits = self.whole_digits + self.places;
        if self.any_non_finite || digits > MAX_PRECISION.into() {
            return None;
        }
        Some(Type::Decimal {
            precision: if narrow { digits as u8 } else { MAX_PRECISION },
            scale: self.places as u8,
        })
    }
}
