//! Functions of dates and timestamps.

use chrono::{Datelike, NaiveDate, Weekday};
use datafusion::logical_expr::lit;

use super::Table;
use super::compiled::Compiled;
use crate::error::Result;
use crate::sql::dialect::arithmetic;
use crate::sql::dialect::calendar::{self, DAY, SECOND, Zone};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::{Cell, Fault, Outcome};
use crate::sql::dialect::date_pattern::{Parser, Writer};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::numbers::{self, Rounding};
use crate::sql::dialect::row::Row;
use crate::sql::dialect::types::Type::{self, *};
use crate::sql::dialect::types::Unit;
use crate::sql::dialect::value::Value;

const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
const USUAL_PATTERN: &str = "yyyy-MM-dd HH:mm:ss";

pub const FUNCTIONS: Table = &[
    ("year", |call| of_date(call, |date| date.year().into())),
    ("quarter", |call| {
        of_date(call, |date| date.quarter().into())
    }),
    ("month", |call| of_date(call, |date| date.month().into())),
    ("day dayofmonth", |call| {
        of_date(call, |date| date.day().into())
    }),
    ("dayofyear", |call| {
        of_date(call, |date| date.ordinal().into())
    }),
    ("dayofweek", |call| {
        of_date(call, |date| date.weekday().number_from_sunday().into())
    }),
    ("weekday", |call| {
        of_date(call, |date| date.weekday().num_days_from_monday().into())
    }),
    ("weekofyear", |call| {
        of_date(call, |date| date.iso_week().week().into())
    }),
    ("hour", |call| of_time(call, HOUR, 24)),
    ("minute", |call| of_time(call, MINUTE, 60)),
    ("second", |call| of_time(call, SECOND, 60)),
    ("dayname", |call| {
        write(with_pattern(call.takes(&[Date])?, "E"))
    }),
    ("monthname", |call| {
        write(with_pattern(call.takes(&[Date])?, "MMM"))
    }),
    ("date_part datepart", part),
    ("date_format", write),
    ("to_char to_varchar", |call| match call.type_of(0) {
        ty if ty.is_datetime() => write(call),
        ty => Err(unsupported(format_args!("{} of {ty}", call.name))
            .with_help("use format_number or a CAST")),
    }),
    ("from_unixtime", |call| {
        let mut call = with_pattern(call.takes_from(1, &[Long, Text])?, USUAL_PATTERN);
        call.args[0] = call.args[0].clone().cast(&Timestamp)?;
        write(call)
    }),
    ("to_date try_to_date", |call| read(call, Date)),
    ("to_timestamp try_to_timestamp to_timestamp_ltz", |call| {
        read(call, Timestamp)
    }),
    ("to_timestamp_ntz", |call| read(call, TimestampNtz)),
    ("unix_timestamp to_unix_timestamp", |mut call| {
        match call.type_of(0) {
            _ if call.args.is_empty() => call.args.push(now(Timestamp)?),
            Text | Null => call = with_pattern(call, USUAL_PATTERN),
            ty if ty.is_datetime() => {}
            _ => return Err(call.mismatch()),
        }
        Call::new("unix_timestamp", [read(call, Timestamp)?])
            .gives(Long, |row| (row.int(0) / SECOND).into())
    }),
    ("current_date curdate", |call| {
        call.takes(&[]).and_then(|_| now(Date))
    }),
    ("current_timestamp now", |call| {
        call.takes(&[]).and_then(|_| now(Timestamp))
    }),
    ("date_add dateadd", |call| add_days(call, 1)),
    ("date_sub", |call| add_days(call, -1)),
    ("datediff date_diff", |call| {
        call.takes(&[Date, Date])?
            .gives(Int, |row| (row.int(0) - row.int(1)).into())
    }),
    ("timestampadd", add_units),
    ("timestampdiff", count_units),
    ("add_months", |call| {
        call.takes(&[Date, Int])?.tries(Date, |row| {
            Ok(calendar::add_months(row.int(0), row.int(1))?.into())
        })
    }),
    ("months_between", |call| {
        call.takes_from(2, &[Timestamp, Timestamp, Bool])?
            .tries(Double, months_between)
    }),
    ("last_day", |call| {
        call.takes(&[Date])?.tries(Date, |row| {
            let date = calendar::date(row.int(0))?;
            Ok((row.int(0) + i64::from(date.num_days_in_month()) - i64::from(date.day())).into())
        })
    }),
    ("next_day", |call| {
        call.takes(&[Date, Text])?.tries(Date, next_day)
    }),
    ("trunc", |call| {
        call.takes(&[Date, Text])?
            .tries(Date, |row| Ok(start_of(row.text(1), row.int(0))?.into()))
    }),
    ("date_trunc", |call| {
        call.takes(&[Text, Timestamp])?.tries(Timestamp, truncate)
    }),
    ("make_date", |call| {
        call.takes(&[Int, Int, Int])?
            .tries(Date, |row| Ok(made_day(row)?.into()))
    }),
    ("make_timestamp", |call| {
        call.takes(&[Int, Int, Int, Int, Int, Decimal(16, 6)])?
            .tries(Timestamp, |row| {
                let micros =
                    Some(row.decimal(5) as i64).filter(|micros| (0..=MINUTE).contains(micros));
                let time = calendar::time_of(row.int(3), row.int(4), 0).zip(micros);
                let (minutes, micros) = time.ok_or(Fault::Other("there is no such time"))?;
                Ok((calendar::midnight(made_day(row)?)? + minutes + micros).into())
            })
    }),
    ("unix_date", |call| {
        call.takes(&[Date])?.gives(Int, |row| row.cell(0))
    }),
    ("date_from_unix_date", |call| {
        call.takes(&[Int])?.gives(Date, |row| row.cell(0))
    }),
    ("unix_seconds", |call| since_epoch(call, SECOND)),
    ("unix_millis", |call| since_epoch(call, 1_000)),
    ("unix_micros", |call| since_epoch(call, 1)),
    ("timestamp_seconds", |call| {
        arithmetic::numeric(call)?
            .0
            .exactly()
            .and_then(|[seconds]| seconds.cast(&Timestamp))
    }),
    ("timestamp_millis", |call| from_epoch(call, 1_000)),
    ("timestamp_micros", |call| from_epoch(call, 1)),
    ("from_utc_timestamp", |call| in_zone(call, Zone::local)),
    ("to_utc_timestamp", |call| in_zone(call, Zone::instant)),
];

