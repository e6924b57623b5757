//! The flags that say how text is read.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::unless_empty;
use crate::error::Result;
use crate::layout::{
    Constant, DateOrder, FloatFormat, Guess, Layout, OccursSpace, OnError, RecordFormat,
    SetupLanguage, Texts, Type, Unit, Widths, Writer,
};
use crate::runtime::Size;

#[derive(clap::Args)]
pub struct ReadFlags {
    /// A layout in TOML, a COBOL copybook (.cpy, .cob), a SAS, SPSS or Stata setup (.sas, .sps,
    /// .dct, .do), a DDI codebook (.xml) or a table of positions (.csv); flags override it
    #[arg(long, short, value_name = "FILE", help_heading = "Format")]
    layout: Option<PathBuf>,
    /// Text between fields; also tab, \t or whitespace [default: detected]
    #[arg(
        long,
        short,
        value_name = "TEXT",
        allow_hyphen_values = true,
        help_heading = "Format"
    )]
    delimiter: Option<String>,
    /// The program that wrote the file, which sets escapes, nulls and header style [default:
    /// detected]
    #[arg(long, value_name = "NAME", help_heading = "Format")]
    dialect: Option<Writer>,
    /// The quote character, or none [default: detected]
    #[arg(long, value_name = "CHAR", help_heading = "Format")]
    quote: Option<String>,
    /// The escape character, or none; a doubled quote always works [default: detected]
    #[arg(long, value_name = "CHAR", help_heading = "Format")]
    escape: Option<String>,
    /// The first row has the columns' names [default: detected]
    #[arg(long, overrides_with = "no_header", help_heading = "Format")]
    header: bool,
    /// The first row is data
    #[arg(long, help_heading = "Format")]
    no_header: bool,
    /// The header spans this many rows, whose names are joined [default: detected]
    #[arg(
        long,
        value_name = "N",
        conflicts_with = "no_header",
        help_heading = "Format"
    )]
    header_rows: Option<usize>,
    /// Lines to skip above the table [default: detected]
    #[arg(long, value_name = "N", help_heading = "Format")]
    skip: Option<usize>,
    /// Lines to skip at the end [default: notes are detected]
    #[arg(long, value_name = "N", help_heading = "Format")]
    skip_footer: Option<usize>,
    /// Skip lines that start with this
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        help_heading = "Format"
    )]
    comment: Option<String>,
    /// Such as utf-8, utf-16, cp1252, shift_jis or cp037 [default: detected]
    #[arg(long, value_name = "NAME", help_heading = "Format")]
    encoding: Option<String>,

    /// The columns' widths, as in 6,24,7, or guess
    #[arg(long, value_name = "LIST", value_parser = parse_widths, help_heading = "Fixed width")]
    widths: Option<Widths>,
    /// What a width counts [default: whichever lines the columns up]
    #[arg(long, help_heading = "Fixed width")]
    unit: Option<Unit>,
    /// Records have this many bytes, and no line ends
    #[arg(long, value_name = "N", help_heading = "Fixed width")]
    record_length: Option<usize>,
    /// Records state their own length
    #[arg(long, value_name = "FORMAT", help_heading = "Fixed width")]
    record_format: Option<RecordFormat>,
    /// A record has this many lines, and positions run on through them
    #[arg(long, value_name = "N", help_heading = "Fixed width")]
    lines_per_record: Option<usize>,
    /// What becomes of the repetitions that OCCURS DEPENDING ON leaves unused [default: full]
    #[arg(long, value_name = "SPACE", help_heading = "Fixed width")]
    occurs_space: Option<OccursSpace>,
    /// The count that a code in a DEPENDING ON field stands for; repeatable
    #[arg(long, value_name = "GROUP:VALUE=COUNT", value_parser = parse_occurs_code, help_heading = "Fixed width")]
    occurs_map: Vec<(String, String, usize)>,
    /// The field whose value chooses a REDEFINES branch
    #[arg(long, value_name = "NAME", help_heading = "Fixed width")]
    segment_field: Option<String>,
    /// The branch that a value of the segment field chooses; repeatable
    #[arg(long, value_name = "VALUE=GROUP", value_parser = parse_segment, help_heading = "Fixed width")]
    segment: Vec<(String, String)>,
    /// Bytes at the start of the file that are not records
    #[arg(long, value_name = "N", help_heading = "Fixed width")]
    skip_bytes: Option<usize>,
    /// Bytes at the end of the file that are not records
    #[arg(long, value_name = "N", help_heading = "Fixed width")]
    skip_footer_bytes: Option<usize>,
    /// Bytes of each record before what the layout describes
    #[arg(long, value_name = "N", help_heading = "Fixed width")]
    record_prefix: Option<usize>,
    /// Bytes of each record after what the layout describes
    #[arg(long, value_name = "N", help_heading = "Fixed width")]
    record_suffix: Option<usize>,
    /// How COMP-1 and COMP-2 are stored [default: ibm in EBCDIC, else ieee-le]
    #[arg(long, value_name = "FORMAT", help_heading = "Fixed width")]
    float_format: Option<FloatFormat>,

    /// Declare a column's type, as in qty=int16 or day=date:dd/MM/yyyy; repeatable
    #[arg(long = "type", short = 't', value_name = "NAME=TYPE[:FORMAT]", value_parser = parse_type_declaration)]
    #[arg(help_heading = "Types")]
    types: Vec<(String, String)>,
    /// Make every column a string, as written
    #[arg(long, help_heading = "Types")]
    raw: bool,
    /// Give inferred numbers the smallest type that holds them, and midnights the type date
    #[arg(long, help_heading = "Types")]
    narrow: bool,
    /// Text that means null, in every column; repeatable
    /// [default: NA, N/A, #N/A, NULL and \N among numbers and dates]
    #[arg(
        long,
        value_name = "TEXT",
        allow_hyphen_values = true,
        help_heading = "Types"
    )]
    null: Vec<String>,
    /// Drop spaces around values
    #[arg(long, help_heading = "Types")]
    trim: bool,
    /// Keep the spaces around fixed-width text
    #[arg(long, conflicts_with = "trim", help_heading = "Types")]
    no_trim: bool,
    /// Numbers are written like 1.234,50
    #[arg(long, help_heading = "Types")]
    decimal_comma: bool,
    /// Whether day or month comes first, where the values do not tell
    #[arg(long, value_name = "ORDER", help_heading = "Types")]
    date_order: Option<DateOrder>,
    /// The first of the hundred years that two-digit years stand for [default: 2000]
    #[arg(long, value_name = "YEAR", help_heading = "Types")]
    first_year: Option<i32>,

    /// Keep only these columns, in this order
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        help_heading = "Columns"
    )]
    select: Vec<String>,
    /// Rename columns like crash_date
    #[arg(long, help_heading = "Columns")]
    snake_case: bool,
    /// Add a constant column; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_constant, help_heading = "Columns")]
    add: Vec<(String, Constant)>,
    /// Add a column with the name of each row's file
    #[arg(long, value_name = "NAME", help_heading = "Columns")]
    source_column: Option<String>,

    /// What to do with a bad row [default: fail, or skip with --rejects or --max-errors]
    #[arg(long, value_name = "ACTION", help_heading = "Bad rows")]
    on_error: Option<OnError>,
    /// List bad rows in this file, as JSON Lines
    #[arg(long, value_name = "FILE", help_heading = "Bad rows")]
    rejects: Option<String>,
    /// Fail if there are more bad rows than this
    #[arg(long, value_name = "N", help_heading = "Bad rows")]
    max_errors: Option<u64>,
    /// Fill short rows with nulls
    #[arg(long, help_heading = "Bad rows")]
    pad_rows: bool,
    /// Refuse a longer row [default: 128MB]
    #[arg(long, value_name = "SIZE", help_heading = "Bad rows")]
    max_row_size: Option<Size>,
    /// Refuse more columns [default: 100000]
    #[arg(long, value_name = "N", help_heading = "Bad rows")]
    max_columns: Option<usize>,
}

