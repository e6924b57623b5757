//! Spark's SQL on DataFusion, over our own reader and within the memory cap.

pub mod dialect;
mod engine;
mod kept;
mod memory;
mod parquet;
mod pool;
mod query;
mod references;
mod scan;
mod text;

pub use self::engine::{Engine, Relation};
pub use self::parquet::{ParquetTable, root as dataset_root};
pub use self::query::Query;
pub use self::references::{Reference, each_table, first_line, quoted};
pub use self::text::TextTable;
pub use datafusion::sql::sqlparser::ast::Statement;
