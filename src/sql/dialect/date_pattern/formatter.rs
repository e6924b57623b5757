//! Formats a timestamp by a pattern, as Spark's `date_format` does.

use std::fmt::Write;

use chrono::{Datelike, NaiveDateTime, Timelike};

use super::{abbreviate, lex_pattern, month_name};
use crate::parse::datetime::WEEKDAYS;
use crate::parse::pattern::lexer::PatternItem;
use crate::sql::dialect::calendar::{self, MINUTE};
use crate::sql::dialect::sql_value::EvalError;

/// A pattern that is ready to format timestamps.
pub struct DateFormatter {
    items: Vec<PatternItem>,
}

impl DateFormatter {
    /// The error is a message for the user.
    pub fn new(pattern: &str) -> Result<Self, String> {
        let items = lex_pattern(pattern)?;
        Ok(Self { items })
    }

    /// Formats microseconds since 1970. Optional sections are always written.
    pub fn format(&self, micros: i64) -> Result<String, EvalError> {
        self.format_local(micros, 0)
    }

    /// Formats the wall-clock time `micros` of a zone that is `offset` microseconds ahead of UTC.
    pub fn format_local(&self, micros: i64, offset: i64) -> Result<String, EvalError> {
        let time = calendar::datetime_from_micros(micros)?;
        let mut text = String::with_capacity(32);
        for &item in &self.items {
            match item {
                PatternItem::Literal(c) => text.push(c),
                PatternItem::Field(letter @ ('X' | 'x' | 'Z'), count) => {
                    write_offset(&mut text, offset, letter, count);
                }
                PatternItem::Field('z', _) if offset != 0 => {
                    let reason = "z in a date pattern is supported only in UTC: use XXX";
                    return Err(EvalError::Fatal(reason.into()));
                }
                PatternItem::Field(letter, count) => write_field(&mut text, time, letter, count),
                PatternItem::Open | PatternItem::Close => {}
            }
        }
        Ok(text)
    }
}

fn write_field(text: &mut String, time: NaiveDateTime, letter: char, count: usize) {
    match (letter, count) {
        ('M' | 'L', 3..) => text.push_str(month_name(time.month(), count)),
        ('E', _) => {
            let weekday = WEEKDAYS[time.weekday().num_days_from_monday() as usize];
            text.push_str(abbreviate(weekday, count));
        }
        ('a', _) => text.push_str(if time.hour() < 12 { "AM" } else { "PM" }),
        ('S', _) => text.push_str(&format!("{:09}", time.nanosecond())[..count]),
        ('z', _) => text.push_str("UTC"),
        ('Q', 3) => text.push_str(&format!("Q{}", time.quarter())),
        ('y', _) => write_year(text, time.year(), count),
        _ => write_padded(text, numeric_field(time, letter), count),
    }
}

/// `+02`, `+0200` or `+02:00`. The letter `X` writes UTC as `Z`.
fn write_offset(text: &mut String, offset: i64, letter: char, count: usize) {
    let minutes = (offset / MINUTE).unsigned_abs() as u32;
    if letter == 'X' && minutes == 0 {
        return text.push('Z');
    }
    text.push(if offset < 0 { '-' } else { '+' });
    write_padded(text, minutes / 60, 2);
    match (letter, count) {
        ('X' | 'x', 1) if minutes.is_multiple_of(60) => return,
        ('X' | 'x', 3) => text.push(':'),
        _ => {}
    }
    write_padded(text, minutes % 60, 2);
}

fn write_year(text: &mut String, year: i32, count: usize) {
    if count == 2 {
        return write_padded(text, year.unsigned_abs() % 100, count);
    }
    if year < 0 {
        text.push('-');
    } else if count == 4 && year > 9999 {
        text.push('+');
    }
    write_padded(text, year.unsigned_abs(), count);
}

fn numeric_field(time: NaiveDateTime, letter: char) -> u32 {
    match letter {
        'Q' => time.quarter(),
        'M' | 'L' => time.month(),
        'd' => time.day(),
        'D' => time.ordinal(),
        'H' => time.hour(),
        'h' => time.hour12().1,
        'K' => time.hour() % 12,
        'k' => (time.hour() + 23) % 24 + 1,
        'm' => time.minute(),
        // Only `s` is left.
        _ => time.second(),
    }
}

fn write_padded(text: &mut String, number: u32, width: usize) {
    // Writing to a `String` cannot fail.
    let _ = write!(text, "{number:0width$}");
}
