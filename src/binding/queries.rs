//! `fastetl.sql`: the rows of a query, or a table written from them.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use arrow_schema::SchemaRef;
use serde_json::{Value, json};

use super::keywords::Keywords;
use super::table::{Rows, Stream, Table};
use crate::api::{BatchSender, Batches};
use crate::error::{Error, Result};
use crate::job::{read_text, settings_as_text};
use crate::pipeline::{FileLine, ParsedQueries, PipelinePlan, PreparedQueries};
use crate::runtime::{Resources, Run, lock};

/// The rows of the query in the keyword `query` or `file`. It is only parsed yet.
pub fn query(keywords: &str) -> Result<Table> {
    let mut keywords = Keywords::parse(keywords)?;
    let resources = keywords.take_resources()?;
    Ok(Table::new(QueryRows {
        query: parse_query(keywords)?,
        resources,
        unread: Arc::default(),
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
    /// The query as it was prepared for a stream, until some stream reads it.
    unread: Arc<Mutex<Option<Prepared>>>,
}

struct Prepared {
    query: PreparedQueries,
    schema: SchemaRef,
    /// The run that its threads work for.
    run: Run,
}

impl Prepared {
    fn new(query: &ParsedQueries, resources: &Resources) -> Result<Self> {
        let query = query.clone().prepare(resources)?;
        Ok(Self {
            schema: query.schema(0)?,
            query,
            run: Run::current(),
        })
    }

    /// Sends all rows, which must have the schema that was `promised`. Returns the warnings.
    fn read(&self, promised: &SchemaRef, send: BatchSender) -> Result<Vec<String>> {
        if self.schema != *promised {
            let error = Error::data("the query's columns have changed since the stream was opened");
            return Err(error.with_help("read it again"));
        }
        for batch in self.query.rows(0)?.1 {
            send(batch?)?;
        }
        self.query.publish_rejects()?;
        Ok(self.query.messages().warnings)
    }
}

impl Rows for QueryRows {
    fn stream(&self) -> Result<Stream> {
        let mut slot = lock(&self.unread);
        let prepared = match slot.take() {
            Some(prepared) if !prepared.run.token().is_cancelled() => prepared,
            _ => Prepared::new(&self.query, &self.resources)?,
        };
        let schema = prepared.schema.clone();
        let run = prepared.run.clone();
        let early_warnings = prepared.query.messages().warnings;
        *slot = Some(prepared);

        let (query, resources) = (self.query.clone(), self.resources.clone());
        let (unread, promised) = (self.unread.clone(), schema.clone());
        let read = move |send: BatchSender| {
            let taken = lock(&unread).take();
            let prepared = taken.map_or_else(|| Prepared::new(&query, &resources), Ok)?;
            prepared.read(&promised, send)
        };
        Ok(Stream {
            token: run.token().clone(),
            batches: Batches::new(schema, run, read),
            early_warnings,
        })
    }
}
