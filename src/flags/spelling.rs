//! Rewords messages for those who call a library, and have options where a command has flags.
//!
//! Messages are written once, with flags. Here `--on-error skip` becomes `on_error="skip"`. Only
//! our own flags are changed, only as whole words, and not within the quotes that messages put
//! around users' values.

use std::sync::LazyLock;

use clap::Arg;

use super::{ReadFlags, ResourceFlags, SparkFlags, WriteFlags, definitions, keyword};
use crate::error::Error;

/// The flags that are in no group, but that shared messages name. They all take a value.
const OTHER_FLAGS: [&str; 4] = ["output", "pipeline", "set", "table"];
/// Words that are a value after a flag which takes any text.
const VALUE_WORDS: [&str; 2] = ["none", "guess"];
/// What messages say before `-o`.
const SHORT_FLAG_LEADS: [&str; 2] = [" with ", " write "];
const SIZE_UNITS: [&str; 5] = ["B", "KB", "MB", "GB", "TB"];

static FLAGS: LazyLock<Vec<Arg>> = LazyLock::new(|| {
    let groups = [
        definitions::<ReadFlags>(),
        definitions::<WriteFlags>(),
        definitions::<ResourceFlags>(),
        definitions::<SparkFlags>(),
        Vec::from(OTHER_FLAGS.map(|name| Arg::new(name).long(name))),
    ];
    groups.concat()
});

/// The language in which a caller writes options.
#[derive(Clone, Copy)]
pub enum Spelling {
    /// The names of the methods of `Converter`.
    Rust,
    /// Keyword arguments.
    Python,
}

impl Spelling {
    /// `error`, with options for the flags in its message and its suggested fix.
    pub fn reword_error(self, error: Error) -> Error {
        error.reworded(|text| self.reword(text))
    }

    /// Each of `messages`, reworded.
    pub fn reword_all(self, messages: &[String]) -> Vec<String> {
        messages.iter().map(|text| self.reword(text)).collect()
    }

    /// `message`, with options for its flags.
    pub fn reword(self, message: &str) -> String {
        let mut reworded = String::new();
        let mut rest = message;
        while !rest.is_empty() {
            // A path may well have ` -o ` in it.
            let is_text = rest.starts_with("-o")
                && !SHORT_FLAG_LEADS.iter().any(|lead| reworded.ends_with(lead));
            let Some((flag, after_flag)) = leading_flag(rest).filter(|_| !is_text) else {
                let (word, after_word) = rest.split_at(word_length(rest));
                reworded += word;
                rest = after_word;
                continue;
            };
            let (value, after_value) = leading_value(flag, after_flag);
            reworded += &self.option(flag, value);
            rest = after_value;
            if rest.strip_prefix(' ').and_then(leading_flag).is_some() {
                reworded.push(',');
            }
        }
        reworded
    }

    fn option(self, flag: &Arg, value: Option<&str>) -> String {
        let name = keyword(flag).unwrap_or_default();
        let is_switch = !flag.get_action().takes_values();
        let (name, is_on) = match name.strip_prefix("no_") {
            Some(opposite) => (opposite, false),
            None => (name.as_str(), true),
        };
        match (self, value) {
            (Self::Rust, _) if is_switch => format!("`{name}({is_on})`"),
            (Self::Rust, None) => format!("`{}`", method(name, "")),
            (Self::Rust, Some("guess")) => "`guess_widths`".into(),
            (Self::Rust, Some(value)) => format!("`{}` {value}", method(name, value)),
            (Self::Python, _) if is_switch && is_on => format!("{name}=True"),
            (Self::Python, _) if is_switch => format!("{name}=False"),
            (Self::Python, None) => name.into(),
            (Self::Python, Some(value)) => format!("{name}={}", python_value(flag, value)),
        }
    }
}

/// What gives the option `name` this `value` in Rust.
fn method<'a>(name: &'a str, value: &str) -> &'a str {
    match name {
        "type" if value.contains(':') => "column_format",
        "type" => "column_type",
        "layout" => "layout_file",
        "spark_binary" => "Spark::new",
        "spark_log" => "Spark::log",
        "spark_wait" => "Spark::wait",
        _ => name,
    }
}

/// The length of the word, the single space or bracket, the quoted text or the whole command that
/// starts `text`.
fn word_length(text: &str) -> usize {
    if text.starts_with("fastetl sql -") {
        return text.find([',', ';']).unwrap_or(text.len());
    }
    if let Some(length) = text.strip_prefix('"').and_then(|rest| rest.find('"')) {
        return length + 2;
    }
    text.find([' ', '(']).unwrap_or(text.len()).max(1)
}

