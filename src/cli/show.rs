//! `fastetl show`: prints a Parquet table's description, as text or as JSON.

use serde_json::{Map, Value};

use super::Console;
use super::table::{CellStyle, TableColumn, render_columns};
use crate::error::Result;
use crate::runtime::Size;
use crate::show::{self, DatasetDescription, ShowOptions};
use crate::wording::{counted, grouped, printable};

#[derive(clap::Args)]
pub struct ShowArgs {
    /// A Parquet file, a dataset, a Delta table or a glob, here or in a store; - is standard input
    path: String,
    /// How many of the first rows to print
    #[arg(long, short = 'n', value_name = "N", default_value_t = 10)]
    rows: usize,
    /// Print one JSON object instead of tables
    #[arg(long)]
    json: bool,
    /// Decode every page, and check the checksums, statistics and page indexes
    #[arg(long)]
    verify: bool,
}

pub fn run(args: ShowArgs, console: &Console) -> Result<()> {
    let options = ShowOptions {
        max_rows: args.rows,
        verify: args.verify,
    };
    let description = show::describe(&args.path, options)?;
    console.notes_and_warnings(&[], &description.warnings);
    if args.json {
        return console.print(&as_json(&description));
    }
    console.print_styled(&as_text(description))
}

fn as_text(description: DatasetDescription) -> String {
    let mut text = headline(&description);
    text += "\n";
    text += &schema_table(&description.columns);
    if description
        .columns
        .iter()
        .any(|column| !column.first_values.is_empty())
    {
        let first_rows = |column: show::ColumnDescription| {
            TableColumn::new(
                &column.name,
                CellStyle::of(&column.data_type),
                column.first_values,
            )
        };
        let columns: Vec<_> = description.columns.into_iter().map(first_rows).collect();
        text += "\n";
        text += &render_columns(&columns);
    }
    text
}

fn headline(description: &DatasetDescription) -> String {
    let path = printable(&description.path);
    let rows = counted(description.rows, "row");
    let columns = counted(description.columns.len() as u64, "column");
    let size = Size(description.bytes);
    let files = counted(description.files, "file");
    let row_groups = counted(description.row_groups, "row group");
    let mut text = format!("{path}: {rows}, {columns}, {size} in {files}, {row_groups}\n");
    if let Some(version) = description.delta_version {
        text += &format!("Delta table at version {version}\n");
    }
    if !description.partition_by.is_empty() {
        let partitions = counted(description.partitions, "partition");
        let keys = printable(&description.partition_by.join(", "));
        text += &format!("{partitions} by {keys}\n");
    }
    if let Some(verified) = description.verified {
        let pages = counted(verified.pages, "page");
        let checksums = grouped(verified.checksums);
        text += &format!("verified {pages}, {checksums} of them with a checksum\n");
    }
    text
}

/// A table with a line for each of `columns`.
fn schema_table(columns: &[show::ColumnDescription]) -> String {
    let property = |title, style, value: &dyn Fn(&show::ColumnDescription) -> Option<String>| {
        let cells = columns
            .iter()
            .map(|column| Some(value(column).unwrap_or_default()));
        TableColumn::new(title, style, cells)
    };
    let type_name = |column: &show::ColumnDescription| {
        if column.partition {
            "partition".into()
        } else {
            column.type_name.clone()
        }
    };
    // A partition column is not stored in the files.
    let size = |column: &show::ColumnDescription, bytes| {
        (!column.partition).then(|| Size(bytes).to_string())
    };
    let mut properties = vec![
        property("column", CellStyle::Text, &|column| {
            Some(column.name.clone())
        }),
        property("type", CellStyle::Text, &|column| Some(type_name(column))),
        property("nulls", CellStyle::Number, &|column| {
            column.nulls.map(grouped)
        }),
        property("size", CellStyle::Number, &|column| {
            size(column, column.bytes)
        }),
        property("uncompressed", CellStyle::Number, &|column| {
            size(column, column.uncompressed_bytes)
        }),
        property("codec", CellStyle::Text, &|column| column.codec.clone()),
    ];
    if columns.iter().any(|column| column.label.is_some()) {
        let label = |column: &show::ColumnDescription| column.label.clone();
        properties.insert(2, property("label", CellStyle::Text, &label));
    }
    render_columns(&properties)
}

fn as_json(description: &DatasetDescription) -> String {
    let row = |index: usize| {
        let cell =
            |column: &show::ColumnDescription| (column.name.clone(), json_value(column, index));
        Value::from(description.columns.iter().map(cell).collect::<Map<_, _>>())
    };
    let row_count = description
        .columns
        .first()
        .map_or(0, |column| column.first_values.len());
    let mut object = serde_json::json!(description);
    object["first_rows"] = (0..row_count).map(row).collect();
    format!("{object}\n")
}

/// Decimals stay text, since most readers of JSON would round them.
fn json_value(column: &show::ColumnDescription, row: usize) -> Value {
    let Some(text) = &column.first_values[row] else {
        return Value::Null;
    };
    let data_type = &column.data_type;
    let is_native = data_type.is_integer()
        || data_type.is_floating()
        || *data_type == arrow_schema::DataType::Boolean;
    if is_native && let Ok(value) = text.parse() {
        return value;
    }
    Value::from(text.as_str())
}
