//! Runs Java's regular expressions on the regex crate, by translating them.
//!
//! The two have almost the same syntax, but some of it means different things. In Java, `\d`, `\w`
//! and `\s` are ASCII only, `.` stops at five line terminators, and `$` also matches before a final
//! one. What cannot be translated, such as look-around, back-references and possessive quantifiers,
//! is an error.

use std::str::Chars;

use regex::{Captures, Match, Regex};

use super::sql_value::EvalError;

const LINE_TERMINATORS: [char; 5] = ['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'];
/// Java's `.`, which matches anything but the line terminators.
const DOT: &str = r"[^\n\r\x{85}\x{2028}\x{2029}]";
/// What Java's `$` means in a text that does not end in a line terminator.
const END_OF_TEXT: &str = "$";
/// What Java's `$` means in a text of one line that ends in `\n`, `\r` or both.
const END_OF_LINE: &str = "(?mR:$)";

/// A compiled regular expression in Java's syntax.
pub struct JavaRegex {
    regex: Regex,
    /// Used instead for a text that ends in a line terminator. `None` if the pattern has no `$` to
    /// which that matters.
    for_terminated_text: Option<Regex>,
}

impl JavaRegex {
    /// Compiles `pattern`, or returns a message for the user.
    pub fn new(pattern: &str) -> Result<Self, String> {
        let message =
            |reason: &str| format!("cannot use the regular expression '{pattern}': {reason}");
        let compile = |translated: &str| {
            Regex::new(translated).map_err(|error| {
                // The crate's report starts with the translated pattern, which the user did not
                // write.
                let report = error.to_string();
                message(report.rsplit("error: ").next().unwrap_or(&report))
            })
        };
        let plain = Translator::translate(pattern, END_OF_TEXT).map_err(message)?;
        let terminated = Translator::translate(pattern, END_OF_LINE).map_err(message)?;
        let for_terminated_text = if terminated == plain {
            None
        } else {
            Some(compile(&terminated)?)
        };
        Ok(Self {
            regex: compile(&plain)?,
            for_terminated_text,
        })
    }

    /// The number of capture groups, not counting the whole match.
    pub fn group_count(&self) -> usize {
        self.regex.captures_len() - 1
    }

    /// The translation that matches `text` as Java would.
    pub fn regex_for(&self, text: &str) -> Result<&Regex, EvalError> {
        let regex = match &self.for_terminated_text {
            Some(regex) if text.ends_with(LINE_TERMINATORS) => regex,
            _ => return Ok(&self.regex),
        };
        // `END_OF_LINE` matches at the end of every line, and Java's `$` only at that of the last.
        let line = text
            .strip_suffix("\r\n")
            .or(text.strip_suffix(['\n', '\r']));
        if line.is_none_or(|line| line.contains(LINE_TERMINATORS)) {
            let reason =
                r"$ is not supported on several lines that end in a line break: use \\z or (?m)";
            return Err(EvalError::Fatal(reason.into()));
        }
        Ok(regex)
    }

    /// Every match in `text`. Like Java, and unlike the crate's own iterators, this includes an
    /// empty match that directly follows another match.
    pub fn matches<'t>(&self, text: &'t str) -> Result<impl Iterator<Item = Match<'t>>, EvalError> {
        let regex = self.regex_for(text)?;
        let mut start = 0;
        Ok(std::iter::from_fn(move || {
            if start > text.len() {
                return None;
            }
            let found = regex.find_at(text, start)?;
            start = found.end();
            if found.is_empty() {
                start += text[start..].chars().next().map_or(1, char::len_utf8);
            }
            Some(found)
        }))
    }

    /// The capture groups of one of the [`matches`](Self::matches) in `text`.
    pub fn captures_of<'t>(
        &self,
        text: &'t str,
        found: Match,
    ) -> Result<Option<Captures<'t>>, EvalError> {
        Ok(self.regex_for(text)?.captures_at(text, found.start()))
    }
}

/// Why a pattern cannot be translated, in words for the user.
type Untranslatable = &'static str;

/// Rewrites a pattern from Java's syntax to the regex crate's, one character at a time.
struct Translator<'a> {
    input: Chars<'a>,
    output: String,
    /// What `$` is translated to.
    dollar: &'static str,
    /// How many character classes are open. Classes can nest, as in `[a-z&&[^x]]`.
    class_depth: usize,
    /// The letters of all flags so far, such as the `i` of `(?i)`.
    flags: String,
    follows_quantifier: bool,
}

