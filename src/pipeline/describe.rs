//! A plan in words, for `--dry-run`.

use super::catalog::Catalog;
use super::loads::Loads;
use super::plan::{PipelinePlan, Severity, TableBody, TableDef};
use crate::job::describe_output;
use crate::store::Location;
use crate::wording::printable;

/// The parameters, functions, tables, outputs and checks of `plan`, one to a line.
pub fn describe(plan: &PipelinePlan, tables: &Catalog, loads: &Loads) -> String {
    let mut lines = Vec::new();
    lines.extend(
        plan.parameters
            .iter()
            .map(|(name, value)| format!("parameter {name} = {value}")),
    );
    for function in plan.functions.iter().map(|function| &function.definition) {
        let arguments: Vec<_> = function
            .arguments
            .iter()
            .map(|(name, data_type)| format!("{name} {data_type}"))
            .collect();
        lines.push(format!(
            "function {}({}) returns {}",
            function.name,
            arguments.join(", "),
            function.returns
        ));
    }
    let checks_of = |table: Option<&String>| {
        let checks = plan
            .checks
            .iter()
            .filter(|check| check.table.as_ref() == table);
        let warns = |severity| {
            if severity == Severity::Warn {
                " (a warning)"
            } else {
                ""
            }
        };
        checks
            .map(|check| format!("  checks   {}{}", check.name, warns(check.severity)))
            .collect::<Vec<_>>()
    };
    for table in &plan.tables {
        lines.push(String::new());
        lines.extend(table_lines(table, tables, loads.is_idle(&table.name)));
        lines.extend(checks_of(Some(&table.name)));
    }
    if plan.checks.iter().any(|check| check.table.is_none()) {
        lines.extend([String::new(), "across tables".into()]);
        lines.extend(checks_of(None));
    }
    lines
        .iter()
        .skip_while(|line| line.is_empty())
        .map(|line| printable(line) + "\n")
        .collect()
}

fn table_lines(table: &TableDef, tables: &Catalog, is_idle: bool) -> Vec<String> {
    let (keyword, reads) = match &table.body {
        TableBody::Source(source) => (
            "source",
            source
                .inputs
                .iter()
                .map(|input| without_credentials(input))
                .collect(),
        ),
        TableBody::Query(sql) => ("table", sql.reads.clone()),
    };
    let how = match tables.readers(&table.name) {
        _ if is_idle => " (not computed: there are no new files)",
        0 if table.outputs.is_empty() => " (not computed: no output or check needs it)",
        1 if table.outputs.is_empty() => " (streamed into its one reader)",
        2.. => " (computed once, for all its readers)",
        _ => "",
    };
    let mut lines = vec![format!("{keyword} {}{how}", table.name)];
    if !reads.is_empty() {
        lines.push(format!("  reads    {}", reads.join(", ")));
    }
    if let Some(schema) = tables.schema(&table.name) {
        let names: Vec<_> = schema
            .fields()
            .iter()
            .map(|field| field.name().as_str())
            .collect();
        lines.push(format!("  columns  {}", names.join(", ")));
    }
    lines.extend(table.outputs.iter().map(|output| {
        format!(
            "  writes   {}",
            describe_output(&output.target, &output.options)
        )
    }));
    lines
}

/// A path without any credentials that it holds.
fn without_credentials(path: &str) -> String {
    Location::parse(path).map_or_else(|_| path.into(), |location| location.to_string())
}
