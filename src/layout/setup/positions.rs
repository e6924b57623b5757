//! A CSV file with a row for each column: csvkit's `column,start,length`, or readr's
//! `start,end,col_names`. It says nothing of types, so they are inferred.

use std::ops::Range;

use csv::{Reader, ReaderBuilder, StringRecord, Trim};

use super::builder::Setup;
use super::cursor::parse_integer;
use super::variable::{Informat, Place, Variable};
use super::{SetupError, SetupResult};

/// The headings that each part may have, the likeliest first. Case, spaces and `_` do not count.
#[rustfmt::skip]
const NAME_HEADINGS: &[&str] = &[
    "column", "colnames", "name", "variable", "field", "columnname", "variablename", "varname", "fieldname",
];
const START_HEADINGS: &[&str] = &["start", "startposition", "startpos", "startcolumn"];
const END_HEADINGS: &[&str] = &["end", "endposition", "endpos", "endcolumn"];
const LENGTH_HEADINGS: &[&str] = &["length", "width", "size", "len", "fieldlength"];
const LABEL_HEADINGS: &[&str] = &["label", "description"];

/// Whether `text` starts with the headings of csvkit or readr, which a data file hardly has.
pub fn has_standard_header(text: &str) -> bool {
    let mut reader = reader(text);
    let Ok(header) = reader.headers() else {
        return false;
    };
    let has = |heading: &&str| header.iter().any(|cell| cell.eq_ignore_ascii_case(heading));
    ["column", "start", "length"].iter().all(has) || ["col_names", "start", "end"].iter().all(has)
}

/// Reads a table of positions.
pub fn read(text: &str) -> SetupResult<Setup> {
    let malformed = |error: csv::Error| SetupError::in_file(error.to_string());
    let mut reader = reader(text);
    let headings = Headings::find(reader.headers().map_err(malformed)?)?;
    let mut setup = Setup::default();
    let mut first_position = None;
    for row in reader.records() {
        let row = row.map_err(malformed)?;
        if row.iter().all(str::is_empty) {
            continue;
        }
        let spot = row_spot(text, &row);
        let place = headings.place(&row, &mut first_position);
        let place = place.map_err(|message| SetupError::at(spot.clone(), message))?;
        let name = row.get(headings.name).unwrap_or_default();
        if let Some(label) = headings.label.and_then(|index| row.get(index)) {
            setup.set_label(name, label);
        }
        if let Some(open) = setup.variables().last().filter(|v| v.column.end.is_none()) {
            let message = "only the last column can be without an end";
            return Err(SetupError::at(open.spot.clone(), message));
        }
        setup.add(Variable::new(name, spot, place, Informat::Unknown)?)?;
    }
    if setup.variables().is_empty() {
        return Err(SetupError::in_file("the table of positions has no rows"));
    }
    if headings.length.is_none() {
        check_ends_are_included(setup.variables())?;
    }
    Ok(setup)
}

/// In `1,4` above `4,9` above `9,12`, an end is the position after its column.
fn check_ends_are_included(variables: &[Variable]) -> SetupResult<()> {
    let overlaps = |pair: &[Variable]| pair[0].column.end == pair[1].column.start;
    if variables.len() < 2 || !variables.windows(2).all(overlaps) {
        return Ok(());
    }
    let message = "each column starts where the one before it ends";
    let help = "an end is a column's last position; subtract 1 from each, or give lengths";
    Err(SetupError::at(variables[1].spot.clone(), message).with_help(help))
}

/// Spreadsheets save such a table with semicolons or tabs too.
fn reader(text: &str) -> Reader<&[u8]> {
    let delimiter = text.bytes().find(|byte| b",;\t\n".contains(byte));
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter.filter(|&byte| byte != b'\n').unwrap_or(b','));
    builder.flexible(true).trim(Trim::All);
    builder.from_reader(text.as_bytes())
}

/// The reader counts the blank lines above a row as part of it.
fn row_spot(text: &str, row: &StringRecord) -> Range<usize> {
    let offset = row.position().map_or(0, |at| at.byte() as usize);
    let rest = text.get(offset..).unwrap_or_default().trim_start();
    let start = text.len() - rest.len();
    start..start + rest.find('\n').unwrap_or(rest.len())
}

/// Which cell of a row has each part.
struct Headings {
    name: usize,
    start: usize,
    length: Option<usize>,
    end: Option<usize>,
    label: Option<usize>,
}

impl Headings {
    fn find(header: &StringRecord) -> SetupResult<Self> {
        let bare = |cell: &str| cell.to_ascii_lowercase().replace([' ', '_'], "");
        let position = |name: &&str| header.iter().position(|cell| bare(cell) == *name);
        let find = |names: &[&str]| names.iter().find_map(position);
        let length = find(LENGTH_HEADINGS);
        let end = find(END_HEADINGS);
        let (Some(name), Some(start), Some(_)) =
            (find(NAME_HEADINGS), find(START_HEADINGS), length.or(end))
        else {
            let help =
                "its first row must name column, start and length, or col_names, start and end";
            return Err(SetupError::at(0..0, "this is not a table of positions").with_help(help));
        };
        Ok(Self {
            name,
            start,
            length,
            end,
            label: find(LABEL_HEADINGS),
        })
    }

    /// Where the column of `row` lies. `first_position` is what the table calls a line's first
    /// position, 0 or 1. With lengths alone, the first row decides that.
    fn place(
        &self,
        row: &StringRecord,
        first_position: &mut Option<usize>,
    ) -> Result<Place, String> {
        let number = |index: Option<usize>| match index.and_then(|index| row.get(index)) {
            None | Some("" | "NA") => Ok(None),
            Some(cell) => match parse_integer(cell) {
                Some(number) => Ok(Some(number)),
                None => Err(format!("\"{cell}\" is not a position or a length")),
            },
        };
        let written = number(Some(self.start))?.ok_or("this row has no start")?;
        let counts_from_one = self.end.is_some() || written == 1;
        let start = written + 1 - *first_position.get_or_insert(counts_from_one.into());
        let end_by_length = number(self.length)?.map(|length| (start + length).saturating_sub(1));
        let end = number(self.end)?;
        if end
            .zip(end_by_length)
            .is_some_and(|(one, other)| one != other)
        {
            return Err("this row's start, end and length disagree".into());
        }
        Ok(Place {
            line: 1,
            start,
            end: end.or(end_by_length),
        })
    }
}
