//! The name that Spark gives a result column that has no `AS`: `count(1)`, `sum(amount)`, `(a + 1)`.
//!
//! This covers columns, literals, operators and plain calls. Anything else is named by its SQL.

use datafusion::sql::sqlparser::ast::{
    BinaryOperator, DuplicateTreatment, Expr, FunctionArg, FunctionArgExpr, FunctionArguments,
    UnaryOperator, Value,
};

pub fn label(expr: &Expr) -> String {
    match expr {
        Expr::Nested(inner) => label(inner),
        Expr::Cast { expr, .. } if is_column(expr) => label(expr),
        _ => spell(expr),
    }
}

fn is_column(expr: &Expr) -> bool {
    match expr {
        Expr::Cast { expr, .. } | Expr::Nested(expr) => is_column(expr),
        _ => matches!(expr, Expr::Identifier(_) | Expr::CompoundIdentifier(_)),
    }
}

#[recursive::recursive]
fn spell(expr: &Expr) -> String {
    match expr {
        Expr::Identifier(name) => name.value.clone(),
        Expr::CompoundIdentifier(parts) => parts
            .last()
            .map_or(String::new(), |name| name.value.clone()),
        Expr::Nested(inner) => spell(inner),
        Expr::Value(value) => match &value.value {
            Value::SingleQuotedString(text) => text.clone(),
            other => other.to_string(),
        },
        Expr::Cast {
            expr, data_type, ..
        } => format!("CAST({} AS {data_type})", spell(expr)),
        Expr::UnaryOp {
            op: UnaryOperator::Minus,
            expr,
        } if matches!(**expr, Expr::Value(_)) => {
            format!("-{expr}")
        }
        Expr::UnaryOp { op, expr } => format!("({op} {})", spell(expr)),
        Expr::IsNull(expr) => format!("({} IS NULL)", spell(expr)),
        Expr::IsNotNull(expr) => format!("({} IS NOT NULL)", spell(expr)),
        Expr::BinaryOp { left, op, right } => {
            let (left, right) = (spell(left), spell(right));
            match op {
                BinaryOperator::StringConcat => format!("concat({left}, {right})"),
                BinaryOperator::NotEq => format!("(NOT ({left} = {right}))"),
                _ => format!("({left} {op} {right})"),
            }
        }
        Expr::Function(call) if call.over.is_none() && call.filter.is_none() => {
            let name = call.name.to_string().to_lowercase();
            let FunctionArguments::List(list) = &call.args else {
                return format!("{name}()");
            };
            let args = list.args.iter().map(|arg| match arg {
                FunctionArg::Unnamed(FunctionArgExpr::Expr(arg)) => spell(arg),
                _ => "1".into(),
            });
            let mut args: Vec<_> = args.collect();
            if name == "round" && args.len() == 1 {
                args.push("0".into());
            }
            let distinct = list.duplicate_treatment == Some(DuplicateTreatment::Distinct);
            format!(
                "{name}({}{})",
                if distinct { "DISTINCT " } else { "" },
                args.join(", ")
            )
        }
        _ => expr.to_string(),
    }
}
