//! One variable as a setup declares it, and the column that it becomes.

use std::ops::Range;

use super::token::Token;
use super::{SetupError, SetupResult};
use crate::layout::{ColumnSpec, MAX_POSITION, MAX_PRECISION, Sign, Storage, Type};

/// SAS, SPSS and Stata allow 32 to 64 characters.
const MAX_NAME_BYTES: usize = 1024;

/// How a variable's values are written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Informat {
    /// The setup does not say, so the type is inferred.
    Unknown,
    Text,
    /// A number, with so many implied decimal places.
    Number(usize),
    /// A mainframe's number, with so many implied decimal places.
    Stored(Storage, usize),
    /// A date in this `format`, as a layout file gives one.
    Date(&'static str),
    Time,
    /// A date or a time in a form that we have no pattern for.
    DateAsText,
}

/// The order of a date's parts.
#[derive(Clone, Copy)]
pub enum DateParts {
    YearMonthDay,
    MonthDayYear,
    DayMonthYear,
    /// `07MAR2024`.
    DayNameYear,
}

impl Informat {
    /// A date of this `width`. Only one that has no room for four digits has a two-digit year.
    pub fn date(parts: DateParts, width: usize) -> Self {
        Self::Date(match (parts, width) {
            (DateParts::YearMonthDay, ..8) => "yyMMdd",
            (DateParts::MonthDayYear, ..8) => "MMddyy",
            (DateParts::DayMonthYear, ..8) => "ddMMyy",
            (DateParts::DayNameYear, ..9) => "ddMMMyy",
            (DateParts::YearMonthDay, 8) => "yyyyMMdd",
            (DateParts::YearMonthDay, _) => "yyyy[-][/][.]MM[-][/][.]dd",
            (DateParts::MonthDayYear, 8) => "MMddyyyy",
            (DateParts::DayMonthYear, 8) => "ddMMyyyy",
            (DateParts::MonthDayYear, _) => "mdy",
            (DateParts::DayMonthYear, _) => "dmy",
            (DateParts::DayNameYear, _) => "d[-]MMM[-]yyyy",
        })
    }
}

/// Where a variable lies. All three count from 1.
#[derive(Clone, Copy)]
pub struct Place {
    /// Which of a record's lines.
    pub line: usize,
    pub start: usize,
    /// Its last column. `None` if it takes the rest of the line.
    pub end: Option<usize>,
}

impl Place {
    /// From `start` to `end`, both included.
    pub fn new(line: usize, start: usize, end: usize) -> Self {
        Self {
            line,
            start,
            end: Some(end),
        }
    }
}

/// A column, with what a setup's reader has to remember about it.
pub struct Variable {
    pub column: ColumnSpec,
    pub line: usize,
    /// Where the setup declares it.
    pub spot: Range<usize>,
    /// The index of its record type. `None` if all records have it.
    pub record: Option<usize>,
    /// A recode of it was not applied, so later statements speak of other values than ours.
    pub is_recoded: bool,
    pub is_date_as_text: bool,
}

impl Variable {
    /// The variable that the token `name` declares.
    pub fn named(name: Token<'_>, place: Place, informat: Informat) -> SetupResult<Self> {
        Self::new(name.text, name.span(), place, informat)
    }

    /// Fails, pointing at `spot`, if no file can have such a column.
    pub fn new(
        name: &str,
        spot: Range<usize>,
        place: Place,
        informat: Informat,
    ) -> SetupResult<Self> {
        let refuse = |message: String| Err(SetupError::at(spot.clone(), message));
        let Place { line, start, end } = place;
        if name.is_empty() || name.len() > MAX_NAME_BYTES {
            return refuse("a variable's name must have 1 to 1,024 bytes".into());
        }
        if start == 0 || line == 0 {
            return refuse(format!("{name} is at 0, but positions count from 1"));
        }
        if let Some(end) = end.filter(|&end| end < start) {
            return refuse(format!(
                "the columns of {name} run backwards, from {start} to {end}"
            ));
        }
        if end.unwrap_or(start) > MAX_POSITION {
            return refuse(format!("{name} lies beyond the longest record"));
        }
        let mut column = ColumnSpec {
            name: name.into(),
            start: Some(start),
            end,
            ..ColumnSpec::default()
        };
        match informat {
            Informat::Unknown => {}
            Informat::Text | Informat::DateAsText => column.data_type = Some(Type::String),
            Informat::Number(_) => column.numeric = true,
            Informat::Stored(storage, _) => {
                column.storage = Some(storage);
                column.sign = Some(Sign::Trailing);
            }
            Informat::Date(format) => {
                column.data_type = Some(Type::Date);
                column.format = Some(format.into());
            }
            Informat::Time => column.data_type = Some(Type::Time),
        }
        if let Informat::Number(places @ 1..) | Informat::Stored(_, places @ 1..) = informat {
            if places > MAX_PRECISION.into() {
                return refuse(format!("{name} has more than 38 decimal places"));
            }
            column.implied_decimals = Some(places as i8);
        }
        Ok(Self {
            column,
            line,
            spot,
            record: None,
            is_recoded: false,
            is_date_as_text: informat == Informat::DateAsText,
        })
    }

    pub fn is_number(&self) -> bool {
        self.column.numeric || self.column.storage.is_some()
    }

    pub fn is_text(&self) -> bool {
        self.column.data_type == Some(Type::String)
    }

    /// Whether it is a date whose year has no century.
    pub fn has_two_digit_year(&self) -> bool {
        let format = self.column.format.as_deref();
        format.is_some_and(|format| format.matches('y').count() == 2)
    }

    /// Divides its values, and the missing codes so far, by 10 to the power of `places`. `None` if
    /// it is not a number, or would get too many places.
    pub fn move_point(&mut self, places: u8) -> Option<()> {
        let before = self.column.implied_decimals.unwrap_or(0);
        let total = before.unsigned_abs().checked_add(places)?;
        if !self.is_number() || total > MAX_PRECISION {
            return None;
        }
        for range in &mut self.column.missing {
            *range = range.with_point_moved(places)?;
        }
        self.column.implied_decimals = (total > 0).then_some(total as i8);
        Some(())
    }
}

/// The names from `first` to `last`, which differ only in the number at their end: `Q1`, `Q2`,
/// `Q3`.
pub fn numbered_names(first: Token<'_>, last: Token<'_>, max: usize) -> SetupResult<Vec<String>> {
    let split = |name: &str| {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let number: usize = name[stem.len()..].parse().ok()?;
        Some((stem.to_owned(), number))
    };
    match (split(first.text), split(last.text)) {
        (Some((stem, from)), Some((last_stem, to)))
            if stem.eq_ignore_ascii_case(&last_stem)
                && stem.len() <= MAX_NAME_BYTES
                && from <= to
                && to - from < max =>
        {
            let digits = (first.text.len() - stem.len()).min(MAX_NAME_BYTES);
            Ok((from..=to).map(|n| format!("{stem}{n:0digits$}")).collect())
        }
        _ => Err(first.error(format!(
            "the names from {} to {} cannot be counted",
            first.text, last.text
        ))),
    }
}
