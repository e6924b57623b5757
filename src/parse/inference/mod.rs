//! What a column's values have shown so far, and the type that follows from it.
//!
//! Evidence only ever rules things out or widens bounds, and merging it is the same as having
//! seen both sets of values. So the type does not depend on how the input was cut up.

mod ambiguity;
mod dates;
mod numbers;

use serde::{Deserialize, Serialize};

pub use self::ambiguity::Ambiguity;
use self::dates::Dates;
use self::numbers::Numbers;
use super::datetime::{Spelling, Written};
use super::fast::Extent;
use super::number::{Marks, Number, non_finite};
use super::options::{ColumnOptions, zoned};
use super::parser::{ColumnParser, Form, Lexed, strict_bool};
use crate::layout::Type;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct InferenceState {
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

impl InferenceState {
    /// Takes in a value that is not null, and returns it as lexed under the reading that still stands.
    pub fn observe<'a>(&mut self, text: &'a [u8], rule: &ColumnOptions) -> Lexed<'a> {
        self.any = true;
        self.dot.ruled_out |= rule.decimal_comma;
        if !self.not_bool
            && let Some(value) = strict_bool(text)
        {
            (
                self.dot.ruled_out,
                self.comma.ruled_out,
                self.dates.ruled_out,
            ) = (true, true, true);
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
        match written.filter(|date| {
            date.spelling != Spelling::Compact && date.nanos.unwrap_or(0) % 1000 == 0
        }) {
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
            numbers.grouped |=
                number.is_some_and(|number| number.has_groups && !number.reads_two_ways());
        }
    }

    /// Takes in numbers that a fast parser read while the evidence was settled.
    pub fn extend(&mut self, extent: Extent) {
        self.dot.extend(extent);
        self.comma.extend(extent);
    }

    /// `other` is about later rows.
    pub fn merge(&mut self, other: &Self, rule: &ColumnOptions) {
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
    pub fn is_final(&self, rule: &ColumnOptions) -> bool {
        match rule.kind {
            Some(kind) if kind.is_temporal() && rule.form.is_none() => {
                self.dates.is_settled()
                    || self.dates.spelling.is_some() && rule.date_order.is_some()
            }
            Some(_) => true,
            None => self.not_bool && self.not_number && self.not_date,
        }
    }

    /// Whether a value that the reading's fast parser takes would show nothing but its [`Extent`].
    pub fn is_settled(&self, reading: &ColumnParser) -> bool {
        let (own, rival) = if self.dot.ruled_out {
            (&self.comma, &self.dot)
        } else {
            (&self.dot, &self.comma)
        };
        match reading.form {
            Form::Number(_) if reading.kind.integer_range().is_some() => true,
            Form::Number(_) => reading.kind != Type::Float32 && own.real && rival.ruled_out,
            Form::Date(..) => self.dates.is_settled(),
            _ => true,
        }
    }

    pub fn reading(&self, rule: &ColumnOptions) -> ColumnParser {
        self.decide(rule).0
    }

    pub fn decide(&self, rule: &ColumnOptions) -> (ColumnParser, Option<Ambiguity>) {
        let Some(kind) = rule.kind else {
            let (reading, doubt) = self.infer(rule);
            return (reading.unwrap_or(ColumnParser::STRING), doubt);
        };
        match &rule.form {
            Some(form) => (
                ColumnParser {
                    kind,
                    form: form.clone(),
                },
                None,
            ),
            None if kind.is_temporal() => {
                let (form, doubt) = self.dates.form(rule);
                (
                    ColumnParser {
                        kind: if self.dates.zoned { zoned(kind) } else { kind },
                        form,
                    },
                    doubt,
                )
            }
            None => {
                let marks = match (self.dot.ruled_out, self.comma.ruled_out) {
                    // One stray `1,5` is a bad cell, and must not turn every `1.230` into a thousand.
                    (true, false) if self.comma.grouped || !self.comma.two_ways => Marks::COMMA,
                    (false, true) => Marks::DOT,
                    _ => Marks::PLAIN,
                };
                (
                    ColumnParser {
                        kind,
                        form: Form::Number(marks),
                    },
                    None,
                )
            }
        }
    }

    fn infer(&self, rule: &ColumnOptions) -> (Option<ColumnParser>, Option<Ambiguity>) {
        let (dot, comma, dates) = (&self.dot, &self.comma, &self.dates);
        let number = |numbers: &Numbers, marks| {
            let assumed = numbers.two_ways && !rule.decimal_comma;
            // What one file's values settle says nothing of a file that was written another way.
            if assumed && rule.dialects_differ {
                return (None, Some(Ambiguity::Marks));
            }
            let reading = numbers.kind(rule.narrow).map(|kind| ColumnParser {
                kind,
                form: Form::Number(marks),
            });
            (
                reading.clone(),
                reading
                    .filter(|_| assumed && marks == Marks::COMMA)
                    .map(|_| Ambiguity::AssumedThousands),
            )
        };
        match (dot.ruled_out, comma.ruled_out) {
            _ if !self.any => (None, None),
            _ if !self.not_bool => (
                Some(ColumnParser {
                    kind: Type::Bool,
                    form: Form::Bool,
                }),
                None,
            ),
            (false, false) if dot.grouped || comma.grouped && rule.commas_nearby => {
                (None, Some(Ambiguity::Marks))
            }
            (false, _) => number(dot, Marks::DOT),
            (true, false) if comma.real || rule.decimal_comma => number(comma, Marks::COMMA),
            // `192.168.100.200` would pass for a number with points between its thousands.
            (true, false) => (None, Some(Ambiguity::Marks)),
            (true, true) if !self.not_number => (None, Some(Ambiguity::Marks)),
            (true, true) if dates.is_excluded() => {
                (None, (!self.not_date).then_some(Ambiguity::MixedDates))
            }
            (true, true) => {
                let kind = match if rule.narrow {
                    dates.past_midnight
                } else {
                    dates.timed
                } {
                    _ if dates.zoned => Type::TimestampTz,
                    true => Type::Timestamp,
                    false => Type::Date,
                };
                let (form, doubt) = dates.form(rule);
                (
                    (doubt != Some(Ambiguity::DateOrder)).then_some(ColumnParser { kind, form }),
                    doubt,
                )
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
