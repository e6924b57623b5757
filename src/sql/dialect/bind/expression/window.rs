//! Binds `OVER (…)`: a window's partitions, its order and its frame.

use datafusion::common::ScalarValue;
use datafusion::logical_expr::{WindowFrame, WindowFrameBound, WindowFrameUnits};
use datafusion::sql::sqlparser::ast::{
    self, NamedWindowDefinition, NamedWindowExpr, WindowSpec, WindowType,
};

use crate::error::{Error, Result};
use crate::sql::dialect::bind::errors::{expect_integer_literal, reject_if};
use crate::sql::dialect::bind::name_scope::same_name;
use crate::sql::dialect::bind::sort_order::sort_expr;
use crate::sql::dialect::bind::{Binder, NameScope};
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::functions;
use crate::sql::dialect::functions::aggregate_call::OverClause;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::wording;

/// DataFusion's offset for `UNBOUNDED PRECEDING` and `UNBOUNDED FOLLOWING`.
const UNBOUNDED: ScalarValue = ScalarValue::UInt64(None);

/// A key of a window's `ORDER BY`.
struct WindowSortKey {
    /// A `RANGE` frame converts this to the type of its offsets.
    value: TypedExpr,
    /// The type that the key has in the query.
    original_type: SparkType,
}

impl Binder<'_> {
    /// Binds the window that follows `OVER`, whether it is written there or named.
    pub(super) fn bind_window(
        &mut self,
        over: &WindowType,
        scope: &NameScope,
    ) -> Result<OverClause> {
        let spec = match over {
            WindowType::WindowSpec(spec) => spec,
            WindowType::NamedWindow(name) => find_named_window(&name.value, scope.windows)?,
        };
        reject_if(
            spec.window_name.is_some(),
            "a window that builds on another",
        )?;

        let mut partition_by = Vec::new();
        for key in self.bind_exprs(&spec.partition_by, scope)? {
            // A constant key divides nothing.
            if key.literal().is_none() {
                partition_by.push(key.order_key()?.expr);
            }
        }

        let mut keys = Vec::new();
        for key in &spec.order_by {
            let value = self.bind_expr(&key.expr, scope)?;
            let original_type = value.data_type.clone();
            keys.push(WindowSortKey {
                value,
                original_type,
            });
        }
        let frame = match &spec.window_frame {
            Some(frame) => self.bind_frame(frame, &mut keys)?,
            // The default frame is the whole partition.
            None if keys.is_empty() => WindowFrame::new(None),
            // With an order, it ends at the current row's last peer. `false` says there can be
            // ties.
            None => WindowFrame::new(Some(false)),
        };

        let mut order_by = Vec::new();
        for (key, written) in keys.into_iter().zip(&spec.order_by) {
            order_by.push(sort_expr(key.value, &written.options)?);
        }
        frame.regularize_order_bys(&mut order_by)?;
        Ok(OverClause {
            partition_by,
            order_by,
            frame,
        })
    }

    fn bind_frame(
        &mut self,
        frame: &ast::WindowFrame,
        keys: &mut [WindowSortKey],
    ) -> Result<WindowFrame> {
        let units = match frame.units {
            ast::WindowFrameUnits::Rows => WindowFrameUnits::Rows,
            ast::WindowFrameUnits::Range => WindowFrameUnits::Range,
            ast::WindowFrameUnits::Groups => return Err(unsupported("a GROUPS frame")),
        };
        let start = self.bind_frame_bound(&frame.start_bound, units, keys)?;
        let end = match &frame.end_bound {
            Some(bound) => self.bind_frame_bound(bound, units, keys)?,
            None => WindowFrameBound::CurrentRow,
        };
        Ok(WindowFrame::new_bounds(units, start, end))
    }

    fn bind_frame_bound(
        &mut self,
        bound: &ast::WindowFrameBound,
        units: WindowFrameUnits,
        keys: &mut [WindowSortKey],
    ) -> Result<WindowFrameBound> {
        Ok(match bound {
            ast::WindowFrameBound::CurrentRow => WindowFrameBound::CurrentRow,
            ast::WindowFrameBound::Preceding(offset) => WindowFrameBound::Preceding(
                self.bind_frame_offset(offset.as_deref(), units, keys)?,
            ),
            ast::WindowFrameBound::Following(offset) => WindowFrameBound::Following(
                self.bind_frame_offset(offset.as_deref(), units, keys)?,
            ),
        })
    }

    /// Binds the `3` of `3 PRECEDING`. No `offset` means `UNBOUNDED`.
    fn bind_frame_offset(
        &mut self,
        offset: Option<&ast::Expr>,
        units: WindowFrameUnits,
        keys: &mut [WindowSortKey],
    ) -> Result<ScalarValue> {
        let Some(offset) = offset else {
            return Ok(UNBOUNDED);
        };
        let offset = self.bind_expr(offset, &NameScope::default())?;
        if offset.literal_integer().is_some_and(i64::is_negative) {
            return Err(unsupported("a negative distance in a frame"));
        }
        if units == WindowFrameUnits::Rows {
            let rows = expect_integer_literal(&offset, "ROWS")?;
            return Ok(ScalarValue::UInt64(Some(rows as u64)));
        }
        let [key] = keys else {
            return Err(Error::usage("RANGE with a distance needs one ORDER BY key"));
        };
        let offset = key.align_with_range_offset(offset)?;
        let constant = offset.literal().cloned();
        constant.ok_or_else(|| Error::usage("RANGE needs a constant distance"))
    }
}

