//! Binds the keys of `ORDER BY`, `SORT BY` and `CLUSTER BY`.

use datafusion::logical_expr::SortExpr;
use datafusion::sql::sqlparser::ast::{
    self, OrderBy, OrderByExpr, OrderByKind, OrderByOptions, Select,
};

use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::at_line_of;
use crate::sql::dialect::bind::sort_order::sort_expr;
use crate::sql::dialect::bind::{Binder, NameScope, NamedExpr};
use crate::sql::dialect::typed_expr::TypedExpr;

impl Binder<'_> {
    /// The sort keys of `order`. `ORDER BY ALL` and `ORDER BY 2` refer to `outputs`.
    pub(super) fn bind_order_by(
        &mut self,
        order: &OrderBy,
        outputs: &[NamedExpr],
        scope: &NameScope,
    ) -> Result<Vec<SortExpr>> {
        let mut sort_exprs = Vec::new();
        match &order.kind {
            OrderByKind::All(options) => {
                for output in outputs {
                    sort_exprs.push(sort_expr(output.value.clone(), options)?);
                }
            }
            OrderByKind::Expressions(keys) => {
                for key in keys {
                    let value = self.bind_ordinal_or_expr(&key.expr, outputs, scope)?;
                    sort_exprs.push(sort_expr(value, &key.options)?);
                }
            }
        }
        Ok(sort_exprs)
    }

    /// Binds a key of `ORDER BY` or `GROUP BY`. A whole number there is an ordinal: the position of
    /// one of `outputs`, counted from 1.
    pub(super) fn bind_ordinal_or_expr(
        &mut self,
        key: &ast::Expr,
        outputs: &[NamedExpr],
        scope: &NameScope,
    ) -> Result<TypedExpr> {
        let Some(ordinal) = as_ordinal(key) else {
            return self.bind_expr(key, scope);
        };
        if !(1..=outputs.len()).contains(&ordinal) {
            let error = Error::usage(format!("the result has no column {ordinal}"));
            return Err(at_line_of(error, key));
        }
        Ok(outputs[ordinal - 1].value.clone())
    }
}

fn as_ordinal(key: &ast::Expr) -> Option<usize> {
    if let ast::Expr::Value(literal) = key
        && let ast::Value::Number(digits, false) = &literal.value
    {
        return digits.parse().ok();
    }
    None
}

/// The order that `SORT BY` or `CLUSTER BY` gives to each of Spark's partitions, if there is one.
pub fn sort_within_partitions(select: &Select) -> Option<OrderBy> {
    let mut keys = Vec::new();
    for key in &select.cluster_by {
        keys.push(OrderByExpr {
            expr: key.clone(),
            options: OrderByOptions::default(),
            with_fill: None,
        });
    }
    keys.extend_from_slice(&select.sort_by);
    if keys.is_empty() {
        return None;
    }
    Some(OrderBy {
        kind: OrderByKind::Expressions(keys),
        interpolate: None,
    })
}
