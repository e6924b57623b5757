//! Checks the options that say how a fixed-width file is cut into records.

use super::position::{MAX_POSITION, column_ranges};
use super::validate::refuse_if;
use super::{ColumnSpec, Layout, Widths};
use crate::error::{Error, Result};

const MAX_LINES_PER_RECORD: usize = 10_000;

impl Layout {
    /// Fails if those options contradict each other, or the layout has no positions. Flags may
    /// complete a layout file, so this is checked only once they have been applied.
    pub(crate) fn check_framing(&self) -> Result<()> {
        let is_fixed = self.widths.is_some() || self.all_columns().any(ColumnSpec::is_positioned);
        for (key, bytes) in [
            ("skip_bytes", self.skip_bytes),
            ("skip_footer_bytes", self.skip_footer_bytes),
            ("record_prefix", self.record_prefix),
            ("record_suffix", self.record_suffix),
        ] {
            refuse_if(
                bytes.is_some() && !is_fixed,
                &format!("{key} is for fixed-width files"),
            )?;
            refuse_if(
                bytes > Some(MAX_POSITION),
                &format!("{key} can be 128 MB at most"),
            )?;
        }
        refuse_if(
            self.margin_size() > 0 && matches!(self.widths, Some(Widths::Guess(_))),
            "record_prefix and record_suffix need the widths of the columns",
        )?;
        refuse_if(
            self.segment_field.is_some() != self.segment.is_some(),
            "--segment-field and --segment need each other",
        )?;
        self.check_record_lengths(is_fixed)?;
        self.check_lines_per_record()
    }

    /// The bytes of each record that lie before and after its columns.
    pub(crate) fn margin_size(&self) -> usize {
        self.record_prefix.unwrap_or(0) + self.record_suffix.unwrap_or(0)
    }

    /// A length counts the whole record, so it must have room for the prefix and the suffix too.
    fn check_record_lengths(&self, is_fixed: bool) -> Result<()> {
        let check = |length: Option<usize>, columns: &[ColumnSpec]| {
            let Some(length) = length else {
                return Ok(());
            };
            let ranges = column_ranges(columns).unwrap_or_default();
            let end = ranges.iter().map(|range| range.end).max().unwrap_or(1);
            let needed = end + self.margin_size();
            let message = format!("a record_length of {length} must be from {needed} to 128 MB");
            refuse_if(!(needed..=MAX_POSITION).contains(&length), &message)
        };
        check(self.record_length, &self.columns)?;
        if self
            .records
            .iter()
            .all(|record| record.record_length.is_none())
        {
            return Ok(());
        }
        refuse_if(!is_fixed, "record_length is for fixed-width files")?;
        for record in &self.records {
            let invalid = |what: &str| Error::usage(format!("record \"{}\": {what}", record.name));
            let Some(length) = record.record_length.or(self.record_length) else {
                return Err(invalid("it needs a record_length, as the other types have"));
            };
            check(Some(length), &record.columns).map_err(|error| invalid(error.message()))?;
        }
        Ok(())
    }

    fn check_lines_per_record(&self) -> Result<()> {
        let last_line = self.all_columns().filter_map(|column| column.line).max();
        refuse_if(
            last_line.is_some() && !self.records.is_empty(),
            "the columns of a record type cannot have a line",
        )?;
        refuse_if(
            last_line > Some(self.lines_per_record.unwrap_or(1)),
            "a column's line is more than lines_per_record",
        )?;
        let open_column = self.columns.last().filter(|column| column.is_open());
        refuse_if(
            last_line.is_some()
                && open_column.is_some_and(|column| column.line != self.lines_per_record),
            "a column with no end must be on a record's last line",
        )?;
        let Some(lines) = self.lines_per_record else {
            return Ok(());
        };
        refuse_if(
            !(1..=MAX_LINES_PER_RECORD).contains(&lines),
            "lines_per_record must be from 1 to 10,000",
        )?;
        refuse_if(
            !matches!(self.widths, Some(Widths::Listed(_)))
                && !self.all_columns().any(ColumnSpec::is_positioned),
            "lines_per_record needs the widths of the columns",
        )?;
        refuse_if(
            self.record_length.is_some()
                || self.record_format.is_some()
                || self.margin_size() > 0
                || self.all_columns().any(ColumnSpec::is_binary),
            "lines_per_record is for text, without record_length, record_format, a prefix, a suffix or binary fields",
        )
    }
}
