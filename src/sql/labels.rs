//! Follows the labels of a table's columns through a query.
//!
//! A column keeps its label for as long as its values are passed on unchanged, whatever it is
//! called. The labels are kept apart from DataFusion's schemas, whose metadata must agree between
//! its logical and its physical plans.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{Schema, SchemaRef};
use datafusion::common::Column;
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::column::arrow::with_label;

/// The labels of one table, by the names of their columns.
pub type ColumnLabels = HashMap<String, String>;

/// The labels of the tables that have any.
#[derive(Default)]
pub struct Labels(HashMap<String, ColumnLabels>);

impl Labels {
    /// Replaces the labels of `table`.
    pub fn set(&mut self, table: &str, labels: ColumnLabels) {
        if labels.is_empty() {
            self.0.remove(table);
        } else {
            self.0.insert(table.into(), labels);
        }
    }

    /// The labels of the result of `plan`.
    pub fn of_result(&self, plan: &LogicalPlan) -> ColumnLabels {
        if self.0.is_empty() {
            return ColumnLabels::new();
        }
        let columns = plan.schema().fields().iter().zip(self.by_position(plan));
        let labelled = columns.filter_map(|(field, it)| Some((field.name().clone(), it?.clone())));
        labelled.collect()
    }

    /// The label of each column of `plan`.
    #[recursive::recursive]
    fn by_position(&self, plan: &LogicalPlan) -> Vec<Option<&String>> {
        let inputs = plan.inputs();
        let of_inputs: Vec<_> = inputs.iter().map(|it| self.by_position(it)).collect();
        let of_column = |column: &Column| {
            let mut inputs = inputs.iter().zip(&of_inputs);
            inputs
                .find_map(|(input, labels)| labels[input.schema().maybe_index_of_column(column)?])
        };
        let of_expr = |expr: &Expr| of_column(passed_column(expr)?);
        let columns = plan.schema().columns();
        let label = |(index, column): (usize, &Column)| match plan {
            LogicalPlan::TableScan(scan) => self.0.get(scan.table_name.table())?.get(&column.name),
            LogicalPlan::Projection(projection) => of_expr(&projection.expr[index]),
            LogicalPlan::Aggregate(aggregate) => {
                let key = aggregate.group_expr.get(index);
                of_column(column).or_else(|| of_expr(key?))
            }
            // A union's column keeps a label that all its inputs agree on.
            LogicalPlan::SubqueryAlias(_) | LogicalPlan::Union(_) => {
                let first = of_inputs[0][index];
                first.filter(|_| of_inputs.iter().all(|labels| labels[index] == first))
            }
            _ => of_column(column),
        };
        columns.iter().enumerate().map(label).collect()
    }
}

/// The column whose values `expr` gives unchanged.
fn passed_column(expr: &Expr) -> Option<&Column> {
    match expr {
        Expr::Alias(alias) => passed_column(&alias.expr),
        other => other.try_as_col(),
    }
}

/// `schema` with `labels` in the metadata of its fields, where the writer finds them.
pub fn labelled_schema(schema: &Schema, labels: &ColumnLabels) -> SchemaRef {
    let fields = schema.fields().iter();
    let fields = fields.map(|it| with_label(it.as_ref().clone(), labels.get(it.name()).cloned()));
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}
