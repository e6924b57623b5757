//! What a column's values have shown so far, and the type that follows from it.
//!
//! Evidence only ever rules things out or widens bounds, and merging it is the same as having
//! seen both sets of values. So the type does not depend on how the input was cut up.

use serde::{Deserialize, Serialize};

use super::fast::Extent;
use super::moment::{Spelling, Written};
use super::number::{Exponent, Marks, Number, non_finite};
use super::reading::{Form, Lexed, Reading, strict_bool};
use super::rule::{Rule, zoned};
use crate::layout::{DateOrder, MAX_PRECISION, Type};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    any: bool,
    not_bool: bool,
    /// Some value is no number under any marks, or no date in any spelling.
    not_number: bool,
    not_date: bool,
    /// Read with a decimal point.
    dot: Numbers,
    /// Read with a decimal comma.
    comma: Numbers,
    dates: Dates,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Numbers {
    ruled_out: bool,
    finite: bool,
    non_finite: bool,
    /// Some value has a point or a signed exponent.
    real: bool,
    bare_exponent: bool,
    grouped: bool,
    /// Some value has one mark, which under the other marks would be a point: `1.500`.
    two_ways: bool,
    not_float64: bool,
    not_float32: bool,
    whole_digits: u32,
    places: u32,
    low: i64,
    high: i64,
    not_int64: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Dates {
    ruled_out: bool,
    spelling: Option<Spelling>,
    not_dmy: bool,
    not_mdy: bool,
    /// Some value is one date in one order, and another in the other.
    order_matters: bool,
    timed: bool,
    past_midnight: bool,
    zoned: bool,
    unzoned: bool,
}

/// Something that the values leave open, and that the user should hear of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    /// Day and month could be swapped.
    DateOrder,
    /// The same, and this order was assumed.
    AssumedOrder(DateOrder),
    /// A mark could stand before decimals or between thousands.
    Marks,
    /// The same for some values, but others show that it stands between thousands.
    AssumedThousands,
    /// The values show the order that the user did not name.
    OtherOrder(DateOrder),
    /// All are dates, but not all are written alike.
    MixedDates,
}

impl Numbers {
    fn observe(&mut self, number: &mut Number<'_>, narrow: bool) {
        self.finite = true;
        self.real |= number.has_point || number.exponent == Exponent::Signed;
        self.bare_exponent |= !number.has_point && number.exponent == Exponent::Bare;
        self.grouped |= number.has_groups;
        self.two_ways |= number.reads_two_ways();
        self.not_float64 = self.not_float64 || !number.survives_float64();
        self.not_float32 = self.not_float32 || !narrow || !number.is_float32();
        self.extend(Extent { whole_digits: number.whole_digits(), places: number.places });
        if !self.real {
            match number.scaled(0).and_then(|value| i64::try_from(value).ok()) {
                Some(value) => (self.low, self.high) = (self.low.min(value), self.high.max(value)),
                None => self.not_int64 = true,
            }
        }
    }

    fn extend(&mut self, extent: Extent) {
        self.whole_digits = self.whole_digits.max(extent.whole_digits);
        self.places = self.places.max(extent.places);
        // Up to here a float32 holds every integer.
        self.not_float32 |= extent.whole_digits > 7;
    }

    fn merge(&mut self, other: &Self) {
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
        self.extend(Extent { whole_digits: other.whole_digits, places: other.places });
    }

