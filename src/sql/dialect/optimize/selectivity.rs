//! Guesses the share of rows that pass a condition.

use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};

use super::estimate::{Estimate, stored_number};

/// For a condition of which nothing is known.
pub const DEFAULT_SELECTIVITY: f64 = 0.3;
/// For an equality or a pattern, on a column without statistics.
const MATCH_SELECTIVITY: f64 = 0.1;

/// The share of the rows of `input` for which `condition` is true.
pub fn selectivity(condition: &Expr, input: &Estimate) -> f64 {
    // Bounds on one column are not independent: together they leave a range.
    let mut ranges: Vec<Range> = Vec::new();
    let mut share = 1.0;
    for term in split_conjunction(condition) {
        let Some(bound) = Range::from_bound(term, input) else {
            share *= term_selectivity(term, input);
            continue;
        };
        match ranges.iter_mut().find(|range| range.column == bound.column) {
            Some(range) => {
                range.start = range.start.max(bound.start);
                range.end = range.end.min(bound.end);
            }
            None => ranges.push(bound),
        }
    }
    share * ranges.iter().map(Range::share).product::<f64>()
}

fn term_selectivity(term: &Expr, input: &Estimate) -> f64 {
    let one_value_of = |expr: &Expr| {
        let values = input.column(expr).distinct_values;
        values.map_or(MATCH_SELECTIVITY, f64::recip)
    };
    let negate_if = |negated: bool, share: f64| if negated { 1.0 - share } else { share };
    match term {
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => match op {
            Operator::Eq => one_value_of(left),
            Operator::NotEq => 1.0 - one_value_of(left),
            Operator::Or => (selectivity(left, input) + selectivity(right, input)).min(1.0),
            _ => DEFAULT_SELECTIVITY,
        },
        Expr::InList(test) => {
            let share = test.list.len() as f64 * one_value_of(&test.expr);
            negate_if(test.negated, share.min(1.0))
        }
        Expr::Like(like) => negate_if(like.negated, MATCH_SELECTIVITY),
        Expr::Not(opposite) => 1.0 - selectivity(opposite, input),
        Expr::IsNotNull(_) => 1.0,
        _ => DEFAULT_SELECTIVITY,
    }
}

/// The part of a column's values that passes, as positions from 0, its least, to 1, its greatest.
struct Range<'a> {
    column: &'a Expr,
    start: f64,
    end: f64,
    /// The width of one value.
    step: f64,
}

impl<'a> Range<'a> {
    /// The range for a term such as `column >= 5`, if the column's values are known.
    fn from_bound(term: &'a Expr, input: &Estimate) -> Option<Self> {
        let Expr::BinaryExpr(BinaryExpr { left, op, right }) = term else {
            return None;
        };
        let bound = stored_number(right.as_literal()?)?;
        let (least, greatest) = input.column(left).range?;
        let step = 1.0 / (greatest - least + 1.0);
        let position = ((bound - least) * step).clamp(0.0, 1.0);
        let (start, end) = match op {
            Operator::Gt | Operator::GtEq => (position, 1.0),
            Operator::Lt | Operator::LtEq => (0.0, position),
            _ => return None,
        };
        Some(Self {
            column: left,
            start,
            end,
            step,
        })
    }

    fn share(&self) -> f64 {
        (self.end - self.start + self.step).clamp(self.step, 1.0)
    }
}
