//! Parses a timestamp by a pattern, under Java's strict rules.
//!
//! A layout's formats, in `parse::pattern`, are lenient: `MMM` takes a whole name there, and `X`
//! any offset. Here a text must be null exactly when it is null in Spark, so only the lexer is
//! shared.

use chrono::Datelike;

use super::{lex_pattern, month_name, unsupported_field_message};
use crate::parse::pattern::lexer::PatternItem;
use crate::sql::dialect::calendar::{self, SECOND, Zone, take_digits};
use crate::sql::dialect::sql_value::EvalError;

/// A field of one letter takes any number of leading zeros, up to this many digits in all.
const MAX_DIGITS: usize = 18;

/// A field's value, and the text that follows it.
type ValueAndRest<'t> = (i64, &'t str);

/// A pattern that is ready to parse timestamps.
pub struct StrictDateParser {
    items: Vec<PatternItem>,
}

impl StrictDateParser {
    /// The error is a message for the user.
    pub fn new(pattern: &str) -> Result<Self, String> {
        let items = lex_pattern(pattern)?;
        check_parseable(pattern, &items)?;
        Ok(Self { items })
    }

    /// Microseconds since 1970. An offset in the text moves an instant to UTC, and is ignored for a
    /// wall-clock time.
    pub fn parse(&self, text: &str, is_instant: bool) -> Result<i64, EvalError> {
        match self.parse_local(text)? {
            (local, Some(Zone::Fixed(offset))) if is_instant => Ok(local - offset),
            (local, _) => Ok(local),
        }
    }

    /// The wall-clock time in microseconds since 1970, and the offset if the text has one.
    pub fn parse_local(&self, text: &str) -> Result<(i64, Option<Zone>), EvalError> {
        let mismatch = || EvalError::Invalid("the text is not a date in this pattern");
        let fields = self.read_fields(text).ok_or_else(mismatch)?;
        let day = fields.date().ok_or_else(mismatch)?;
        let time = fields.time().ok_or_else(mismatch)?;
        Ok((
            calendar::midnight(day)? + time,
            fields.offset.map(Zone::Fixed),
        ))
    }

    fn read_fields(&self, mut text: &str) -> Option<ParsedFields> {
        let mut fields = ParsedFields::default();
        let mut items = self.items.iter();
        // The state to go back to if an optional section fails, for each one that is open.
        let mut checkpoints = Vec::new();
        while let Some(&item) = items.next() {
            let rest = match item {
                PatternItem::Literal(c) => {
                    text.strip_prefix(|found: char| found.eq_ignore_ascii_case(&c))
                }
                PatternItem::Field(letter, count) => fields.read(text, letter, count),
                PatternItem::Open => {
                    checkpoints.push((text, fields));
                    continue;
                }
                PatternItem::Close => checkpoints.pop().map(|_| text),
            };
            match rest {
                Some(rest) => text = rest,
                None => {
                    (text, fields) = checkpoints.pop()?;
                    skip_section(&mut items);
                }
            }
        }
        text.is_empty().then_some(fields)
    }
}

/// Rejects fields that can only be formatted, and numbers that touch unless both have fixed widths.
/// Java would divide the digits of those by rules of its own.
fn check_parseable(pattern: &str, items: &[PatternItem]) -> Result<(), String> {
    let mut previous_number = None;
    for &item in items {
        match item {
            PatternItem::Open | PatternItem::Close => {}
            PatternItem::Field(letter @ ('E' | 'Q' | 'z'), count) => {
                return Err(unsupported_field_message(pattern, letter, count));
            }
            PatternItem::Field(letter, count) if is_number(letter, count) => {
                if let Some((previous, previous_count)) = previous_number
                    && (has_variable_width(previous, previous_count)
                        || has_variable_width(letter, count))
                {
                    return Err(format!(
                        "in the date pattern '{pattern}', {previous} and {letter} need fixed widths \
                         or a separator"
                    ));
                }
                previous_number = Some((letter, count));
            }
            PatternItem::Field(..) | PatternItem::Literal(_) => previous_number = None,
        }
    }
    Ok(())
}

fn is_number(letter: char, count: usize) -> bool {
    "ydDHhKkmsS".contains(letter) || "ML".contains(letter) && count < 3
}

fn has_variable_width(letter: char, count: usize) -> bool {
    matches!((letter, count), (_, 1) | ('S', _) | ('D', 2) | ('y', 3))
}

/// Skips the rest of the innermost open section, with its closing bracket.
fn skip_section(items: &mut std::slice::Iter<PatternItem>) {
    let mut depth = 1;
    while depth > 0 {
        match items.next() {
            Some(PatternItem::Open) => depth += 1,
            Some(PatternItem::Close) | None => depth -= 1,
            Some(_) => {}
        }
    }
}

/// The fields that have been read from the text so far.
#[derive(Clone, Copy, Default)]
struct ParsedFields {
    year: Option<i64>,
    month: Option<i64>,
    day: Option<i64>,
    day_of_year: Option<i64>,
    hour: Option<i64>,
    /// From 0 to 11.
    hour_of_am_pm: Option<i64>,
    /// 0 for AM, and 1 for PM.
    am_pm: Option<i64>,
    minute: Option<i64>,
    second: Option<i64>,
    /// The fraction of a second.
    micros: Option<i64>,
    /// Microseconds ahead of UTC.
    offset: Option<i64>,
}

