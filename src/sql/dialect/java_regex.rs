//! Java's regular expressions on the regex crate.
//!
//! The two spell most things alike and mean some differently: in Java `\d`, `\w` and `\s` are ASCII, `.`
//! stops at five line ends, and `$` also matches before a last one. What cannot be translated, such as
//! look-around, back-references and possessive repeats, is refused.

use std::fmt::Write;
use std::ops::ControlFlow;
use std::str::Chars;

use regex::{Captures, Match, Regex};

use super::cell::Fault;

const LINE_ENDS: [char; 5] = ['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'];

pub struct JavaRegex {
    usual: Regex,
    /// For a text that ends in a line end, if the pattern has a `$`.
    before_line_end: Option<Regex>,
}

impl JavaRegex {
    pub fn new(pattern: &str) -> Result<Self, String> {
        let refuse =
            |reason: &str| format!("cannot use the regular expression '{pattern}': {reason}");
        let compile = |translated: &str| {
            Regex::new(translated).map_err(|error| {
                let report = error.to_string();
                refuse(report.rsplit("error: ").next().unwrap_or(&report))
            })
        };
        let usual = translate(pattern, "$").map_err(refuse)?;
        let other = translate(pattern, "(?mR:$)").map_err(refuse)?;
        Ok(Self {
            before_line_end: (other != usual).then(|| compile(&other)).transpose()?,
            usual: compile(&usual)?,
        })
    }

    /// How many groups it has, besides the whole match.
    pub fn groups(&self) -> usize {
        self.usual.captures_len() - 1
    }

    pub fn on(&self, text: &str) -> Result<&Regex, Fault> {
        let Some(regex) = self
            .before_line_end
            .as_ref()
            .filter(|_| text.ends_with(LINE_ENDS))
        else {
            return Ok(&self.usual);
        };
        let line = text
            .strip_suffix("\r\n")
            .or(text.strip_suffix(['\n', '\r']));
        if line.is_none_or(|line| line.contains(LINE_ENDS)) {
            let reason =
                r"$ is not supported on several lines that end in a line break: use \\z or (?m)";
            return Err(Fault::Refused(reason.into()));
        }
        Ok(regex)
    }

    /// Every match. Unlike the crate's own iterators, this gives an empty one just after another.
    pub fn matches<'t>(&self, text: &'t str) -> Result<impl Iterator<Item = Match<'t>>, Fault> {
        let (regex, mut from) = (self.on(text)?, 0);
        Ok(std::iter::from_fn(move || {
            let found = (from <= text.len()).then(|| regex.find_at(text, from))??;
            from = found.end();
            if found.is_empty() {
                from += text[from..].chars().next().map_or(1, char::len_utf8);
            }
            Some(found)
        }))
    }

    /// The groups of one of the [`matches`](Self::matches) in `text`.
    pub fn groups_of<'t>(
        &self,
        text: &'t str,
        found: Match,
    ) -> Result<Option<Captures<'t>>, Fault> {
        Ok(self.on(text)?.captures_at(text, found.start()))
    }
}

