//! What a column's values have shown, read as numbers under one choice of marks.

use serde::{Deserialize, Serialize};

use crate::layout::{MAX_PRECISION, Type};
use crate::parse::fast::Extent;
use crate::parse::number::{Exponent, Number};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Numbers {
    pub ruled_out: bool,
    finite: bool,
    pub non_finite: bool,
    /// Some value has a point or a signed exponent.
    pub real: bool,
    bare_exponent: bool,
    pub grouped: bool,
    /// Some value has one mark, which under the other marks would be a point: `1.500`.
    pub two_ways: bool,
    not_float64: bool,
    not_float32: bool,
    whole_digits: u32,
    places: u32,
    low: i64,
    high: i64,
    not_int64: bool,
}

impl Numbers {
    pub fn observe(&mut self, number: &mut Number<'_>, narrow: bool) {
        self.finite = true;
        self.real |= number.has_point || number.exponent == Exponent::Signed;
        self.bare_exponent |= !number.has_point && number.exponent == Exponent::Bare;
        self.grouped |= number.has_groups;
        self.two_ways |= number.reads_two_ways();
        self.not_float64 = self.not_float64 || !number.survives_float64();
        self.not_float32 = self.not_float32 || !narrow || !number.is_float32();
        self.extend(Extent {
            whole_digits: number.whole_digits(),
            places: number.places,
        });
        if !self.real {
            match number.scaled(0).and_then(|value| i64::try_from(value).ok()) {
                Some(value) => (self.low, self.high) = (self.low.min(value), self.high.max(value)),
                None => self.not_int64 = true,
            }
        }
    }

    pub fn extend(&mut self, extent: Extent) {
        self.whole_digits = self.whole_digits.max(extent.whole_digits);
        self.places = self.places.max(extent.places);
        // Up to here a float32 holds every integer.
        self.not_float32 |= extent.whole_digits > 7;
    }

    pub fn merge(&mut self, other: &Self) {
        self.ruled_out |= other.ruled_out;
        self.finite |= other.finite;
        self.non_finite |= other.non_finite;
        self.real |= other.real;
        self.bare_exponent |= other.bare_exponent;
        self.grouped |= other.grouped;
        self.two_ways |= other.two_ways;
        self.not_float64 |= other.not_float64;
        self.not_float32 |= other.not_float32;
        self.not_int64 |= other.not_int64;
        (self.low, self.high) = (self.low.min(other.low), self.high.max(other.high));
        self.extend(Extent {
            whole_digits: other.whole_digits,
            places: other.places,
        });
    }

    pub fn kind(&self, narrow: bool) -> Option<Type> {
        let digits = u8::try_from(self.whole_digits + self.places)
            .ok()
            .filter(|&digits| digits <= MAX_PRECISION);
        let decimal = digits
            .filter(|_| !self.non_finite)
            .map(|digits| Type::Decimal {
                precision: if narrow { digits } else { MAX_PRECISION },
                scale: self.places as u8,
            });
        match self.real || self.non_finite {
            _ if !self.finite || self.bare_exponent && !self.real => None,
            true if self.not_float64 => decimal,
            true if narrow && !self.not_float32 => Some(Type::Float32),
            true => Some(Type::Float64),
            false if self.not_int64 => decimal,
            false if narrow => Type::integer_holding(self.low.into(), self.high.into()),
            false => Some(Type::Int64),
        }
    }
}
