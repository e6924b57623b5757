//! Spark's date patterns, such as `dd/MM/yyyy HH:mm`, for writing and for reading.
//!
//! Reading is `parse::pattern`'s, which forgives more than Spark does. So a pattern is held to Spark's
//! letters first, and month names and offsets to the spelling that their letters ask for.

use std::fmt::Write;

use chrono::{Datelike, Month, NaiveDateTime, Timelike};

use super::calendar::{self, SECOND};
use super::cell::Fault;
use crate::parse::pattern::Pattern;

const WEEKDAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

enum Piece {
    Literal(char),
    /// A letter, and how often it is repeated.
    Field(char, usize),
}

pub struct Writer(Vec<Piece>);

impl Writer {
    pub fn new(pattern: &str) -> Result<Self, String> {
        let mut pieces = Vec::new();
        let (mut chars, mut quoted) = (pattern.chars().peekable(), false);
        while let Some(c) = chars.next() {
            match c {
                '\'' if chars.next_if_eq(&c).is_some() => pieces.push(Piece::Literal(c)),
                '\'' => quoted = !quoted,
                _ if quoted => pieces.push(Piece::Literal(c)),
                '[' | ']' => {}
                _ if c.is_ascii_alphabetic() || "{}#".contains(c) => {
                    let count = 1 + std::iter::from_fn(|| chars.next_if_eq(&c)).count();
                    if count > most_repeats(c) {
                        return Err(refusal(pattern, c, count));
                    }
                    pieces.push(Piece::Field(c, count));
                }
                _ => pieces.push(Piece::Literal(c)),
            }
        }
        if quoted {
            return Err(format!("the date pattern '{pattern}' has a quote that is not closed"));
        }
        Ok(Self(pieces))
    }

    pub fn write(&self, micros: i64) -> Result<String, Fault> {
        let (moment, mut text) = (calendar::moment(micros)?, String::with_capacity(32));
        for piece in &self.0 {
            match *piece {
                Piece::Literal(c) => text.push(c),
                Piece::Field(letter, count) => write_field(&mut text, moment, letter, count),
            }
        }
        Ok(text)
    }
}

fn most_repeats(letter: char) -> usize {
    match letter {
        'a' => 1,
        'd' | 'H' | 'h' | 'K' | 'k' | 'm' | 's' => 2,
        'D' | 'Q' | 'X' | 'x' | 'Z' | 'z' => 3,
        'y' | 'M' | 'L' | 'E' => 4,
        'S' => 9,
        _ => 0,
    }
}

fn refusal(pattern: &str, letter: char, count: usize) -> String {
    format!("{} is not supported in the date pattern '{pattern}'", letter.to_string().repeat(count))
}

fn month_name(moment: NaiveDateTime) -> &'static str {
    Month::try_from(moment.month() as u8).map_or("", |month| month.name())
}

fn write_field(text: &mut String, moment: NaiveDateTime, letter: char, count: usize) {
    let named = |name: &'static str| if count == 4 { name } else { &name[..3] };
    let number = match (letter, count) {
        ('M' | 'L', 3..) => return text.push_str(named(month_name(moment))),
        ('E', _) => return text.push_str(named(WEEKDAYS[moment.weekday().num_days_from_monday() as usize])),
        ('a', _) => return text.push_str(if moment.hour() < 12 { "AM" } else { "PM" }),
        ('S', _) => return text.push_str(&format!("{:09}", moment.nanosecond())[..count]),
        ('X' | 'x' | 'Z', _) => return text.push_str(&spell_offset(0, letter, count)),
        ('z', _) => return text.push_str("UTC"),
        ('Q', 3) => return text.push_str(&format!("Q{}", moment.quarter())),
        ('Q', _) => moment.quarter(),
        ('y', 2) => moment.year().unsigned_abs() % 100,
        ('y', _) => {
            text.extend(
                (moment.year() < 0).then_some('-').or((count == 4 && moment.year() > 9999).then_some('+')),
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

fn spell_offset(seconds: i32, letter: char, count: usize) -> String {
    let (sign, hours, minutes) =
        (if seconds < 0 { '-' } else { '+' }, seconds.abs() / 3600, seconds.abs() / 60 % 60);
    match (letter, count) {
        ('X', _) if seconds == 0 => "Z".into(),
        ('X' | 'x', 1) if minutes == 0 => format!("{sign}{hours:02}"),
        ('X' | 'x', 3) => format!("{sign}{hours:02}:{minutes:02}"),
        _ => format!("{sign}{hours:02}{minutes:02}"),
    }
}

pub struct Parser {
    pattern: Pattern,
    /// The fields whose spelling is checked.
    strict: Vec<(char, usize)>,
}

impl Parser {
    pub fn new(pattern: &str) -> Result<Self, String> {
        let (pieces, mut strict) = (Writer::new(pattern)?.0, Vec::new());
        let is_number = |letter, count| "ydDHhKkmsS".contains(letter) || "ML".contains(letter) && count < 3;
        // Where numbers touch and one has no fixed width, Java shares out the digits by rules of its own.
        let varies = |letter, count| count == 1 || letter == 'S' || letter == 'D' && count == 2;
        for pair in pieces.windows(2) {
            if let [Piece::Field(a, a_count), Piece::Field(b, b_count)] = *pair
                && is_number(a, a_count)
                && is_number(b, b_count)
                && (varies(a, a_count) || varies(b, b_count))
            {
                return Err(format!(
                    "in the date pattern '{pattern}', {a} and {b} need fixed widths or a separator"
                ));
            }
        }
        for piece in pieces {
            match piece {
                Piece::Literal('%') => return Err(refusal(pattern, '%', 1)),
                Piece::Field(letter @ ('E' | 'Q' | 'z'), count)
                | Piece::Field(letter @ 'y', count @ (1 | 3)) => {
                    return Err(refusal(pattern, letter, count));
                }
                Piece::Field(letter @ ('M' | 'L'), count @ 3..)
                | Piece::Field(letter @ ('X' | 'x' | 'Z'), count) => {
                    strict.push((letter, count));
                }
                _ => {}
            }
        }
        Ok(Self { pattern: Pattern::new(pattern)?, strict })
    }

    /// An offset in the text moves an instant to UTC, and is ignored for a wall-clock time.
    pub fn parse(&self, text: &str, instant: bool) -> Result<i64, Fault> {
        let moment = self.pattern.parse(text.as_bytes(), 2000).ok_or(Fault::Other(MISMATCH))?;
        let local = calendar::midnight(moment.days.into())? + moment.nanos / 1_000;
        for &(letter, count) in &self.strict {
            let has = |part: &str| text.to_ascii_lowercase().contains(&part.to_ascii_lowercase());
            let spelled_so = match (letter, moment.offset) {
                ('M' | 'L', _) => {
                    let name = month_name(calendar::moment(local)?);
                    name.len() == 3 || has(name) == (count == 4)
                }
                (_, None) => true,
                (_, Some(offset)) => {
                    let has_whole = |letter| {
                        let spelled = spell_offset(offset, letter, count);
                        has(&spelled) && !has(&format!("{spelled}:"))
                    };
                    has_whole(letter) || letter == 'X' && has_whole('x')
                }
            };
            if !spelled_so {
                return Err(Fault::Other(MISMATCH));
            }
        }
        Ok(local - i64::from(moment.offset.filter(|_| instant).unwrap_or(0)) * SECOND)
    }
}

const MISMATCH: &str = "the text is not a date in this pattern";
