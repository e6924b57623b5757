//! `fastetl sniff`.

use std::path::Path;

use super::Console;
use super::flags::{ReadFlags, ResourceFlags, inputs_or_stdin};
use crate::error::{ErrorKind, Result};
use crate::layout::{Layout, OnError, has_copybook_extension};
use crate::scan::{ReadReport, Scanner};
use crate::schema::to_layout;

const EXAMPLES: &str = "\
Examples:
  fastetl sniff orders.csv > orders.toml     Then edit it, and pass it to convert with --layout
  fastetl sniff report.txt --widths guess    Show the guessed columns under a ruler
  fastetl sniff policies.cpy                 A COBOL copybook as a layout file";

#[derive(clap::Args)]
#[command(before_help = EXAMPLES)]
pub struct Args {
    /// Files, folders, globs or URLs, or a copybook; - or nothing is stdin
    #[arg(value_name = "INPUT")]
    inputs: Vec<String>,
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

pub fn run(args: Args, console: &Console) -> Result<()> {
    let given = args.read.layout()?;
    let inputs = match &args.inputs[..] {
        [] if given.copybook_length.is_some() => return console.print(&given.to_toml()),
        [path] if has_copybook_extension(Path::new(path)) => {
            return console.print(
                &Layout::load(Path::new(path))?
                    .overridden_by(given)
                    .to_toml(),
            );
        }
        _ => inputs_or_stdin(args.inputs, "sniff")?,
    };
    // Looking at a file must write nothing, and a rejects file is what makes bad rows no error.
    let skips = given
        .on_error
        .or(given.rejects.as_ref().map(|_| OnError::Skip));
    let looking = Layout {
        rejects: None,
        on_error: skips,
        ..given.clone()
    };
    let mut scanner = Scanner::open(&inputs, &looking, &args.resources.resources())?;
    let ruler = scanner.inputs[0].ruled_lines()?;
    match scanner.infer_types() {
        // A layout is most wanted for a file that does not convert yet.
        Err(error) if error.kind() == ErrorKind::Data => {
            console.warn(&format!(
                "convert would stop, so the types are from the first rows only: {error}"
            ));
        }
        settled => settled?,
    }
    let remarks = ReadReport::without_pass(&scanner);
    remarks.notes.iter().for_each(|note| console.note(note));
    remarks
        .warnings
        .iter()
        .for_each(|warning| console.warn(warning));
    let layout = Layout {
        rejects: given.rejects,
        on_error: given.on_error,
        ..to_layout(&scanner.inputs, &scanner.schema)
    };
    let comments: String = ruler.iter().map(|line| format!("# {line}\n")).collect();
    console.print(&format!(
        "{comments}{}{}",
        if ruler.is_empty() { "" } else { "\n" },
        layout.to_toml()
    ))
}
