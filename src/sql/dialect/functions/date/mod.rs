//! Functions of dates and timestamps.
//!
//! | File | Functions that |
//! |---|---|
//! | `fields` | Take a field out of a date or a timestamp, or make one from its fields |
//! | `text` | Format and parse with a pattern |
//! | `shift` | Move a date or a timestamp, or measure the distance between two |
//! | `interval` | Make an interval, take one apart, or round down by one |
//! | `epoch` | Convert to and from a count since 1970, or give the current time |

mod epoch;
mod fields;
mod interval;
mod shift;
mod text;

use chrono::Datelike;

use self::fields::{date_field, time_field};
use super::FunctionTable;
use crate::sql::dialect::arithmetic::add_days;
use crate::sql::dialect::calendar::{DAY, HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND};
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("year", |call| date_field(call, |date| date.year())),
    ("quarter", |call| date_field(call, |date| date.quarter())),
    ("month", |call| date_field(call, |date| date.month())),
    ("day dayofmonth", |call| date_field(call, |date| date.day())),
    ("dayofyear", |call| date_field(call, |date| date.ordinal())),
    ("dayofweek", fields::day_of_week),
    ("weekday", fields::weekday),
    ("weekofyear", fields::week_of_year),
    ("hour", |call| time_field(call, HOUR, DAY)),
    ("minute", |call| time_field(call, MINUTE, HOUR)),
    ("second", |call| time_field(call, SECOND, MINUTE)),
    ("dayname", |call| text::format_date_as(call, "E")),
    ("monthname", |call| text::format_date_as(call, "MMM")),
    ("date_part datepart", fields::date_part),
    ("date_format", text::date_format),
    ("from_unixtime", text::from_unixtime),
    ("to_date try_to_date", |call| text::parse(call, Date)),
    ("to_timestamp try_to_timestamp", text::to_timestamp),
    ("to_timestamp_ltz", text::to_timestamp),
    ("to_timestamp_ntz", |call| text::parse(call, TimestampNtz)),
    ("unix_timestamp to_unix_timestamp", text::unix_timestamp),
    ("current_date curdate", |call| epoch::current(call, Date)),
    ("current_timestamp", |call| epoch::current(call, Timestamp)),
    ("localtimestamp", |call| epoch::current(call, TimestampNtz)),
    ("now", |call| epoch::current(call, Timestamp)),
    ("date_add dateadd", |call| add_days(call, 1)),
    ("date_sub", |call| add_days(call, -1)),
    ("datediff date_diff", shift::date_diff),
    ("timestampadd", shift::timestamp_add),
    ("timestampdiff", shift::timestamp_diff),
    ("add_months", shift::add_months),
    ("months_between", shift::months_between),
    ("last_day", shift::last_day),
    ("next_day", shift::next_day),
    ("trunc", shift::trunc),
    ("date_trunc", shift::date_trunc),
    ("make_date", fields::make_date),
    ("make_timestamp try_make_timestamp", fields::make_timestamp),
    ("make_timestamp_ltz", fields::make_timestamp),
    ("make_timestamp_ntz", fields::make_timestamp),
    ("try_make_timestamp_ltz", fields::make_timestamp),
    ("try_make_timestamp_ntz", fields::make_timestamp),
    ("make_ym_interval", interval::make_year_month),
    ("make_dt_interval", interval::make_day_time),
    ("make_interval try_make_interval", interval::make_calendar),
    ("time_bucket", interval::time_bucket),
    ("unix_date", epoch::unix_date),
    ("date_from_unix_date", epoch::date_from_unix_date),
    ("unix_seconds", |call| epoch::to_count(call, SECOND)),
    ("unix_millis", |call| epoch::to_count(call, MILLISECOND)),
    ("unix_micros", |call| epoch::to_count(call, MICROSECOND)),
    ("timestamp_seconds", epoch::timestamp_seconds),
    ("timestamp_millis", epoch::timestamp_millis),
    ("timestamp_micros", epoch::timestamp_micros),
    ("convert_timezone", shift::convert_timezone),
    ("from_utc_timestamp", shift::from_utc_timestamp),
    ("to_utc_timestamp", shift::to_utc_timestamp),
];