fn now(ty: Type) -> Result<Value> {
    from_epoch(
        Call::new("timestamp_micros", [Value::new(lit(calendar::now()), Long)]),
        1,
    )?
    .cast(&ty)
}

fn of_date(call: Call, part: fn(NaiveDate) -> i64) -> Result<Value> {
    call.takes(&[Date])?
        .tries(Int, move |row| Ok(part(calendar::date(row.int(0))?).into()))
}

fn of_time(call: Call, unit: i64, cycle: i64) -> Result<Value> {
    call.takes(&[Timestamp])?.gives(Int, move |row| {
        row.int(0).div_euclid(unit).rem_euclid(cycle).into()
    })
}

fn part(call: Call) -> Result<Value> {
    let field = call.constant(0, Value::literal_text)?.to_lowercase();
    let [_, source] = call.exactly()?;
    let function = match field.as_str() {
        "year" | "y" | "years" | "yr" | "yrs" => "year",
        "quarter" | "qtr" => "quarter",
        "month" | "mon" | "mons" | "months" => "month",
        "week" | "w" | "weeks" => "weekofyear",
        "day" | "d" | "days" => "day",
        "dayofweek" | "dow" => "dayofweek",
        "doy" => "dayofyear",
        "hour" | "h" | "hours" | "hr" | "hrs" => "hour",
        "minute" | "m" | "min" | "mins" | "minutes" => "minute",
        "yearofweek" => {
            return of_date(Call::new(&field, [source]), |date| {
                date.iso_week().year().into()
            });
        }
        "dayofweek_iso" | "dow_iso" => {
            return of_date(Call::new(&field, [source]), |date| {
                date.weekday().number_from_monday().into()
            });
        }
        "second" | "s" | "sec" | "seconds" | "secs" => {
            let call = Call::new("seconds", [source]).takes(&[Timestamp])?;
            return call.gives(Decimal(8, 6), |row| {
                i128::from(row.int(0).rem_euclid(MINUTE)).into()
            });
        }
        _ => return Err(unsupported(format_args!("the date part {field}"))),
    };
    super::call(function, [source])
}

