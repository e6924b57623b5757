//! Answers the commands and flags that other tools have taught people, where spelling gives no hint.

use std::path::Path;

use clap::error::{ContextKind, ErrorKind};

use crate::error::Error;

const HABITS: &[(&[&str], &str)] = &[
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

/// A better error than `refusal`, if it is about one of those.
pub fn explain(refusal: &clap::Error) -> Option<Error> {
    let (context, noun) = match refusal.kind() {
        ErrorKind::UnknownArgument => (ContextKind::InvalidArg, "option"),
        ErrorKind::InvalidSubcommand => (ContextKind::InvalidSubcommand, "command"),
        _ => return None,
    };
    let typed = refusal.get(context)?.to_string();
    let help = match HABITS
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