fn parse_widths(text: &str) -> Result<Widths, String> {
    match text.split(',').map(|width| width.trim().parse()).collect() {
        Ok(widths) => Ok(Widths::Listed(widths)),
        Err(_) if text == "guess" => Ok(Widths::Guess(Guess::Guess)),
        Err(_) => Err("write widths like 6,24,7, or guess".into()),
    }
}

/// Splits `NAME=TYPE[:FORMAT]`. A name or a format may hold `=` too, so the split is at the first
/// one that a type follows. With no valid type it is at the last, and the error comes later.
fn parse_type_declaration(text: &str) -> Result<(String, String), String> {
    let starts_with_type = |rest: &str| {
        rest.split(':')
            .next()
            .is_some_and(|name| name.parse::<Type>().is_ok())
    };
    let mut splits = text
        .match_indices('=')
        .map(|(at, _)| (&text[..at], &text[at + 1..]));
    let split = splits
        .find(|(_, rest)| starts_with_type(rest))
        .or(text.rsplit_once('='));
    let (name, declaration) = split.ok_or("write it like qty=int16")?;
    Ok((name.into(), declaration.into()))
}

fn parse_segment(text: &str) -> Result<(String, String), String> {
    let (value, group) = text.rsplit_once('=').ok_or("write it like C=COMPANY")?;
    Ok((value.into(), group.into()))
}

