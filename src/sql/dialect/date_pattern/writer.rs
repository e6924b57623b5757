//! Writes a timestamp in a pattern.

use std::fmt::Write;

use chrono::{Datelike, NaiveDateTime, Timelike};

use super::{Piece, month_name, pieces, shortened};
use crate::sql::dialect::calendar;
use crate::sql::dialect::cell::Fault;

const WEEKDAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

pub struct Writer(Vec<Piece>);

impl Writer {
    pub fn new(pattern: &str) -> Result<Self, String> {
        pieces(pattern).map(Self)
    }

    pub fn write(&self, micros: i64) -> Result<String, Fault> {
        let (moment, mut text) = (calendar::moment(micros)?, String::with_capacity(32));
        for piece in &self.0 {
            match *piece {
                Piece::Literal(c) => text.push(c),
                Piece::Field(letter, count) => write_field(&mut text, moment, letter, count),
                Piece::Open | Piece::Close => {}
            }
        }
        Ok(text)
    }
}

fn write_field(text: &mut String, moment: NaiveDateTime, letter: char, count: usize) {
    let named = |name| shortened(name, count);
    let number = match (letter, count) {
        ('M' | 'L', 3..) => return text.push_str(named(month_name(moment.month()))),
        ('E', _) => {
            return text.push_str(named(
                WEEKDAYS[moment.weekday().num_days_from_monday() as usize],
            ));
        }
        ('a', _) => return text.push_str(if moment.hour() < 12 { "AM" } else { "PM" }),
        ('S', _) => return text.push_str(&format!("{:09}", moment.nanosecond())[..count]),
        // The session's zone is UTC.
        ('X', _) => return text.push('Z'),
        ('x', 1) => return text.push_str("+00"),
        ('x', 3) => return text.push_str("+00:00"),
        ('x' | 'Z', _) => return text.push_str("+0000"),
        ('z', _) => return text.push_str("UTC"),
        ('Q', 3) => return text.push_str(&format!("Q{}", moment.quarter())),
        ('Q', _) => moment.quarter(),
        ('y', 2) => moment.year().unsigned_abs() % 100,
        ('y', _) => {
            text.extend(
                (moment.year() < 0)
                    .then_some('-')
                    .or((count == 4 && moment.year() > 9999).then_some('+')),
            );
            moment.year().unsigned_abs()
        }
        ('M' | 'L', _) => moment.month(),
        ('d', _) => moment.day(),
        ('D', _) => moment.ordinal(),
        ('H', _) => moment.hour(),
        ('h', _) => moment.hour12().1,
        ('K', _) => moment.hour() % 12,
        ('k', _) => (moment.hour() + 23) % 24 + 1,
        ('m', _) => moment.minute(),
        _ => moment.second(),
    };
    let _ = write!(text, "{number:0count$}");
}
