//! Names a result column that has no `AS` as Spark does: `count(1)`, `sum(amount)`, `(a + 1)`.
//!
//! This covers columns, literals, operators and plain calls. Any other expression is named by its
//! SQL text.

use datafusion::sql::sqlparser::ast::{
    self, AccessExpr, BinaryOperator, DuplicateTreatment, FunctionArg, FunctionArgExpr,
    FunctionArguments, Subscript, UnaryOperator,
};

/// The name of a select item that has no alias. A column keeps its name, even through a cast.
pub fn default_alias(expr: &ast::Expr) -> String {
    match expr {
        ast::Expr::Nested(inner) => default_alias(inner),
        ast::Expr::Cast { expr, .. } if is_column_or_its_cast(expr) => default_alias(expr),
        _ => pretty_sql(expr),
    }
}

fn is_column_or_its_cast(expr: &ast::Expr) -> bool {
    match expr {
        ast::Expr::Cast { expr, .. } | ast::Expr::Nested(expr) => is_column_or_its_cast(expr),
        ast::Expr::Identifier(_) | ast::Expr::CompoundIdentifier(_) => true,
        _ => false,
    }
}

/// Prints like Spark's `toPrettySQL`: without quotes or qualifiers, and with brackets around each
/// operator.
#[recursive::recursive]
fn pretty_sql(expr: &ast::Expr) -> String {
    match expr {
        ast::Expr::Identifier(name) => name.value.clone(),
        ast::Expr::CompoundIdentifier(parts) => match parts.last() {
            Some(name) => name.value.clone(),
            None => String::new(),
        },
        ast::Expr::CompoundFieldAccess { root, access_chain } => {
            let step = |step: &AccessExpr| match step {
                AccessExpr::Subscript(Subscript::Index { index }) => {
                    format!("[{}]", pretty_sql(index))
                }
                AccessExpr::Dot(name) => format!(".{}", pretty_sql(name)),
                AccessExpr::Subscript(_) => step.to_string(),
            };
            pretty_sql(root) + &String::from_iter(access_chain.iter().map(step))
        }
        ast::Expr::Nested(inner) => pretty_sql(inner),
        ast::Expr::Value(literal) => match &literal.value {
            ast::Value::SingleQuotedString(text) => text.clone(),
            other => other.to_string(),
        },
        ast::Expr::Cast {
            expr, data_type, ..
        } => format!("CAST({} AS {data_type})", pretty_sql(expr)),
        ast::Expr::UnaryOp { op, expr } => match (op, &**expr) {
            (UnaryOperator::Minus, ast::Expr::Value(_)) => format!("-{expr}"),
            _ => format!("({op} {})", pretty_sql(expr)),
        },
        ast::Expr::IsNull(expr) => format!("({} IS NULL)", pretty_sql(expr)),
        ast::Expr::IsNotNull(expr) => format!("({} IS NOT NULL)", pretty_sql(expr)),
        ast::Expr::BinaryOp { left, op, right } => {
            let left = pretty_sql(left);
            let right = pretty_sql(right);
            match op {
                BinaryOperator::StringConcat => format!("concat({left}, {right})"),
                BinaryOperator::NotEq => format!("(NOT ({left} = {right}))"),
                _ => format!("({left} {op} {right})"),
            }
        }
        ast::Expr::Function(call) if call.over.is_none() && call.filter.is_none() => {
            pretty_call(call)
        }
        _ => expr.to_string(),
    }
}

fn pretty_call(call: &ast::Function) -> String {
    let name = call.name.to_string().to_lowercase();
    let FunctionArguments::List(list) = &call.args else {
        return format!("{name}()");
    };
    let mut args = Vec::new();
    for arg in &list.args {
        args.push(match arg {
            FunctionArg::Unnamed(FunctionArgExpr::Expr(arg)) => pretty_sql(arg),
            // Spark reads `count(*)` as `count(1)`.
            _ if name == "count" => "1".into(),
            _ => arg.to_string(),
        });
    }
    // Spark prints the default scale too.
    if name == "round" && args.len() == 1 {
        args.push("0".into());
    }
    let distinct = match list.duplicate_treatment {
        Some(DuplicateTreatment::Distinct) => "DISTINCT ",
        _ => "",
    };
    format!("{name}({distinct}{})", args.join(", "))
}
