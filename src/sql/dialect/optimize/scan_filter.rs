//! Has a Parquet scan drop the rows that a join above it will not match, before it decodes their
//! other columns.
//!
//! DataFusion hands each join's keys down to the scans of its other side, as a *dynamic filter*, but
//! by default uses that only to skip row groups. It can apply all filters to rows, but that slows
//! down scans that keep most of theirs, and would evaluate conditions that can fail out of turn.

use std::sync::Arc;

use arrow_schema::DataType;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::datasource::physical_plan::{FileScanConfigBuilder, FileSource, ParquetSource};
use datafusion::datasource::source::DataSourceExec;
use datafusion::error::Result;
use datafusion::physical_expr::expressions::{Column, DynamicFilterPhysicalExpr};
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr, conjunction, split_conjunction};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;

/// The last physical rule. The filters and joins above a scan stay, so it may apply any of them.
#[derive(Debug)]
pub struct FilterRowsInScan;

impl PhysicalOptimizerRule for FilterRowsInScan {
    fn optimize(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        options: &ConfigOptions,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        // Filtering holds decoded columns, which no memory cap would count.
        if !options.optimizer.prefer_hash_join {
            return Ok(plan);
        }
        let rewrite = |node: Arc<dyn ExecutionPlan>| match filtering_scan(&*node) {
            Some(scan) => Ok(Transformed::yes(scan)),
            None => Ok(Transformed::no(node)),
        };
        plan.transform_up(rewrite).data()
    }

    fn name(&self) -> &str {
        "filter_rows_in_scan"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

/// What replaces `node`, if it is a Parquet scan with a dynamic filter.
fn filtering_scan(node: &dyn ExecutionPlan) -> Option<Arc<dyn ExecutionPlan>> {
    let scan = node.downcast_ref::<DataSourceExec>()?;
    let (config, source) = scan.downcast_to_file_source::<ParquetSource>()?;
    let predicate = source.filter()?;
    let mut conjuncts = split_conjunction(&predicate);
    conjuncts.retain(|conjunct| !contains::<ScalarFunctionExpr>(conjunct));
    let is_dynamic = |conjunct: &&Arc<_>| contains::<DynamicFilterPhysicalExpr>(conjunct);
    let schema = source.table_schema().table_schema();
    let is_unreliable = |column: &Column| {
        let field = schema.field_with_name(column.name());
        field.is_ok_and(|field| has_unreliable_bounds(field.data_type()))
    };
    conjuncts.retain(|term| !is_dynamic(term) || !collect_columns(term).iter().any(is_unreliable));
    if config.limit.is_some() || !conjuncts.iter().any(is_dynamic) {
        return None;
    }
    let source = source
        .with_predicate(conjunction(conjuncts.into_iter().cloned()))
        .with_pushdown_filters(true);
    let config = FileScanConfigBuilder::from(config.clone()).with_source(Arc::new(source));
    Some(Arc::new(
        scan.clone().with_data_source(Arc::new(config.build())),
    ))
}

/// Whether DataFusion's least and greatest value of this type can leave out a value that equals one
/// of them, as with -0.0 and 0.0, or with structs that hold nulls.
pub fn has_unreliable_bounds(data_type: &DataType) -> bool {
    data_type.is_floating() || data_type.is_nested()
}

fn contains<T: PhysicalExpr>(expr: &Arc<dyn PhysicalExpr>) -> bool {
    let found = expr.exists(|part| Ok(part.is::<T>()));
    found.unwrap_or(true)
}
