//! Dates and timestamps in JSON and CSV, under the options `dateFormat`, `timestampFormat`,
//! `timestampNTZFormat` and `timeZone`.

use super::Options;
use crate::error::{Error, Result};
use crate::sql::dialect::calendar::{self, DAY, Zone};
use crate::sql::dialect::date_pattern::{DateFormatter, StrictDateParser};
use crate::sql::dialect::sql_value::EvalError;
use crate::sql::dialect::types::SparkType;

/// Parses dates and timestamps. Without a pattern, it takes what a cast takes.
pub struct TimeReader {
    date: Option<StrictDateParser>,
    timestamp: Option<StrictDateParser>,
    timestamp_ntz: Option<StrictDateParser>,
    /// The zone of an instant whose text names none.
    zone: Zone,
}

impl TimeReader {
    /// Fails if a pattern or the zone is not valid.
    pub fn new(options: &Options) -> Result<Self> {
        let parser = |name| {
            let parser = options.text(name).map(StrictDateParser::new);
            parser.transpose().map_err(Error::usage)
        };
        Ok(Self {
            date: parser("dateFormat")?,
            timestamp: parser("timestampFormat")?,
            timestamp_ntz: parser("timestampNTZFormat")?,
            zone: zone(options)?,
        })
    }

    /// Whether the options give a pattern for dates.
    pub fn has_date_pattern(&self) -> bool {
        self.date.is_some()
    }

    /// The days of a DATE, or the microseconds of a timestamp.
    pub fn parse(&self, text: &str, data_type: &SparkType) -> Result<i64, EvalError> {
        let pattern = match data_type {
            SparkType::Date => &self.date,
            SparkType::Timestamp => &self.timestamp,
            _ => &self.timestamp_ntz,
        };
        let is_instant = *data_type == SparkType::Timestamp;
        let (local, zone) = match pattern {
            Some(pattern) => pattern.parse_local(text)?,
            None if *data_type == SparkType::Date => return calendar::parse_date(text),
            None => calendar::parse_local_timestamp(text, is_instant)?,
        };
        match data_type {
            SparkType::Date => Ok(local.div_euclid(DAY)),
            SparkType::Timestamp => zone.unwrap_or(self.zone).local_to_utc(local),
            _ if zone.is_some() => Err(EvalError::Malformed),
            _ => Ok(local),
        }
    }
}

/// Formats dates and timestamps.
pub struct TimeWriter {
    date: DateFormatter,
    timestamp: DateFormatter,
    timestamp_ntz: DateFormatter,
    zone: Zone,
}

impl TimeWriter {
    /// Fails if a pattern or the zone is not valid.
    pub fn new(options: &Options) -> Result<Self> {
        let formatter = |name, default| {
            DateFormatter::new(options.text(name).unwrap_or(default)).map_err(Error::usage)
        };
        Ok(Self {
            date: formatter("dateFormat", "yyyy-MM-dd")?,
            timestamp: formatter("timestampFormat", "yyyy-MM-dd'T'HH:mm:ss.SSSXXX")?,
            timestamp_ntz: formatter("timestampNTZFormat", "yyyy-MM-dd'T'HH:mm:ss.SSS")?,
            zone: zone(options)?,
        })
    }

    /// `value` is the days of a DATE, or the microseconds of a timestamp.
    pub fn format(&self, value: i64, data_type: &SparkType) -> Result<String, EvalError> {
        match data_type {
            SparkType::Date => self.date.format(calendar::midnight(value)?),
            SparkType::Timestamp => {
                let local = self.zone.utc_to_local(value)?;
                self.timestamp.format_local(local, local - value)
            }
            _ => self.timestamp_ntz.format(value),
        }
    }
}

fn zone(options: &Options) -> Result<Zone> {
    let name = options.text("timeZone").unwrap_or("UTC");
    Zone::parse(name).map_err(|_| {
        Error::usage(format!("\"{name}\" is not a time zone"))
            .with_help("use a name like Europe/Paris, or an offset like +02:00")
    })
}