/// Adds the pattern as the second argument if there is none.
fn with_pattern(mut call: Call, pattern: &str) -> Call {
    if call.args.len() == 1 {
        call.args.push(Value::text(pattern));
    }
    call
}

fn write(call: Call) -> Result<Value> {
    let call = call.takes(&[Timestamp, Text])?;
    let pattern = Compiled::new(&call, 1, Writer::new)?;
    call.tries(Text, move |row| {
        pattern.with(row, |pattern| Ok(pattern.write(row.int(0))?.into()))
    })
}

fn read(mut call: Call, ty: Type) -> Result<Value> {
    call = call.counts(1, 2)?;
    if call.args.len() == 1 || call.type_of(0).is_datetime() {
        let mut value = call.args.remove(0);
        if ty != Timestamp && value.ty.is_number() {
            value = value.cast(&Text)?;
        }
        return value.cast_by(&call.name, &ty);
    }
    let call = call.takes(&[Text, Text])?;
    let pattern = Compiled::new(&call, 1, Parser::new)?;
    let (instant, is_date) = (ty != TimestampNtz, ty == Date);
    call.tries(ty, move |row| {
        let micros = pattern.with(row, |pattern| pattern.parse(row.text(0), instant))?;
        Ok(if is_date {
            micros.div_euclid(DAY)
        } else {
            micros
        }
        .into())
    })
}

fn add_days(call: Call, sign: i64) -> Result<Value> {
    call.takes(&[Date, Int])?
        .tries(Date, move |row| Ok((row.int(0) + sign * row.int(1)).into()))
}

/// Whether the unit in the first argument counts months, and how many months or microseconds it has.
fn unit_of(call: &Call) -> Result<(bool, i64)> {
    let word = call.constant(0, Value::literal_text)?;
    let named = if word.eq_ignore_ascii_case("quarter") {
        Some((Unit::Month, 3))
    } else {
        Unit::named(word)
    };
    named
        .map(|(unit, size)| (unit.counts_months(), size))
        .ok_or_else(|| unsupported(format_args!("the unit {word}")))
}

fn add_units(call: Call) -> Result<Value> {
    let (months, size) = unit_of(&call)?;
    let ty = if call.type_of(2) == TimestampNtz {
        TimestampNtz
    } else {
        Timestamp
    };
    call.takes(&[Text, Long, ty.clone()])?
        .tries(ty, move |row| {
            let amount = row.int(1).checked_mul(size).ok_or(Fault::Overflow)?;
            if months {
                return Ok(calendar::add_months_to_timestamp(row.int(2), amount)?.into());
            }
            Ok(row
                .int(2)
                .checked_add(amount)
                .ok_or(Fault::Overflow)?
                .into())
        })
}

fn count_units(call: Call) -> Result<Value> {
    let (months, size) = unit_of(&call)?;
    call.takes(&[Text, Timestamp, Timestamp])?
        .tries(Long, move |row| {
            let (from, to) = (calendar::moment(row.int(1))?, calendar::moment(row.int(2))?);
            if !months {
                return Ok(((row.int(2) - row.int(1)) / size).into());
            }
            // Java steps back a day from an end whose time of day falls short, then counts whole months.
            let short = match (to.date().cmp(&from.date()), to.time().cmp(&from.time())) {
                (days, times) if days == times.reverse() => days as i64,
                _ => 0,
            };
            let end = calendar::date(calendar::days(to.date()) - short)?;
            let packed = |date: NaiveDate| month_number(date) * 32 + i64::from(date.day());
            Ok(((packed(end) - packed(from.date())) / 32 / size).into())
        })
}

