//! Date patterns in Spark's letters (`dd/MM/yyyy`) or strftime's (`%d/%m/%Y`).

use super::moment::{Cursor, MONTHS, Moment, date, time_of_day};
use super::shuffle::Shuffle;

const WEEKDAYS: [&str; 7] = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const MOST_NESTING: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Part {
    Year,
    ShortYear,
    Month,
    Day,
    DayOfYear,
    Hour,
    Minute,
    Second,
    /// 1 to 12.
    ClockHour,
    /// 0 to 11.
    HalfDayHour,
    /// 1 to 24.
    HourFromOne,
}

#[derive(Clone, Debug, PartialEq)]
enum Token {
    Literal(u8),
    /// With the fewest and the most digits.
    Number(Part, usize, usize),
    Fraction(usize),
    MonthName,
    Weekday,
    Afternoon,
    Offset,
    Optional(Vec<Token>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Pattern {
    text: String,
    tokens: Vec<Token>,
}

#[derive(Clone, Copy, Default)]
struct Parts {
    numbers: [Option<u32>; Part::HourFromOne as usize + 1],
    nanos: u32,
    weekday: Option<u32>,
    afternoon: Option<bool>,
    offset: Option<i32>,
}

impl Pattern {
    /// A pattern that holds a `%` is strftime's.
    pub fn new(text: &str) -> Result<Self, String> {
        let mut rest = text.as_bytes();
        let tokens = if text.contains('%') { strftime_tokens(text) } else { spark_tokens(&mut rest, 0) };
        let tokens = tokens.map_err(|why| format!("the date format \"{text}\" {why}"))?;
        Ok(Self { text: text.into(), tokens })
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
        self.has(|token| matches!(token, Token::Number(Part::Year | Part::ShortYear, ..)))
    }

    pub fn has_time(&self) -> bool {
        self.has(|token| matches!(token, Token::Number(part, ..) if *part as u8 >= Part::Hour as u8))
    }

    pub fn has_offset(&self) -> bool {
        self.has(|token| *token == Token::Offset)
    }

    /// How to rearrange the pattern's longest spelling into ISO's first `iso_len` bytes, if it is all digits and marks.
    pub(super) fn shuffle(&self, iso_len: usize) -> Option<Shuffle> {
        let mut shuffle = Shuffle::new(iso_len);
        for token in &self.tokens {
            match token {
                Token::Literal(byte) if !byte.is_ascii_digit() => shuffle.literal(*byte),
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
        let get = |part: Part| parts.numbers[part as usize];
        let in_century = |short: u32| (first_year + (short as i32 - first_year).rem_euclid(100)) as u32;
        let year = get(Part::Year).or(get(Part::ShortYear).map(in_century)).unwrap_or(1970);
        let mut days = date(year, get(Part::Month).unwrap_or(1), get(Part::Day).unwrap_or(1))?;
        if let Some(ordinal) = get(Part::DayOfYear) {
            let (first, last) = (date(year, 1, 1)?, date(year, 12, 31)?);
            let agrees = |by_ordinal: &i32| get(Part::Day).is_none() || *by_ordinal == days;
            days =
                Some(first + ordinal as i32 - 1).filter(|day| (first..=last).contains(day)).filter(agrees)?;
        }
        // 1970-01-01 was a Thursday.
        if parts.weekday.is_some_and(|weekday| weekday as i32 != (days + 3).rem_euclid(7) + 1) {
            return None;
        }
        let half_day = Some(parts.afternoon.unwrap_or(false));
        let (hour, afternoon) = match (get(Part::ClockHour), get(Part::HalfDayHour), get(Part::HourFromOne)) {
            (Some(hour), ..) => (hour, half_day),
            (_, Some(hour @ 0..12), _) => (if hour == 0 { 12 } else { hour }, half_day),
            (_, None, Some(hour @ 1..=24)) => (hour % 24, None),
            (_, None, None) => (get(Part::Hour).unwrap_or(0), None),
            _ => return None,
        };
        if afternoon.is_none() && parts.afternoon.is_some_and(|afternoon| afternoon != (hour >= 12)) {
            return None;
        }
        let [minute, second] = [Part::Minute, Part::Second].map(|part| get(part).unwrap_or(0));
        let nanos = time_of_day(hour, minute, second, parts.nanos, afternoon)?;
        Some(Moment { days, nanos, offset: parts.offset })
    }
}

fn read(tokens: &[Token], cursor: &mut Cursor<'_>, parts: &mut Parts) -> Option<()> {
    // A part that is written twice, as when `MM` was meant to be `mm`, must say the same both times.
    let set = |parts: &mut Parts, part: Part, value| {
        (*parts.numbers[part as usize].get_or_insert(value) == value).then_some(())
    };
    for token in tokens {
        match token {
            Token::Literal(byte) => cursor.eat_word(&[*byte]).then_some(())?,
            Token::Number(part, least, most) => set(parts, *part, cursor.digits(*least, *most)?)?,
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

fn spark_tokens(rest: &mut &[u8], depth: usize) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    while let Some(&letter) = rest.first() {
        let count =
            if letter.is_ascii_alphabetic() { rest.iter().take_while(|&&b| b == letter).count() } else { 1 };
        *rest = &rest[count..];
        let two_digits = |part| Token::Number(part, count, 2);
        tokens.push(match (letter, count) {
            (b'y' | b'u', 2) => Token::Number(Part::ShortYear, 2, 2),
            (b'y' | b'u', 1..=4) => Token::Number(Part::Year, 4, 4),
            (b'M' | b'L', 1 | 2) => two_digits(Part::Month),
            (b'M' | b'L', 3 | 4) => Token::MonthName,
            (b'd', 1 | 2) => two_digits(Part::Day),
            (b'D', 1..=3) => Token::Number(Part::DayOfYear, count, 3),
            (b'H', 1 | 2) => two_digits(Part::Hour),
            (b'h', 1 | 2) => two_digits(Part::ClockHour),
            (b'K', 1 | 2) => two_digits(Part::HalfDayHour),
            (b'k', 1 | 2) => two_digits(Part::HourFromOne),
            (b'm', 1 | 2) => two_digits(Part::Minute),
            (b's', 1 | 2) => two_digits(Part::Second),
            (b'S', 1..=9) => Token::Fraction(count),
            (b'E', 1..=4) => Token::Weekday,
            (b'a', 1 | 2) => Token::Afternoon,
            (b'X' | b'x' | b'Z' | b'z' | b'O', 1..=5) => Token::Offset,
            (b'[', _) if depth < MOST_NESTING => Token::Optional(spark_tokens(rest, depth + 1)?),
            (b']', _) if depth > 0 => break,
            (b'[' | b']', _) => return Err("has brackets that do not pair up".into()),
            (b'\'', _) => {
                let end = memchr::memchr(b'\'', rest).ok_or("has a quote that is not closed")?;
                let literal = if end == 0 { b"'" } else { &rest[..end] };
                tokens.extend(literal.iter().copied().map(Token::Literal));
                *rest = &rest[end + 1..];
                continue;
            }
            _ if letter.is_ascii_alphabetic() => {
                return Err(format!(
                    "has \"{}\", which means nothing here; the letters are y M d D E H h K k m s S a X, \
                     and other text goes in single quotes",
                    char::from(letter).to_string().repeat(count)
                ));
            }
            _ => Token::Literal(letter),
        });
    }
    Ok(tokens)
}

fn strftime_tokens(text: &str) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    let mut bytes = text.bytes().peekable();
    while let Some(byte) = bytes.next() {
        if byte != b'%' {
            tokens.push(Token::Literal(byte));
            continue;
        }
        let mut dotted = false;
        while let Some(flag) = bytes.next_if(|flag| b"-_#:.0369".contains(flag)) {
            dotted |= flag == b'.';
        }
        let two_digits = |part| vec![Token::Number(part, 1, 2)];
        tokens.extend(match bytes.next().ok_or("ends in a lone %")? {
            b'Y' => vec![Token::Number(Part::Year, 4, 4)],
            b'y' => vec![Token::Number(Part::ShortYear, 2, 2)],
            b'j' => vec![Token::Number(Part::DayOfYear, 1, 3)],
            b'm' => two_digits(Part::Month),
            b'd' => two_digits(Part::Day),
            b'e' => [vec![Token::Optional(vec![Token::Literal(b' ')])], two_digits(Part::Day)].concat(),
            b'H' | b'k' => two_digits(Part::Hour),
            b'I' | b'l' => two_digits(Part::ClockHour),
            b'M' => two_digits(Part::Minute),
            b'S' => two_digits(Part::Second),
            b'f' if dotted => vec![Token::Optional(vec![Token::Literal(b'.'), Token::Fraction(9)])],
            b'f' | b'g' => vec![Token::Fraction(9)],
            b'b' | b'B' | b'h' => vec![Token::MonthName],
            b'a' | b'A' => vec![Token::Weekday],
            b'p' | b'P' => vec![Token::Afternoon],
            b'z' | b'Z' => vec![Token::Offset],
            b'F' => strftime_tokens("%Y-%m-%d")?,
            b'D' => strftime_tokens("%m/%d/%y")?,
            b'T' => strftime_tokens("%H:%M:%S")?,
            b'R' => strftime_tokens("%H:%M")?,
            b'%' => vec![Token::Literal(b'%')],
            other => return Err(format!("has %{}, which is not supported", other.escape_ascii())),
        });
    }
    Ok(tokens)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(pattern: &str, text: &str) -> Option<String> {
        let moment = Pattern::new(pattern).unwrap().parse(text.as_bytes(), 1930)?;
        let instant =
            chrono::DateTime::from_timestamp(moment.seconds(), (moment.nanos % 1_000_000_000) as u32);
        Some(instant?.naive_utc().to_string())
    }

    #[test]
    fn both_families_of_patterns_read_what_they_describe() {
        for (pattern, text, expected) in [
            ("dd/MM/yyyy HH:mm:ss.SSS", "01/02/2014 10:25:40.5", "2014-02-01 10:25:40.500"),
            ("dd-MMM-yy", "07-aug-44", "1944-08-07 00:00:00"),
            ("yyyyMMdd'T'HHmmXXX", "20240229T0130+01:30", "2024-02-29 00:00:00"),
            ("M/d/yyyy[ h:mm a]", "9/8/2021 12:05 AM", "2021-09-08 00:05:00"),
            ("M/d/yyyy[ h:mm a]", "9/8/2021", "2021-09-08 00:00:00"),
            ("yyyyDDD", "2024366", "2024-12-31 00:00:00"),
            ("%a, %d %B %Y %I:%M %p", "Fri, 7 August 2020 1:02 pm", "2020-08-07 13:02:00"),
            ("%F %T%.f%z", "2020-08-07 01:02:03.25Z", "2020-08-07 01:02:03.250"),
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
        ] {
            assert_eq!(read(pattern, text), None, "{pattern} {text}");
        }
        assert!(
            ["YYYY-MM", "yyyy'", "yyyy]", "%Q", "%"].iter().all(|pattern| Pattern::new(pattern).is_err())
        );
    }
}
