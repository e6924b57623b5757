//! Makes DataFusion order values as Spark does, for `ORDER BY`, windows and `WITHIN GROUP`.

use datafusion::logical_expr::{Expr, SortExpr};
use datafusion::sql::sqlparser::ast::{OrderByOptions, OrderBySort};

use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::typed_expr::TypedExpr;

/// A sort by `key`. Nulls are the smallest values, unless the query says where they go.
pub fn sort_expr(key: TypedExpr, options: &OrderByOptions) -> Result<SortExpr> {
    let ascending = match options.sort {
        None | Some(OrderBySort::Asc) => true,
        Some(OrderBySort::Desc) => false,
        Some(OrderBySort::Using(_)) => return Err(unsupported("ORDER BY … USING")),
    };
    let nulls_first = options.nulls_first.unwrap_or(ascending);
    Ok(normalize_negative_zero(key)?.sort(ascending, nulls_first))
}

/// `key` with 0.0 in place of -0.0. Arrow sorts -0.0 before 0.0, but to Spark they are one value.
pub fn normalize_negative_zero(key: TypedExpr) -> Result<Expr> {
    if !key.data_type.is_float() {
        return Ok(key.expr);
    }
    let data_type = key.data_type.clone();
    // Adding 0.0 changes -0.0 and no other value.
    let normalized =
        Call::new("sort_key", [key]).map_rows(data_type, |row| (row.float(0) + 0.0).into())?;
    Ok(normalized.expr)
}
