//! Converts on this machine's threads.

use super::Backend;
use super::redo::Redo;
use crate::error::Result;
use crate::runtime::{Budget, Resources};
use crate::scan::{FinalPass, PassOptions, PassResult, Scanner};
use crate::schema::InputSchema;
use crate::write::{Destination, TableWriter, WriteTotals};

/// The [`Backend`] that needs no cluster.
pub struct LocalBackend<'a>(pub &'a Resources);

/// What a pass has written. Its writers are finished only if its types hold.
#[derive(Default)]
struct PassOutput<'a> {
    writers: Vec<TableWriter<'a>>,
    finished: WriteTotals,
}

impl Backend for LocalBackend<'_> {
    fn resources(&self) -> &Resources {
        self.0
    }

    fn write_rows(
        &mut self,
        scanner: &mut Scanner,
        destination: &Destination,
    ) -> Result<FinalPass<WriteTotals>> {
        let mut redo: Option<Redo> = None;
        let pass = scanner.repeat_until_types_hold(|scanner, number| {
            if number > 1 {
                destination.discard()?;
            }
            if let Some(redo) = redo.take()
                && let Some((result, finished)) = redo.run(scanner, destination)?
            {
                let writers = Vec::new();
                return Ok((result, PassOutput { writers, finished }));
            }
            let may_redo = Redo::is_possible(scanner, destination);
            let (result, mut output) = write_all_columns(scanner, destination, may_redo)?;
            if may_redo && Redo::is_needed(scanner, &result) {
                finish_writers(std::mem::take(&mut output.writers))?;
                redo = Redo::prepare(scanner, destination, &result);
            }
            Ok((result, output))
        })?;
        let mut totals = pass.output.finished;
        totals += finish_writers(pass.output.writers)?;
        Ok(FinalPass {
            output: totals,
            result: pass.result,
            passes: pass.passes,
        })
    }
}

fn write_all_columns<'a>(
    scanner: &Scanner,
    destination: &'a Destination,
    keeps_other_columns: bool,
) -> Result<(PassResult, PassOutput<'a>)> {
    let budget = match destination.options.partition_by() {
        [] => scanner.budget()?,
        _ => scanner.budget_for_partitions()?,
    };
    let writers = open_writers(&scanner.schema, destination, budget)?;
    let mut options = PassOptions::for_conversion(scanner, budget);
    options.keeps_other_columns = keeps_other_columns;
    let new_collector = |table: usize| writers[table].collector();
    let collect = |table: usize, part| writers[table].append(part);
    let result = scanner.scan(&options, new_collector, collect)?;
    let finished = WriteTotals::default();
    Ok((result, PassOutput { writers, finished }))
}

/// A writer for each table of `schema`, with the types that it has now.
pub fn open_writers<'a>(
    schema: &InputSchema,
    destination: &'a Destination,
    budget: Budget,
) -> Result<Vec<TableWriter<'a>>> {
    let mut writers = Vec::new();
    for table in &schema.tables {
        writers.push(TableWriter::new(
            destination,
            table.name.as_deref(),
            &table.fields(),
            budget,
        )?);
    }
    Ok(writers)
}

/// Completes the files of all `writers`, and adds up what they wrote.
pub fn finish_writers(writers: Vec<TableWriter<'_>>) -> Result<WriteTotals> {
    let mut totals = WriteTotals::default();
    for writer in writers {
        totals += writer.finish()?;
    }
    Ok(totals)
}
