//! Checks the options that say how a fixed-width file is cut into records.

use super::validate::refuse_if;
use super::{ColumnSpec, Layout, Widths};
use crate::error::Result;

const MAX_LINES_PER_RECORD: usize = 10_000;

impl Layout {
    /// Fails if those options contradict each other, or the layout has no positions. Flags may
    /// complete a layout file, so this is checked only once they have been applied.
    pub(crate) fn check_framing(&self) -> Result<()> {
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
                || self.all_columns().any(ColumnSpec::is_binary),
            "lines_per_record is for text, without record_length, record_format or binary fields",
        )
    }
}