impl WindowSortKey {
    /// Converts this key and `offset` to numbers of one type and one unit, so that DataFusion can
    /// add them. Returns the converted offset.
    fn align_with_range_offset(&mut self, offset: TypedExpr) -> Result<TypedExpr> {
        let key_type = self.original_type.clone();
        let offset = match (&key_type, &offset.data_type) {
            (SparkType::Date, SparkType::Int) => {
                self.convert_datetime("unix_date")?;
                offset.cast(&SparkType::Long)?
            }
            (_, SparkType::Interval(unit)) if key_type.is_datetime() && !unit.counts_months() => {
                self.convert_datetime("unix_micros")?;
                // Such an interval is already stored as its number of microseconds.
                TypedExpr::new(offset.expr, SparkType::Long)
            }
            (_, offset_type) if key_type.is_integer() && offset_type.is_integer() => {
                offset.cast(&SparkType::Long)?
            }
            (_, offset_type)
                if key_type.is_number() && !key_type.is_integer() && offset_type.is_number() =>
            {
                offset.cast(&key_type)?
            }
            (_, offset_type) => {
                return Err(unsupported(format_args!(
                    "a RANGE of {offset_type} over {key_type}"
                )));
            }
        };
        self.value = self.value.clone().cast(&offset.data_type)?;
        Ok(offset)
    }

    /// Turns the key into a number with `function`, unless the frame's other bound has done so.
    fn convert_datetime(&mut self, function: &str) -> Result<()> {
        if self.value.data_type.is_datetime() {
            self.value = functions::call(function, [self.value.clone()])?;
        }
        Ok(())
    }
}

/// The window that the `WINDOW` clause defines as `name`.
fn find_named_window<'a>(
    name: &str,
    windows: &'a [NamedWindowDefinition],
) -> Result<&'a WindowSpec> {
    for NamedWindowDefinition(defined, window) in windows {
        if same_name(&defined.value, name) {
            return match window {
                NamedWindowExpr::WindowSpec(spec) => Ok(spec),
                NamedWindowExpr::NamedWindow(_) => Err(unsupported("a window that names another")),
            };
        }
    }
    let known = windows.iter().map(|window| window.0.value.as_str());
    let error = Error::usage(format!("unknown window \"{name}\""));
    Err(error.with_help(wording::suggestion(name, known)))
}
