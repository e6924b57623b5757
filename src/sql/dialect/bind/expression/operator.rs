//! Binds unary and binary operators, and casts.

use datafusion::logical_expr::{Expr, Operator, lit};
use datafusion::sql::sqlparser::ast::{self, BinaryOperator, CastKind, UnaryOperator};

use crate::error::Result;
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::sql::dialect::{arithmetic, functions, logic};

impl Binder<'_> {
    /// Binds `-x`, `+x`, `NOT x`, `!x` or `~x`.
    pub(super) fn bind_unary(
        &mut self,
        operator: &UnaryOperator,
        operand: &ast::Expr,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        match operator {
            // The sign is a part of the literal: -2147483648 is an INT, though 2147483648 is not.
            UnaryOperator::Minus if is_number_literal(operand) => {
                TypedExpr::parse_number(&format!("-{operand}"))
            }
            UnaryOperator::Minus => self.bind_as_call("negative", [operand], scope),
            UnaryOperator::Plus => self.bind_as_call("positive", [operand], scope),
            UnaryOperator::Not | UnaryOperator::BangNot => {
                let condition = self.bind_condition(operand, "NOT", scope)?;
                Ok(TypedExpr::boolean(logic::not(condition)))
            }
            UnaryOperator::BitwiseNot => {
                let value = self.bind_expr(operand, scope)?;
                // The narrowest type, so that the result has the type of the operand.
                let all_ones = TypedExpr::new(lit(-1i8), SparkType::Byte);
                apply_binary(value, &BinaryOperator::BitwiseXor, all_ones)
            }
            _ => Err(unsupported(format_args!("the operator {operator}"))),
        }
    }

    /// Binds any binary operator but `AND` and `OR`.
    pub(super) fn bind_binary(
        &mut self,
        left: &ast::Expr,
        operator: &BinaryOperator,
        right: &ast::Expr,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let left = self.bind_expr(left, scope)?;
        let right = self.bind_expr(right, scope)?;
        apply_binary(left, operator, right)
    }

    /// Binds a whole `chain` of `AND`, or of `OR`, so that it short-circuits from left to right.
    pub(super) fn bind_and_or(
        &mut self,
        chain: &ast::Expr,
        operator: &BinaryOperator,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let operands = self.bind_operands(chain, operator, scope)?;
        let operator = match operator {
            BinaryOperator::And => Operator::And,
            _ => Operator::Or,
        };
        Ok(logic::short_circuit_terms(operands, operator))
    }

    /// Binds the conditions that a `chain` of one `operator`, `AND` or `OR`, joins: `a`, `b` and
    /// `c` for `a AND (b AND c)`. This does not recurse, so a long chain does not count as deep.
    pub fn bind_operands(
        &mut self,
        chain: &ast::Expr,
        operator: &BinaryOperator,
        scope: &NameScope,
    ) -> Result<Vec<Expr>> {
        let mut operands = Vec::new();
        let mut stack = vec![chain];
        while let Some(expr) = stack.pop() {
            match expr {
                ast::Expr::Nested(inner) => stack.push(inner),
                ast::Expr::BinaryOp { left, op, right } if op == operator => {
                    stack.push(right);
                    stack.push(left);
                }
                _ => operands.push(self.bind_condition(expr, "a condition", scope)?),
            }
        }
        Ok(operands)
    }

    /// Binds `CAST`, `TRY_CAST` or `::`.
    pub(super) fn bind_cast(
        &mut self,
        operand: &ast::Expr,
        data_type: &ast::DataType,
        kind: &CastKind,
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let function = match kind {
            CastKind::TryCast => "try_cast",
            _ => "cast",
        };
        let value = self.bind_expr(operand, scope)?;
        value.cast_in_function(function, &SparkType::parse(&data_type.to_string())?)
    }
}

/// Whether `operator` is one of the two that short-circuit.
pub fn is_and_or(operator: &BinaryOperator) -> bool {
    matches!(operator, BinaryOperator::And | BinaryOperator::Or)
}

fn is_number_literal(expr: &ast::Expr) -> bool {
    matches!(expr, ast::Expr::Value(literal) if matches!(literal.value, ast::Value::Number(..)))
}

fn apply_binary(left: TypedExpr, operator: &BinaryOperator, right: TypedExpr) -> Result<TypedExpr> {
    use BinaryOperator as Sql;
    use arithmetic::ArithmeticOp::{Add, Divide, Multiply, Quotient, Remainder, Subtract};

    // The call is named by the operator, which is what its errors show.
    let call = Call::new(&operator.to_string().to_lowercase(), [left, right]);
    let compare = |call: Call, comparison| {
        let [left, right] = call.into_args()?;
        logic::compare(left, comparison, right)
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
        Sql::Custom(symbol) if symbol == ">>>" => functions::call("shiftrightunsigned", call.args),
        Sql::BitwiseAnd => arithmetic::bitwise(call, |a, b| a & b),
        Sql::BitwiseOr => arithmetic::bitwise(call, |a, b| a | b),
        Sql::BitwiseXor => arithmetic::bitwise(call, |a, b| a ^ b),
        _ => Err(unsupported(format_args!("the operator {operator}"))),
    }
}
