//! The layouts that publishers ship with their data: SAS, SPSS and Stata setups, DDI codebooks and
//! tables of positions.
//!
//! A setup is a program. The statement that gives positions must be understood in full, or it is
//! refused with its line. Labels and missing codes are taken over. A recode or a filter is not
//! applied, and gets a warning. Every other statement is passed over.
//!
//! | File | Job |
//! |---|---|
//! | `sas/`, `spss/`, `stata/`, `ddi`, `positions` | One grammar each, which fills in a `Setup` |
//! | `token`, `cursor` | The words, numbers and strings of the three programming languages |
//! | `condition`, `recode` | Their statements that make a code missing, or move a decimal point |
//! | `variable`, `builder` | What a setup declares, and the `Layout` that follows from it |

mod builder;
mod condition;
mod cursor;
mod ddi;
mod positions;
mod recode;
mod sas;
mod spss;
mod stata;
#[cfg(test)]
mod tests;
mod token;
mod variable;

use std::ops::Range;
use std::path::Path;

pub use self::positions::has_standard_header;
use super::Layout;
use crate::error::{Error, Result};

/// How deep parentheses may nest.
const MAX_NESTING: usize = 32;

/// A language in which a publisher describes a fixed-width file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SetupLanguage {
    Sas,
    Spss,
    /// A do-file or a dictionary.
    Stata,
    Ddi,
    /// A CSV file with a row for each column.
    Positions,
}

impl SetupLanguage {
    /// The language that the extension of `path` stands for.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "sas" => Some(Self::Sas),
            "sps" => Some(Self::Spss),
            "do" | "dct" => Some(Self::Stata),
            "xml" => Some(Self::Ddi),
            "csv" => Some(Self::Positions),
            _ => None,
        }
    }
}

impl Layout {
    /// Reads a layout from the text of a setup file, which messages call `source`.
    #[cfg(any(test, fuzzing))]
    pub fn from_setup(language: SetupLanguage, text: &str, source: &str) -> Result<Self> {
        Self::read_setup(language, text, source, None)
    }

    /// Reads the `text` of the setup file at `path`, which may name a dictionary beside it.
    pub(super) fn from_setup_file(
        language: SetupLanguage,
        text: &str,
        path: &Path,
    ) -> Result<Self> {
        Self::read_setup(language, text, &path.display().to_string(), Some(path))
    }

    /// Reads a program whose `path` does not show its language. `None` unless just one fits.
    pub(super) fn from_any_program(text: &str, path: &Path) -> Option<Self> {
        let languages = [
            SetupLanguage::Sas,
            SetupLanguage::Spss,
            SetupLanguage::Stata,
        ];
        let read = |language| Self::from_setup_file(language, text, path).ok();
        let mut layouts = languages.into_iter().filter_map(read);
        layouts.next().filter(|_| layouts.next().is_none())
    }

    fn read_setup(
        language: SetupLanguage,
        text: &str,
        source: &str,
        path: Option<&Path>,
    ) -> Result<Self> {
        let text = with_plain_line_ends(text);
        let setup = match language {
            SetupLanguage::Sas => sas::read(&text),
            SetupLanguage::Spss => spss::read(&text),
            SetupLanguage::Stata => stata::read(&text, path),
            SetupLanguage::Ddi => ddi::read(&text),
            SetupLanguage::Positions => positions::read(&text),
        };
        let layout = setup
            .and_then(|setup| setup.into_layout(&text, source))
            .map_err(|error| error.located(&text, source))?;
        layout.validate().map_err(|error| error.in_source(source))?;
        tracing::debug!(
            file = source,
            ?language,
            columns = layout.all_columns().count(),
            record_types = layout.records.len(),
            "read the layout from a setup file"
        );
        Ok(layout)
    }
}

/// Old files end their lines with CR alone, or close with DOS's end-of-file byte.
fn with_plain_line_ends(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    text.replace('\x1A', " ")
}

type SetupResult<T> = Result<T, SetupError>;

/// An error whose place is known only as bytes of the setup's text.
struct SetupError {
    error: Error,
    spot: Option<Range<usize>>,
}

/// An error in another file, which has its place already.
impl From<Error> for SetupError {
    fn from(error: Error) -> Self {
        Self { error, spot: None }
    }
}

impl SetupError {
    fn at(spot: Range<usize>, message: impl Into<String>) -> Self {
        Self {
            error: Error::usage(message),
            spot: Some(spot),
        }
    }

    /// An error that is about no one line.
    fn in_file(message: impl Into<String>) -> Self {
        Self {
            error: Error::usage(message),
            spot: None,
        }
    }

    fn with_help(mut self, help: &str) -> Self {
        self.error = self.error.with_help(help);
        self
    }

    fn located(self, text: &str, source: &str) -> Error {
        match self.spot {
            Some(spot) => self.error.at_spot(source, text, spot),
            None => self.error.in_source(source),
        }
    }
}
