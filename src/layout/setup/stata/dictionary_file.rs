//! Finds the dictionary that a do-file names, as in ``infile using "`dct_name'"``.
//!
//! The path in a do-file is the publisher's, or a placeholder for the user to fill in. So only the
//! file's name counts, and it is looked for beside the do-file.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::layout::setup::cursor::Cursor;
use crate::layout::setup::token::Token;

/// A longer value is no path, and is not kept.
const MAX_MACRO_BYTES: usize = 1024;

/// The values that `local` and `global` have given, by name.
#[derive(Default)]
pub struct Macros<'a>(HashMap<&'a str, String>);

impl<'a> Macros<'a> {
    /// Reads the rest of `local name "value"`.
    pub fn define(&mut self, mut cursor: Cursor<'a>) {
        if let Some(name) = cursor.next() {
            cursor.accept("=");
            self.0.insert(name.text, self.expand(cursor));
        }
    }

    /// The text of `tokens`, with the values of `` `name' ``, `$name` and `${name}` put in. As in
    /// Stata, an unknown macro is empty.
    pub fn expand(&self, tokens: Cursor<'_>) -> String {
        let text: String = tokens.map(Token::unquoted).collect();
        let mut expanded = String::new();
        let mut rest = text.as_str();
        while let Some((before, reference)) = rest.split_once(['`', '$']) {
            let reference = reference.strip_prefix('{').unwrap_or(reference);
            let after = reference.trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
            let name = &reference[..reference.len() - after.len()];
            expanded += before;
            expanded += self.0.get(name).map_or("", String::as_str);
            rest = after.strip_prefix(['\'', '}']).unwrap_or(after);
            if expanded.len() > MAX_MACRO_BYTES {
                return String::new();
            }
        }
        Some(expanded + rest)
            .filter(|text| text.len() <= MAX_MACRO_BYTES)
            .unwrap_or_default()
    }
}

/// `survey.dct`, for `C:\data\survey`.
pub fn file_name(path: &str) -> String {
    let name = path.rsplit(['/', '\\', ':']).next().unwrap_or(path);
    if name.contains('.') {
        return name.into();
    }
    format!("{name}.dct")
}

/// The file beside `do_file` that is called `name`, or else one that differs from it only in case.
pub fn find_beside(do_file: &Path, name: &str) -> Option<PathBuf> {
    let exact = do_file.with_file_name(name);
    if exact.is_file() {
        return Some(exact);
    }
    let entries = fs::read_dir(do_file.with_file_name(".")).ok()?.flatten();
    let mut names = entries.map(|entry| entry.file_name());
    let found = do_file.with_file_name(names.find(|other| other.eq_ignore_ascii_case(name))?);
    found.is_file().then_some(found)
}

/// The dictionary beside `do_file` that has its name: `setup.dct`, for `setup.do`.
pub fn find_namesake(do_file: &Path) -> Option<PathBuf> {
    let namesake = do_file.with_extension("dct");
    find_beside(do_file, namesake.file_name()?.to_str()?)
}
