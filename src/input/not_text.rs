//! Recognises input that is not a table in text, and says what it is instead.

use super::tar_archive::is_tar;
use crate::error::{Error, Result};
use crate::runtime::KB;

const SAVE_AS_CSV: &str = "save the sheet as CSV, and convert that";
const NOT_TEXT: &str = "fastetl converts delimited and fixed-width text";
const UNPACK_OUTER: &str = "unpack the outer one first";
const BINARY_SAMPLE_SIZE: usize = 4 * KB;

/// For each kind of file: its first bytes, what to call it, and the fix to suggest.
const SIGNATURES: &[(&[u8], &str, &str)] = &[
    (
        b"PAR1\x15",
        "a Parquet file",
        "look at it with fastetl show, or query it with fastetl sql",
    ),
    (
        b"\xD0\xCF\x11\xE0",
        "an Excel 97 workbook, or another old Office file",
        SAVE_AS_CSV,
    ),
    (b"ARROW1\0", "an Arrow file", NOT_TEXT),
    (b"Obj\x01", "an Avro file", NOT_TEXT),
    (
        b"SQLite format 3\0",
        "an SQLite database",
        "export a table as CSV, and convert that",
    ),
    (b"%PDF-", "a PDF document", NOT_TEXT),
    (b"\x89PNG", "a PNG image", NOT_TEXT),
    (b"\xFF\xD8\xFF", "a JPEG image", NOT_TEXT),
    (b"\x7FELF", "a binary program", NOT_TEXT),
    (
        b"7z\xBC\xAF\x27\x1C",
        "a 7z archive",
        "unpack it, or pipe it in",
    ),
    (b"Rar!\x1A\x07", "a RAR archive", "unpack it, or pipe it in"),
    (
        b"\x1F\x8B\x08",
        "a gzip archive inside another archive",
        "pipe it in through zcat",
    ),
    (
        b"PK\x03\x04",
        "a zip archive inside another archive",
        UNPACK_OUTER,
    ),
    (
        b"\x04\x22\x4D\x18",
        "an LZ4 archive",
        "pipe it in through lz4 -dc",
    ),
];

/// The error for a zip archive that is really an office document.
pub fn office_document_error() -> Error {
    Error::data("this is an Excel workbook or another office document, not text")
        .with_help(SAVE_AS_CSV)
}

/// Fails for JSON, XML and HTML, whose commas and quotes would otherwise make a table of nonsense.
pub fn check_not_markup(text: &[u8]) -> Result<()> {
    const HTML_START: &[u8] = b"<!doctype html";
    let text = text.trim_ascii_start();
    let start = &text[..text.len().min(HTML_START.len())];
    let language = if starts_json_object(text) {
        "JSON"
    } else if text.starts_with(b"<?xml") {
        "XML"
    } else if start.eq_ignore_ascii_case(HTML_START) {
        "HTML"
    } else {
        return Ok(());
    };
    let message = format!("this looks like {language}, not a table");
    Err(Error::data(message).with_help("if it is delimited text after all, give its --delimiter"))
}

/// Whether `text` starts with `{"` or `[{"`, with any whitespace between these.
fn starts_json_object(text: &[u8]) -> bool {
    let element = text.strip_prefix(b"[").unwrap_or(text).trim_ascii_start();
    let members = element.strip_prefix(b"{");
    members.is_some_and(|members| members.trim_ascii_start().starts_with(b"\""))
}

/// Fails if an input's first bytes show that it is not text. With `may_be_binary`, as for mainframe
/// records, only files of a known kind fail.
pub fn check_is_text(head: &[u8], may_be_binary: bool) -> Result<()> {
    let not_text = |what: &str, help: &str| {
        Err(Error::data(format!("this is {what}, not text")).with_help(help))
    };
    for (signature, what, help) in SIGNATURES {
        if head.starts_with(signature) {
            return not_text(what, help);
        }
    }
    if is_tar(head) {
        return not_text("a tar archive inside another archive", UNPACK_OUTER);
    }
    if !may_be_binary && looks_binary(&head[..head.len().min(BINARY_SAMPLE_SIZE)]) {
        let help = "if it holds mainframe records, give --layout with a copybook, and --encoding";
        return not_text("binary data", help);
    }
    Ok(())
}

/// Whether `head` is all NULs, or over 2% of it are control characters, of four kinds or more.
fn looks_binary(head: &[u8]) -> bool {
    // Hive's and ASCII's own separators are control characters, and NULs pad some exports, so these
    // do not count.
    let is_control = |byte: u8| matches!(byte, 4..=8 | 14..=25);
    // Text has none, so all of it is searched anyway. Unlike `any`, a fold is vectorised.
    let has_controls = head.iter().fold(false, |any, &byte| any | is_control(byte));
    if !has_controls {
        return !head.is_empty() && head.iter().all(|&byte| byte == 0);
    }
    let mut count = 0;
    let mut kinds_seen = 0u32;
    for &byte in head.iter().filter(|&&byte| is_control(byte)) {
        count += 1;
        kinds_seen |= 1 << byte;
    }
    count * 50 > head.len() && kinds_seen.count_ones() > 3
}
