//! `OVER (…)`: a window's partitions, order and frame.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{Expr, SortExpr, WindowFrame, WindowFrameBound, WindowFrameUnits};
use datafusion::sql::sqlparser::ast::{
    self, NamedWindowExpr, OrderByOptions, OrderBySort, WindowSpec, WindowType,
};

use super::names::same;
use super::{Binder, Names, refuse, whole_number};
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions;
use crate::sql::dialect::functions::aggregation::Window;
use crate::sql::dialect::types::Type;
use crate::sql::dialect::value::Value;
use crate::wording;

impl Binder<'_> {
    pub(super) fn window(&mut self, over: &WindowType, names: &Names) -> Result<Window> {
        let spec = specification(over, names)?;
        refuse([(
            spec.window_name.is_some(),
            "a window that builds on another",
        )])?;
        let partitions = self.expressions(&spec.partition_by, names)?;
        let partition_by = partitions
            .into_iter()
            .filter(|key| key.literal().is_none())
            .map(comparable)
            .collect::<Result<_>>()?;
        let mut keys = self.expressions(spec.order_by.iter().map(|key| &key.expr), names)?;
        let frame = match &spec.window_frame {
            None => WindowFrame::new((!keys.is_empty()).then_some(false)),
            Some(frame) => {
                let units = match frame.units {
                    ast::WindowFrameUnits::Rows => WindowFrameUnits::Rows,
                    ast::WindowFrameUnits::Range => WindowFrameUnits::Range,
                    ast::WindowFrameUnits::Groups => return Err(unsupported("a GROUPS frame")),
                };
                let end = frame
                    .end_bound
                    .as_ref()
                    .unwrap_or(&ast::WindowFrameBound::CurrentRow);
                let declared: Vec<_> = keys.iter().map(|key| key.ty.clone()).collect();
                let start = self.bound(&frame.start_bound, units, &declared, &mut keys)?;
                WindowFrame::new_bounds(units, start, self.bound(end, units, &declared, &mut keys)?)
            }
        };
        let order_by = keys
            .into_iter()
            .zip(&spec.order_by)
            .map(|(key, written)| sort(key, &written.options));
        let mut order_by = order_by.collect::<Result<Vec<_>>>()?;
        frame.regularize_order_bys(&mut order_by)?;
        Ok(Window {
            partition_by,
            order_by,
            frame,
        })
    }

    /// For a distance in a `RANGE`, this also turns the key into a number in the distance's unit.
    fn bound(
        &mut self,
        bound: &ast::WindowFrameBound,
        units: WindowFrameUnits,
        declared: &[Type],
        keys: &mut [Value],
    ) -> Result<WindowFrameBound> {
        let (side, distance): (fn(_) -> _, _) = match bound {
            ast::WindowFrameBound::CurrentRow => return Ok(WindowFrameBound::CurrentRow),
            ast::WindowFrameBound::Preceding(distance) => (WindowFrameBound::Preceding, distance),
            ast::WindowFrameBound::Following(distance) => (WindowFrameBound::Following, distance),
        };
        let Some(distance) = distance else {
            return Ok(side(ScalarValue::UInt64(None)));
        };
        let distance = self.expression(distance, &Names::default())?;
        if distance.literal_integer().is_some_and(i64::is_negative) {
            return Err(unsupported("a negative distance in a frame"));
        }
        if units == WindowFrameUnits::Rows {
            return Ok(side(ScalarValue::UInt64(Some(
                whole_number(&distance, "ROWS")? as u64,
            ))));
        }
        let ([declared], [key]) = (declared, keys) else {
            return Err(Error::usage("RANGE with a distance needs one ORDER BY key"));
        };
        let mut count_with = |function| -> Result<()> {
            // The frame's other bound may have done so.
            if key.ty.is_datetime() {
                *key = functions::call(function, [key.clone()])?;
            }
            Ok(())
        };
        let distance = match (declared, &distance.ty) {
            (Type::Date, Type::Int) => {
                count_with("unix_date")?;
                distance.cast(&Type::Long)?
            }
            (ty, Type::Interval(unit)) if ty.is_datetime() && !unit.counts_months() => {
                count_with("unix_micros")?;
                Value::new(distance.expr, Type::Long)
            }
            (ty, by) if ty.is_integer() && by.is_integer() => distance.cast(&Type::Long)?,
            (ty, by) if ty.is_number() && !ty.is_integer() && by.is_number() => {
                distance.cast(ty)?
            }
            (ty, by) => return Err(unsupported(format_args!("a RANGE of {by} over {ty}"))),
        };
        *key = key.clone().cast(&distance.ty)?;
        distance
            .literal()
            .cloned()
            .map(side)
            .ok_or_else(|| Error::usage("RANGE needs a constant distance"))
    }
}

fn specification<'a>(over: &'a WindowType, names: &Names<'a>) -> Result<&'a WindowSpec> {
    let name = match over {
        WindowType::WindowSpec(spec) => return Ok(spec),
        WindowType::NamedWindow(name) => &name.value,
    };
    match names
        .windows
        .iter()
        .find(|window| same(&window.0.value, name))
        .map(|window| &window.1)
    {
        Some(NamedWindowExpr::WindowSpec(spec)) => Ok(spec),
        Some(NamedWindowExpr::NamedWindow(_)) => Err(unsupported("a window that names another")),
        None => Err(
            Error::usage(format!("unknown window \"{name}\"")).with_help(wording::suggestion(
                name,
                names.windows.iter().map(|window| &*window.0.value),
            )),
        ),
    }
}

/// Arrow sorts -0.0 before 0.0, which to Spark are one value.
fn comparable(key: Value) -> Result<Expr> {
    if !key.ty.is_float() {
        return Ok(key.expr);
    }
    let ty = key.ty.clone();
    Ok(Call::new("sort_key", [key])
        .gives(ty, |row| (row.float(0) + 0.0).into())?
        .expr)
}

/// Nulls are the smallest values, unless the query places them.
pub fn sort(key: Value, options: &OrderByOptions) -> Result<SortExpr> {
    let ascending = match options.sort {
        None | Some(OrderBySort::Asc) => true,
        Some(OrderBySort::Desc) => false,
        Some(OrderBySort::Using(_)) => return Err(unsupported("ORDER BY … USING")),
    };
    Ok(comparable(key)?.sort(ascending, options.nulls_first.unwrap_or(ascending)))
}
