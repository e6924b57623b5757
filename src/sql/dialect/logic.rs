//! Comparisons, `AND`, `OR`, `IN`, `LIKE` and `CASE`.
//!
//! Spark goes row by row and stops at the first term that settles a condition, so `b <> 0 AND a / b > 1`
//! never divides by zero. DataFusion works out each term for all rows; only its `CASE` holds back.

use datafusion::logical_expr::expr::InSubquery;
use datafusion::logical_expr::{Case, Expr, Like, Operator, binary_expr, lit};

use super::call::Call;
use super::cell::Fault;
use super::types::Type;
use super::value::Value;
use super::{arithmetic, kernel};
use crate::error::{Error, Result};

pub fn compare(left: Value, operator: Operator, right: Value) -> Result<Value> {
    let mut sides = vec![left, right];
    if sides
        .iter()
        .any(|side| matches!(side.ty, Type::Decimal(..)))
    {
        for side in sides.iter_mut().filter(|side| side.ty.is_integer()) {
            let (digits, scale) = arithmetic::digits_of(side);
            *side = side.clone().cast(&Type::Decimal(digits, scale))?;
        }
    }
    let [left, right] = Call::new("", Value::unify(sides, "a comparison")?.0).exactly()?;
    Ok(Value::condition(binary_expr(
        left.expr, operator, right.expr,
    )))
}

pub fn condition(value: Value, user: &str) -> Result<Expr> {
    Ok(value.passed_as(&Type::Bool, user)?.expr)
}

/// Terms joined by `AND` or by `OR`, in which one that can fail sees only the rows that are still open.
pub fn connect(terms: Vec<Expr>, operator: Operator) -> Value {
    let settles = operator == Operator::Or;
    let guards = terms.iter().rposition(kernel::can_fail).unwrap_or(0);
    let settled = |term: &Expr| {
        (
            Box::new(if settles { term.clone() } else { !term.clone() }),
            Box::new(lit(settles)),
        )
    };
    let branches: Vec<_> = terms[..guards].iter().map(settled).collect();
    let all = balanced(terms, operator);
    Value::condition(if guards == 0 {
        all
    } else {
        Expr::Case(Case::new(None, branches, Some(Box::new(all))))
    })
}

/// A shallow tree, since DataFusion walks expressions by recursion.
pub fn balanced(mut terms: Vec<Expr>, operator: Operator) -> Expr {
    if terms.len() <= 1 {
        return terms.pop().unwrap_or(lit(operator == Operator::And));
    }
    let second = terms.split_off(terms.len().div_ceil(2));
    binary_expr(
        balanced(terms, operator),
        operator,
        balanced(second, operator),
    )
}

/// Spark moves `NOT` inwards, which shows: `IN (SELECT …)` and `NOT IN (SELECT …)` can both be false.
pub fn not(condition: Expr) -> Expr {
    match plain_subquery(condition) {
        Expr::InSubquery(test) => Expr::InSubquery(InSubquery {
            negated: !test.negated,
            ..test
        })
        .is_true(),
        Expr::BinaryExpr(both) if both.op == Operator::And => not(*both.left).or(not(*both.right)),
        Expr::BinaryExpr(either) if either.op == Operator::Or => {
            not(*either.left).and(not(*either.right))
        }
        other => !other,
    }
}

/// `IN (SELECT …)` in the form that may be null, which DataFusion can turn into a plain join.
pub fn plain_subquery(condition: Expr) -> Expr {
    match condition {
        Expr::IsTrue(test) if matches!(*test, Expr::InSubquery(_)) => *test,
        other => other,
    }
}

pub fn is_in(value: Value, mut list: Vec<Value>) -> Result<Value> {
    list.insert(0, value);
    let mut list: Vec<_> = Value::unify(list, "IN")?
        .0
        .into_iter()
        .map(|value| value.expr)
        .collect();
    Ok(Value::condition(list.remove(0).in_list(list, false)))
}

/// `results` has one more than `conditions` if there is an `ELSE`.
pub fn case(conditions: Vec<Expr>, results: Vec<Value>, user: &str) -> Result<Value> {
    let (results, ty) = Value::unify(results, user)?;
    let mut results = results.into_iter().map(|result| Box::new(result.expr));
    let branches: Vec<_> = conditions
        .into_iter()
        .map(Box::new)
        .zip(results.by_ref())
        .collect();
    let expr = match results.next() {
        Some(only) if branches.is_empty() => *only,
        otherwise => Expr::Case(Case::new(None, branches, otherwise)),
    };
    Ok(Value::new(expr, ty))
}

/// The first of `values` that is not null. Those after it are not worked out.
pub fn coalesce(values: Vec<Value>, user: &str) -> Result<Value> {
    let tested = values.iter().take(values.len().saturating_sub(1));
    case(
        tested
            .map(|value| value.expr.clone().is_not_null())
            .collect(),
        values,
        user,
    )
}

pub fn like(call: Call, escape: char, any_case: bool) -> Result<Value> {
    let [mut text, mut pattern] = call.takes(&[Type::Text, Type::Text])?.exactly()?;
    let was_constant = pattern.literal_text().is_some();
    // Arrow knows only the backslash, and lets it stand before anything.
    let args = [pattern, Value::text(&escape.to_string())];
    pattern = Call::new("like", args).tries(Type::Text, move |row| {
        Ok(with_backslashes(row.text(0), escape)?.into())
    })?;
    if was_constant && pattern.literal().is_none() {
        return Err(Error::usage(format!(
            "in a LIKE pattern, {escape} must be followed by %, _ or {escape}"
        )));
    }
    if any_case {
        let lower = |value| {
            Call::new("lower", [value]).gives(Type::Text, |row| row.text(0).to_lowercase().into())
        };
        (text, pattern) = (lower(text)?, lower(pattern)?);
    }
    Ok(Value::condition(Expr::Like(Like::new(
        false,
        Box::new(text.expr),
        Box::new(pattern.expr),
        None,
        false,
    ))))
}

fn with_backslashes(pattern: &str, escape: char) -> Result<String, Fault> {
    let mut plain = String::with_capacity(pattern.len());
    let mut chars = pattern.chars();
    while let Some(mut c) = chars.next() {
        let escaped = c == escape;
        if escaped {
            let next = chars
                .next()
                .filter(|&next| matches!(next, '%' | '_') || next == escape);
            c = next.ok_or(Fault::Other(
                "the escape character must be followed by %, _ or itself",
            ))?;
        }
        if c == '\\' || escaped && matches!(c, '%' | '_') {
            plain.push('\\');
        }
        plain.push(c);
    }
    Ok(plain)
}
