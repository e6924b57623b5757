//! Layout files: reading one, writing one, and saying what is wrong with one.
//!
//! Whatever [`Layout::to_toml`] prints, [`Layout::from_toml`] reads back as the same layout.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use super::{Layout, SetupLanguage, copybook, setup, toml_text};
use crate::error::{Error, Result};
use crate::wording::suggestion;

/// Enough for about 100,000 columns, yet small enough that a data file given by mistake is refused
/// at once.
const MAX_FILE_SIZE: u64 = 16 << 20;
/// How much of a CSV file is read to see its header.
const HEADER_BYTES: u64 = 4096;
const COPYBOOK_EXTENSIONS: &[&str] = &["cpy", "cob", "cbl", "copy", "cobol", "copybook"];

impl Layout {
    /// Reads a layout file: TOML, a setup file or a COBOL copybook. Its extension says which, or
    /// else its text.
    pub fn load(path: &Path) -> Result<Self> {
        let source = path.display().to_string();
        let bytes = read_bytes(path)?;
        if let Some(language) = SetupLanguage::of(path) {
            return Self::from_setup_file(language, &decode_setup(&bytes), path);
        }
        // Notepad and PowerShell save with a byte-order mark, the latter in UTF-16.
        let (text, _, malformed) = encoding_rs::UTF_8.decode(&bytes);
        if text.trim().is_empty() {
            return Err(Error::usage("the layout is empty")
                .in_source(source)
                .with_help("write one with fastetl sniff, or leave out --layout"));
        }
        let extension = path.extension().unwrap_or_default();
        let may_be_foreign = !extension.eq_ignore_ascii_case("toml");
        if has_copybook_extension(path) || (may_be_foreign && copybook::is_copybook(&text)) {
            return Self::from_copybook(&text, &source);
        }
        // Publishers often ship a program as `.txt`, so that a browser shows it.
        if may_be_foreign
            && text.parse::<toml::Table>().is_err()
            && let Some(layout) = Self::from_any_program(&decode_setup(&bytes), path)
        {
            return Ok(layout);
        }
        if let Some(at) = text.find(char::REPLACEMENT_CHARACTER).filter(|_| malformed) {
            return Err(Error::usage("the layout is not UTF-8")
                .at_spot(
                    source,
                    &text,
                    at..at + char::REPLACEMENT_CHARACTER.len_utf8(),
                )
                .with_help("save it as UTF-8, whatever the encoding of the data"));
        }
        Self::from_toml(&text, &source)
    }

    /// Reads a layout from the text of a TOML file, which errors call `source`.
    pub fn from_toml(text: &str, source: &str) -> Result<Self> {
        let layout: Self = toml::from_str(text).map_err(|error| toml_error(error, text, source))?;
        layout.validate().map_err(|error| error.in_source(source))?;
        Ok(layout)
    }

    /// This layout as the text of a layout file.
    pub fn to_toml(&self) -> String {
        let text =
            toml::to_string(self).expect("a layout holds only text, numbers, lists and tables");
        toml_text::escape_strings(text)
    }
}

fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let source = path.display();
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_SIZE + 1).read_to_end(&mut bytes))
        .map_err(|cause| {
            Error::usage(format!("cannot read the layout {source}: {cause}")).caused_by(cause)
        })?;
    if bytes.len() as u64 > MAX_FILE_SIZE {
        return Err(
            Error::usage("this is too large for a layout, which has at most 16 MB")
                .in_source(source)
                .with_help("--layout takes the description of the data, not the data"),
        );
    }
    Ok(bytes)
}

/// The text of the setup file at `path`.
pub(super) fn read_setup(path: &Path) -> Result<String> {
    Ok(decode_setup(&read_bytes(path)?).into_owned())
}

fn decode_setup(bytes: &[u8]) -> Cow<'_, str> {
    match encoding_rs::UTF_8.decode(bytes) {
        (text, _, false) => text,
        _ => decode_legacy(bytes),
    }
}