impl Translator<'_> {
    fn translate(pattern: &str, dollar: &'static str) -> Result<String, Untranslatable> {
        let mut translator = Translator {
            input: pattern.chars(),
            output: String::with_capacity(pattern.len()),
            dollar,
            class_depth: 0,
            flags: String::new(),
            follows_quantifier: false,
        };
        while let Some(c) = translator.input.next() {
            translator.translate_char(c)?;
        }
        // The crate ignores the case of all letters, which Java does only with the flag `u`.
        let folds_ascii_only = translator.flags.contains('i') && !translator.flags.contains('u');
        if folds_ascii_only && pattern.chars().any(|c| !c.is_ascii() && c.is_alphabetic()) {
            return Err("(?i) ignores the case of ASCII letters only: write (?iu)");
        }
        Ok(translator.output)
    }

    fn next_is(&self, c: char) -> bool {
        self.input.as_str().starts_with(c)
    }

    fn translate_char(&mut self, c: char) -> Result<(), Untranslatable> {
        match c {
            '\\' => {
                let translated = self.take_escape()?;
                self.output.push_str(&translated);
            }
            '[' => self.open_class(),
            _ if self.class_depth > 0 => self.translate_in_class(c)?,
            '+' if self.follows_quantifier => return Err("possessive repeats are not supported"),
            '(' if self.next_is('?') => self.open_special_group()?,
            '.' if !self.flags.contains('s') => self.output.push_str(DOT),
            '$' if !self.flags.contains('m') => self.output.push_str(self.dollar),
            _ => self.output.push(c),
        }
        self.follows_quantifier = self.class_depth == 0 && matches!(c, '*' | '+' | '?' | '}');
        Ok(())
    }

    fn open_class(&mut self) {
        self.class_depth += 1;
        self.output.push('[');
        if self.next_is('^') {
            self.output.extend(self.input.next());
        }
        // A bracket at the start of a class is a member of it, and does not close it.
        if self.next_is(']') {
            self.output.push('\\');
            self.output.extend(self.input.next());
        }
    }

    fn translate_in_class(&mut self, c: char) -> Result<(), Untranslatable> {
        let follows_class = self.output.ends_with(']') && !self.output.ends_with("\\]");
        match c {
            ']' => {
                self.class_depth -= 1;
                self.output.push(']');
            }
            // The crate would read `--` as the difference of two sets.
            '-' if self.next_is('-') => return Err("escape the - in a class"),
            // A hyphen after a class such as `\w` is a hyphen, not the middle of a range.
            '-' if follows_class => self.output.push_str("\\-"),
            // The crate gives these a meaning, in `[:alpha:]` and `~~`.
            ':' | '~' => self.output.extend(['\\', c]),
            _ => self.output.push(c),
        }
        Ok(())
    }

    /// Translates the `(?` that starts a group, and notes the flags that follow.
    ///
    /// The flags `s`, `m` and `u` change how we translate, so they must hold for the whole pattern.
    fn open_special_group(&mut self) -> Result<(), Untranslatable> {
        self.input.next();
        let rest = self.input.as_str();
        let after_flags = rest.trim_start_matches(|c: char| c.is_ascii_alphabetic() || c == '-');
        let flags = &rest[..rest.len() - after_flags.len()];
        let is_global = self.output.is_empty() && after_flags.starts_with(')');
        let is_supported = |flag| flag == 'i' || (is_global && "smu".contains(flag));
        if !flags.chars().all(is_supported) {
            return Err("only the flags i, s, m and u are supported, the last three at the start");
        }
        self.flags.push_str(flags);
        self.output.push_str("(?");
        if flags.contains('m') {
            // This flag makes `\r` end a line too, as it does in Java.
            self.output.push('R');
        }
        Ok(())
    }

    /// Consumes what follows a backslash, and returns the translation of the whole escape.
    fn take_escape(&mut self) -> Result<String, Untranslatable> {
        let c = self.input.next().ok_or("it ends in a backslash")?;
        let not = if c.is_ascii_uppercase() { "^" } else { "" };
        Ok(match c {
            'd' | 'D' => format!("[{not}0-9]"),
            'w' | 'W' => format!("[{not}0-9A-Za-z_]"),
            's' | 'S' => format!(r"[{not} \t\n\x0B\f\r]"),
            'b' | 'B' => format!(r"(?-u:\{c})"),
            'A' | 'z' | 't' | 'n' | 'r' | 'f' | 'a' | 'x' | 'u' => format!(r"\{c}"),
            'Q' => regex::escape(self.take_quoted()),
            'p' | 'P' => match self.take_class_name()? {
                name if POSIX_CLASSES.contains(&name) => {
                    format!("[{not}[:{}:]]", name.to_lowercase())
                }
                // These are Unicode's categories, such as `Lu`, and its scripts, such as `IsGreek`.
                name if name.len() <= 2 || name.starts_with("Is") => format!(r"[\{c}{{{name}}}]"),
                _ => return Err("that named class is not supported"),
            },
            '1'..='9' | 'k' => return Err("back-references are not supported"),
            _ if c.is_ascii_alphanumeric() => return Err("it has an escape that is not supported"),
            _ => regex::escape(&c.to_string()),
        })
    }

    /// Consumes the literal text after `\Q`, up to `\E` or the end of the pattern.
    fn take_quoted(&mut self) -> &str {
        let rest = self.input.as_str();
        let (quoted, after) = rest.split_once("\\E").unwrap_or((rest, ""));
        self.input = after.chars();
        quoted
    }

    /// Consumes the name after `\p`, which is one letter or is in braces.
    fn take_class_name(&mut self) -> Result<&str, Untranslatable> {
        let rest = self.input.as_str();
        let in_braces = rest.strip_prefix('{').and_then(|rest| rest.split_once('}'));
        let (name, after) = in_braces
            .or(rest.split_at_checked(1))
            .ok_or("a class has no name")?;
        self.input = after.chars();
        Ok(name)
    }
}

/// The names in `\p{…}` that stand for ASCII characters only.
const POSIX_CLASSES: [&str; 13] = [
    "Lower", "Upper", "ASCII", "Alpha", "Digit", "Alnum", "Punct", "Graph", "Print", "Blank",
    "Cntrl", "XDigit", "Space",
];
