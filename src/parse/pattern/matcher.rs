//! Matches text against a compiled pattern, and makes a date and time of the fields that it holds.

use super::tokens::{DateField, DateToken};
use crate::parse::cursor::DateCursor;
use crate::parse::datetime::{
    DateTimeParts, MONTHS, NANOS_PER_SECOND, SECONDS_PER_DAY, WEEKDAYS, epoch_days, time_of_day,
};
use crate::parse::number::split_digits;

/// `None` unless all of `text` matches `tokens`, and its fields agree on a date and time that
/// exist.
pub fn parse(tokens: &[DateToken], text: &[u8], first_year: i32) -> Option<DateTimeParts> {
    let mut cursor = DateCursor::new(text);
    let mut fields = MatchedFields::default();
    fields.read(tokens, &mut cursor)?;
    if !cursor.is_at_end() {
        return None;
    }
    if let Some(epoch) = fields.epoch {
        return epoch.to_parts(fields.nanos, fields.offset);
    }
    Some(DateTimeParts {
        days: fields.days(first_year)?,
        nanos: fields.nanos_since_midnight()?,
        offset: fields.offset,
    })
}

/// The fields that have been read from the text so far.
#[derive(Clone, Copy, Default)]
struct MatchedFields {
    numbers: [Option<u32>; DateField::COUNT],
    /// The fraction of a second.
    nanos: u32,
    epoch: Option<EpochSeconds>,
    /// Monday is 1.
    weekday: Option<u32>,
    is_pm: Option<bool>,
    offset: Option<i32>,
}

impl MatchedFields {
    fn get(&self, field: DateField) -> Option<u32> {
        self.numbers[field as usize]
    }

    /// A field that occurs twice, as when `MM` was typed for `mm`, must have one value both times.
    fn set(&mut self, field: DateField, value: u32) -> Option<()> {
        let first_value = *self.numbers[field as usize].get_or_insert(value);
        (first_value == value).then_some(())
    }

    fn read(&mut self, tokens: &[DateToken], cursor: &mut DateCursor<'_>) -> Option<()> {
        for (at, token) in tokens.iter().enumerate() {
            match *token {
                DateToken::Literal(byte) => cursor.eat_word(&[byte]).then_some(())?,
                DateToken::Spaces => {
                    cursor.require(b' ')?;
                    while cursor.eat(b' ') {}
                }
                DateToken::Number(field, min, mut max) => {
                    // The `H` of `Hmm` must leave two digits for the minutes.
                    let reserved = min_leading_digits(&tokens[at + 1..]);
                    if reserved > 0 && min < max {
                        let (available, _) = split_digits(cursor.rest);
                        max = max.min(available.len().saturating_sub(reserved));
                    }
                    self.set(field, cursor.digits(min, max)?)?;
                }
                DateToken::Epoch(fraction_digits) => self.read_epoch(fraction_digits, cursor)?,
                DateToken::MonthName => self.set(DateField::Month, cursor.name(&MONTHS)?)?,
                DateToken::Fraction(max_digits) => self.nanos = cursor.fraction(max_digits)?,
                DateToken::Weekday => self.weekday = Some(cursor.name(&WEEKDAYS)?),
                DateToken::AmPm => self.is_pm = Some(cursor.am_pm()?),
                DateToken::Offset => self.offset = Some(cursor.offset()?),
                DateToken::Optional(ref section) => {
                    let mut lookahead = *cursor;
                    let mut fields = *self;
                    if fields.read(section, &mut lookahead).is_some() {
                        *cursor = lookahead;
                        *self = fields;
                    }
                }
            }
        }
        Some(())
    }

    fn read_epoch(&mut self, fraction_digits: u32, cursor: &mut DateCursor<'_>) -> Option<()> {
        let negative = cursor.eat(b'-');
        let (digits, rest) = split_digits(cursor.rest);
        cursor.rest = rest;
        let units: i64 = str::from_utf8(digits).ok()?.parse().ok()?;
        let units_per_second = 10i64.pow(fraction_digits);
        self.epoch = Some(EpochSeconds {
            negative,
            magnitude: units / units_per_second,
        });
        self.nanos = (units % units_per_second * (NANOS_PER_SECOND / units_per_second)) as u32;
        Some(())
    }