fn segment_map(pairs: &[(String, String)]) -> Option<BTreeMap<String, Texts>> {
    let mut map = BTreeMap::<_, Texts>::new();
    for (value, group) in pairs {
        map.entry(value.clone()).or_default().0.push(group.clone());
    }
    (!map.is_empty()).then_some(map)
}

fn parse_occurs_code(text: &str) -> Result<(String, String, usize), String> {
    const HINT: &str = "write it like HOLDER:J=2";
    let (group, rest) = text.split_once(':').ok_or(HINT)?;
    let (value, count) = rest.rsplit_once('=').ok_or(HINT)?;
    Ok((group.into(), value.into(), count.parse().map_err(|_| HINT)?))
}

fn occurs_map(
    codes: &[(String, String, usize)],
) -> Option<BTreeMap<String, BTreeMap<String, usize>>> {
    let mut map = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (group, value, count) in codes {
        map.entry(group.clone())
            .or_default()
            .insert(value.clone(), *count);
    }
    (!map.is_empty()).then_some(map)
}

fn parse_constant(text: &str) -> Result<(String, Constant), String> {
    let (name, value) = text.split_once('=').ok_or("write it like NAME=VALUE")?;
    Ok((name.into(), Constant::from_flag(value)))
}

impl ReadFlags {
    /// Whether `--layout` names a setup file.
    pub fn names_setup_file(&self) -> bool {
        self.layout.as_deref().and_then(SetupLanguage::of).is_some()
    }

    /// The layout file, if one is named, with the flags laid over it.
    pub fn layout(&self) -> Result<Layout> {
        let flags = Layout {
            dialect: self.dialect,
            delimiter: self.delimiter.clone(),
            quote: self.quote.clone(),
            escape: self.escape.clone(),
            header: (self.header || self.no_header).then_some(self.header),
            header_rows: self.header_rows.or(self.no_header.then_some(0)),
            skip: self.skip,
            skip_footer: self.skip_footer,
            comment: self.comment.clone(),
            encoding: self.encoding.clone(),
            widths: self.widths.clone(),
            unit: self.unit,
            record_length: self.record_length,
            record_format: self.record_format,
            lines_per_record: self.lines_per_record,
            occurs_space: self.occurs_space,
            occurs_map: occurs_map(&self.occurs_map),
            segment_field: self.segment_field.clone(),
            segment: segment_map(&self.segment),
            skip_bytes: self.skip_bytes,
            skip_footer_bytes: self.skip_footer_bytes,
            record_prefix: self.record_prefix,
            record_suffix: self.record_suffix,
            float_format: self.float_format,
            types: self.types.iter().cloned().collect(),
            raw: self.raw.then_some(true),
            narrow: self.narrow.then_some(true),
            null: unless_empty(&self.null),
            trim: (self.trim || self.no_trim).then_some(self.trim),
            decimal_comma: self.decimal_comma.then_some(true),
            date_order: self.date_order,
            first_year: self.first_year,
            select: unless_empty(&self.select),
            snake_case: self.snake_case.then_some(true),
            add: unless_empty(&self.add),
            source_column: self.source_column.clone(),
            on_error: self.on_error,
            rejects: self.rejects.clone(),
            max_errors: self.max_errors,
            pad_rows: self.pad_rows.then_some(true),
            max_row_size: self.max_row_size,
            max_columns: self.max_columns,
            ..Layout::default()
        };
        let file = match &self.layout {
            Some(path) => Layout::load(path)?,
            None => Layout::default(),
        };
        Ok(file.overridden_by(flags))
    }
}
