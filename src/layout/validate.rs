//! Refuses a layout that contradicts itself, before any data is read.
//!
//! Once a layout has passed, its positions can be added up without overflow.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::position::{MAX_POSITION, check_position, column_ranges};
use super::{ColumnSpec, Layout, Occurs, RecordMatch, RecordSpec, Storage, Unit, Widths};
use crate::error::{Error, Result};
use crate::wording::suggestion;

/// Fails with `message` if there is a `contradiction`.
pub(super) fn refuse_if(contradiction: bool, message: &str) -> Result<()> {
    if contradiction {
        Err(Error::usage(message))
    } else {
        Ok(())
    }
}

impl Layout {
    /// Checks that the layout can describe some file.
    pub fn validate(&self) -> Result<()> {
        check_position("record_length", self.record_length)?;
        check_position("copybook_length", self.copybook_length)?;
        refuse_if(
            self.header == Some(false) && self.header_rows.is_some_and(|rows| rows > 0),
            "header_rows is set, but the header is turned off",
        )?;
        refuse_if(
            self.unit == Some(Unit::Chars) && !self.occurs.is_empty(),
            "[[occurs]] counts bytes, not chars",
        )?;
        refuse_if(
            !self.columns.is_empty() && !self.records.is_empty(),
            "a layout has [[column]] or [[record]], not both; a record's columns are [[record.column]]",
        )?;
        if let Some(Widths::Listed(widths)) = &self.widths {
            refuse_if(widths.is_empty(), "the list of widths is empty")?;
            widths
                .iter()
                .try_for_each(|&width| check_position("a width", Some(width)))?;
            check_position("the sum of the widths", Some(widths.iter().sum()))?;
        }
        let fixed = self.all_columns().any(ColumnSpec::is_positioned);
        refuse_if(
            fixed && self.widths.is_some(),
            "both widths and the columns give positions; keep one",
        )?;
        self.check_columns(&self.columns, fixed)?;
        self.check_records(fixed)
    }

    fn check_columns(&self, columns: &[ColumnSpec], fixed: bool) -> Result<()> {
        let mut names = HashSet::new();
        for (column, position) in columns.iter().zip(1..) {
            if column.name.is_empty() {
                return Err(Error::usage(format!(
                    "column {position} of the layout has no name"
                )));
            }
            // A delimited file's header may have names that differ only in case.
            let key = if fixed {
                column.name.to_lowercase()
            } else {
                column.name.clone()
            };
            if !names.insert(key) {
                return Err(Error::usage("two columns have this name").in_column(&column.name));
            }
            check_column(column, fixed).map_err(|error| error.in_column(&column.name))?;
        }
        if fixed {
            return self.check_positions(columns);
        }
        refuse_if(
            !columns.is_empty() && !self.occurs.is_empty(),
            "[[occurs]] needs columns with widths",
        )
    }

    fn check_positions(&self, columns: &[ColumnSpec]) -> Result<()> {
        let spans = column_ranges(columns)?;
        refuse_if(
            columns.iter().any(ColumnSpec::is_open)
                && (self.record_length.is_some() || columns.iter().any(ColumnSpec::is_binary)),
            "the last column needs a width or an end, since these records are not lines",
        )?;
        self.check_occurs(columns, &spans)?;
        for (column, span) in columns.iter().zip(&spans) {
            check_storage(column, span.len()).map_err(|error| error.in_column(&column.name))?;
        }
        let length = self.record_length.unwrap_or(MAX_POSITION);
        for (column, span) in columns.iter().zip(&spans) {
            if span.end > length {
                let message = format!(
                    "it ends at {}, past the record_length of {length}",
                    span.end
                );
                return Err(Error::usage(message).in_column(&column.name));
            }
        }
        Ok(())
    }

    fn check_occurs(&self, columns: &[ColumnSpec], spans: &[Range<usize>]) -> Result<()> {
        let by_name: HashMap<_, _> = self
            .occurs
            .iter()
            .map(|occurs| (occurs.name.as_str(), occurs))
            .collect();
        refuse_if(
            by_name.len() < self.occurs.len(),
            "two [[occurs]] have the same name",
        )?;
        for occurs in &self.occurs {
            check_occurs_range(occurs).map_err(|error| {
                Error::usage(format!("occurs \"{}\": {}", occurs.name, error.message()))
            })?;
        }
        let ends: HashMap<_, _> = columns
            .iter()
            .zip(spans)
            .map(|(column, span)| (&column.name, span.end))
            .collect();
        for (column, span) in columns.iter().zip(spans) {
            let invalid = |message: String| Error::usage(message).in_column(&column.name);
            for name in column.occurs.iter().flatten() {
                let Some(occurs) = by_name.get(name.as_str()) else {
                    let known = self.occurs.iter().map(|occurs| occurs.name.as_str());
                    return Err(invalid(format!("no [[occurs]] is named \"{name}\""))
                        .with_help(suggestion(name, known)));
                };
                // A span counts from 0, and `occurs.start` from 1.
                let start = occurs.start - 1;
                if span.start < start || span.end > start + occurs.width * occurs.times {
                    return Err(invalid(format!("it lies outside the occurs \"{name}\"")));
                }
                let count = &occurs.depending_on;
                if ends.get(count).is_none_or(|&count_end| count_end > start) {
                    return Err(invalid(format!(
                        "\"{name}\" depends on \"{count}\", which is no column before it"
                    )));
                }
            }
        }
        Ok(())
    }

