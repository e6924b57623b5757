//! Rows as lines of CSV or of JSON, on standard output.

use std::io::{self, IsTerminal, Write};
use std::sync::{Arc, LazyLock};

use arrow_array::cast::AsArray;
use arrow_array::types::{Date32Type, TimestampMicrosecondType};
use arrow_array::{Array, Float64Array, MapArray, RecordBatch};
use arrow_schema::{ArrowError, DataType, FieldRef, SchemaRef};
use chrono::{DateTime, NaiveDate};
use datafusion::arrow::json::WriterBuilder;
use datafusion::arrow::json::writer::{
    Encoder, EncoderFactory, EncoderOptions, LineDelimited, NullableEncoder, make_encoder,
};

use crate::cli::sql::OutputFormat;
use crate::column::arrow::element_range;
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
        let batch = batch?;
        check_printable(&batch)?;
        if format == OutputFormat::Csv {
            csv_lines(&batch)
        } else {
            json_lines(&batch)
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

/// Fails if a date or a timestamp is beyond the calendar, where Arrow would print an error's text
/// in place of the value.
pub fn check_printable(batch: &RecordBatch) -> Result<()> {
    for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        if !is_within_calendar(column) {
            let error = Error::data("a date is too far from the present to be printed");
            return Err(error
                .in_column(field.name())
                .with_help("print its unix_date or unix_micros"));
        }
    }
    Ok(())
}

fn is_within_calendar(column: &dyn Array) -> bool {
    if let Some(dates) = column.as_primitive_opt::<Date32Type>() {
        let mut days = dates.iter().flatten();
        days.all(|days| NaiveDate::from_epoch_days(days).is_some())
    } else if let Some(timestamps) = column.as_primitive_opt::<TimestampMicrosecondType>() {
        let mut micros = timestamps.iter().flatten();
        micros.all(|micros| DateTime::from_timestamp_micros(micros).is_some())
    } else if let Some(lists) = column.as_list_opt::<i32>() {
        lists.iter().flatten().all(|list| is_within_calendar(&list))
    } else if let Some(maps) = column.as_map_opt() {
        maps.iter().flatten().all(|map| is_within_calendar(&map))
    } else if let Some(structs) = column.as_struct_opt() {
        structs.columns().iter().all(|it| is_within_calendar(it))
    } else {
        true
    }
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
        .with_encoder_factory(Arc::new(AsInSpark));
    let mut writer = options.build::<_, LineDelimited>(Vec::new());
    let unprintable =
        |cause: ArrowError| Error::data(format!("cannot print a row as JSON: {cause}"));
    writer
        .write(batch)
        .and_then(|()| writer.finish())
        .map_err(unprintable)?;
    Ok(writer.into_inner())
}

/// JSON has no NaN or infinity, and only text as keys. Arrow would print the first two as null, and
/// refuse a map with other keys. Spark prints them all as text.
#[derive(Debug)]
struct AsInSpark;

impl EncoderFactory for AsInSpark {
    fn make_default_encoder<'a>(
        &self,
        field: &'a FieldRef,
        array: &'a dyn Array,
        options: &'a EncoderOptions,
    ) -> Result<Option<NullableEncoder<'a>>, ArrowError> {
        static DEFAULT_OPTIONS: LazyLock<EncoderOptions> = LazyLock::new(EncoderOptions::default);
        if let Some(maps) = array.as_map_opt() {
            let entries = MapEncoder {
                maps,
                keys: show::format_values(maps.keys())
                    .map_err(|cause| ArrowError::ExternalError(cause.into()))?,
                values: make_encoder(field, maps.values(), options)?,
            };
            let nulls = array.nulls().cloned();
            return Ok(Some(NullableEncoder::new(Box::new(entries), nulls)));
        }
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

struct MapEncoder<'a> {
    maps: &'a MapArray,
    keys: Vec<Option<String>>,
    values: NullableEncoder<'a>,
}

impl Encoder for MapEncoder<'_> {
    fn encode(&mut self, at: usize, out: &mut Vec<u8>) {
        let entries = element_range(&self.maps.offsets()[at..at + 2]);
        out.push(b'{');
        for entry in entries.clone() {
            if entry > entries.start {
                out.push(b',');
            }
            let key = self.keys[entry].as_deref().unwrap_or_default();
            serde_json::to_writer(&mut *out, key).expect("a vector takes any text");
            out.push(b':');
            if self.values.is_null(entry) {
                out.extend(b"null");
            } else {
                self.values.encode(entry, out);
            }
        }
        out.push(b'}');
    }
}
