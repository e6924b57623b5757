//! What a column's values have shown when they are read as dates.

use serde::{Deserialize, Serialize};

use super::ambiguity::Ambiguity;
use crate::layout::{DateOrder, Type};
use crate::parse::datetime::{DateStyle, LexedDate};
use crate::parse::options::ColumnOptions;
use crate::parse::parser::ValueFormat;

/// The format that a column's dates share, and what they hold besides a date.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct DateInference {
    /// No one style and order reads all the values.
    pub ruled_out: bool,
    /// The style of the first date.
    #[serde(rename = "spelling")]
    pub style: Option<DateStyle>,
    /// Some date does not exist with the day first.
    not_dmy: bool,
    /// Some date does not exist with the month first.
    not_mdy: bool,
    /// Some value gives different results in the two orders.
    order_matters: bool,
    #[serde(rename = "timed")]
    any_with_time: bool,
    #[serde(rename = "past_midnight")]
    any_past_midnight: bool,
    #[serde(rename = "zoned")]
    pub any_with_offset: bool,
    #[serde(rename = "unzoned")]
    any_without_offset: bool,
}

impl DateInference {
    /// What one date shows.
    pub fn of(date: &LexedDate) -> Self {
        let day_first = date.in_order(DateOrder::Dmy);
        let month_first = date.in_order(DateOrder::Mdy);
        Self {
            ruled_out: false,
            style: Some(date.style),
            not_dmy: day_first.is_none(),
            not_mdy: month_first.is_none(),
            order_matters: day_first != month_first,
            any_with_time: date.nanos.is_some(),
            any_past_midnight: date.is_past_midnight(),
            any_with_offset: date.offset.is_some(),
            any_without_offset: date.offset.is_none(),
        }
    }

    /// Adds what later rows have shown.
    pub fn merge(&mut self, later: &Self) {
        self.not_dmy |= later.not_dmy;
        self.not_mdy |= later.not_mdy;
        self.style = self.style.or(later.style);
        let styles_differ = later.style.is_some() && later.style != self.style;
        self.ruled_out |= later.ruled_out || styles_differ || self.not_dmy && self.not_mdy;
        self.order_matters |= later.order_matters;
        self.any_with_time |= later.any_with_time;
        self.any_past_midnight |= later.any_past_midnight;
        self.any_with_offset |= later.any_with_offset;
        self.any_without_offset |= later.any_without_offset;
    }

    /// Merges unless that would rule dates out. In a column that is declared a date, a value that
    /// disagrees with the earlier ones is a bad cell, and says nothing about the format.
    pub fn merge_if_consistent(&mut self, later: &Self) {
        let mut merged = *self;
        merged.merge(later);
        if !merged.ruled_out {
            *self = merged;
        }
    }

    /// Whether the style is known, and the order too if the style needs one.
    pub fn is_format_known(&self) -> bool {
        match self.style {
            Some(DateStyle::YearLast(_)) => self.order_shown().is_some(),
            Some(_) => true,
            None => false,
        }
    }

    fn order_shown(&self) -> Option<DateOrder> {
        if self.not_dmy {
            return Some(DateOrder::Mdy);
        }
        self.not_mdy.then_some(DateOrder::Dmy)
    }

    /// The type that holds all the values, if one does. With `narrow`, timestamps that are all at
    /// midnight are dates.
    pub fn data_type(&self, narrow: bool) -> Option<Type> {
        if self.ruled_out || self.any_with_offset && self.any_without_offset {
            return None;
        }
        let needs_time = if narrow {
            self.any_past_midnight
        } else {
            self.any_with_time
        };
        if self.any_with_offset {
            Some(Type::TimestampTz)
        } else if needs_time {
            Some(Type::Timestamp)
        } else {
            Some(Type::Date)
        }
    }

    /// The format that the dates are read in, and anything uncertain about its order.
    pub fn format(&self, options: &ColumnOptions) -> (ValueFormat, Option<Ambiguity>) {
        let style = self.style.unwrap_or(DateStyle::ISO);
        let (order, ambiguity) = match style {
            DateStyle::YearLast(_) => self.choose_order(options),
            // The order is not used. It is fixed, so that equal formats compare equal.
            _ => (DateOrder::Mdy, None),
        };
        (ValueFormat::Date(style, order), ambiguity)
    }

    /// The user's order for a declared type comes first, then the order that the values show, then
    /// the user's order for an inferred type, and last the fallback.
    fn choose_order(&self, options: &ColumnOptions) -> (DateOrder, Option<Ambiguity>) {
        match (options.date_order, self.order_shown()) {
            (Some(named), _) if options.data_type.is_some() => (named, None),
            (Some(named), Some(shown)) if named != shown => {
                (shown, Some(Ambiguity::OtherOrder(shown)))
            }
            (_, Some(order)) | (Some(order), None) => (order, None),
            (None, None) => {
                let (order, ambiguity) = match options.date_order_fallback {
                    Some(order) => (order, Ambiguity::AssumedOrder(order)),
                    None => (DateOrder::Mdy, Ambiguity::DateOrder),
                };
                (order, self.order_matters.then_some(ambiguity))
            }
        }
    }
}
