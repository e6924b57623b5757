//! Reads dates by a pattern that the user gives, in Spark's letters (`dd/MM/yyyy`) or in strftime's
//! directives (`%d/%m/%Y`).
//!
//! `spark` and `strftime` compile a pattern to the same `tokens`, and `matcher` reads text by them.
//! `lexer` holds the syntax of Spark's patterns, which SQL's date functions share.

pub mod lexer;
mod matcher;
mod spark;
mod strftime;
mod tokens;

use self::tokens::{DateField, DateToken};
use super::datetime::DateTimeParts;
use super::fast::shuffle::DateShuffle;

/// A compiled pattern for dates, times or timestamps.
#[derive(Clone, Debug, PartialEq)]
pub struct DatePattern {
    text: String,
    tokens: Vec<DateToken>,
}

impl DatePattern {
    /// A pattern that holds a `%` is strftime's, and any other is Spark's. The error is a message
    /// for the user.
    pub fn new(text: &str) -> Result<Self, String> {
        let compiled = if text.contains('%') {
            strftime::compile(text)
        } else {
            spark::compile(text)
        };
        let tokens = compiled.map_err(|why| format!("the date format \"{text}\" {why}"))?;
        Ok(Self {
            text: text.into(),
            tokens,
        })
    }

    /// The pattern as the user wrote it.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// `None` unless the whole of `text` matches. Two-digit years lie in the hundred years from
    /// `first_year`. Fields that the pattern lacks are those of 1970-01-01 00:00.
    pub fn parse(&self, text: &[u8], first_year: i32) -> Option<DateTimeParts> {
        matcher::parse(&self.tokens, text, first_year)
    }

    /// Whether it gives a year, as a field or through seconds since 1970.
    pub fn has_year(&self) -> bool {
        self.has_field(&[DateField::Year, DateField::TwoDigitYear]) || self.has_epoch()
    }

    /// Whether it gives a month, as a number, a name or a day of the year.
    pub fn has_month(&self) -> bool {
        self.has_field(&[DateField::Month, DateField::DayOfYear])
            || self.has_token(|token| *token == DateToken::MonthName)
    }

    /// Whether it gives any part of a time of day.
    pub fn has_time(&self) -> bool {
        self.has_hour()
            || self.has_field(&[DateField::Minute, DateField::Second])
            || self.has_epoch()
    }

    /// Whether it gives an offset from UTC.
    pub fn has_offset(&self) -> bool {
        self.has_token(|token| *token == DateToken::Offset)
    }

    /// Whether minutes stand where the month was meant, as in `yyyy-mm-dd`, which would put every
    /// date in January.
    pub fn has_minutes_for_month(&self) -> bool {
        self.has_field(&[DateField::Minute])
            && self.has_year()
            && !self.has_month()
            && (self.has_field(&[DateField::Day]) || !self.has_hour())
    }

    fn has_hour(&self) -> bool {
        use DateField::{Hour0To11, Hour0To23, Hour1To12, Hour1To24};
        self.has_field(&[Hour0To23, Hour1To24, Hour0To11, Hour1To12])
    }

    fn has_epoch(&self) -> bool {
        self.has_token(|token| matches!(token, DateToken::Epoch(_)))
    }

    fn has_field(&self, any_of: &[DateField]) -> bool {
        self.has_token(
            |token| matches!(token, DateToken::Number(field, ..) if any_of.contains(field)),
        )
    }

    fn has_token(&self, is_wanted: impl Fn(&DateToken) -> bool) -> bool {
        any_token(&self.tokens, &is_wanted)
    }

    /// How to rearrange text that has every field at its full width into the first `iso_len` bytes
    /// of an ISO timestamp. `None` unless the pattern is all digits and separators.
    pub(super) fn to_shuffle(&self, iso_len: usize) -> Option<DateShuffle> {
        let mut shuffle = DateShuffle::new(iso_len);
        for token in &self.tokens {
            // The ranges are positions in `2020-08-07 10:25:40.385000`.
            match *token {
                DateToken::Literal(byte) if !byte.is_ascii_digit() => shuffle.push_literal(byte)?,
                DateToken::Spaces => shuffle.push_literal(b' ')?,
                DateToken::Number(DateField::Year, ..) => shuffle.push_digits(0..4)?,
                DateToken::Number(DateField::Month, ..) => shuffle.push_digits(5..7)?,
                DateToken::Number(DateField::Day, ..) => shuffle.push_digits(8..10)?,
                DateToken::Number(DateField::Hour0To23, ..) => shuffle.push_digits(11..13)?,
                DateToken::Number(DateField::Minute, ..) => shuffle.push_digits(14..16)?,
                DateToken::Number(DateField::Second, ..) => shuffle.push_digits(17..19)?,
                DateToken::Fraction(count @ ..=6) => shuffle.push_digits(20..20 + count)?,
                _ => return None,
            }
        }
        Some(shuffle)
    }
}

