//! Works out which tables each query reads, and puts every table after those that it depends on.

use super::plan::{PipelinePlan, SqlText, TableBody, TableDef};
use crate::error::{Error, Result};
use crate::layout::Constant;
use crate::sql;

/// Fills in the tables that each query reads, and refuses any that the plan does not have.
pub fn find_dependencies(plan: &mut PipelinePlan) -> Result<()> {
    let names: Vec<_> = plan.tables.iter().map(|table| table.name.clone()).collect();
    let queries = plan
        .tables
        .iter_mut()
        .filter_map(|table| match &mut table.body {
            TableBody::Query(sql) => Some(sql),
            TableBody::Source(_) => None,
        });
    for sql in queries.chain(plan.checks.iter_mut().map(|check| &mut check.sql)) {
        refuse_templates(sql, &plan.parameters)?;
        sql::resolve_tables(&mut sql.statement()?, |reference| {
            let name = reference.name.to_lowercase();
            if reference.is_path {
                let error = reference.not_found_error([]);
                return Err(
                    sql.locate(error.with_help("a pipeline reads files through a [source.NAME]"))
                );
            }
            if !names.contains(&name) {
                return Err(sql.locate(reference.not_found_error(names.iter().map(String::as_str))));
            }
            if !sql.reads.contains(&name) {
                sql.reads.push(name);
            }
            Ok(None)
        })?;
    }
    Ok(())
}

/// Sorts the tables by their dependencies, and refuses a cycle. Independent tables keep their
/// order.
pub fn sort_tables(plan: &mut PipelinePlan) -> Result<()> {
    let mut waiting = std::mem::take(&mut plan.tables);
    while !waiting.is_empty() {
        let is_ready =
            |table: &TableDef| table.reads().iter().all(|name| plan.table(name).is_some());
        let ready = waiting
            .iter()
            .position(is_ready)
            .ok_or_else(|| cycle(&waiting))?;
        plan.tables.push(waiting.remove(ready));
    }
    Ok(())
}

/// Refuses `'${day}'` in SQL. It would be a valid string, but surely not the one that was meant.
fn refuse_templates(sql: &SqlText, parameters: &[(String, Constant)]) -> Result<()> {
    for (line, text) in (1..)
        .zip(sql.text.lines())
        .filter(|(_, text)| !text.trim_start().starts_with("--"))
    {
        if let Some((name, _)) = parameters
            .iter()
            .find(|(name, _)| text.contains(&format!("${{{name}}}")))
        {
            let error =
                Error::usage(format!("${{{name}}} is not filled in within SQL")).at_line(line);
            return Err(
                sql.locate(error.with_help(format!("write :{name}, with no quotes around it")))
            );
        }
    }
    Ok(())
}

/// The error that names a cycle. Each of the `waiting` tables reads another of them, so following
/// their dependencies must come back to one.
fn cycle(waiting: &[TableDef]) -> Error {
    let next = |table: &&TableDef| {
        waiting
            .iter()
            .find(|other| table.reads().contains(&other.name))
    };
    let mut walk: Vec<&TableDef> = Vec::new();
    for table in std::iter::successors(waiting.first(), next) {
        let seen = walk.iter().position(|other| other.name == table.name);
        walk.push(table);
        if let Some(start) = seen {
            walk.drain(..start);
            break;
        }
    }
    let names: Vec<_> = walk.iter().map(|table| table.name.as_str()).collect();
    let error = Error::usage(format!(
        "these tables make a cycle: {}",
        names.join(" reads ")
    ))
    .with_help("a table cannot read itself, even by way of others");
    match walk.first().map(|table| &table.body) {
        Some(TableBody::Query(sql)) => sql.locate(error),
        _ => error,
    }
}
