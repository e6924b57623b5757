//! Expressions: literals, operators, and the syntax that stands for a function.

use std::sync::Arc;

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{self as planned, Operator, lit};
use datafusion::sql::sqlparser::ast::{
    self, AccessExpr, BinaryOperator, CastKind, CeilFloorKind, DateTimeField, Expr, Query,
    Subscript, TrimWhereField, UnaryOperator,
};

use super::{Binder, Names, placed};
use crate::error::{Error, Result};
use crate::sql::dialect::arithmetic::Operator::*;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions::{self, array};
use crate::sql::dialect::types::Type;
use crate::sql::dialect::value::{Value, common_type};
use crate::sql::dialect::{arithmetic, logic};
use crate::wording;

const MOST_DEPTH: usize = 200;

impl Binder<'_> {
    #[recursive::recursive]
    pub(super) fn expression(&mut self, expr: &Expr, names: &Names) -> Result<Value> {
        self.depth += 1;
        let bound = match self.depth {
            ..=MOST_DEPTH => self
                .any_expression(expr, names)
                .and_then(super::function::within_size),
            _ => Err(Error::usage(format!(
                "an expression is nested more than {MOST_DEPTH} deep"
            ))),
        };
        self.depth -= 1;
        bound.map_err(|error| placed(error, expr))
    }

    pub(super) fn expressions<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        names: &Names,
    ) -> Result<Vec<Value>> {
        exprs
            .into_iter()
            .map(|expr| self.expression(expr, names))
            .collect()
    }

    pub(super) fn condition(
        &mut self,
        expr: &Expr,
        names: &Names,
        user: &str,
    ) -> Result<planned::Expr> {
        logic::condition(self.expression(expr, names)?, user).map_err(|error| placed(error, expr))
    }

    /// The conditions that a chain of `AND` or of `OR` joins, in order.
    pub(super) fn terms(
        &mut self,
        expr: &Expr,
        joiner: &BinaryOperator,
        names: &Names,
    ) -> Result<Vec<planned::Expr>> {
        let (mut pending, mut terms) = (vec![expr], Vec::new());
        while let Some(expr) = pending.pop() {
            match expr {
                Expr::Nested(inner) => pending.push(inner),
                Expr::BinaryOp { left, op, right } if op == joiner => {
                    pending.extend([&**right, &**left])
                }
                _ => terms.push(self.condition(expr, names, "a condition")?),
            }
        }
        Ok(terms)
    }

    fn any_expression(&mut self, expr: &Expr, names: &Names) -> Result<Value> {
        let negate = |value: Value, negated: &bool| {
            if *negated {
                Value::condition(!value.expr)
            } else {
                value
            }
        };
        let mut test = |expr: &Expr, test: fn(planned::Expr) -> planned::Expr| {
            Ok(Value::condition(test(self.condition(expr, names, "IS")?)))
        };
        match expr {
            Expr::IsTrue(inner) => test(inner, planned::Expr::is_true),
            Expr::IsNotTrue(inner) => test(inner, planned::Expr::is_not_true),
            Expr::IsFalse(inner) => test(inner, planned::Expr::is_false),
            Expr::IsNotFalse(inner) => test(inner, planned::Expr::is_not_false),
            Expr::IsUnknown(inner) => test(inner, planned::Expr::is_null),
            Expr::IsNotUnknown(inner) => test(inner, planned::Expr::is_not_null),
            Expr::IsNull(inner) => self.call("isnull", [&**inner], names),
            Expr::IsNotNull(inner) => self.call("isnotnull", [&**inner], names),
            Expr::Identifier(name) => names.resolve(std::slice::from_ref(name)),
            Expr::CompoundIdentifier(parts) => names.resolve(parts),
            Expr::CompoundFieldAccess { root, access_chain } => {
                self.access(root, access_chain, names)
            }
            Expr::Nested(inner) => self.expression(inner, names),
            Expr::Value(value) => self.literal(&value.value),
            Expr::TypedString(typed) => {
                let ty = Type::parse(&typed.data_type.to_string())?;
                let value = self.literal(&typed.value.value)?.cast(&ty)?;
                let valid = ty.is_datetime() && value.literal().is_some();
                valid
                    .then_some(value)
                    .ok_or_else(|| Error::usage(format!("{expr} is not a valid date or timestamp")))
            }
            Expr::Interval(interval) if interval.leading_field.is_none() => Value::interval(
                self.expression(&interval.value, names)?
                    .literal_text()
                    .unwrap_or_default(),
            ),
            Expr::Cast {
                kind,
                expr,
                data_type,
                format: None,
            } if *kind != CastKind::SafeCast => {
                let name = if *kind == CastKind::TryCast {
                    "try_cast"
                } else {
                    "cast"
                };
                self.expression(expr, names)?
                    .cast_by(name, &Type::parse(&data_type.to_string())?)
            }
            Expr::UnaryOp { op, expr } => self.unary(op, expr, names),
            Expr::BinaryOp {
                op: op @ (BinaryOperator::And | BinaryOperator::Or),
                ..
            } => {
                let operator = if *op == BinaryOperator::And {
                    Operator::And
                } else {
                    Operator::Or
                };
                Ok(logic::connect(self.terms(expr, op, names)?, operator))
            }
            Expr::BinaryOp { left, op, right } => binary(
                self.expression(left, names)?,
                op,
                self.expression(right, names)?,
            ),
            Expr::IsDistinctFrom(a, b) => {
                Ok(negate(self.call("equal_null", [&**a, &**b], names)?, &true))
            }
            Expr::IsNotDistinctFrom(a, b) => self.call("equal_null", [&**a, &**b], names),
            Expr::Between {
                expr,
                negated,
                low,
                high,
            } => {
                let value = self.expression(expr, names)?;
                let above =
                    logic::compare(value.clone(), Operator::GtEq, self.expression(low, names)?)?;
                let below = logic::compare(value, Operator::LtEq, self.expression(high, names)?)?;
                Ok(negate(
                    Value::condition(above.expr.and(below.expr)),
                    negated,
                ))
            }
            Expr::InList {
                expr,
                list,
                negated,
            } => Ok(negate(
                logic::is_in(
                    self.expression(expr, names)?,
                    self.expressions(list, names)?,
                )?,
                negated,
            )),
            Expr::Like {
                negated,
                any,
                expr: text,
                pattern,
                escape_char,
            }
            | Expr::ILike {
                negated,
                any,
                expr: text,
                pattern,
                escape_char,
            } => {
                let escape = escape_char
                    .as_ref()
                    .map(|escape| self.expression(escape, names))
                    .transpose()?;
                let escape =
                    escape.map_or(Some('\\'), |escape| escape.literal_text()?.parse().ok());
                let escape = escape.ok_or_else(|| Error::usage("ESCAPE needs one character"))?;
                let patterns = match &**pattern {
                    Expr::Tuple(patterns) if *any => patterns,
                    only => std::slice::from_ref(only),
                };
                let tests = patterns.iter().map(|pattern| {
                    let call = Call::new("LIKE", self.expressions([&**text, pattern], names)?);
                    Ok(negate(
                        logic::like(call, escape, matches!(expr, Expr::ILike { .. }))?,
                        negated,
                    )
                    .expr)
                });
                Ok(logic::connect(tests.collect::<Result<_>>()?, Operator::Or))
            }
            Expr::RLike {
                negated,
                expr,
                pattern,
                ..
            } => Ok(negate(
                self.call("rlike", [&**expr, &**pattern], names)?,
                negated,
            )),
            Expr::Case {
                operand,
                conditions,
                else_result,
                ..
            } => {
                let operand = operand
                    .as_ref()
                    .map(|operand| self.expression(operand, names))
                    .transpose()?;
                let tests = conditions.iter().map(|when| match operand.clone() {
                    Some(operand) => Ok(logic::compare(
                        operand,
                        Operator::Eq,
                        self.expression(&when.condition, names)?,
                    )?
                    .expr),
                    None => self.condition(&when.condition, names, "WHEN"),
                });
                let tests = tests.collect::<Result<_>>()?;
                let results = conditions
                    .iter()
                    .map(|when| &when.result)
                    .chain(else_result.as_deref());
                logic::case(tests, self.expressions(results, names)?, "CASE")
            }
            Expr::Exists { subquery, negated } => {
                let plan = Arc::new(
                    self.query(
                        subquery,
                        &Names {
                            outer: Some(names),
                            ..Names::default()
                        },
                    )?
                    .plan,
                );
                Ok(Value::condition(if *negated {
                    planned::not_exists(plan)
                } else {
                    planned::exists(plan)
                }))
            }
            Expr::Subquery(subquery) => {
                let (plan, ty) = self.one_column(subquery, &Type::Null, names)?;
                Ok(Value::new(planned::scalar_subquery(plan), ty))
            }
            Expr::InSubquery {
                expr,
                subquery,
                negated,
            } => {
                let value = self.expression(expr, names)?;
                let (plan, ty) = self.one_column(subquery, &value.ty, names)?;
                let test = if *negated {
                    planned::not_in_subquery
                } else {
                    planned::in_subquery
                };
                // Spark joins to find the answer, and so gives false where the standard gives null.
                Ok(Value::condition(
                    test(value.cast(&ty)?.expr, plan).is_true(),
                ))
            }
            Expr::Function(function) => self.function(function, names),
            Expr::Tuple(_) => Err(unsupported(expr)
                .with_help("compare the columns one by one, or use EXISTS or a semi join")),
            _ => self.function_syntax(expr, names),
        }
    }

    /// Functions whose arguments are set apart by keywords.
    fn function_syntax(&mut self, expr: &Expr, names: &Names) -> Result<Value> {
        match expr {
            Expr::Extract { field, expr, .. } => functions::call(
                "date_part",
                [
                    Value::text(&field.to_string()),
                    self.expression(expr, names)?,
                ],
            ),
            Expr::Ceil {
                expr: number,
                field,
            }
            | Expr::Floor {
                expr: number,
                field,
            } => {
                let mut args = vec![self.expression(number, names)?];
                match field {
                    CeilFloorKind::Scale(scale) => args.push(self.literal(&scale.value)?),
                    CeilFloorKind::DateTimeField(DateTimeField::NoDateTime) => {}
                    CeilFloorKind::DateTimeField(_) => return Err(unsupported(expr)),
                }
                functions::call(
                    if matches!(expr, Expr::Ceil { .. }) {
                        "ceil"
                    } else {
                        "floor"
                    },
                    args,
                )
            }
            Expr::Position { expr, r#in } => self.call("position", [&**expr, &**r#in], names),
            Expr::Substring {
                expr,
                substring_from: Some(from),
                substring_for,
                ..
            } => self.call(
                "substring",
                [&**expr, &**from]
                    .into_iter()
                    .chain(substring_for.as_deref()),
                names,
            ),
            Expr::Overlay {
                expr,
                overlay_what,
                overlay_from,
                overlay_for,
            } => {
                let args = [&**expr, &**overlay_what, &**overlay_from];
                self.call(
                    "overlay",
                    args.into_iter().chain(overlay_for.as_deref()),
                    names,
                )
            }
            Expr::Trim {
                trim_where,
                trim_what,
                expr,
                trim_characters,
            } => {
                let name = match trim_where {
                    Some(TrimWhereField::Leading) => "ltrim",
                    Some(TrimWhereField::Trailing) => "rtrim",
                    Some(TrimWhereField::Both) | None => "trim",
                };
                let args = trim_what
                    .as_deref()
                    .into_iter()
                    .chain([&**expr])
                    .chain(trim_characters.iter().flatten());
                self.call(name, args, names)
            }
            _ => Err(unsupported(expr)),
        }
    }

    fn call<'e>(
        &mut self,
        name: &str,
        args: impl IntoIterator<Item = &'e Expr>,
        names: &Names,
    ) -> Result<Value> {
        functions::call(name, self.expressions(args, names)?)
    }

    fn literal(&self, value: &ast::Value) -> Result<Value> {
        match value {
            ast::Value::Number(digits, long) => {
                Value::number(&format!("{digits}{}", if *long { "L" } else { "" }))
            }
            ast::Value::SingleQuotedString(text) => Ok(Value::text(text)),
            ast::Value::HexStringLiteral(digits)
                if digits.bytes().all(|b| b.is_ascii_hexdigit()) =>
            {
                functions::call("unhex", [Value::text(digits)])
            }
            ast::Value::Boolean(value) => Ok(Value::condition(lit(*value))),
            ast::Value::Null => Ok(Value::new(lit(ScalarValue::Null), Type::Null)),
            ast::Value::Placeholder(marker) if marker.starts_with(':') => {
                let (name, known) = (&marker[1..], &self.scope.parameters);
                let found = known
                    .iter()
                    .find(|(known, _)| known == name)
                    .map(|(_, value)| Value::parameter(value));
                let help =
                    || wording::suggestion(name, known.iter().map(|(known, _)| known.as_str()));
                found.ok_or_else(|| {
                    Error::usage(format!("unknown parameter \"{name}\"")).with_help(help())
                })
            }
            _ => Err(unsupported(value)),
        }
    }

    fn unary(&mut self, operator: &UnaryOperator, operand: &Expr, names: &Names) -> Result<Value> {
        match (operator, operand) {
            (UnaryOperator::Minus, Expr::Value(number))
                if matches!(number.value, ast::Value::Number(..)) =>
            {
                Value::number(&format!("-{number}"))
            }
            (UnaryOperator::Minus, _) => self.call("negative", [operand], names),
            (UnaryOperator::Plus, _) => self.call("positive", [operand], names),
            (UnaryOperator::Not | UnaryOperator::BangNot, _) => Ok(Value::condition(logic::not(
                self.condition(operand, names, "NOT")?,
            ))),
            (UnaryOperator::BitwiseNot, _) => {
                let value = self.expression(operand, names)?;
                binary(
                    value,
                    &BinaryOperator::BitwiseXor,
                    Value::new(lit(-1i8), Type::Byte),
                )
            }
            _ => Err(unsupported(format_args!("the operator {operator}"))),
        }
    }

    /// `t.parts[0]`: a column's name, then subscripts.
    fn access(&mut self, root: &Expr, chain: &[AccessExpr], names: &Names) -> Result<Value> {
        let (mut value, chain) = match (root, chain) {
            (Expr::Identifier(table), [AccessExpr::Dot(Expr::Identifier(name)), rest @ ..]) => {
                (names.resolve(&[table.clone(), name.clone()])?, rest)
            }
            _ => (self.expression(root, names)?, chain),
        };
        for step in chain {
            let AccessExpr::Subscript(Subscript::Index { index }) = step else {
                return Err(unsupported(step));
            };
            value = array::subscript(value, self.expression(index, names)?)?;
        }
        Ok(value)
    }

    /// A subquery whose one column is cast to the type in which it meets `other`.
    fn one_column(
        &mut self,
        query: &Query,
        other: &Type,
        names: &Names,
    ) -> Result<(Arc<planned::LogicalPlan>, Type)> {
        let mut relation = self.query(
            query,
            &Names {
                outer: Some(names),
                ..Names::default()
            },
        )?;
        let [column] = &mut relation.columns[..] else {
            return Err(Error::usage(format!(
                "this subquery must have 1 column, not {}",
                relation.columns.len()
            )));
        };
        let ty = common_type(other, &column.value.ty, "IN")?;
        column.value = column.value.clone().cast(&ty)?;
        Ok((
            Arc::new(self.compute(relation.plan, relation.columns)?.plan),
            ty,
        ))
    }
}

