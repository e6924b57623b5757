//! `fastetl.sql`: the rows of a query, or a table written from them.

use std::path::PathBuf;
use std::time::Instant;

use serde_json::{Value, json};

use super::keywords::Keywords;
use super::table::{Rows, Stream, Table};
use crate::error::{Error, Result};
use crate::job::{read_text, settings_as_text};
use crate::pipeline::{FileLine, ParsedQueries, PipelinePlan};
use crate::runtime::Resources;

/// The rows of the query in the keyword `query` or `file`. It is only parsed yet.
pub fn query(keywords: &str) -> Result<Table> {
    let mut keywords = Keywords::parse(keywords)?;
    let resources = keywords.take_resources()?;
    Ok(Table::new(QueryRows {
        query: parse_query(keywords)?,
        resources,
    }))
}

/// `fastetl sql -o`.
pub fn write_query(target: &str, keywords: &str) -> Result<Value> {
    let started = Instant::now();
    let mut keywords = Keywords::parse(keywords)?;
    let resources = keywords.take_resources()?;
    let options = keywords.take_write_options()?;
    let mut summary = parse_query(keywords)?.write(target, &options, &resources)?;
    summary.seconds = started.elapsed().as_secs_f64();
    Ok(json!(summary))
}

/// Takes all keywords that are left.
fn parse_query(mut keywords: Keywords) -> Result<ParsedQueries> {
    let (text, file) = match (keywords.take("query")?, keywords.take::<PathBuf>("file")?) {
        (Some(text), None) => (text, "the query".into()),
        (None, Some(path)) => (read_text(&path)?, path.display().to_string()),
        _ => return Err(Error::usage("give either a query or a file")),
    };
    let pipeline: Option<PathBuf> = keywords.take("pipeline")?;
    let settings = keywords.take_pairs("set")?;
    let tables = settings_as_text(&keywords.take_pairs("table")?);
    let layout = keywords.take_layout()?;
    keywords.finish()?;

    let plan = PipelinePlan::for_queries(pipeline.as_deref(), &settings)?;
    let queries = ParsedQueries::new(plan, text, FileLine { file, line: 1 }, &tables, &layout)?;
    match queries.count() {
        1 => Ok(queries),
        count => Err(Error::usage(format!(
            "a call takes one query, and there are {count}"
        ))),
    }
}

struct QueryRows {
    query: ParsedQueries,
    resources: Resources,
}

impl Rows for QueryRows {
    /// Each stream prepares the query anew, since any of its tables may have changed.
    fn stream(&self) -> Result<Stream> {
        let query = self.query.clone().prepare(&self.resources)?;
        let schema = query.schema(0)?;
        let early_warnings = query.messages().warnings;
        Ok(Stream::new(schema, early_warnings, move |send| {
            for batch in query.rows(0)?.1 {
                send(batch?)?;
            }
            query.publish_rejects()?;
            Ok(query.messages().warnings)
        }))
    }
}
