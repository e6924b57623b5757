//! `fastetl vacuum`: deletes the files that a Delta table no longer needs.

use std::time::Duration;

use super::Console;
use crate::commit::{VacuumRequest, format_duration, parse_duration};
use crate::error::Result;
use crate::runtime::Size;
use crate::store::Location;
use crate::wording::{counted, printable};

#[derive(clap::Args)]
pub struct VacuumArgs {
    /// A Delta table's folder, here or in a store
    table: String,
    /// Keep files that left the table less than this long ago, such as 30d or 36h [default: the
    /// table's own setting, or 7d]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    older_than: Option<Duration>,
    /// Allow a shorter time than the table's own. Nothing else may be using the table
    #[arg(long, requires = "older_than")]
    force: bool,
    /// List the files, and delete nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: VacuumArgs, console: &Console) -> Result<()> {
    let request = VacuumRequest {
        table: Location::parse(&args.table)?,
        older_than: args.older_than,
        is_forced: args.force,
        is_dry_run: args.dry_run,
    };
    let report = request.run()?;
    let mut verb = "deleted";
    if args.dry_run {
        verb = "would delete";
        let lines = report.files.iter().map(|file| printable(file) + "\n");
        console.print(&String::from_iter(lines))?;
    }
    let files = counted(report.files.len() as u64, "file");
    let size = Size(report.bytes);
    let retention = format_duration(report.retention);
    console.summary(&format!(
        "{}: {verb} {files} ({size}) unused for {retention} or more",
        request.table
    ));
    Ok(())
}
