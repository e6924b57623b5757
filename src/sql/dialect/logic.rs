//! Comparisons, `AND`, `OR`, `NOT`, `IN`, `CASE` and `LIKE`.
//!
//! Spark goes row by row and stops at the first term that decides a condition, so
//! `b <> 0 AND a / b > 1` never divides by zero. DataFusion evaluates each term for all rows,
//! except in a `CASE`. So a term that can fail is put in a `CASE`, behind the terms before it.

use datafusion::logical_expr::expr::InSubquery;
use datafusion::logical_expr::{Case, Expr, Like, Operator, binary_expr, lit};

use super::call::Call;
use super::order_key::check_orderable;
use super::sql_value::EvalError;
use super::typed_expr::TypedExpr;
use super::types::SparkType;
use super::{arithmetic, udf};
use crate::error::{Error, Result};

/// The longest `IN` list that DataFusion's optimiser is shown.
const MAX_VISIBLE_IN_ITEMS: usize = 1_000;

/// Plans a comparison, after casting both sides to their common type.
pub fn compare(left: TypedExpr, operator: Operator, right: TypedExpr) -> Result<TypedExpr> {
    let mut sides = vec![left, right];
    if sides.iter().any(|side| side.data_type.is_decimal()) {
        for side in sides.iter_mut().filter(|side| side.data_type.is_integer()) {
            let (precision, scale) = arithmetic::operand_precision_and_scale(side);
            *side = side.clone().cast(&SparkType::Decimal(precision, scale))?;
        }
    }
    let (sides, data_type) = TypedExpr::unify_by_position(sides, "a comparison")?;
    check_orderable(&data_type)?;
    let [left, right]: [TypedExpr; 2] = sides.try_into().expect("a comparison has two sides");
    let comparison = binary_expr(left.expr, operator, right.expr);
    Ok(TypedExpr::boolean(comparison))
}

/// Casts `expr` to BOOLEAN, if Spark does so implicitly. An error names `context`, such as `WHERE`.
pub fn to_predicate(expr: TypedExpr, context: &str) -> Result<Expr> {
    Ok(expr.implicit_cast(&SparkType::Bool, context)?.expr)
}

/// Joins `terms` by `AND` or by `OR`, so that a term that can fail is evaluated only for the rows
/// that the terms before it have not decided.
///
/// If `b` can fail, `a AND b` becomes `CASE WHEN NOT a THEN false ELSE a AND b END`.
pub fn short_circuit_terms(terms: Vec<Expr>, operator: Operator) -> TypedExpr {
    // One true term decides an `OR`, and one false term an `AND`.
    let deciding_value = operator == Operator::Or;
    let last_fallible = terms.iter().rposition(udf::can_fail).unwrap_or(0);
    let mut early_exits = Vec::new();
    for term in terms[..last_fallible].iter().cloned() {
        let decides = if deciding_value { term } else { !term };
        early_exits.push((Box::new(decides), Box::new(lit(deciding_value))));
    }
    let all_terms = balanced_tree(terms, operator);
    if early_exits.is_empty() {
        return TypedExpr::boolean(all_terms);
    }
    let guarded = Case::new(None, early_exits, Some(Box::new(all_terms)));
    TypedExpr::boolean(Expr::Case(guarded))
}

/// Joins `terms` by `AND` or by `OR` in a shallow tree, because DataFusion walks expressions by
/// recursion and a long chain would overflow the stack.
pub fn balanced_tree(mut terms: Vec<Expr>, operator: Operator) -> Expr {
    if terms.len() <= 1 {
        return terms.pop().unwrap_or(lit(operator == Operator::And));
    }
    let second_half = terms.split_off(terms.len().div_ceil(2));
    let left = balanced_tree(terms, operator);
    let right = balanced_tree(second_half, operator);
    binary_expr(left, operator, right)
}

/// Plans `NOT condition` by moving the `NOT` inwards, as Spark does. That changes results, because
/// `IN (SELECT …)` and `NOT IN (SELECT …)` can both be false.
pub fn not(condition: Expr) -> Expr {
    match nullable_in_subquery(condition) {
        Expr::InSubquery(test) => {
            let opposite = InSubquery {
                negated: !test.negated,
                ..test
            };
            Expr::InSubquery(opposite).is_true()
        }
        Expr::BinaryExpr(both) if both.op == Operator::And => not(*both.left).or(not(*both.right)),
        Expr::BinaryExpr(either) if either.op == Operator::Or => {
            not(*either.left).and(not(*either.right))
        }
        other => !other,
    }
}

/// Removes the `IS TRUE` that is planned around an `IN (SELECT …)`. What is left may be null rather
/// than false, but DataFusion can turn it into a plain join. Any other condition is returned as it
/// is.
pub fn nullable_in_subquery(condition: Expr) -> Expr {
    match condition {
        Expr::IsTrue(test) if matches!(*test, Expr::InSubquery(_)) => *test,
        other => other,
    }
}