    fn year(&self, first_year: i32) -> u32 {
        match (self.get(DateField::Year), self.get(DateField::TwoDigitYear)) {
            (Some(year), _) => year,
            (None, Some(short)) => {
                (first_year + (short as i32 - first_year).rem_euclid(100)) as u32
            }
            (None, None) => 1970,
        }
    }

    /// Days since 1970.
    fn days(&self, first_year: i32) -> Option<i32> {
        let year = self.year(first_year);
        let month = self.get(DateField::Month);
        let day = self.get(DateField::Day);
        let mut days = epoch_days(year, month.unwrap_or(1), day.unwrap_or(1))?;
        if let Some(day_of_year) = self.get(DateField::DayOfYear) {
            let whole_year = epoch_days(year, 1, 1)?..=epoch_days(year, 12, 31)?;
            let counted = whole_year.start() + day_of_year as i32 - 1;
            // `DD` is often typed for `dd`, and must not move a date into January.
            let agrees = match (day, month) {
                (Some(_), _) => counted == days,
                (None, Some(month)) => {
                    (1..=31).any(|day| epoch_days(year, month, day) == Some(counted))
                }
                (None, None) => true,
            };
            if !whole_year.contains(&counted) || !agrees {
                return None;
            }
            days = counted;
        }
        // 1970-01-01 was a Thursday.
        let is_its_weekday = |weekday: u32| weekday as i32 == (days + 3).rem_euclid(7) + 1;
        self.weekday.is_none_or(is_its_weekday).then_some(days)
    }

    fn nanos_since_midnight(&self) -> Option<i64> {
        let minute = self.get(DateField::Minute).unwrap_or(0);
        let second = self.get(DateField::Second).unwrap_or(0);
        let clock_hour = match (
            self.get(DateField::Hour1To12),
            self.get(DateField::Hour0To11),
        ) {
            (Some(hour), _) | (None, Some(hour @ 1..12)) => Some(hour),
            (None, Some(0)) => Some(12),
            (None, Some(_)) => return None,
            (None, None) => None,
        };
        if let Some(hour) = clock_hour {
            let is_pm = self.is_pm.unwrap_or(false);
            return time_of_day(hour, minute, second, self.nanos, Some(is_pm));
        }
        let hour = match self.get(DateField::Hour1To24) {
            Some(hour @ 1..=24) => hour % 24,
            Some(_) => return None,
            None => self.get(DateField::Hour0To23).unwrap_or(0),
        };
        if self.is_pm.is_some_and(|is_pm| is_pm != (hour >= 12)) {
            return None;
        }
        time_of_day(hour, minute, second, self.nanos, None)
    }
}

/// The fewest digits that the numbers at the start of `tokens` need.
fn min_leading_digits(tokens: &[DateToken]) -> usize {
    let min_digits = |token: &DateToken| match *token {
        DateToken::Number(_, min, _) => Some(min),
        _ => None,
    };
    tokens.iter().map_while(min_digits).sum()
}

/// Whole seconds from 1970. The sign is separate, because it also applies to the fraction of
/// `-0.25`.
#[derive(Clone, Copy)]
struct EpochSeconds {
    negative: bool,
    magnitude: i64,
}

impl EpochSeconds {
    /// An offset does not move the instant. It only says what the local clock showed.
    fn to_parts(self, nanos: u32, offset: Option<i32>) -> Option<DateTimeParts> {
        const SECOND: i128 = NANOS_PER_SECOND as i128;
        const DAY: i128 = SECONDS_PER_DAY as i128 * SECOND;
        let magnitude = i128::from(self.magnitude) * SECOND + i128::from(nanos);
        let instant = if self.negative { -magnitude } else { magnitude };
        let local = instant + i128::from(offset.unwrap_or(0)) * SECOND;
        let days = i32::try_from(local.div_euclid(DAY)).ok()?;
        let supported = epoch_days(1, 1, 1)?..=epoch_days(9999, 12, 31)?;
        supported.contains(&days).then_some(DateTimeParts {
            days,
            nanos: local.rem_euclid(DAY) as i64,
            offset,
        })
    }
}
