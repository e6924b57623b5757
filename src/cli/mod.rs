//! The command line: arguments, signals, and how results and errors look.
//!
//! Each command has a file here that turns its flags into a request for the modules below, and
//! prints what comes back. No decision about data is made here.

mod console;
mod convert;
mod flag_aliases;
mod log;
mod man;
mod progress;
mod run;
mod show;
mod signals;
mod sniff;
mod sql;
mod table;
mod vacuum;
#[cfg_attr(not(feature = "sql"), path = "no_sql.rs")]
mod with_sql;

use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use self::console::Console;
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::Run;

/// The exit code that shells give a process which SIGINT ended.
const INTERRUPTED: u8 = 130;

const ABOUT: &str = "\
Delimited and fixed-width text to Parquet, fast, and with no value changed in silence.

Examples:
  fastetl convert orders.csv                    Write orders.parquet
  fastetl convert in.txt --layout widths.toml   Fixed width
  fastetl show orders.parquet                   Look at the result
  fastetl sql \"SELECT count(*) FROM 'orders.csv'\"";

#[derive(Parser)]
#[command(name = "fastetl", version, about = ABOUT, max_term_width = 110)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print only warnings and errors
    #[arg(long, short, global = true, help_heading = "Reporting")]
    quiet: bool,
    /// Log each decision and its evidence on stderr: dialect, types, passes, commit steps, retries
    #[arg(long, short, global = true, help_heading = "Reporting")]
    verbose: bool,
}

#[derive(Subcommand)]
#[allow(clippy::large_enum_variant, reason = "there is one, made once")]
enum Command {
    /// Convert text to Parquet
    Convert(convert::ConvertArgs),
    /// Print what convert would decide, as a layout file to edit and pass back
    Sniff(sniff::SniffArgs),
    /// Describe a Parquet file or dataset, and print its first rows
    Show(show::ShowArgs),
    /// Run a pipeline of SQL tables and checks, or an ingestion job
    Run(run::RunArgs),
    /// Query text files, Parquet, or a pipeline's tables
    Sql(sql::SqlArgs),
    /// Delete the files that a Delta table no longer needs
    Vacuum(vacuum::VacuumArgs),
    /// Print a shell's completion script
    Completions(man::Completions),
    /// Print the manual page, for man
    Man,
    /// Do one task for a Spark job, as told on stdin
    #[command(name = crate::spark::TASK_COMMAND, hide = true)]
    SparkTask,
}

/// Runs the `fastetl` command on this process's arguments.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os()))
}

/// Runs the command on `arguments`, the first of which is its name, and returns its exit code. It
/// takes over the process's signals, and may end or restart the process.
pub fn main_with(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(error) => match flag_aliases::explain(&error) {
            Some(better) => return fail(&better, &Console::new(false)),
            None => error.exit(),
        },
    };
    let console = Console::new(cli.quiet);
    if cli.verbose {
        log::enable(console);
    }
    let run = Run::new();
    run.attach_thread();
    signals::catch(run, console);
    let outcome = match cli.command {
        Command::Convert(args) => convert::run(args, &console),
        Command::Sniff(args) => sniff::run(args, &console),
        Command::Show(args) => show::run(args, &console),
        Command::Run(args) => run::run(args, &console),
        Command::Sql(args) => with_sql::run_queries(args, &console),
        Command::Vacuum(args) => vacuum::run(args, &console),
        Command::Completions(args) => man::completions(args, &console),
        Command::Man => man::man(&console),
        Command::SparkTask => spark_task(&console),
    };
    // In a Python process, nothing else would do this at the exit.
    let _ = std::io::stdout().flush();
    match outcome {
        Ok(()) => 0,
        Err(error) => fail(&error, &console),
    }
}

/// Carries out the task on stdin, on a worker, and prints its result.
fn spark_task(console: &Console) -> Result<()> {
    console.print(&crate::spark::serve(std::io::stdin().lock())?)
}

/// The inputs that were `named`, or else stdin. A terminal is refused, since the command would only
/// seem to hang.
fn inputs_or_stdin(named: Vec<String>, command: &str) -> Result<Vec<String>> {
    if !named.is_empty() {
        return Ok(named);
    }
    if std::io::stdin().is_terminal() {
        let help = format!("name a file, as in: fastetl {command} orders.csv");
        return Err(Error::usage("there is no input").with_help(help));
    }
    Ok(vec!["-".into()])
}

fn fail(error: &Error, console: &Console) -> u8 {
    console.error(error);
    match error.kind() {
        ErrorKind::Data | ErrorKind::Io => 1,
        ErrorKind::Usage => 2,
        ErrorKind::Interrupted => INTERRUPTED,
    }
}
