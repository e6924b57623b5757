//! Time zones: parses their names as Java does, and converts between instants and wall-clock times.

use arrow_array::timezone::Tz;
use chrono::{Datelike, NaiveDate, NaiveDateTime, Offset, TimeDelta, TimeZone};

use super::{HOUR, OUT_OF_RANGE, SECOND, datetime_from_micros, micros_from_hms, take_digits};
use crate::sql::dialect::sql_value::EvalError;

/// Java allows no larger distance from UTC.
const MAX_OFFSET: i64 = 18 * HOUR;
/// Our tables of regions' offsets end with this year, while Java applies their rules for ever.
const LAST_TABULATED_YEAR: i32 = 2099;

/// A time zone.
#[derive(Clone, Copy)]
pub enum Zone {
    /// An offset from UTC, in microseconds.
    Fixed(i64),
    /// A region such as Europe/Paris, whose offset changes over time.
    Region(Tz),
}

impl Zone {
    /// Parses a zone such as `Z`, `UTC`, `+02:00`, `GMT-8` or `Europe/Paris`.
    pub fn parse(text: &str) -> Result<Self, EvalError> {
        const UTC_NAMES: [&str; 3] = ["UTC", "GMT", "UT"];
        if text == "Z" || UTC_NAMES.contains(&text) {
            return Ok(Self::Fixed(0));
        }
        let offset = UTC_NAMES
            .iter()
            .find_map(|name| text.strip_prefix(name))
            .unwrap_or(text);
        if let Some(digits) = offset.strip_prefix(['+', '-']) {
            let micros = parse_offset(offset.starts_with('-'), digits);
            return micros.map(Self::Fixed).ok_or(EvalError::Malformed);
        }
        match text.parse() {
            Ok(region) => Ok(Self::Region(region)),
            // Java knows some abbreviations, so they are not malformed: PST is Los Angeles, in
            // summer too.
            Err(_) if text.len() == 3 && text.ends_with('T') => Err(EvalError::Fatal(format!(
                "the zone {text} is not supported: use a name like Europe/Paris"
            ))),
            Err(_) => Err(EvalError::Malformed),
        }
    }

    /// The wall-clock time in this zone at an instant.
    pub fn utc_to_local(self, instant: i64) -> Result<i64, EvalError> {
        let utc = self.supported_datetime(instant)?;
        Ok(instant + self.offset_at(utc))
    }

    /// The instant of a wall-clock time in this zone. For a time that the clocks skip or repeat,
    /// the offset from before the change is used.
    pub fn local_to_utc(self, local: i64) -> Result<i64, EvalError> {
        let wall_clock = self.supported_datetime(local)?;
        if let Self::Region(region) = self
            && let Some(earliest) = region.from_local_datetime(&wall_clock).earliest()
        {
            return Ok(earliest.timestamp_micros());
        }
        // Either the offset is fixed, or the clocks skipped this time and had not changed a day
        // earlier.
        let day_before = wall_clock
            .checked_sub_signed(TimeDelta::days(1))
            .ok_or(OUT_OF_RANGE)?;
        Ok(local - self.offset_at(day_before))
    }

    /// The date and time of `micros`, unless our offset for it could differ from Java's.
    fn supported_datetime(self, micros: i64) -> Result<NaiveDateTime, EvalError> {
        let datetime = datetime_from_micros(micros)?;
        if datetime.year() > LAST_TABULATED_YEAR && self.still_has_summer_time() {
            let reason = format!("summer time after {LAST_TABULATED_YEAR} is not supported");
            return Err(EvalError::Fatal(reason));
        }
        Ok(datetime)
    }

    /// Whether January and July have different offsets in the last year of the tables.
    fn still_has_summer_time(self) -> bool {
        let offset_in = |month| {
            let first_day = NaiveDate::from_ymd_opt(LAST_TABULATED_YEAR, month, 1)?;
            Some(self.offset_at(first_day.into()))
        };
        offset_in(1) != offset_in(7)
    }

    /// The offset from UTC at an instant, in microseconds.
    fn offset_at(self, utc: NaiveDateTime) -> i64 {
        match self {
            Self::Fixed(offset) => offset,
            Self::Region(region) => {
                let offset = region.offset_from_utc_datetime(&utc).fix();
                i64::from(offset.local_minus_utc()) * SECOND
            }
        }
    }
}

/// An offset from UTC in microseconds, or `None` if Java would reject it.
pub fn offset_micros(is_negative: bool, hours: i64, minutes: i64) -> Option<i64> {
    let distance = micros_from_hms(hours, minutes, 0).filter(|&distance| distance <= MAX_OFFSET)?;
    Some(if is_negative { -distance } else { distance })
}

/// Parses what follows the sign of an offset: `8`, `08`, `0830` or `8:30`.
fn parse_offset(is_negative: bool, digits: &str) -> Option<i64> {
    let (hours, minutes) = digits
        .split_once(':')
        .or(digits.split_at_checked(2))
        .unwrap_or((digits, ""));
    let hours = one_or_two_digits(hours)?;
    let minutes = match minutes {
        "" => 0,
        _ => one_or_two_digits(minutes)?,
    };
    offset_micros(is_negative, hours, minutes)
}

fn one_or_two_digits(text: &str) -> Option<i64> {
    let (value, rest) = take_digits(text, 1, 2)?;
    rest.is_empty().then_some(value)
}
