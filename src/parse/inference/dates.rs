//! What a column's values have shown, read as dates.

use serde::{Deserialize, Serialize};

use super::ambiguity::Ambiguity;
use crate::layout::DateOrder;
use crate::parse::datetime::{Spelling, Written};
use crate::parse::options::ColumnOptions;
use crate::parse::parser::Form;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Dates {
    pub ruled_out: bool,
    pub spelling: Option<Spelling>,
    not_dmy: bool,
    not_mdy: bool,
    /// Some value is one date in one order, and another in the other.
    order_matters: bool,
    pub timed: bool,
    pub past_midnight: bool,
    pub zoned: bool,
    unzoned: bool,
}

impl Dates {
    pub fn of(written: &Written) -> Self {
        let [dmy, mdy] = [DateOrder::Dmy, DateOrder::Mdy].map(|order| written.moment(order));
        Self {
            ruled_out: false,
            spelling: Some(written.spelling),
            not_dmy: dmy.is_none(),
            not_mdy: mdy.is_none(),
            order_matters: dmy != mdy,
            timed: written.nanos.is_some(),
            past_midnight: written.nanos.is_some_and(|nanos| nanos != 0),
            zoned: written.offset.is_some(),
            unzoned: written.offset.is_none(),
        }
    }

    fn joined(&self, other: &Self) -> Self {
        let (not_dmy, not_mdy) = (self.not_dmy | other.not_dmy, self.not_mdy | other.not_mdy);
        let differ = self
            .spelling
            .zip(other.spelling)
            .is_some_and(|(one, other)| one != other);
        Self {
            ruled_out: self.ruled_out || other.ruled_out || differ || not_dmy && not_mdy,
            spelling: self.spelling.or(other.spelling),
            not_dmy,
            not_mdy,
            order_matters: self.order_matters | other.order_matters,
            timed: self.timed | other.timed,
            past_midnight: self.past_midnight | other.past_midnight,
            zoned: self.zoned | other.zoned,
            unzoned: self.unzoned | other.unzoned,
        }
    }

    /// In a column that is declared a date, a value that disagrees is a bad cell, not evidence.
    pub fn merge(&mut self, other: &Self, declared: bool) {
        *self = Some(self.joined(other))
            .filter(|joined| !declared || !joined.ruled_out)
            .unwrap_or(*self);
    }

    pub fn is_excluded(&self) -> bool {
        self.ruled_out || self.zoned && self.unzoned
    }

    pub fn is_settled(&self) -> bool {
        self.spelling.is_some_and(|spelling| {
            !matches!(spelling, Spelling::YearLast(_)) || self.not_dmy || self.not_mdy
        })
    }

    pub fn form(&self, rule: &ColumnOptions) -> (Form, Option<Ambiguity>) {
        let spelling = self.spelling.unwrap_or(Spelling::ISO);
        let (order, doubt) = match (rule.date_order, rule.date_order_fallback) {
            _ if !matches!(spelling, Spelling::YearLast(_)) => (DateOrder::Mdy, None),
            (Some(order), _) if rule.kind.is_some() => (order, None),
            (named, _) if self.not_dmy || self.not_mdy => {
                let shown = if self.not_dmy {
                    DateOrder::Mdy
                } else {
                    DateOrder::Dmy
                };
                (
                    shown,
                    named
                        .filter(|&named| named != shown)
                        .map(|_| Ambiguity::OtherOrder(shown)),
                )
            }
            (Some(order), _) => (order, None),
            (None, Some(order)) => (
                order,
                self.order_matters.then_some(Ambiguity::AssumedOrder(order)),
            ),
            (None, None) => (
                DateOrder::Mdy,
                self.order_matters.then_some(Ambiguity::DateOrder),
            ),
        };
        (Form::Date(spelling, order), doubt)
    }
}
