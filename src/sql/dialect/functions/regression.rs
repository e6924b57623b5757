//! The `regr_` aggregates, which fit a line to the pairs `(y, x)` in which neither is null.

use datafusion::functions_aggregate::count::count_udaf;
use datafusion::functions_aggregate::regr;

use super::aggregate::{avg, bivariate};
use super::aggregate_call::AggregateCall;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::logic;
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

/// Plans any of the nine functions.
pub fn regression(mut agg: AggregateCall) -> Result<TypedExpr> {
    let function = match agg.call.name.as_str() {
        "regr_slope" => regr::regr_slope_udaf(),
        "regr_intercept" => regr::regr_intercept_udaf(),
        "regr_sxx" => regr::regr_sxx_udaf(),
        "regr_syy" => regr::regr_syy_udaf(),
        "regr_sxy" => regr::regr_sxy_udaf(),
        "regr_r2" => return determination(&agg),
        "regr_count" => return agg.apply(count_udaf(), vec![paired(&agg.call, 0)?], Long),
        // The average of a decimal is a decimal, so these two are not DataFusion's.
        name => {
            agg.call.args = vec![paired(&agg.call, usize::from(name == "regr_avgx"))?];
            return avg(agg);
        }
    };
    bivariate(agg, function)
}

/// The argument at `index`, made null where the other is.
fn paired(call: &Call, index: usize) -> Result<TypedExpr> {
    let pair: [TypedExpr; 2] = call.clone().into_args()?;
    let has_other = pair[1 - index].expr.clone().is_not_null();
    logic::case(vec![has_other], vec![pair[index].clone()], &call.name)
}

/// R² is 1 if `y` is constant, where DataFusion's is null.
fn determination(agg: &AggregateCall) -> Result<TypedExpr> {
    let sum = |function| agg.coerce_and_apply(function, &[Double, Double], Double);
    let sums = [
        sum(regr::regr_sxx_udaf())?,
        sum(regr::regr_syy_udaf())?,
        sum(regr::regr_sxy_udaf())?,
    ];
    Call::new("regr_r2", sums).map_rows(Double, |row| {
        match (row.float(0), row.float(1), row.float(2)) {
            (0.0, ..) => SqlValue::Null,
            (_, 0.0, _) => 1.0.into(),
            (xx, yy, xy) => (xy / (xx * yy).sqrt()).powi(2).into(),
        }
    })
}