impl ParsedFields {
    /// Reads one field from the start of `text`, and returns what follows it.
    fn read<'t>(&mut self, text: &'t str, letter: char, count: usize) -> Option<&'t str> {
        let number = |width| take_digits(text, count, if count == 1 { MAX_DIGITS } else { width });
        // On a clock that counts from 1, the last hour is hour 0.
        let hour_on_clock = |first: i64, hours: i64| {
            let (hour, rest) = number(2)?;
            (first..first + hours)
                .contains(&hour)
                .then_some((hour % hours, rest))
        };
        let (field, found) = match (letter, count) {
            ('y', _) => (&mut self.year, take_year(text, count)),
            ('M' | 'L', 3..) => (&mut self.month, take_month_name(text, count)),
            ('M' | 'L', _) => (&mut self.month, number(2)),
            ('d', _) => (&mut self.day, number(2)),
            ('D', _) => (&mut self.day_of_year, number(3)),
            ('H', _) => (&mut self.hour, number(2)),
            ('k', _) => (&mut self.hour, hour_on_clock(1, 24)),
            ('K', _) => (&mut self.hour_of_am_pm, hour_on_clock(0, 12)),
            ('h', _) => (&mut self.hour_of_am_pm, hour_on_clock(1, 12)),
            ('a', _) => (&mut self.am_pm, take_am_pm(text)),
            ('m', _) => (&mut self.minute, number(2)),
            ('s', _) => (&mut self.second, number(2)),
            ('S', _) => (&mut self.micros, take_fraction(text, count)),
            _ => (&mut self.offset, take_offset(text, letter, count)),
        };
        let (value, rest) = found?;
        // A field that occurs twice must have one value both times.
        (*field.get_or_insert(value) == value).then_some(rest)
    }

    /// Days since 1970. Fields that the pattern lacks are those of 1970-01-01.
    fn date(&self) -> Option<i64> {
        let year = self.year.unwrap_or(1970);
        let Some(day_of_year) = self.day_of_year else {
            return calendar::days_from_ymd(year, self.month.unwrap_or(1), self.day.unwrap_or(1));
        };
        let days = calendar::days_from_ymd(year, 1, 1)? + day_of_year - 1;
        let date = calendar::date_from_days(days).ok()?;
        let is_consistent = i64::from(date.year()) == year
            && agrees(self.month, date.month().into())
            && agrees(self.day, date.day().into());
        is_consistent.then_some(days)
    }

    /// Microseconds since midnight.
    fn time(&self) -> Option<i64> {
        let from_12_hour_clock = self.am_pm.unwrap_or(0) * 12 + self.hour_of_am_pm.unwrap_or(0);
        let hour = self.hour.unwrap_or(from_12_hour_clock);
        let time =
            calendar::micros_from_hms(hour, self.minute.unwrap_or(0), self.second.unwrap_or(0))?;
        let is_consistent = agrees(self.am_pm, hour / 12) && agrees(self.hour_of_am_pm, hour % 12);
        is_consistent.then_some(time + self.micros.unwrap_or(0))
    }
}

fn agrees(field: Option<i64>, value: i64) -> bool {
    field.is_none_or(|field| field == value)
}

fn strip_prefix_ignoring_case<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

fn take_year(text: &str, count: usize) -> Option<ValueAndRest<'_>> {
    if count == 2 {
        let (year, rest) = take_digits(text, 2, 2)?;
        return Some((2000 + year, rest));
    }
    if let Some(digits) = text.strip_prefix('-') {
        let (year, rest) = take_digits(digits, count, MAX_DIGITS)?;
        return (year > 0).then_some((-year, rest));
    }
    if count != 4 {
        return take_digits(text, count, MAX_DIGITS);
    }
    // A year has a plus sign exactly when it is too long for `yyyy`.
    match text.strip_prefix('+') {
        Some(digits) => take_digits(digits, 5, MAX_DIGITS),
        None => take_digits(text, 4, 4),
    }
}

fn take_month_name(text: &str, count: usize) -> Option<ValueAndRest<'_>> {
    (1..=12).find_map(|month| {
        let rest = strip_prefix_ignoring_case(text, month_name(month, count))?;
        Some((month.into(), rest))
    })
}

fn take_am_pm(text: &str) -> Option<ValueAndRest<'_>> {
    match strip_prefix_ignoring_case(text, "AM") {
        Some(rest) => Some((0, rest)),
        None => Some((1, strip_prefix_ignoring_case(text, "PM")?)),
    }
}

/// A fraction of a second, as microseconds.
fn take_fraction(text: &str, max_digits: usize) -> Option<ValueAndRest<'_>> {
    let (digits, rest) = take_digits(text, 1, max_digits)?;
    let places = (text.len() - rest.len()) as u32;
    Some((digits * SECOND / 10i64.pow(places), rest))
}

/// `+01` or `+0130` for one `X` or `x`, `+01:30` for three, and otherwise `+0130`. `X` also takes
/// `Z`.
fn take_offset(text: &str, letter: char, count: usize) -> Option<ValueAndRest<'_>> {
    if letter == 'X'
        && let Some(rest) = strip_prefix_ignoring_case(text, "Z")
    {
        return Some((0, rest));
    }
    let (hours, rest) = take_digits(text.strip_prefix(['+', '-'])?, 2, 2)?;
    let (minutes, rest) = match (letter, count) {
        ('X' | 'x', 1) => take_digits(rest, 2, 2).unwrap_or((0, rest)),
        ('X' | 'x', 3) => take_digits(rest.strip_prefix(':')?, 2, 2)?,
        _ => take_digits(rest, 2, 2)?,
    };
    let offset = calendar::offset_micros(text.starts_with('-'), hours, minutes)?;
    Some((offset, rest))
}
