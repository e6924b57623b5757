//! What `fastetl vacuum` is asked and what it answers. `delta::vacuum` does the work.

use std::time::Duration;

use super::delta;
use crate::delta::is_table;
use crate::error::{Error, Result};
use crate::store::Location;
use crate::wording::counted;

/// The units of a duration, largest first, each with its seconds.
const UNITS: [(&str, u64); 4] = [
    ("day", 86_400),
    ("hour", 3600),
    ("minute", 60),
    ("second", 1),
];

/// Which table to clear of the files that it no longer needs.
pub struct VacuumRequest {
    pub table: Location,
    /// For how long a file must have been out of the table. The default is the table's own.
    pub older_than: Option<Duration>,
    /// Whether that may be shorter than the table's own.
    pub is_forced: bool,
    pub is_dry_run: bool,
}

/// The files that were deleted, or in a dry run would be.
pub struct VacuumReport {
    /// Their paths from the table's folder.
    pub files: Vec<String>,
    pub bytes: u64,
    /// For how long each had been out of the table, at least.
    pub retention: Duration,
}

impl VacuumRequest {
    /// Fails unless the table is a Delta table.
    pub fn run(&self) -> Result<VacuumReport> {
        if !is_table(&self.table)? {
            return Err(
                Error::usage(format!("{} is no Delta table", self.table)).with_help(
                    "name the folder that holds _delta_log; plain Parquet keeps no old files",
                ),
            );
        }
        delta::vacuum(self)
    }
}

/// Parses a whole number and a unit, such as `7d` or `36 hours`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let (number, unit) = text.split_at(digits);
    let unit = unit.trim();
    let is_named = |name: &str| unit == &name[..1] || unit.trim_end_matches('s') == name;
    let unit = UNITS.iter().find(|(name, _)| is_named(name));
    let factors = number.parse::<u64>().ok().zip(unit);
    let seconds = factors.and_then(|(number, (_, seconds))| number.checked_mul(*seconds));
    seconds
        .map(Duration::from_secs)
        .ok_or_else(|| "write it like 7d, 36h or 30m".into())
}

/// In the largest unit that states it exactly, such as `7 days`.
pub fn format_duration(duration: Duration) -> String {
    let total = duration.as_secs();
    let mut units = UNITS.iter();
    let exact = units.find(|(_, seconds)| total.is_multiple_of(*seconds));
    let (name, seconds) = exact.unwrap_or(&UNITS[3]);
    counted(total / seconds, name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_needs_a_number_and_a_unit() {
        let parsed = |text| parse_duration(text).ok().map(format_duration);
        assert_eq!(parsed("168h").unwrap(), "7 days");
        assert_eq!(parsed("90 minutes").unwrap(), "90 minutes");
        assert_eq!(parsed("1s").unwrap(), "1 second");
        for text in ["7", "d", "-1d", "1.5d", "7é", "999999999999999999d", ""] {
            assert_eq!(parsed(text), None, "{text}");
        }
    }
}
