//! `fastetl sniff`: prints what was detected as a layout file.

use std::path::Path;

use super::Console;
use super::flags::{ReadFlags, ResourceFlags, inputs_or_stdin};
use crate::error::{ErrorKind, Result};
use crate::layout::{Layout, OnError, is_foreign_layout};
use crate::scan::{ReadReport, Scanner};
use crate::schema::to_layout;

const EXAMPLES: &str = "\
Examples:
  fastetl sniff orders.csv > orders.toml     Then edit it, and pass it to convert with --layout
  fastetl sniff report.txt --widths guess    Show the guessed columns under a ruler
  fastetl sniff policies.cpy                 A COBOL copybook as a layout file
  fastetl sniff survey.sas                   The same for a SAS, SPSS, Stata or DDI setup";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct SniffArgs {
    /// Files, folders, globs or URLs, or a copybook or setup file; - or nothing is stdin
    #[arg(value_name = "INPUT")]
    inputs: Vec<String>,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

pub fn run(args: SniffArgs, console: &Console) -> Result<()> {
    let given = args.read.layout()?;
    let has_foreign_layout = given.copybook_length.is_some() || args.read.names_setup_file();
    let inputs = match &args.inputs[..] {
        [] if has_foreign_layout => return print_layout(&given, console),
        [path] if is_foreign_layout(Path::new(path)) => {
            let layout = Layout::load(Path::new(path))?.overridden_by(given);
            return print_layout(&layout, console);
        }
        _ => inputs_or_stdin(args.inputs, "sniff")?,
    };
    // This command must write nothing, but `--rejects` still implies that bad rows are skipped.
    let mut read_only = given.clone();
    if read_only.rejects.take().is_some() {
        read_only.on_error.get_or_insert(OnError::Skip);
    }
    let mut scanner = Scanner::open(&inputs, &read_only, &args.resources.resources())?;
    let ruler = scanner.inputs[0].ruled_lines()?;
    match scanner.infer_types() {
        // A file that does not convert yet is the one that most needs a layout to edit.
        Err(error) if error.kind() == ErrorKind::Data => {
            console.warn(&format!(
                "convert would stop, so the types are from the first rows only: {error}"
            ));
        }
        other => other?,
    }
    let report = ReadReport::without_pass(&scanner);
    console.notes_and_warnings(&report.notes, &report.warnings);

    let mut layout = to_layout(&scanner.inputs, &scanner.schema);
    layout.rejects = given.rejects;
    layout.on_error = given.on_error;
    let mut text: String = ruler.iter().map(|line| format!("# {line}\n")).collect();
    if !ruler.is_empty() {
        text.push('\n');
    }
    console.print(&(text + &layout.to_toml()))
}

fn print_layout(layout: &Layout, console: &Console) -> Result<()> {
    console.notes_and_warnings(&[], &layout.warnings);
    console.print(&layout.to_toml())
}
