//! Reads a timestamp in a pattern, by Java's strict rules.
//!
//! A layout's formats, in `parse::pattern`, are made to forgive: `MMM` takes a whole name there, and
//! `X` any offset. Here each text that Spark calls null must be null, and no other.

use chrono::Datelike;

use super::{Piece, month_name, pieces, refusal, shortened};
use crate::sql::dialect::calendar::{self, SECOND, take_digits};
use crate::sql::dialect::cell::Fault;

/// A field of one letter takes any number of zeros in front.
const ANY_DIGITS: usize = 18;

pub struct Parser(Vec<Piece>);

/// What the text has said so far.
#[derive(Clone, Copy, Default)]
struct Fields {
    year: Option<i64>,
    month: Option<i64>,
    day: Option<i64>,
    day_of_year: Option<i64>,
    hour: Option<i64>,
    /// From 0 to 11.
    hour_of_half: Option<i64>,
    /// 0 before noon, and 1 from then on.
    half: Option<i64>,
    minute: Option<i64>,
    second: Option<i64>,
    micros: Option<i64>,
    offset: Option<i64>,
}

impl Parser {
    pub fn new(pattern: &str) -> Result<Self, String> {
        let pieces = pieces(pattern)?;
        let is_number =
            |letter, count| "ydDHhKkmsS".contains(letter) || "ML".contains(letter) && count < 3;
        let varies =
            |letter, count| matches!((letter, count), (_, 1) | ('S', _) | ('D', 2) | ('y', 3));
        let mut before = None;
        for &piece in &pieces {
            match (before, piece) {
                (_, Piece::Open | Piece::Close) => continue,
                (_, Piece::Field(letter @ ('E' | 'Q' | 'z'), count)) => {
                    return Err(refusal(pattern, letter, count));
                }
                // Java would share out the digits by rules of its own.
                (Some(Piece::Field(a, a_count)), Piece::Field(b, b_count))
                    if is_number(a, a_count)
                        && is_number(b, b_count)
                        && (varies(a, a_count) || varies(b, b_count)) =>
                {
                    let need = "need fixed widths or a separator";
                    return Err(format!(
                        "in the date pattern '{pattern}', {a} and {b} {need}"
                    ));
                }
                _ => before = Some(piece),
            }
        }
        Ok(Self(pieces))
    }

    /// An offset in the text moves an instant to UTC, and is ignored for a wall-clock time.
    pub fn parse(&self, text: &str, instant: bool) -> Result<i64, Fault> {
        let read = self
            .fields(text)
            .and_then(|fields| Some((fields.date()?, fields.time()?, fields.offset)));
        let (day, time, offset) =
            read.ok_or(Fault::Other("the text is not a date in this pattern"))?;
        Ok(calendar::midnight(day)? + time - offset.filter(|_| instant).unwrap_or(0))
    }

    fn fields(&self, mut text: &str) -> Option<Fields> {
        let (mut fields, mut pieces) = (Fields::default(), self.0.iter());
        // How things stood at each bracket that is still open.
        let mut opened = Vec::new();
        while let Some(&piece) = pieces.next() {
            let rest = match piece {
                Piece::Literal(c) => {
                    text.strip_prefix(|found: char| found.eq_ignore_ascii_case(&c))
                }
                Piece::Field(letter, count) => fields.read(text, letter, count),
                Piece::Open => {
                    opened.push((text, fields));
                    continue;
                }
                Piece::Close => opened.pop().map(|_| text),
            };
            match rest {
                Some(rest) => text = rest,
                None => {
                    (text, fields) = opened.pop()?;
                    skip_past_close(&mut pieces);
                }
            }
        }
        text.is_empty().then_some(fields)
    }
}

fn skip_past_close(pieces: &mut std::slice::Iter<Piece>) {
    let mut depth = 1;
    while depth > 0 {
        match pieces.next() {
            Some(Piece::Open) => depth += 1,
            Some(Piece::Close) | None => depth -= 1,
            Some(_) => {}
        }
    }
}