fn binary(left: Value, operator: &BinaryOperator, right: Value) -> Result<Value> {
    use BinaryOperator as Sql;
    let call = Call::new(&operator.to_string().to_lowercase(), [left, right]);
    let compare = |call: Call, operator| {
        call.exactly()
            .and_then(|[left, right]| logic::compare(left, operator, right))
    };
    match operator {
        Sql::Plus => arithmetic::apply(call, Add),
        Sql::Minus => arithmetic::apply(call, Subtract),
        Sql::Multiply => arithmetic::apply(call, Multiply),
        Sql::Divide => arithmetic::apply(call, Divide),
        Sql::Modulo => arithmetic::apply(call, Remainder),
        Sql::MyIntegerDivide => arithmetic::apply(call, Quotient),
        Sql::Eq => compare(call, Operator::Eq),
        Sql::NotEq => compare(call, Operator::NotEq),
        Sql::Lt => compare(call, Operator::Lt),
        Sql::LtEq => compare(call, Operator::LtEq),
        Sql::Gt => compare(call, Operator::Gt),
        Sql::GtEq => compare(call, Operator::GtEq),
        Sql::Spaceship => compare(call, Operator::IsNotDistinctFrom),
        Sql::StringConcat => functions::call("concat", call.args),
        Sql::PGBitwiseShiftLeft => functions::call("shiftleft", call.args),
        Sql::PGBitwiseShiftRight => functions::call("shiftright", call.args),
        Sql::BitwiseAnd => arithmetic::on_bits(call, |a, b| a & b),
        Sql::BitwiseOr => arithmetic::on_bits(call, |a, b| a | b),
        Sql::BitwiseXor => arithmetic::on_bits(call, |a, b| a ^ b),
        _ => Err(unsupported(format_args!("the operator {operator}"))),
    }
}