/// Plans `needle IN (list)`.
pub fn in_list(needle: TypedExpr, mut list: Vec<TypedExpr>) -> Result<TypedExpr> {
    list.insert(0, needle);
    let (unified, data_type) = TypedExpr::unify_by_position(list, "IN")?;
    check_orderable(&data_type)?;
    let mut list: Vec<_> = unified.into_iter().map(|item| item.expr).collect();
    let needle = list.remove(0);
    let is_long = list.len() > MAX_VISIBLE_IN_ITEMS;
    let test = TypedExpr::boolean(needle.in_list(list, false));
    if !is_long {
        return Ok(test);
    }
    // For a filter's statistics, DataFusion compares each item with every other. It does not look
    // inside a function.
    Call::new("in", [test]).map_rows(SparkType::Bool, |row| row.value(0))
}

/// Plans a `CASE`. `results` has one item for each condition, and one more if there is an `ELSE`.
/// An error names `context`.
pub fn case(conditions: Vec<Expr>, results: Vec<TypedExpr>, context: &str) -> Result<TypedExpr> {
    let (results, data_type) = TypedExpr::unify(results, context)?;
    let mut results = results.into_iter().map(|result| Box::new(result.expr));
    let branches: Vec<_> = conditions
        .into_iter()
        .map(Box::new)
        .zip(results.by_ref())
        .collect();
    let expr = match results.next() {
        Some(otherwise) if branches.is_empty() => *otherwise,
        otherwise => Expr::Case(Case::new(None, branches, otherwise)),
    };
    Ok(TypedExpr::new(expr, data_type))
}

/// Plans the first of `args` that is not null. The arguments after that one are not evaluated.
pub fn coalesce(args: Vec<TypedExpr>, context: &str) -> Result<TypedExpr> {
    let all_but_last = &args[..args.len().saturating_sub(1)];
    let conditions = all_but_last
        .iter()
        .map(|arg| arg.expr.clone().is_not_null())
        .collect();
    case(conditions, args, context)
}

/// Plans `LIKE`, or with `ignore_case` `ILIKE`. The call's arguments are the text and the pattern.
pub fn like(call: Call, escape: char, ignore_case: bool) -> Result<TypedExpr> {
    let [mut text, pattern] = call.coerce_both(&SparkType::Text)?.into_args()?;
    let mut pattern = arrow_like_pattern(pattern, escape)?;
    if ignore_case {
        text = lower(text)?;
        pattern = lower(pattern)?;
    }
    Ok(TypedExpr::boolean(Expr::Like(Like {
        negated: false,
        expr: Box::new(text.expr),
        pattern: Box::new(pattern.expr),
        escape_char: None,
        case_insensitive: false,
    })))
}

fn lower(text: TypedExpr) -> Result<TypedExpr> {
    Call::new("lower", [text]).map_rows(SparkType::Text, |row| row.text(0).to_lowercase().into())
}

/// Checks and rewrites a `LIKE` pattern for Arrow, whose only escape character is the backslash,
/// and which lets that stand before anything.
fn arrow_like_pattern(pattern: TypedExpr, escape: char) -> Result<TypedExpr> {
    let is_constant = pattern.literal_text().is_some();
    // The escape is an argument too, so that calls with different escapes are not equal.
    let call = Call::new("like", [pattern, TypedExpr::text(&escape.to_string())]);
    let rewritten = call.try_map_rows(SparkType::Text, move |row| {
        Ok(escape_with_backslashes(row.text(0), escape)?.into())
    })?;
    // A constant pattern is folded to a literal unless it is invalid.
    if is_constant && rewritten.literal().is_none() {
        return Err(Error::usage(format!(
            "in a LIKE pattern, {escape} must be followed by %, _ or {escape}"
        )));
    }
    Ok(rewritten)
}

fn escape_with_backslashes(pattern: &str, escape: char) -> Result<String, EvalError> {
    const BAD_ESCAPE: EvalError =
        EvalError::Invalid("the escape character must be followed by %, _ or itself");
    let is_wildcard = |c| matches!(c, '%' | '_');
    let mut rewritten = String::with_capacity(pattern.len());
    let mut chars = pattern.chars();
    while let Some(mut c) = chars.next() {
        let is_escaped = c == escape;
        if is_escaped {
            c = match chars.next() {
                Some(next) if is_wildcard(next) || next == escape => next,
                _ => return Err(BAD_ESCAPE),
            };
        }
        if c == '\\' || (is_escaped && is_wildcard(c)) {
            rewritten.push('\\');
        }
        rewritten.push(c);
    }
    Ok(rewritten)
}