impl Fields {
    /// Reads one field from the start of `text`, and gives what follows it.
    fn read<'t>(&mut self, text: &'t str, letter: char, count: usize) -> Option<&'t str> {
        let number = |most| take_digits(text, count, if count == 1 { ANY_DIGITS } else { most });
        // On a clock that counts from one, the last hour is the first.
        let clock = |first: i64, hours: i64| {
            let (hour, rest) =
                number(2).filter(|(hour, _)| (first..first + hours).contains(hour))?;
            Some((hour % hours, rest))
        };
        let (field, read) = match (letter, count) {
            ('y', _) => (&mut self.year, year(text, count)),
            ('M' | 'L', 3..) => {
                let named = |month| {
                    Some((
                        month as i64,
                        word(text, shortened(month_name(month), count))?,
                    ))
                };
                (&mut self.month, (1..=12).find_map(named))
            }
            ('M' | 'L', _) => (&mut self.month, number(2)),
            ('d', _) => (&mut self.day, number(2)),
            ('D', _) => (&mut self.day_of_year, number(3)),
            ('H', _) => (&mut self.hour, number(2)),
            ('k', _) => (&mut self.hour, clock(1, 24)),
            ('K', _) => (&mut self.hour_of_half, clock(0, 12)),
            ('h', _) => (&mut self.hour_of_half, clock(1, 12)),
            ('a', _) => {
                let named = |(half, name)| Some((half, word(text, name)?));
                (&mut self.half, (0..).zip(["AM", "PM"]).find_map(named))
            }
            ('m', _) => (&mut self.minute, number(2)),
            ('s', _) => (&mut self.second, number(2)),
            ('S', _) => (&mut self.micros, fraction(text, count)),
            _ => (&mut self.offset, offset(text, letter, count)),
        };
        let (value, rest) = read?;
        // A field that is written twice must say the same both times.
        (*field.get_or_insert(value) == value).then_some(rest)
    }

    /// Parts that the pattern lacks are those of 1970-01-01.
    fn date(&self) -> Option<i64> {
        let year = self.year.unwrap_or(1970);
        let Some(day_of_year) = self.day_of_year else {
            return calendar::day_of(year, self.month.unwrap_or(1), self.day.unwrap_or(1));
        };
        let day = calendar::day_of(year, 1, 1)? + day_of_year - 1;
        let date = calendar::date(day)
            .ok()
            .filter(|date| i64::from(date.year()) == year)?;
        (agrees(self.month, date.month().into()) && agrees(self.day, date.day().into()))
            .then_some(day)
    }

    fn time(&self) -> Option<i64> {
        let hour = self
            .hour
            .unwrap_or(self.half.unwrap_or(0) * 12 + self.hour_of_half.unwrap_or(0));
        let time = calendar::time_of(hour, self.minute.unwrap_or(0), self.second.unwrap_or(0))?;
        let is_one_hour = agrees(self.half, hour / 12) && agrees(self.hour_of_half, hour % 12);
        is_one_hour.then_some(time + self.micros.unwrap_or(0))
    }
}

fn agrees(written: Option<i64>, value: i64) -> bool {
    written.is_none_or(|written| written == value)
}

/// What follows `word`, in any case, at the start of `text`.
fn word<'t>(text: &'t str, word: &str) -> Option<&'t str> {
    text.split_at_checked(word.len())
        .filter(|(start, _)| start.eq_ignore_ascii_case(word))
        .map(|(_, rest)| rest)
}

fn year(text: &str, count: usize) -> Option<(i64, &str)> {
    match (count, text.split_at_checked(1)?) {
        (2, _) => take_digits(text, 2, 2).map(|(year, rest)| (2000 + year, rest)),
        (_, ("-", digits)) => take_digits(digits, count, ANY_DIGITS)
            .filter(|(year, _)| *year > 0)
            .map(|(year, rest)| (-year, rest)),
        // A year that outgrows `yyyy` has a sign, and no other has.
        (4, ("+", digits)) => take_digits(digits, 5, ANY_DIGITS),
        (4, _) => take_digits(text, 4, 4),
        _ => take_digits(text, count, ANY_DIGITS),
    }
}

fn fraction(text: &str, most: usize) -> Option<(i64, &str)> {
    let (digits, rest) = take_digits(text, 1, most)?;
    Some((
        digits * SECOND / 10i64.pow((text.len() - rest.len()) as u32),
        rest,
    ))
}

/// `+01` or `+0130` for one `X` or `x`, `+01:30` for three, and else `+0130`. An `X` also takes `Z`.
fn offset(text: &str, letter: char, count: usize) -> Option<(i64, &str)> {
    if let Some(rest) = word(text, "Z").filter(|_| letter == 'X') {
        return Some((0, rest));
    }
    let (hours, rest) = take_digits(text.strip_prefix(['+', '-'])?, 2, 2)?;
    let (minutes, rest) = match (letter, count) {
        ('X' | 'x', 1) => take_digits(rest, 2, 2).unwrap_or((0, rest)),
        ('X' | 'x', 3) => take_digits(rest.strip_prefix(':')?, 2, 2)?,
        _ => take_digits(rest, 2, 2)?,
    };
    Some((
        calendar::offset_of(text.starts_with('-'), hours, minutes)?,
        rest,
    ))
}
