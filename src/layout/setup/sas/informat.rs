//! SAS's informats, such as `7.2` or `$CHAR5.`, and those that a program defines with `INVALUE`.

use std::collections::HashMap;

use crate::layout::Storage;
use crate::layout::setup::SetupResult;
use crate::layout::setup::condition::Code;
use crate::layout::setup::cursor::{Cursor, split_format};
use crate::layout::setup::token::TokenKind;
use crate::layout::setup::variable::{DateParts, Informat};

/// Each variable that uses an `INVALUE` gets a copy of its texts, so these are limited.
const MAX_NULL_TEXT_BYTES: usize = 256;
#[rustfmt::skip]
const OTHER_DATES: &[&str] = &[
    "ANYDTDTE", "ANYDTDTM", "ANYDTTME", "B8601DT", "B8601TM", "DATETIME", "E8601DT", "E8601TM",
    "HHMMSS", "JULIAN", "MDYAMPM", "MONYY", "YMDDTTM", "YYMMN", "YYQ",
];

/// How one field is read.
#[derive(Clone)]
pub struct FieldFormat {
    pub informat: Informat,
    pub width: usize,
    /// The texts that are read as missing.
    pub null_texts: Vec<String>,
}

/// The informats that a program has defined, by name in capitals.
#[derive(Default)]
pub struct Informats(HashMap<String, FieldFormat>);

impl Informats {
    /// Takes an informat. `is_text` says that a `$` came before it.
    pub fn read(&self, cursor: &mut Cursor<'_>, is_text: bool) -> SetupResult<FieldFormat> {
        let token = cursor.next_if(|token| token.text.contains('.'));
        let token = token.ok_or_else(|| cursor.expected("an informat such as 7.2 or $5."))?;
        let unknown = || {
            let help = "write $ and a width in its place, such as $8., to read the field as text";
            let message = format!("the informat {} is not supported", token.text);
            token.error(message).with_help(help)
        };
        let (name, width, places) = split_format(token.text).ok_or_else(unknown)?;
        if let Some(defined) = self.0.get(&name)
            && !is_text
            && (width == 0 || width == defined.width)
        {
            return Ok(defined.clone());
        }
        let informat = built_in(&name, width, places, is_text).ok_or_else(unknown)?;
        if width == 0 {
            return Err(token.error("this informat needs a width"));
        }
        Ok(FieldFormat {
            informat,
            width,
            null_texts: Vec::new(),
        })
    }

    /// Reads the rest of `INVALUE N2PF '-9' = . '-8' = .A OTHER = (|2.|)`, which lists missing
    /// codes. One that does anything else is not kept, so that it is refused if it is used.
    pub fn define(&mut self, mut cursor: Cursor<'_>) -> Option<()> {
        let name = cursor.next_of(TokenKind::Word)?;
        let mut null_texts = Vec::new();
        while let Some(text) = cursor.next_of(TokenKind::Text) {
            null_texts.push(text.unquoted().trim().to_owned());
            let is_listed = cursor.accept(",");
            if !is_listed && (!cursor.accept("=") || !Code::read(&mut cursor)?.is_null()) {
                return None;
            }
        }
        cursor.expect("other").ok()?;
        cursor.expect("=").ok()?;
        while cursor.accept_any(&["(", "|", "["]) {}
        let mut format = self.read(&mut cursor, false).ok()?;
        while cursor.accept_any(&[")", "|", "]"]) {}
        format.null_texts.extend(null_texts);
        let size: usize = format.null_texts.iter().map(|text| text.len() + 1).sum();
        if cursor.is_done() && size <= MAX_NULL_TEXT_BYTES {
            self.0.insert(name.text.to_ascii_uppercase(), format);
        }
        Some(())
    }
}

fn built_in(name: &str, width: usize, places: usize, is_text: bool) -> Option<Informat> {
    if is_text {
        return matches!(name, "" | "CHAR" | "F" | "ASCII" | "EBCDIC").then_some(Informat::Text);
    }
    Some(match name {
        "" | "F" | "BEST" | "D" | "E" | "Z" | "COMMA" | "DOLLAR" | "S370FF" => {
            Informat::Number(places)
        }
        "ZD" | "S370FZD" => Informat::Stored(Storage::Zoned, places),
        "S370FPD" => Informat::Stored(Storage::Packed, places),
        "YYMMDD" | "B8601DA" | "E8601DA" => Informat::date(DateParts::YearMonthDay, width),
        "MMDDYY" => Informat::date(DateParts::MonthDayYear, width),
        "DDMMYY" => Informat::date(DateParts::DayMonthYear, width),
        "DATE" => Informat::date(DateParts::DayNameYear, width),
        "S370FIB" => Informat::Stored(Storage::Binary, places),
        "TIME" => Informat::Time,
        _ if OTHER_DATES.contains(&name) => Informat::DateAsText,
        _ => return None,
    })
}