/// Old setup files are in a code page, which matters only to their labels. A few accents are too
/// little to detect one by, so the commonest is assumed unless much of the text is not ASCII.
fn decode_legacy(bytes: &[u8]) -> Cow<'_, str> {
    let is_accent = |pair: &[u8]| pair[0].is_ascii() != pair[1].is_ascii();
    let is_foreign_word = |pair: &[u8]| !pair[0].is_ascii() && !pair[1].is_ascii();
    let accents = bytes.windows(2).filter(|pair| is_accent(pair)).count();
    let mut encoding = encoding_rs::WINDOWS_1252;
    if bytes
        .windows(2)
        .filter(|pair| is_foreign_word(pair))
        .count()
        > accents
    {
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        encoding = detector.guess(None, Utf8Detection::Deny);
    }
    encoding.decode(bytes).0
}

/// Whether `path` is a copybook or a setup file, rather than data. A CSV file is one only if it has
/// the header of a table of positions, and can be read as such a table.
pub fn is_foreign_layout(path: &Path) -> bool {
    match SetupLanguage::of(path) {
        Some(SetupLanguage::Positions) => {
            has_header_of_positions(path) && Layout::load(path).is_ok()
        }
        Some(_) => true,
        None => has_copybook_extension(path),
    }
}

fn has_header_of_positions(path: &Path) -> bool {
    let mut head = Vec::new();
    // A named pipe can be read only once.
    path.is_file()
        && File::open(path)
            .and_then(|file| file.take(HEADER_BYTES).read_to_end(&mut head))
            .is_ok()
        && setup::has_standard_header(&encoding_rs::UTF_8.decode(&head).0)
}

/// Whether the name of `path` says that it is a copybook.
fn has_copybook_extension(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    COPYBOOK_EXTENSIONS
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known))
}

/// Rewords an `error` in the TOML `text`, with its line. A mistyped key or value gets a suggestion.
pub fn toml_error(error: toml::de::Error, text: &str, source: &str) -> Error {
    let reworded = serde_error(error.message().trim());
    match error.span() {
        Some(spot) => reworded.at_spot(source, text, spot),
        None => reworded.in_source(source),
    }
}

/// Rewords a `message` of serde's for someone who knows no Rust.
pub fn serde_error(message: &str) -> Error {
    unknown_word_error(message, "unknown field `", "key")
        .or_else(|| unknown_word_error(message, "unknown variant `", "value"))
        .unwrap_or_else(|| Error::usage(without_rust_terms(message)))
}

/// Takes apart serde's "unknown field `widht`, expected one of `name`, `width`".
fn unknown_word_error(message: &str, prefix: &str, noun: &str) -> Option<Error> {
    let (typed, expected) = message.strip_prefix(prefix)?.split_once("`, ")?;
    let known = expected.split('`').skip(1).step_by(2);
    Some(Error::usage(format!("unknown {noun} \"{typed}\"")).with_help(suggestion(typed, known)))
}

fn without_rust_terms(message: &str) -> String {
    message
        .replace("missing field", "missing key")
        .replace("usize", "a whole number from 0")
        .replace("expected u64", "expected a whole number from 0")
        .replace("expected u16", "expected a small whole number")
        .replace('`', "\"")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_key_gets_its_line_and_the_nearest_key() {
        let error =
            Layout::from_toml("[[column]]\nname = \"a\"\nwidht = 3\n", "l.toml").unwrap_err();
        assert_eq!(error.to_string(), "l.toml, line 3: unknown key \"widht\"");
        assert_eq!(error.help(), Some("did you mean \"width\"?"));
        let error = Layout::from_toml("unit = \"byte\"", "l.toml").unwrap_err();
        assert_eq!(error.help(), Some("did you mean \"bytes\"?"));
    }

    #[test]
    fn a_printed_layout_reads_back_the_same() {
        let text = r#"
            delimiter = "\t"
            null = "NA"
            max_row_size = "1MB"
            add = { z = 1, a = "x" }
            type = { day = "date:dd/MM/yy" }
            [[record]]
            name = "entry"
            when = { field = 1, equals = "6" }
            [[record.column]]
            name = "sex"
            field = 2
            max = 99.5
            map = { 1 = "M", 2 = "F" }
        "#;
        let layout = Layout::from_toml(text, "l.toml").unwrap();
        assert_eq!(
            Layout::from_toml(&layout.to_toml(), "l.toml").unwrap(),
            layout
        );
    }
}
