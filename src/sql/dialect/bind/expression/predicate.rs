//! Binds the predicates that have a syntax of their own, and `CASE`.
//!
//! A parameter called `negated` says that the predicate has a `NOT`, as in `x NOT BETWEEN 1 AND 2`.

use datafusion::logical_expr::{Expr, Operator};
use datafusion::sql::sqlparser::ast::{self, CaseWhen};

use crate::error::{Error, Result};
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::logic;
use crate::sql::dialect::typed_expr::TypedExpr;

const DEFAULT_LIKE_ESCAPE: char = '\\';

impl Binder<'_> {
    /// Binds `IS TRUE`, `IS NOT UNKNOWN` and the like, for which `test` builds the expression.
    pub(super) fn bind_truth_test(
        &mut self,
        operand: &ast::Expr,
        test: fn(Expr) -> Expr,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let condition = self.bind_condition(operand, "IS", scope)?;
        Ok(TypedExpr::boolean(test(condition)))
    }

    /// Binds `IS NOT DISTINCT FROM`, or if `negated`, `IS DISTINCT FROM`.
    pub(super) fn bind_null_safe_equal(
        &mut self,
        left: &ast::Expr,
        right: &ast::Expr,
        negated: bool,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let is_equal = self.bind_as_call("equal_null", [left, right], scope)?;
        Ok(negate_if(negated, is_equal))
    }

    /// Binds `operand BETWEEN low AND high`, which includes both ends.
    pub(super) fn bind_between(
        &mut self,
        operand: &ast::Expr,
        low: &ast::Expr,
        high: &ast::Expr,
        negated: bool,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let value = self.bind_expr(operand, scope)?;
        let low = self.bind_expr(low, scope)?;
        let at_least_low = logic::compare(value.clone(), Operator::GtEq, low)?;
        let high = self.bind_expr(high, scope)?;
        let at_most_high = logic::compare(value, Operator::LtEq, high)?;
        let is_between = TypedExpr::boolean(at_least_low.expr.and(at_most_high.expr));
        Ok(negate_if(negated, is_between))
    }

    /// Binds `operand IN (a, b, …)`.
    pub(super) fn bind_in_list(
        &mut self,
        operand: &ast::Expr,
        list: &[ast::Expr],
        negated: bool,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let value = self.bind_expr(operand, scope)?;
        let list = self.bind_exprs(list, scope)?;
        Ok(negate_if(negated, logic::in_list(value, list)?))
    }

    /// Binds a whole `LIKE` or `ILIKE` expression. `s LIKE ANY (a, b)` is `s LIKE a OR s LIKE b`.
    pub(super) fn bind_like(&mut self, like: &ast::Expr, scope: &NameScope) -> Result<TypedExpr> {
        let (ast::Expr::Like {
            negated,
            any,
            expr: text,
            pattern,
            escape_char,
        }
        | ast::Expr::ILike {
            negated,
            any,
            expr: text,
            pattern,
            escape_char,
        }) = like
        else {
            return Err(unsupported(like));
        };
        let ignore_case = matches!(like, ast::Expr::ILike { .. });
        let escape = match escape_char {
            Some(escape) => self.bind_like_escape(escape, scope)?,
            None => DEFAULT_LIKE_ESCAPE,
        };
        let patterns = match &**pattern {
            ast::Expr::Tuple(patterns) if *any => patterns,
            single => std::slice::from_ref(single),
        };

        let mut alternatives = Vec::new();
        for pattern in patterns {
            let call = Call::new("LIKE", self.bind_exprs([&**text, pattern], scope)?);
            let is_match = logic::like(call, escape, ignore_case)?;
            alternatives.push(negate_if(*negated, is_match).expr);
        }
        Ok(logic::short_circuit_terms(alternatives, Operator::Or))
    }

    fn bind_like_escape(&mut self, escape: &ast::Expr, scope: &NameScope) -> Result<char> {
        let value = self.bind_expr(escape, scope)?;
        let character = value.literal_text().and_then(|text| text.parse().ok());
        character.ok_or_else(|| Error::usage("ESCAPE needs one character"))
    }

    /// Binds `RLIKE` or `REGEXP`, whose pattern is a Java regular expression.
    pub(super) fn bind_rlike(
        &mut self,
        text: &ast::Expr,
        pattern: &ast::Expr,
        negated: bool,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let is_match = self.bind_as_call("rlike", [text, pattern], scope)?;
        Ok(negate_if(negated, is_match))
    }

    /// Binds `CASE`. With an `operand`, as in `CASE x WHEN 1 THEN …`, each `WHEN` is compared to
    /// it.
    pub(super) fn bind_case(
        &mut self,
        operand: Option<&ast::Expr>,
        branches: &[CaseWhen],
        else_result: Option<&ast::Expr>,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let operand = match operand {
            Some(operand) => Some(self.bind_expr(operand, scope)?),
            None => None,
        };
        let mut conditions = Vec::new();
        for branch in branches {
            conditions.push(match &operand {
                Some(operand) => {
                    let candidate = self.bind_expr(&branch.condition, scope)?;
                    logic::compare(operand.clone(), Operator::Eq, candidate)?.expr
                }
                None => self.bind_condition(&branch.condition, "WHEN", scope)?,
            });
        }
        let results = branches.iter().map(|branch| &branch.result);
        let results = self.bind_exprs(results.chain(else_result), scope)?;
        logic::case(conditions, results, "CASE")
    }
}

fn negate_if(negated: bool, condition: TypedExpr) -> TypedExpr {
    if negated {
        TypedExpr::boolean(!condition.expr)
    } else {
        condition
    }
}
