//! Reads a Parquet file that spells a column in another case than its table does.
//!
//! SQL ignores the case of names, so `ID` in one file and `id` in another are one column.
//! DataFusion matches names exactly, and would read the second as missing.

use std::sync::Arc;

use arrow_schema::{Field, Schema, SchemaRef};
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::error::Result;
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr_adapter::{
    DefaultPhysicalExprAdapterFactory, PhysicalExprAdapter, PhysicalExprAdapterFactory,
};

/// Which of the table's `columns` the field `name` of a file belongs to. Two of the `file_fields`
/// that differ only in case stay apart.
pub fn find_column<'a>(
    name: &str,
    file_fields: &[Field],
    columns: &'a [Field],
) -> Option<&'a Field> {
    if let Some(exact) = columns.iter().find(|column| column.name() == name) {
        return Some(exact);
    }
    let lowercase = name.to_lowercase();
    let is_alike = |field: &&Field| {
        if name.is_ascii() {
            field.name().eq_ignore_ascii_case(name)
        } else {
            field.name().to_lowercase() == lowercase
        }
    };
    let column = columns.iter().find(is_alike)?;
    (file_fields.iter().filter(is_alike).count() == 1).then_some(column)
}

/// Adapts a scan's expressions to each file as DataFusion does, but ignoring case.
#[derive(Debug)]
pub struct IgnoreCase;

impl PhysicalExprAdapterFactory for IgnoreCase {
    fn create(&self, table: SchemaRef, file: SchemaRef) -> Result<Arc<dyn PhysicalExprAdapter>> {
        let columns = owned_fields(&table);
        let file_fields = owned_fields(&file);
        let mut respelled = Vec::new();
        for field in &file_fields {
            let column = find_column(field.name(), &file_fields, &columns).unwrap_or(field);
            respelled.push(field.clone().with_name(column.name()));
        }
        let respelled = Arc::new(Schema::new(respelled));
        let inner = DefaultPhysicalExprAdapterFactory.create(table, respelled)?;
        Ok(Arc::new(FileSpelling { inner, file }))
    }
}

fn owned_fields(schema: &Schema) -> Vec<Field> {
    let fields = schema.fields().iter();
    fields.map(|field| Field::clone(field)).collect()
}

/// Lets `inner` find each column by the table's name for it, and then gives it the file's name.
#[derive(Debug)]
struct FileSpelling {
    inner: Arc<dyn PhysicalExprAdapter>,
    file: SchemaRef,
}

impl PhysicalExprAdapter for FileSpelling {
    fn rewrite(&self, expr: Arc<dyn PhysicalExpr>) -> Result<Arc<dyn PhysicalExpr>> {
        let respell = |node: Arc<dyn PhysicalExpr>| {
            let Some(index) = node.downcast_ref::<Column>().map(Column::index) else {
                return Ok(Transformed::no(node));
            };
            let column = Column::new(self.file.field(index).name(), index);
            Ok(Transformed::yes(Arc::new(column) as Arc<dyn PhysicalExpr>))
        };
        self.inner.rewrite(expr)?.transform_up(respell).data()
    }
}
