//! The groups of flags that commands share, and the plain data that they mean.
//!
//! They are the one list of options. Python's keywords are found from it, a test holds the
//! library's methods against it, and `spelling` uses it to reword messages for both.
//!
//! A group has no doc comment, because clap would print that as the help of its command.

mod read;
mod resources;
mod spark;
mod spelling;
mod write;

pub use self::read::ReadFlags;
pub use self::resources::{MAX_THREADS, ResourceFlags};
pub use self::spark::SparkFlags;
pub use self::spelling::Spelling;
pub use self::write::WriteFlags;

/// The definitions of the flags in a `Group`.
pub fn definitions<Group: clap::Args>() -> Vec<clap::Arg> {
    let command = Group::augment_args(clap::Command::new("group"));
    command.get_arguments().cloned().collect()
}

/// Splits `NAME=VALUE` at its first `=`.
pub fn parse_pair(text: &str) -> Result<(String, String), String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("write a name, then =, then its value")?;
    Ok((name.into(), value.into()))
}

fn unless_empty<T: Clone>(list: &[T]) -> Option<Vec<T>> {
    (!list.is_empty()).then(|| list.to_vec())
}

/// What a library calls the option of `flag`: `on_error` for `--on-error`.
pub fn keyword(flag: &clap::Arg) -> Option<String> {
    Some(flag.get_long()?.replace('-', "_"))
}
