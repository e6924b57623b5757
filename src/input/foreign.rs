//! Tells people what they gave us, when it is not text.

use crate::error::{Error, Result};

const SAVE_AS_CSV: &str = "save the sheet as CSV, and convert that";
const NOT_TEXT: &str = "fastetl converts delimited and fixed-width text";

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
        b"\x04\x22\x4D\x18",
        "an LZ4 archive",
        "pipe it in through lz4 -dc",
    ),
];

pub fn workbook() -> Error {
    Error::data("this is an Excel workbook or another office document, not text")
        .with_help(SAVE_AS_CSV)
}

/// Refuses JSON and XML, whose commas and quotes would otherwise make a table of nonsense.
pub fn refuse_markup(text: &[u8]) -> Result<()> {
    let text = text.trim_ascii_start();
    let object = text
        .strip_prefix(b"[")
        .unwrap_or(text)
        .trim_ascii_start()
        .strip_prefix(b"{");
    let what = match object {
        Some(inside) if inside.trim_ascii_start().starts_with(b"\"") => "JSON",
        _ if text.starts_with(b"<?xml") => "XML",
        _ if text
            .get(..14)
            .is_some_and(|start| start.eq_ignore_ascii_case(b"<!doctype html")) =>
        {
            "HTML"
        }
        _ => return Ok(()),
    };
    Err(Error::data(format!("this looks like {what}, not a table"))
        .with_help("if it is delimited text after all, give its --delimiter"))
}

/// Refuses input whose first bytes are not text. A layout with binary fields passes `may_be_binary`.
pub fn refuse_foreign(head: &[u8], may_be_binary: bool) -> Result<()> {
    let refuse = |what: &str, help: &str| {
        Err(Error::data(format!("this is {what}, not text")).with_help(help))
    };
    if let Some((_, what, help)) = SIGNATURES
        .iter()
        .find(|(signature, ..)| head.starts_with(signature))
    {
        return refuse(what, help);
    }
    if head
        .get(257..263)
        .is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
        && head.contains(&0)
    {
        return refuse(
            "a tar archive",
            "unpack it, or pipe one file in with tar -xO",
        );
    }
    if !may_be_binary && looks_binary(&head[..head.len().min(4096)]) {
        return refuse(
            "binary data",
            "if it holds mainframe records, give --layout with a copybook, and --encoding",
        );
    }
    Ok(())
}

/// Whether `head` is all NULs, or strewn with control characters of several kinds.
fn looks_binary(head: &[u8]) -> bool {
    // Hive's and ASCII's own separators are control characters, and NULs pad some exports.
    let is_odd = |byte: &&u8| matches!(byte, 4..=8 | 14..=25);
    // Text has none, and a search that never stops early is vectorised.
    if !head.iter().fold(false, |any, byte| any | is_odd(&byte)) {
        return !head.is_empty() && head.iter().all(|&byte| byte == 0);
    }
    let odd = || head.iter().filter(is_odd);
    let kinds = odd().fold(0u32, |seen, byte| seen | 1 << byte).count_ones();
    odd().count() * 50 > head.len() && kinds > 3
}
