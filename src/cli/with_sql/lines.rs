//! Rows as lines of CSV or of JSON, on standard output.

use std::io::{self, Write};

use arrow_array::RecordBatch;
use arrow_schema::{ArrowError, SchemaRef};
use datafusion::arrow::json::WriterBuilder;
use datafusion::arrow::json::writer::LineDelimited;

use crate::cli::sql::Format;
use crate::error::{Error, Result};
use crate::show;

pub fn print_lines(
    schema: &SchemaRef,
    batches: impl Iterator<Item = Result<RecordBatch>>,
    format: Format,
) -> Result<()> {
    let names = schema.fields().iter().map(|field| Some(field.name().as_str()));
    let header = (format == Format::Csv).then(|| Ok(csv_line(names).into_bytes()));
    let rows =
        batches.map(|batch| if format == Format::Csv { csv_lines(&batch?) } else { json_lines(&batch?) });
    let mut stdout = io::stdout().lock();
    for lines in header.into_iter().chain(rows) {
        match stdout.write_all(&lines?) {
            // A reader that has seen enough, as `head` does, is no error.
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => break,
            written => written.map_err(|cause| Error::io("write stdout", cause))?,
        }
    }
    Ok(())
}

fn csv_lines(batch: &RecordBatch) -> Result<Vec<u8>> {
    let columns = batch.columns().iter().map(|column| show::cells(column)).collect::<Result<Vec<_>>>()?;
    let lines = (0..batch.num_rows()).map(|row| csv_line(columns.iter().map(|cells| cells[row].as_deref())));
    Ok(lines.collect::<String>().into_bytes())
}

/// Null is nothing and the empty string is `""`, which is how `convert` reads them. A CSV crate
/// cannot tell the two apart.
fn csv_line<'a>(cells: impl Iterator<Item = Option<&'a str>>) -> String {
    let field = |cell: Option<&str>| match cell {
        Some(text) if text.is_empty() || text.contains([',', '"', '\n', '\r']) => {
            format!("\"{}\"", text.replace('"', "\"\""))
        }
        _ => cell.unwrap_or_default().into(),
    };
    cells.map(field).collect::<Vec<_>>().join(",") + "\n"
}

fn json_lines(batch: &RecordBatch) -> Result<Vec<u8>> {
    let mut writer = WriterBuilder::new().with_explicit_nulls(true).build::<_, LineDelimited>(Vec::new());
    let unprintable = |cause: ArrowError| Error::data(format!("cannot print a row as JSON: {cause}"));
    writer.write(batch).and_then(|()| writer.finish()).map_err(unprintable)?;
    Ok(writer.into_inner())
}