    fn check_records(&self, fixed: bool) -> Result<()> {
        let mut kept_names = HashSet::new();
        for record in &self.records {
            let invalid = |what: &str| Error::usage(format!("record \"{}\": {what}", record.name));
            if let Some(when) = &record.when {
                check_when(when, fixed).map_err(|error| invalid(error.message()))?;
            }
            if record.skip {
                continue;
            }
            if !is_usable_file_name(&record.name) {
                return Err(invalid(
                    "its name must do as a file's: not empty, no slash, no . or _ in front",
                ));
            }
            if !kept_names.insert(record.name.to_lowercase()) {
                return Err(invalid("two records have this name"));
            }
            if record.columns.is_empty() {
                return Err(
                    invalid("it has no columns").with_help("add [[record.column]], or skip = true")
                );
            }
            self.check_columns(&record.columns, fixed)?;
        }
        refuse_if(
            !self.records.is_empty() && kept_names.is_empty(),
            "every record is skipped",
        )?;
        self.check_parents()
    }

    fn check_parents(&self) -> Result<()> {
        let names: HashSet<_> = self.records.iter().map(|record| &record.name).collect();
        for RecordSpec { name, parent, .. } in &self.records {
            if let Some(parent) = parent
                && (parent == name || !names.contains(parent))
            {
                let others = self
                    .records
                    .iter()
                    .map(|record| record.name.as_str())
                    .filter(|other| other != name);
                let message =
                    format!("record \"{name}\": its parent \"{parent}\" is no other record's name");
                return Err(Error::usage(message).with_help(suggestion(parent, others)));
            }
        }
        Ok(())
    }
}

/// A record type's name becomes its file's, and readers skip files that start with `.` or `_`.
fn is_usable_file_name(name: &str) -> bool {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '/' | '\\');
    !name.is_empty() && !name.starts_with(['.', '_']) && !name.contains(is_forbidden)
}

fn check_occurs_range(occurs: &Occurs) -> Result<()> {
    check_position("start", Some(occurs.start))?;
    check_position("width", Some(occurs.width))?;
    check_position("times", Some(occurs.times))?;
    check_position(
        "its end",
        Some(occurs.start - 1 + occurs.width * occurs.times),
    )
}

fn check_column(column: &ColumnSpec, fixed: bool) -> Result<()> {
    check_position("field", column.field)?;
    refuse_if(
        fixed && column.field.is_some(),
        "field is for delimited files, but this layout has widths",
    )?;
    refuse_if(
        column.sign.is_some() && column.storage.is_none(),
        "sign needs a storage",
    )?;
    refuse_if(
        !fixed && column.storage.is_some_and(Storage::is_binary),
        "this storage needs a column with a width",
    )?;
    refuse_if(
        !fixed && column.occurs.is_some(),
        "occurs needs a column with a width",
    )?;
    refuse_if(
        column
            .implied_decimals
            .is_some_and(|places| places.unsigned_abs() > super::MAX_PRECISION),
        "implied_decimals must be from -38 to 38",
    )
}

fn check_storage(column: &ColumnSpec, width: usize) -> Result<()> {
    match column.storage {
        Some(storage) if storage.is_float() => {
            refuse_if(width != 4 && width != 8, "a float has 4 or 8 bytes")
        }
        Some(Storage::Binary | Storage::BinaryLe | Storage::Native) => {
            refuse_if(width > 16, "a binary number has at most 16 bytes")
        }
        _ => Ok(()),
    }
}

fn check_when(when: &RecordMatch, fixed: bool) -> Result<()> {
    check_position("start", when.start)?;
    check_position("field", when.field)?;
    refuse_if(
        when.start.is_some() && when.field.is_some(),
        "when takes a start or a field, not both",
    )?;
    refuse_if(
        fixed && when.field.is_some(),
        "when needs a start, since the columns have widths",
    )?;
    refuse_if(
        when.equals.0.is_empty()
            || (when.field.is_none() && when.equals.0.contains(&String::new())),
        "when has no text to look for",
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_contradiction_names_its_column_or_record() {
        let column = |keys| format!("column = [{{ name = 'a', width = 2 }}, {{ {keys} }}]");
        let record =
            |keys| format!("record = [{{ column = [{{ name = 'a', width = 1 }}], {keys} }}]");
        for (text, expected) in [
            (
                column("name = 'b', start = 6, end = 4"),
                "\"b\": it ends at 4, before its start at 6",
            ),
            (column("name = 'b', width = 0"), "\"b\": width is 0"),
            (
                column("name = 'b', width = 9223372036854775807"),
                "\"b\": width is 9223372036854775807",
            ),
            (
                column("name = 'b', start = 3, end = 4, width = 3"),
                "\"b\": 3 to 4 is 2 wide",
            ),
            (column("name = 'b'"), "\"b\": it has no width"),
            (column("name = 'A', width = 1"), "\"A\": two columns"),
            (column("width = 1"), "column 2 of the layout has no name"),
            (
                column("name = 'b', width = 2") + "\nrecord_length = 3",
                "\"b\": it ends at 4, past",
            ),
            (
                record("name = 'r', parent = 'q'"),
                "\"r\": its parent \"q\"",
            ),
            (record("name = '../r'"), "\"../r\": its name"),
        ] {
            let error = Layout::from_toml(&text, "l.toml").unwrap_err().to_string();
            assert!(error.contains(expected), "{text}: {error}");
        }
    }
}
