//! Rows as lines of CSV or of JSON, on standard output.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, LazyLock};

use arrow_array::cast::AsArray;
use arrow_array::{Array, Float64Array, RecordBatch};
use arrow_schema::{ArrowError, DataType, FieldRef, SchemaRef};
use datafusion::arrow::json::WriterBuilder;
use datafusion::arrow::json::writer::{
    Encoder, EncoderFactory, EncoderOptions, LineDelimited, NullableEncoder, make_encoder,
};

use crate::cli::sql::OutputFormat;
use crate::error::{Error, Result};
use crate::show;
use crate::wording::escape_controls;

/// Prints every row as CSV under a header, or else as JSON Lines. Control characters are escaped
/// only for a terminal.
pub fn print_lines(
    schema: &SchemaRef,
    batches: impl Iterator<Item = Result<RecordBatch>>,
    format: OutputFormat,
) -> Result<()> {
    let names = schema
        .fields()
        .iter()
        .map(|field| Some(field.name().as_str()));
    let header = (format == OutputFormat::Csv).then(|| Ok(csv_line(names).into_bytes()));
    let rows = batches.map(|batch| {
        if format == OutputFormat::Csv {
            csv_lines(&batch?)
        } else {
            json_lines(&batch?)
        }
    });
    let mut stdout = io::stdout().lock();
    for lines in header.into_iter().chain(rows) {
        let mut lines = lines?;
        if stdout.is_terminal() {
            lines = escape_controls(&String::from_utf8_lossy(&lines)).into_bytes();
        }
        match stdout.write_all(&lines) {
            // It is no error if the reader stops early, as `head` does.
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => break,
            written => written.map_err(|cause| Error::io("write stdout", cause))?,
        }
    }
    Ok(())
}

fn csv_lines(batch: &RecordBatch) -> Result<Vec<u8>> {
    let columns = batch
        .columns()
        .iter()
        .map(|column| show::format_values(column))
        .collect::<Result<Vec<_>>>()?;
    let lines = (0..batch.num_rows())
        .map(|row| csv_line(columns.iter().map(|cells| cells[row].as_deref())));
    Ok(lines.collect::<String>().into_bytes())
}

/// A null is an empty field and the empty string is `""`, which is how `convert` reads them back.
/// The CSV crates cannot write the two differently.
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
    let options = WriterBuilder::new()
        .with_explicit_nulls(true)
        .with_encoder_factory(Arc::new(KeepNonFinite));
    let mut writer = options.build::<_, LineDelimited>(Vec::new());
    let unprintable =
        |cause: ArrowError| Error::data(format!("cannot print a row as JSON: {cause}"));
    writer
        .write(batch)
        .and_then(|()| writer.finish())
        .map_err(unprintable)?;
    Ok(writer.into_inner())
}

/// JSON has no NaN or infinity, and Arrow would print them as null. Spark prints them as text.
#[derive(Debug)]
struct KeepNonFinite;

impl EncoderFactory for KeepNonFinite {
    fn make_default_encoder<'a>(
        &self,
        field: &'a FieldRef,
        array: &'a dyn Array,
        _: &'a EncoderOptions,
    ) -> Result<Option<NullableEncoder<'a>>, ArrowError> {
        static DEFAULT_OPTIONS: LazyLock<EncoderOptions> = LazyLock::new(EncoderOptions::default);
        if !array.data_type().is_floating() {
            return Ok(None);
        }
        let values = arrow_cast::cast(array, &DataType::Float64)?
            .as_primitive()
            .clone();
        let floats = FloatEncoder {
            values,
            finite: make_encoder(field, array, &DEFAULT_OPTIONS)?,
        };
        Ok(Some(NullableEncoder::new(
            Box::new(floats),
            array.nulls().cloned(),
        )))
    }
}

struct FloatEncoder<'a> {
    values: Float64Array,
    finite: NullableEncoder<'a>,
}

impl Encoder for FloatEncoder<'_> {
    fn encode(&mut self, at: usize, out: &mut Vec<u8>) {
        match self.values.value(at) {
            f64::INFINITY => out.extend(br#""Infinity""#),
            f64::NEG_INFINITY => out.extend(br#""-Infinity""#),
            value if value.is_nan() => out.extend(br#""NaN""#),
            _ => self.finite.encode(at, out),
        }
    }
}
