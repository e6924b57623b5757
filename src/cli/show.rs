//! `fastetl show`.

use serde_json::{Map, Value};

use super::Console;
use super::table::{Column, Kind, kind_of, render_columns};
use crate::error::Result;
use crate::runtime::Size;
use crate::show::{self, Description};
use crate::wording::{counted, grouped, printable};

#[derive(clap::Args)]
pub struct Args {
    /// A Parquet file, a dataset's folder or a glob, here or in a store; - is standard input
    path: String,
    /// How many of the first rows to print
    #[arg(long, short = 'n', value_name = "N", default_value_t = 10)]
    rows: usize,
    /// Print one JSON object instead of tables
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, console: &Console) -> Result<()> {
    let description = show::describe(&args.path, args.rows)?;
    description
        .warnings
        .iter()
        .for_each(|warning| console.warn(warning));
    console.print(&if args.json {
        as_json(&description)
    } else {
        as_text(description)
    })
}

fn as_text(description: Description) -> String {
    let Description {
        path,
        rows,
        files,
        row_groups,
        bytes,
        columns,
        partition_by,
        partitions,
        ..
    } = description;
    let (rows, width) = (
        counted(rows, "row"),
        counted(columns.len() as u64, "column"),
    );
    let (files, groups) = (counted(files, "file"), counted(row_groups, "row group"));
    let mut text = format!(
        "{}: {rows}, {width}, {} in {files}, {groups}\n",
        printable(&path),
        Size(bytes)
    );
    if !partition_by.is_empty() {
        text += &format!(
            "{} by {}\n",
            counted(partitions, "partition"),
            printable(&partition_by.join(", "))
        );
    }

    let facts = |title, kind, fact: &dyn Fn(&show::Column) -> Option<String>| {
        Column::new(
            title,
            kind,
            columns
                .iter()
                .map(|column| Some(fact(column).unwrap_or_default())),
        )
    };
    let stored =
        |column: &show::Column, bytes| (!column.partition).then(|| Size(bytes).to_string());
    text += "\n";
    text += &render_columns(&[
        facts("column", Kind::Text, &|it| Some(it.name.clone())),
        facts("type", Kind::Text, &|it| {
            Some(if it.partition {
                "partition".into()
            } else {
                it.type_name.clone()
            })
        }),
        facts("nulls", Kind::Number, &|it| it.nulls.map(grouped)),
        facts("size", Kind::Number, &|it| stored(it, it.bytes)),
        facts("uncompressed", Kind::Number, &|it| {
            stored(it, it.uncompressed_bytes)
        }),
        facts("codec", Kind::Text, &|it| it.codec.clone()),
    ]);
    if columns.iter().any(|column| !column.first.is_empty()) {
        let values = columns
            .into_iter()
            .map(|it| Column::new(&it.name, kind_of(&it.data_type), it.first));
        text += "\n";
        text += &render_columns(&values.collect::<Vec<_>>());
    }
    text
}

fn as_json(description: &Description) -> String {
    // Decimals stay text, since most readers of JSON would round them.
    let value = |column: &show::Column, text: &str| {
        let kind = &column.data_type;
        let is_native =
            kind.is_integer() || kind.is_floating() || *kind == arrow_schema::DataType::Boolean;
        is_native
            .then(|| text.parse().ok())
            .flatten()
            .unwrap_or_else(|| Value::from(text))
    };
    let row = |index: usize| {
        let cell = |it: &show::Column| {
            (
                it.name.clone(),
                it.first[index].as_ref().map(|text| value(it, text)).into(),
            )
        };
        Value::from(description.columns.iter().map(cell).collect::<Map<_, _>>())
    };
    let mut object = serde_json::json!(description);
    object["first_rows"] = (0..description.columns.first().map_or(0, |it| it.first.len()))
        .map(row)
        .collect();
    format!("{object}\n")
}
