//! Suggests our name for a flag or a command that people know from another tool, such as
//! `--delimiter` for `--sep`. Clap suggests only names that are spelled alike.

use std::path::Path;

use clap::error::{ContextKind, ErrorKind};

use crate::error::Error;

/// What people type, and what to tell them.
const ALIASES: &[(&[&str], &str)] = &[
    (&["--overwrite", "--force", "-f"], "use --mode overwrite"),
    (&["--append"], "use --mode append"),
    (&["--sep", "--separator", "--delim"], "use --delimiter"),
    (&["--skiprows", "--skip-rows"], "use --skip"),
    (
        &["--schema", "--dtype"],
        "declare a column with --type NAME=TYPE, or all in a --layout",
    ),
    (
        &["--names"],
        "name the columns in a --layout; fastetl sniff prints one to edit",
    ),
    (
        &["head", "cat", "schema", "describe", "info", "view"],
        "fastetl show prints a schema and the first rows",
    ),
    (&["query"], "use fastetl sql"),
];

/// A more helpful error than clap's, if the user typed one of the aliases, or a file for a command.
pub fn explain(error: &clap::Error) -> Option<Error> {
    let (context, noun) = match error.kind() {
        ErrorKind::UnknownArgument => (ContextKind::InvalidArg, "option"),
        ErrorKind::InvalidSubcommand => (ContextKind::InvalidSubcommand, "command"),
        _ => return None,
    };
    let typed = error.get(context)?.to_string();
    let help = match ALIASES
        .iter()
        .find(|(words, _)| words.contains(&typed.as_str()))
    {
        Some((_, help)) => help.to_string(),
        None if noun == "command" && Path::new(&typed).is_file() => {
            format!("say what to do with the file, as in: fastetl convert {typed}")
        }
        None => return None,
    };
    Some(Error::usage(format!("there is no {noun} {typed} here")).with_help(help))
}
