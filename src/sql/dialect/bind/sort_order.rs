//! Makes DataFusion order values as Spark does, for `ORDER BY`, windows and `WITHIN GROUP`.

use datafusion::logical_expr::SortExpr;
use datafusion::sql::sqlparser::ast::{OrderByOptions, OrderBySort};

use crate::error::Result;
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
    Ok(key.order_key()?.expr.sort(ascending, nulls_first))
}