fn translate(pattern: &str, dollar: &str) -> Result<String, &'static str> {
    let mut out = String::with_capacity(pattern.len());
    let mut chars = pattern.chars();
    let (mut classes, mut flags, mut after_repeat) = (0, String::new(), false);
    while let Some(c) = chars.next() {
        let rest = chars.as_str();
        match c {
            '\\' => escape(&mut chars, &mut out)?,
            '[' => {
                classes += 1;
                out.push('[');
                if rest.starts_with('^') {
                    out.extend(chars.next());
                }
                if chars.as_str().starts_with(']') {
                    out.push('\\');
                    out.extend(chars.next());
                }
            }
            ']' if classes > 0 => {
                classes -= 1;
                out.push(']');
            }
            '-' if classes > 0 && rest.starts_with('-') => return Err("escape the - in a class"),
            // A hyphen after a class such as \w is itself, not the middle of a range.
            '-' if classes > 0 && out.ends_with(']') && !out.ends_with("\\]") => {
                out.push_str("\\-")
            }
            ':' | '~' if classes > 0 => out.extend(['\\', c]),
            _ if classes > 0 => out.push(c),
            '+' if after_repeat => return Err("possessive repeats are not supported"),
            '(' if rest.starts_with('?') => {
                if let ControlFlow::Break(reason) = read_flags(&mut chars, &mut flags, &mut out) {
                    return Err(reason);
                }
            }
            '.' if !flags.contains('s') => out.push_str(r"[^\n\r\x{85}\x{2028}\x{2029}]"),
            '$' if !flags.contains('m') => out.push_str(dollar),
            _ => out.push(c),
        }
        after_repeat = classes == 0 && matches!(c, '*' | '+' | '?' | '}');
    }
    if flags.contains('i')
        && !flags.contains('u')
        && pattern.chars().any(|c| !c.is_ascii() && c.is_alphabetic())
    {
        return Err("(?i) ignores the case of ASCII letters only: write (?iu)");
    }
    Ok(out)
}

/// Copies the start of a `(?…` group. Most flags must stand at the start, and hold for the whole pattern.
fn read_flags(
    chars: &mut Chars,
    flags: &mut String,
    out: &mut String,
) -> ControlFlow<&'static str> {
    let rest = &chars.as_str()[1..];
    let letters = &rest[..rest
        .find(|c: char| !c.is_ascii_alphabetic() && c != '-')
        .unwrap_or(rest.len())];
    let whole = out.is_empty() && rest[letters.len()..].starts_with(')');
    if !letters
        .chars()
        .all(|c| c == 'i' || whole && "smu".contains(c))
    {
        return ControlFlow::Break(
            "only the flags i, s, m and u are supported, the last three at the start",
        );
    }
    flags.push_str(letters);
    out.push_str(if letters.contains('m') { "(?R" } else { "(?" });
    chars.next();
    ControlFlow::Continue(())
}

fn escape(chars: &mut Chars, out: &mut String) -> Result<(), &'static str> {
    let c = chars.next().ok_or("it ends in a backslash")?;
    let rest = chars.as_str();
    let not = if c.is_ascii_uppercase() { "^" } else { "" };
    let _ = match c {
        'd' | 'D' => write!(out, "[{not}0-9]"),
        'w' | 'W' => write!(out, "[{not}0-9A-Za-z_]"),
        's' | 'S' => write!(out, r"[{not} \t\n\x0B\f\r]"),
        'b' | 'B' => write!(out, r"(?-u:\{c})"),
        'A' | 'z' | 't' | 'n' | 'r' | 'f' | 'a' | 'x' | 'u' => write!(out, r"\{c}"),
        'Q' => {
            let (quoted, after) = rest.split_once("\\E").unwrap_or((rest, ""));
            *chars = after.chars();
            write!(out, "{}", regex::escape(quoted))
        }
        'p' | 'P' => {
            let named = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
            let (name, after) = named
                .or(rest.split_at_checked(1))
                .ok_or("a class has no name")?;
            *chars = after.chars();
            match name {
                "Lower" | "Upper" | "ASCII" | "Alpha" | "Digit" | "Alnum" | "Punct" | "Graph"
                | "Print" | "Blank" | "Cntrl" | "XDigit" | "Space" => {
                    write!(out, "[{not}[:{}:]]", name.to_lowercase())
                }
                _ if name.len() <= 2 || name.starts_with("Is") => write!(out, r"[\{c}{{{name}}}]"),
                _ => return Err("that named class is not supported"),
            }
        }
        '1'..='9' | 'k' => return Err("back-references are not supported"),
        _ if c.is_ascii_alphanumeric() => return Err("it has an escape that is not supported"),
        _ => write!(out, "{}", regex::escape(&c.to_string())),
    };
    Ok(())
}