/// Searches `tokens` and the optional sections among them.
fn any_token(tokens: &[DateToken], is_wanted: &dyn Fn(&DateToken) -> bool) -> bool {
    tokens.iter().any(|token| match token {
        DateToken::Optional(section) => any_token(section, is_wanted),
        _ => is_wanted(token),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(pattern: &str, text: &str) -> Option<String> {
        let pattern = DatePattern::new(pattern).unwrap();
        let parts = pattern.parse(text.as_bytes(), 1930)?;
        let nanos = (parts.nanos % 1_000_000_000) as u32;
        let instant = chrono::DateTime::from_timestamp(parts.epoch_seconds(), nanos)?;
        Some(instant.naive_utc().to_string())
    }

    #[test]
    fn both_families_of_patterns_read_what_they_describe() {
        for (pattern, text, expected) in [
            (
                "dd/MM/yyyy HH:mm:ss.SSS",
                "01/02/2014 10:25:40.5",
                "2014-02-01 10:25:40.500",
            ),
            ("dd-MMM-yy", "07-aug-44", "1944-08-07 00:00:00"),
            (
                "yyyyMMdd'T'HHmmXXX",
                "20240229T0130+01:30",
                "2024-02-29 00:00:00",
            ),
            (
                "M/d/yyyy[ h:mm a]",
                "9/8/2021 12:05 AM",
                "2021-09-08 00:05:00",
            ),
            ("M/d/yyyy[ h:mm a]", "9/8/2021", "2021-09-08 00:00:00"),
            ("yyyy年MM##dd", "2024年01##02", "2024-01-02 00:00:00"),
            ("Hmm", "930", "1970-01-01 09:30:00"),
            ("Hmm", "1930", "1970-01-01 19:30:00"),
            ("yyyyMMdd Hmmss", "20240102 10203", "2024-01-02 01:02:03"),
            ("Mddyyyy", "1122024", "2024-01-12 00:00:00"),
            ("%H%M", "130", "1970-01-01 01:30:00"),
            ("%H%M%S%f", "101010123", "1970-01-01 10:10:10.123"),
            ("%b %d %k:%M %Y", "Jan  5  9:07 2024", "2024-01-05 09:07:00"),
            ("%b %e %Y", "Jan  5 2024", "2024-01-05 00:00:00"),
            ("%s", "1700000000", "2023-11-14 22:13:20"),
            ("%s %z", "1700000000 +0100", "2023-11-14 22:13:20"),
            ("%s%3f", "1700000000250", "2023-11-14 22:13:20.250"),
            ("%s%.f", "-0.25", "1969-12-31 23:59:59.750"),
            ("yyyyDDD", "2024366", "2024-12-31 00:00:00"),
            (
                "%a, %d %B %Y %I:%M %p",
                "Fri, 7 August 2020 1:02 pm",
                "2020-08-07 13:02:00",
            ),
            (
                "%F %T%.f%z",
                "2020-08-07 01:02:03.25Z",
                "2020-08-07 01:02:03.250",
            ),
        ] {
            assert_eq!(read(pattern, text).as_deref(), Some(expected), "{pattern}");
        }
    }

    #[test]
    fn text_that_does_not_match_exactly_is_not_read() {
        for (pattern, text) in [
            ("dd/MM/yyyy", "17/02/44"),
            ("dd/MM/yyyy", "30/02/2020"),
            ("dd/MM/yyyy", "01/02/2020 "),
            ("yyyy-MM-dd HH:MM", "2020-01-02 10:30"),
            ("yyyyDDD", "2023366"),
            ("EEE yyyy-MM-dd", "Mon 2020-08-07"),
            ("ss.SS", "01.123"),
            ("yyyy-MM-DD", "2024-03-14"),
            ("HHmm", "930"),
            ("dMyyyy", "1122024"),
            ("%Y%m%d", "2024115"),
            ("%s", "1700000000250"),
            ("%s", "-"),
        ] {
            assert_eq!(read(pattern, text), None, "{pattern} {text}");
        }
    }

    #[test]
    fn a_bad_pattern_is_an_error_that_says_what_is_wrong() {
        for (pattern, reason) in [
            ("YYYY-MM", "has \"YYYY\", which means nothing here"),
            ("yyyy'", "has a quote that is not closed"),
            ("yyyy]", "has brackets that do not pair up"),
            ("[[[[[[[[[yyyy]]]]]]]]]", "has brackets that do not pair up"),
            ("%Q", "has %Q, which is not supported"),
            ("%", "ends in a lone %"),
            ("%Y %s", "has %s beside other parts of a date"),
            ("%s%f", "needs the fraction's width after %s"),
        ] {
            let message = DatePattern::new(pattern).unwrap_err();
            assert!(message.contains(reason), "{message}");
        }
    }
}
