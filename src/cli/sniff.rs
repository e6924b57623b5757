//! `fastetl sniff`: prints what was detected as a layout file.

use super::{Console, inputs_or_stdin};
use crate::convert::Inputs;
use crate::error::Result;
use crate::flags::{ReadFlags, ResourceFlags};
use crate::sniff::{Sniffed, sniff};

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
    let sniffed = if args.inputs.is_empty() && has_foreign_layout {
        Sniffed::of_layout(given)
    } else {
        let inputs = Inputs::Paths(inputs_or_stdin(args.inputs, "sniff")?);
        sniff(&inputs, given, &args.resources.resources())?
    };
    console.notes_and_warnings(&sniffed.notes, &sniffed.warnings);
    console.print(&sniffed.toml)
}