fn month_number(date: NaiveDate) -> i64 {
    i64::from(date.year()) * 12 + i64::from(date.month())
}

fn months_between(row: Row) -> Outcome {
    let (a, b) = (
        calendar::date(row.int(0).div_euclid(DAY))?,
        calendar::date(row.int(1).div_euclid(DAY))?,
    );
    let months = (month_number(a) - month_number(b)) as f64;
    if a.day() == b.day() || calendar::is_last_of_month(a) && calendar::is_last_of_month(b) {
        return Ok(months.into());
    }
    let seconds = |date: NaiveDate, micros: i64| {
        (i64::from(date.day()) * DAY + micros.rem_euclid(DAY)) / SECOND
    };
    let exact = months
        + (seconds(a, row.int(0)) - seconds(b, row.int(1))) as f64 / (31 * DAY / SECOND) as f64;
    let rounds = !row.has(2) || row.cell(2) == Cell::Bool(true);
    Ok(if rounds {
        numbers::round_double(exact, 8, Rounding::HalfUp)
    } else {
        exact
    }
    .into())
}

fn next_day(row: Row) -> Outcome {
    let name = row.text(1);
    let by_two_letters = || {
        let mut week = (0..7).filter_map(|day| Weekday::try_from(day).ok());
        week.find(|day| day.to_string()[..2].eq_ignore_ascii_case(name))
    };
    let wanted = name
        .parse()
        .ok()
        .or_else(by_two_letters)
        .ok_or(Fault::Other("that is no day of the week"))?;
    Ok(
        (row.int(0) + 1 + i64::from(wanted.days_since(calendar::date(row.int(0) + 1)?.weekday())))
            .into(),
    )
}

/// The first day of the week, month, quarter or year; none for another unit.
fn start_of(unit: &str, day: i64) -> Result<Option<i64>, Fault> {
    let date = calendar::date(day)?;
    let month = match unit.to_ascii_lowercase().as_str() {
        "week" => return Ok(Some(day - i64::from(date.weekday().num_days_from_monday()))),
        "month" | "mon" | "mm" => date.month(),
        "quarter" => date.quarter() * 3 - 2,
        "year" | "yyyy" | "yy" => 1,
        _ => return Ok(None),
    };
    Ok(calendar::day_of(date.year().into(), month.into(), 1))
}

fn truncate(row: Row) -> Outcome {
    let (unit, micros) = (row.text(0), row.int(1));
    let size = match unit.to_ascii_lowercase().as_str() {
        "microsecond" => 1,
        "millisecond" => 1_000,
        "second" => SECOND,
        "minute" => MINUTE,
        "hour" => HOUR,
        "day" | "dd" => DAY,
        _ => {
            return Ok(start_of(unit, micros.div_euclid(DAY))?
                .map(calendar::midnight)
                .transpose()?
                .into());
        }
    };
    Ok(micros.saturating_sub(micros.rem_euclid(size)).into())
}

fn made_day(row: Row) -> Result<i64, Fault> {
    calendar::day_of(row.int(0), row.int(1), row.int(2))
        .ok_or(Fault::Other("there is no such date"))
}

fn since_epoch(call: Call, unit: i64) -> Result<Value> {
    call.takes(&[Timestamp])?
        .gives(Long, move |row| row.int(0).div_euclid(unit).into())
}

fn from_epoch(call: Call, unit: i64) -> Result<Value> {
    call.takes(&[Long])?.tries(Timestamp, move |row| {
        Ok(row.int(0).checked_mul(unit).ok_or(Fault::Overflow)?.into())
    })
}

fn in_zone(call: Call, shift: fn(Zone, i64) -> Result<i64, Fault>) -> Result<Value> {
    let call = call.takes(&[Timestamp, Text])?;
    let unknown = |name: &str| {
        Zone::parse(name)
            .map_err(|_| format!("unknown zone '{name}': use a name like Europe/Paris"))
    };
    let zone = Compiled::new(&call, 1, unknown)?;
    call.tries(Timestamp, move |row| {
        zone.with(row, |zone| Ok(shift(*zone, row.int(0))?.into()))
    })
}
