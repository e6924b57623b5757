//! Binds the parts of a statement that yield rows, each to a `BoundRelation`.
//!
//! | File | Job |
//! |---|---|
//! | `query` | A whole query: `WITH`, its body, `VALUES` and `LIMIT` |
//! | `set_operation` | `UNION`, `INTERSECT` and `EXCEPT` |
//! | `select` | One `SELECT`: the order in which its clauses are bound, and the names that each sees |
//! | `from`, `join`, `pivot` | Tables and their aliases; joins; `PIVOT` and `UNPIVOT` |
//! | `range` | The table function `range` |
//! | `select_list`, `default_alias` | The selected items and `*`; the name of an item without `AS` |
//! | `generator` | `explode` and `stack`, in the select list or a `LATERAL VIEW` |
//! | `input_file` | `input_file_name`, which comes up from a table's scan |
//! | `group_by`, `order_by` | The keys of those clauses |
//! | `select_plan` | Builds the plan from the bound clauses |
//! | `aggregate`, `aggregate_order` | Its `Aggregate` node, and the order in which that sees rows |
//! | `sequence` | Adds the columns that hold random values and ids, once the plan is whole |

mod aggregate;
mod aggregate_order;
mod default_alias;
mod from;
mod generator;
mod group_by;
mod input_file;
mod join;
mod order_by;
mod pivot;
mod query;
mod range;
mod select;
mod select_list;
mod select_plan;
mod sequence;
mod set_operation;

pub use self::generator::is_generator;
pub use self::input_file::{INPUT_FILE_NAME, bind_input_file_name, names_input_files};