    fn kind(&self, narrow: bool) -> Option<Type> {
        let digits =
            u8::try_from(self.whole_digits + self.places).ok().filter(|&digits| digits <= MAX_PRECISION);
        let decimal = digits.filter(|_| !self.non_finite).map(|digits| Type::Decimal {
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

impl Dates {
    fn of(written: &Written) -> Self {
        let [dmy, mdy] = [DateOrder::Dmy, DateOrder::Mdy].map(|order| written.moment(order));
        Self {
            ruled_out: false,
            spelling: Some(written.spelling),
            not_dmy: dmy.is_none(),
            not_mdy: mdy.is_none(),
            order_matters: dmy != mdy,
            timed: written.nanos.is_some(),
            past_midnight: written.nanos.is_some_and(|nanos| nanos != 0),
            zoned: written.offset.is_some(),
            unzoned: written.offset.is_none(),
        }
    }

    fn joined(&self, other: &Self) -> Self {
        let (not_dmy, not_mdy) = (self.not_dmy | other.not_dmy, self.not_mdy | other.not_mdy);
        let differ = self.spelling.zip(other.spelling).is_some_and(|(one, other)| one != other);
        Self {
            ruled_out: self.ruled_out || other.ruled_out || differ || not_dmy && not_mdy,
            spelling: self.spelling.or(other.spelling),
            not_dmy,
            not_mdy,
            order_matters: self.order_matters | other.order_matters,
            timed: self.timed | other.timed,
            past_midnight: self.past_midnight | other.past_midnight,
            zoned: self.zoned | other.zoned,
            unzoned: self.unzoned | other.unzoned,
        }
    }

    /// In a column that is declared a date, a value that disagrees is a bad cell, not evidence.
    fn merge(&mut self, other: &Self, declared: bool) {
        *self = Some(self.joined(other)).filter(|joined| !declared || !joined.ruled_out).unwrap_or(*self);
    }

    fn is_excluded(&self) -> bool {
        self.ruled_out || self.zoned && self.unzoned
    }

    fn is_settled(&self) -> bool {
        self.spelling.is_some_and(|spelling| {
            !matches!(spelling, Spelling::YearLast(_)) || self.not_dmy || self.not_mdy
        })
    }

    fn form(&self, rule: &Rule) -> (Form, Option<Doubt>) {
        let spelling = self.spelling.unwrap_or(Spelling::ISO);
        let (order, doubt) = match (rule.date_order, rule.date_order_fallback) {
            _ if !matches!(spelling, Spelling::YearLast(_)) => (DateOrder::Mdy, None),
            (Some(order), _) if rule.kind.is_some() => (order, None),
            (named, _) if self.not_dmy || self.not_mdy => {
                let shown = if self.not_dmy { DateOrder::Mdy } else { DateOrder::Dmy };
                (shown, named.filter(|&named| named != shown).map(|_| Doubt::OtherOrder(shown)))
            }
            (Some(order), _) => (order, None),
            (None, Some(order)) => (order, self.order_matters.then_some(Doubt::AssumedOrder(order))),
            (None, None) => (DateOrder::Mdy, self.order_matters.then_some(Doubt::DateOrder)),
        };
        (Form::Date(spelling, order), doubt)
    }
}

impl Evidence {
    /// Takes in a value that is not null, and returns it as lexed under the reading that still stands.
    pub fn observe<'a>(&mut self, text: &'a [u8], rule: &Rule) -> Lexed<'a> {
        self.any = true;
        self.dot.ruled_out |= rule.decimal_comma;
        if !self.not_bool
            && let Some(value) = strict_bool(text)
        {
            (self.dot.ruled_out, self.comma.ruled_out, self.dates.ruled_out) = (true, true, true);
            (self.not_number, self.not_date) = (true, true);
            return Lexed::Bool(value);
        }
        self.not_bool = true;
        let mut lexed = Lexed::Other;
        for (numbers, marks) in [(&mut self.dot, Marks::DOT), (&mut self.comma, Marks::COMMA)] {
            let number = match &lexed {
                _ if numbers.ruled_out => continue,
                Lexed::Number(plain) if !plain.has_point && !plain.has_groups => Some(*plain),
                _ => Number::lex(text, marks).filter(|number| !number.is_code),
            };
            let read = if let Some(mut number) = number {
                numbers.observe(&mut number, rule.narrow);
                Lexed::Number(number)
            } else if let Some(value) = non_finite(text) {
                numbers.non_finite = true;
                Lexed::NonFinite(value)
            } else {
                numbers.ruled_out = true;
                continue;
            };
            if matches!(lexed, Lexed::Other) {
                lexed = read;
            }
        }
        let is_number = |marks| Number::lex(text, marks).is_some_and(|number| !number.is_code);
        self.not_number = self.not_number
            || matches!(lexed, Lexed::Other)
                && !is_number(Marks::DOT)
                && !is_number(Marks::COMMA)
                && non_finite(text).is_none();
        let written = (!self.not_date).then(|| Written::lex(text)).flatten();
        match written.filter(|date| date.spelling != Spelling::Compact && date.nanos.unwrap_or(0) % 1000 == 0)
        {
            Some(written) => {
                self.dates.merge(&Dates::of(&written), false);
                Lexed::Written(written)
            }
            None => {
                (self.dates.ruled_out, self.not_date) = (true, true);
                lexed
            }
        }
    }

    /// Learns how the values of a declared type are spelled.
    pub fn observe_spelling(&mut self, text: &[u8], kind: Type) {
        if kind.is_temporal() {
            return Written::lex(text)
                .into_iter()
                .for_each(|written| self.dates.merge(&Dates::of(&written), true));
        }
        let [dot, comma] = [Marks::DOT, Marks::COMMA].map(|marks| Number::lex(text, marks));
        self.dot.ruled_out |= dot.is_none() && comma.is_some();
        self.comma.ruled_out |= comma.is_none() && dot.is_some();
        for (numbers, number) in [(&mut self.dot, dot), (&mut self.comma, comma)] {
            numbers.two_ways |= number.is_some_and(|number| number.reads_two_ways());
            numbers.grouped |= number.is_some_and(|number| number.has_groups && !number.reads_two_ways());
        }
    }

    /// Takes in numbers that a fast parser read while the evidence was settled.
    pub fn extend(&mut self, extent: Extent) {
        self.dot.extend(extent);
        self.comma.extend(extent);
    }

    /// `other` is about later rows.
    pub fn merge(&mut self, other: &Self, rule: &Rule) {
        self.any |= other.any;
        self.not_bool |= other.not_bool;
        self.not_number |= other.not_number;
        self.not_date |= other.not_date;
        self.dot.merge(&other.dot);
        self.comma.merge(&other.comma);
        self.dates.merge(&other.dates, rule.kind.is_some());
    }

    /// Whether no further value can change the reading. The marks of a declared number count as
    /// final from the start: they are taken from the sample, and enforced after it.
    pub fn is_final(&self, rule: &Rule) -> bool {
        match rule.kind {
            Some(kind) if kind.is_temporal() && rule.form.is_none() => {
                self.dates.is_settled() || self.dates.spelling.is_some() && rule.date_order.is_some()
            }
            Some(_) => true,
            None => self.not_bool && self.not_number && self.not_date,
        }
    }

    /// Whether a value that the reading's fast parser takes would show nothing but its [`Extent`].
    pub fn is_settled(&self, reading: &Reading) -> bool {
        let (own, rival) =
            if self.dot.ruled_out { (&self.comma, &self.dot) } else { (&self.dot, &self.comma) };
        match reading.form {
            Form::Number(_) if reading.kind.integer_range().is_some() => true,
            Form::Number(_) => reading.kind != Type::Float32 && own.real && rival.ruled_out,
            Form::Date(..) => self.dates.is_settled(),
            _ => true,
        }
    }

    pub fn reading(&self, rule: &Rule) -> Reading {
        self.decide(rule).0
    }

    pub fn decide(&self, rule: &Rule) -> (Reading, Option<Doubt>) {
        let Some(kind) = rule.kind else {
            let (reading, doubt) = self.infer(rule);
            return (reading.unwrap_or(Reading::STRING), doubt);
        };
        match &rule.form {
            Some(form) => (Reading { kind, form: form.clone() }, None),
            None if kind.is_temporal() => {
                let (form, doubt) = self.dates.form(rule);
                (Reading { kind: if self.dates.zoned { zoned(kind) } else { kind }, form }, doubt)
            }
            None => {
                let marks = match (self.dot.ruled_out, self.comma.ruled_out) {
                    // One stray `1,5` is a bad cell, and must not turn every `1.230` into a thousand.
                    (true, false) if self.comma.grouped || !self.comma.two_ways => Marks::COMMA,
                    (false, true) => Marks::DOT,
                    _ => Marks::PLAIN,
                };
                (Reading { kind, form: Form::Number(marks) }, None)
            }
        }
    }

    fn infer(&self, rule: &Rule) -> (Option<Reading>, Option<Doubt>) {
        let (dot, comma, dates) = (&self.dot, &self.comma, &self.dates);
        let number = |numbers: &Numbers, marks| {
            let assumed = numbers.two_ways && !rule.decimal_comma;
            // What one file's values settle says nothing of a file that was written another way.
            if assumed && rule.dialects_differ {
                return (None, Some(Doubt::Marks));
            }
            let reading = numbers.kind(rule.narrow).map(|kind| Reading { kind, form: Form::Number(marks) });
            (
                reading.clone(),
                reading.filter(|_| assumed && marks == Marks::COMMA).map(|_| Doubt::AssumedThousands),
            )
        };
        match (dot.ruled_out, comma.ruled_out) {
            _ if !self.any => (None, None),
            _ if !self.not_bool => (Some(Reading { kind: Type::Bool, form: Form::Bool }), None),
            (false, false) if dot.grouped || comma.grouped && rule.commas_nearby => {
                (None, Some(Doubt::Marks))
            }
            (false, _) => number(dot, Marks::DOT),
            (true, false) if comma.real || rule.decimal_comma => number(comma, Marks::COMMA),
            // `192.168.100.200` would pass for a number with points between its thousands.
            (true, false) => (None, Some(Doubt::Marks)),
            (true, true) if !self.not_number => (None, Some(Doubt::Marks)),
            (true, true) if dates.is_excluded() => (None, (!self.not_date).then_some(Doubt::MixedDates)),
            (true, true) => {
                let kind = match if rule.narrow { dates.past_midnight } else { dates.timed } {
                    _ if dates.zoned => Type::TimestampTz,
                    true => Type::Timestamp,
                    false => Type::Date,
                };
                let (form, doubt) = dates.form(rule);
                ((doubt != Some(Doubt::DateOrder)).then_some(Reading { kind, form }), doubt)
            }
        }
    }

    /// Whether some number has commas between its thousands.
    pub fn has_groups(&self) -> bool {
        self.dot.grouped
    }

    /// Whether the column is numbers that can only have a decimal comma.
    pub fn has_decimal_commas(&self) -> bool {
        self.dot.ruled_out && !self.comma.ruled_out && self.comma.real
    }
}
