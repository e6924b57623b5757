//! Runs Spark's SQL on DataFusion, over text and Parquet, within the memory cap.
//!
//! A caller parses a statement with [`dialect::parse`], finds the tables that it reads with
//! [`resolve_tables`], and registers each of them with an [`Engine`]. The engine plans the
//! statement as a [`PlannedQuery`], and runs it as an iterator of Arrow batches.
//!
//! | File | Job |
//! |---|---|
//! | `dialect` | Parses SQL, and binds it to a logical plan with Spark's names, types and functions |
//! | `references` | Finds the tables and files that a statement names |
//! | `views` | Gives each query of a script the temporary views that it reads |
//! | `query` | Inspects a logical plan, and derives others from it |
//! | `labels` | Follows the labels of a table's columns through a query |
//! | `machine_memory` | Finds how much memory the machine or the cgroup allows |
//! | `memory_budget` | Divides the memory cap among operators, cached tables, the reader and the writer |
//! | `memory_pool` | Decides which operator must spill, and when |
//! | `batch_source` | Lets DataFusion scan any blocking source of batches |
//! | `text_table`, `cached_table` | Two such sources: text inputs, and the stored result of a query |
//! | `parquet_table`, `parquet_statistics`, `partition_columns`, `column_case`, `merged_type` | Parquet files and Hive-style datasets as a table |
//! | `threads` | The threads that plan and run queries, and waiting for them |
//! | `engine` | Holds the session, and runs the queries |

mod batch_source;
mod cached_table;
mod column_case;
pub mod dialect;
mod engine;
mod file_column;
mod labels;
mod machine_memory;
mod memory_budget;
mod memory_pool;
mod merged_type;
mod parquet_statistics;
mod parquet_table;
mod partition_columns;
mod query;
mod references;
mod text_table;
mod threads;
mod views;

pub use self::engine::{Engine, TableDefinition};
pub use self::file_column::passes_on;
pub use self::memory_budget::memory_cap;
pub use self::parquet_table::ParquetTable;
pub use self::partition_columns::dataset_root;
pub use self::query::PlannedQuery;
pub use self::references::{UnresolvedTable, first_line, quote_identifier, resolve_tables};
pub use self::text_table::TextTable;
pub use self::views::TemporaryViews;
pub use datafusion::sql::sqlparser::ast::Statement;
