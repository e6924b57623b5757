//! Reads dates by patterns in Spark's letters (`dd/MM/yyyy`) or strftime's (`%d/%m/%Y`).

mod tokens;

use self::tokens::{Part, Token};
use super::datetime::{Cursor, MONTHS, Moment, NANOS_A_SECOND, SECONDS_A_DAY, date, time_of_day};
use super::fast::shuffle::Shuffle;

const WEEKDAYS: [&str; 7] = [
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
    "Sunday",
];

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    text: String,
    tokens: Vec<Token>,
}

#[derive(Clone, Copy, Default)]
struct Parts {
    numbers: [Option<u32>; Part::HourFromOne as usize + 1],
    nanos: u32,
    /// Whether it lies before 1970, and by how many whole seconds it is away.
    epoch: Option<(bool, i64)>,
    weekday: Option<u32>,
    afternoon: Option<bool>,
    offset: Option<i32>,
}

impl Pattern {
    pub fn new(text: &str) -> Result<Self, String> {
        let tokens = tokens::of(text).map_err(|why| format!("the date format \"{text}\" {why}"))?;
        Ok(Self {
            text: text.into(),
            tokens,
        })
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    fn has(&self, wanted: fn(&Token) -> bool) -> bool {
        fn search(tokens: &[Token], wanted: fn(&Token) -> bool) -> bool {
            tokens.iter().any(|token| {
                wanted(token) || matches!(token, Token::Optional(inner) if search(inner, wanted))
            })
        }
        search(&self.tokens, wanted)
    }

    pub fn has_year(&self) -> bool {
        self.has(|token| {
            matches!(
                token,
                Token::Number(Part::Year | Part::ShortYear, ..) | Token::Epoch(_)
            )
        })
    }

    pub fn has_month(&self) -> bool {
        self.has(|token| {
            matches!(
                token,
                Token::Number(Part::Month | Part::DayOfYear, ..) | Token::MonthName
            )
        })
    }

    fn has_hour(&self) -> bool {
        use Part::{ClockHour, HalfDayHour, Hour, HourFromOne};
        self.has(|token| {
            matches!(
                token,
                Token::Number(Hour | ClockHour | HalfDayHour | HourFromOne, ..)
            )
        })
    }

    pub fn has_time(&self) -> bool {
        self.has_hour()
            || self.has(|token| {
                matches!(
                    token,
                    Token::Number(Part::Minute | Part::Second, ..) | Token::Epoch(_)
                )
            })
    }

    /// Whether minutes stand where the month was meant, as in `yyyy-mm-dd`: all dates would be in January.
    pub fn mistakes_month(&self) -> bool {
        let has_day = self.has(|token| matches!(token, Token::Number(Part::Day, ..)));
        self.has(|token| matches!(token, Token::Number(Part::Minute, ..)))
            && self.has_year()
            && !self.has_month()
            && (has_day || !self.has_hour())
    }

    pub fn has_offset(&self) -> bool {
        self.has(|token| *token == Token::Offset)
    }

    /// How to rearrange the pattern's longest spelling into ISO's first `iso_len` bytes, if it is all
    /// digits and marks.
    pub(super) fn shuffle(&self, iso_len: usize) -> Option<Shuffle> {
        let mut shuffle = Shuffle::new(iso_len);
        for token in &self.tokens {
            match token {
                Token::Literal(byte) if !byte.is_ascii_digit() => shuffle.literal(*byte),
                Token::Spaces => shuffle.literal(b' '),
                Token::Number(Part::Year, ..) => shuffle.digits(0..4),
                Token::Number(Part::Month, ..) => shuffle.digits(5..7),
                Token::Number(Part::Day, ..) => shuffle.digits(8..10),
                Token::Number(Part::Hour, ..) => shuffle.digits(11..13),
                Token::Number(Part::Minute, ..) => shuffle.digits(14..16),
                Token::Number(Part::Second, ..) => shuffle.digits(17..19),
                Token::Fraction(count @ ..=6) => shuffle.digits(20..20 + count),
                _ => None,
            }?;
        }
        Some(shuffle)
    }

    /// Two-digit years lie in the hundred years from `first_year`. Parts that the pattern lacks
    /// are those of 1970-01-01 00:00.
    pub fn parse(&self, text: &[u8], first_year: i32) -> Option<Moment> {
        let (mut cursor, mut parts) = (Cursor(text), Parts::default());
        read(&self.tokens, &mut cursor, &mut parts).filter(|()| cursor.0.is_empty())?;
        if let Some((negative, seconds)) = parts.epoch {
            return since_1970(negative, seconds, parts.nanos, parts.offset);
        }
        let get = |part: Part| parts.numbers[part as usize];
        let in_century =
            |short: u32| (first_year + (short as i32 - first_year).rem_euclid(100)) as u32;
        let year = get(Part::Year)
            .or(get(Part::ShortYear).map(in_century))
            .unwrap_or(1970);
        let mut days = date(
            year,
            get(Part::Month).unwrap_or(1),
            get(Part::Day).unwrap_or(1),
        )?;
        if let Some(ordinal) = get(Part::DayOfYear) {
            let (first, last) = (date(year, 1, 1)?, date(year, 12, 31)?);
            // `DD` is often typed for `dd`, and must not move a date into January.
            let agrees = |by_ordinal: &i32| match (get(Part::Day), get(Part::Month)) {
                (Some(_), _) => *by_ordinal == days,
                (None, Some(month)) => {
                    (1..=31).any(|day| date(year, month, day) == Some(*by_ordinal))
                }
                (None, None) => true,
            };
            days = Some(first + ordinal as i32 - 1)
                .filter(|day| (first..=last).contains(day))
                .filter(agrees)?;
        }
        // 1970-01-01 was a Thursday.
        if parts
            .weekday
            .is_some_and(|weekday| weekday as i32 != (days + 3).rem_euclid(7) + 1)
        {
            return None;
        }
        let half_day = Some(parts.afternoon.unwrap_or(false));
        let (hour, afternoon) = match (
            get(Part::ClockHour),
            get(Part::HalfDayHour),
            get(Part::HourFromOne),
        ) {
            (Some(hour), ..) => (hour, half_day),
            (_, Some(hour @ 0..12), _) => (if hour == 0 { 12 } else { hour }, half_day),
            (_, None, Some(hour @ 1..=24)) => (hour % 24, None),
            (_, None, None) => (get(Part::Hour).unwrap_or(0), None),
            _ => return None,
        };
        if afternoon.is_none()
            && parts
                .afternoon
                .is_some_and(|afternoon| afternoon != (hour >= 12))
        {
            return None;
        }
        let [minute, second] = [Part::Minute, Part::Second].map(|part| get(part).unwrap_or(0));
        let nanos = time_of_day(hour, minute, second, parts.nanos, afternoon)?;
        Some(Moment {
            days,
            nanos,
            offset: parts.offset,
        })
    }
}

/// An offset does not move the instant; it only says what the clock showed.
fn since_1970(negative: bool, seconds: i64, nanos: u32, offset: Option<i32>) -> Option<Moment> {
    let second = i128::from(NANOS_A_SECOND);
    let instant =
        (i128::from(seconds) * second + i128::from(nanos)) * if negative { -1 } else { 1 };
    let (local, day) = (
        instant + i128::from(offset.unwrap_or(0)) * second,
        i128::from(SECONDS_A_DAY) * second,
    );
    let days = i32::try_from(local.div_euclid(day)).ok()?;
    let exists = (date(1, 1, 1)?..=date(9999, 12, 31)?).contains(&days);
    exists.then_some(Moment {
        days,
        nanos: local.rem_euclid(day) as i64,
        offset,
    })
}

fn count_digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// How many digits the numbers at the start of `tokens` need.
fn digits_needed(tokens: &[Token]) -> usize {
    tokens
        .iter()
        .map_while(|token| {
            if let Token::Number(_, least, _) = token {
                Some(least)
            } else {
                None
            }
        })
        .sum()
}

fn read_epoch(places: u32, cursor: &mut Cursor<'_>, parts: &mut Parts) -> Option<()> {
    let negative = cursor.eat(b'-');
    let digits;
    (digits, cursor.0) = cursor.0.split_at(count_digits(cursor.0));
    let (number, unit) = (
        str::from_utf8(digits).ok()?.parse::<i64>().ok()?,
        10i64.pow(places),
    );
    parts.epoch = Some((negative, number / unit));
    parts.nanos = (number % unit * (NANOS_A_SECOND / unit)) as u32;
    Some(())
}

fn read(tokens: &[Token], cursor: &mut Cursor<'_>, parts: &mut Parts) -> Option<()> {
    // A part that is written twice, as when `MM` was meant to be `mm`, must say the same both times.
    let set = |parts: &mut Parts, part: Part, value| {
        (*parts.numbers[part as usize].get_or_insert(value) == value).then_some(())
    };
    for (at, token) in tokens.iter().enumerate() {
        match token {
            Token::Literal(byte) => cursor.eat_word(&[*byte]).then_some(())?,
            Token::Spaces => {
                cursor.eat(b' ').then_some(())?;
                while cursor.eat(b' ') {}
            }
            Token::Number(part, least, most) => {
                let most = match digits_needed(&tokens[at + 1..]) {
                    later @ 1.. if least < most => {
                        count_digits(cursor.0).saturating_sub(later).min(*most)
                    }
                    _ => *most,
                };
                set(parts, *part, cursor.digits(*least, most)?)?;
            }
            Token::Epoch(places) => read_epoch(*places, cursor, parts)?,
            Token::MonthName => set(parts, Part::Month, cursor.name(&MONTHS)?)?,
            Token::Fraction(most) => parts.nanos = cursor.fraction(*most)?,
            Token::Weekday => parts.weekday = Some(cursor.name(&WEEKDAYS)?),
            Token::Afternoon => parts.afternoon = Some(cursor.afternoon()?),
            Token::Offset => parts.offset = Some(cursor.offset()?),
            Token::Optional(inner) => {
                let (mut ahead, mut more) = (*cursor, *parts);
                if read(inner, &mut ahead, &mut more).is_some() {
                    (*cursor, *parts) = (ahead, more);
                }
            }
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(pattern: &str, text: &str) -> Option<String> {
        let moment = Pattern::new(pattern)
            .unwrap()
            .parse(text.as_bytes(), 1930)?;
        let instant = chrono::DateTime::from_timestamp(
            moment.seconds(),
            (moment.nanos % 1_000_000_000) as u32,
        );
        Some(instant?.naive_utc().to_string())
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
    fn text_that_does_not_match_is_never_bent_to_fit() {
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
        assert!(
            ["YYYY-MM", "yyyy'", "yyyy]", "%Q", "%", "%Y %s", "%s%f"]
                .iter()
                .all(|pattern| Pattern::new(pattern).is_err())
        );
    }
}