/// The flag that starts `text`, and what follows it.
fn leading_flag(text: &str) -> Option<(&'static Arg, &str)> {
    let length = text.find(|c: char| !c.is_alphanumeric() && c != '-');
    let (word, rest) = text.split_at(length.unwrap_or(text.len()));
    let name = match word {
        "-o" => "output",
        _ => word.strip_prefix("--")?,
    };
    let flag = FLAGS.iter().find(|flag| flag.get_long() == Some(name))?;
    let ends_word = rest
        .trim_start_matches([',', ';', ':', '.', ')'])
        .chars()
        .next();
    ends_word
        .is_none_or(|next| next == ' ')
        .then_some((flag, rest))
}

/// The value of `flag`, if `text` starts with one and not with the rest of a sentence, and what
/// follows it.
fn leading_value<'a>(flag: &Arg, text: &'a str) -> (Option<&'a str>, &'a str) {
    let words = text
        .strip_prefix(' ')
        .filter(|_| flag.get_action().takes_values());
    let Some(words) = words else {
        return (None, text);
    };
    let mut split = words
        .split(' ')
        .map(|word| word.trim_end_matches([',', ';', '.']));
    let word = split.next().unwrap_or_default();
    let ends_clause = !words[word.len()..].starts_with(' ');
    let choices = flag.get_possible_values();
    let is_value = choices.iter().any(|choice| choice.matches(word, false))
        || VALUE_WORDS.contains(&word)
        || is_placeholder(word)
        || ends_clause && !["", "out"].contains(&word)
        || word.contains(|c: char| c.is_ascii_digit() || "='".contains(c));
    if !is_value {
        return (None, text);
    }
    let unit = split.next().filter(|unit| SIZE_UNITS.contains(unit));
    let (value, rest) = words.split_at(word.len() + unit.map_or(0, |unit| 1 + unit.len()));
    (Some(value), rest)
}

/// `FILE` or `N`.
fn is_placeholder(word: &str) -> bool {
    !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_uppercase())
}

/// `value` without the quotes that a shell would take off.
fn unquoted(value: &str) -> &str {
    let inside = value
        .strip_prefix('\'')
        .and_then(|rest| rest.strip_suffix('\''));
    inside.unwrap_or(value)
}

fn python_value(flag: &Arg, value: &str) -> String {
    if let Some(delimiter) = flag.get_value_delimiter() {
        return format!("{:?}", Vec::from_iter(value.split(delimiter)));
    }
    if is_placeholder(value) || value.parse::<u64>().is_ok() {
        return value.into();
    }
    match unquoted(value).split_once('=') {
        Some((key, value)) => format!("{{{key:?}: {value:?}}}"),
        None => format!("{:?}", unquoted(value)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_become_keywords_with_their_values() {
        for (message, expected) in [
            (
                "--no-header keeps it, and --header confirms it",
                "header=False keeps it, and header=True confirms it",
            ),
            (
                "aside with --on-error skip --rejects FILE",
                r#"aside with on_error="skip", rejects=FILE"#,
            ),
            (
                "give --skip a smaller number, or --skip-footer 1",
                "give skip a smaller number, or skip_footer=1",
            ),
            (
                "--memory 64 MB is too little",
                r#"memory="64 MB" is too little"#,
            ),
            (
                "--type NAME=float64 shows its line",
                r#"type={"NAME": "float64"} shows its line"#,
            ),
            (
                r#"--null '\N' or --quote '"', with -o"#,
                r#"null="\\N" or quote="\"", with output"#,
            ),
            (
                "as in --encoding cp1250, or more",
                r#"as in encoding="cp1250", or more"#,
            ),
            (
                "give --partition-by year,day, or leave --key out",
                r#"give partition_by=["year", "day"], or leave key out"#,
            ),
            ("give --source-column file", r#"give source_column="file""#),
            ("--set: unknown parameter", "set: unknown parameter"),
        ] {
            assert_eq!(Spelling::Python.reword(message), expected);
        }
    }

    #[test]
    fn flags_become_methods() {
        let reworded = Spelling::Rust.reword("give --mode upsert, --type a=int8 or --no-trim");
        assert_eq!(
            reworded,
            "give `mode` upsert, `column_type` a=int8 or `trim(false)`"
        );
    }

    #[test]
    fn users_text_and_other_programs_flags_stay_as_they_are() {
        for message in [
            r#""é --raw b" is not a number"#,
            "cannot read a--raw, --raw.csv or --raw/x",
            "cannot read sales -o 2024.csv",
            "use fastetl sql --pipeline FILE -o -",
            "build with `--features sql`, or -ö",
        ] {
            assert_eq!(Spelling::Python.reword(message), message);
        }
    }
}
