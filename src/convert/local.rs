//! Converts on this machine's threads.

use super::Backend;
use crate::error::Result;
use crate::runtime::{Budget, Resources};
use crate::scan::{FinalPass, PassOptions, Scanner};
use crate::schema::InputSchema;
use crate::write::{Destination, TableWriter, WriteTotals};

/// The [`Backend`] that needs no cluster.
pub struct LocalBackend<'a>(pub &'a Resources);

impl Backend for LocalBackend<'_> {
    fn resources(&self) -> &Resources {
        self.0
    }

    fn write_rows(
        &mut self,
        scanner: &mut Scanner,
        destination: &Destination,
    ) -> Result<FinalPass<WriteTotals>> {
        let pass = scanner.repeat_until_types_hold(|scanner, number| {
            if number > 1 {
                destination.discard()?;
            }
            let budget = scanner.budget()?;
            let writers = open_writers(&scanner.schema, destination, budget)?;
            let mut options = PassOptions::all_columns(scanner, budget);
            options.is_last = true;
            let new_collector = |table: usize| writers[table].collector();
            let collect = |table: usize, part| writers[table].append(part);
            let result = scanner.scan(&options, new_collector, collect)?;
            Ok((result, writers))
        })?;
        Ok(FinalPass {
            output: finish_writers(pass.output)?,
            result: pass.result,
            passes: pass.passes,
        })
    }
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
