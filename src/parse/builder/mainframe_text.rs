//! Decodes the text of a fixed-width column to UTF-8, with what only mainframes write: HIGH-VALUES,
//! and fields whose every character has two bytes.

use super::ColumnBuilder;
use super::block::{ColumnBlock, PendingNulls};
use crate::column::Span;
use crate::input::code_pages::double_byte::SHIFT_OUT;
use crate::input::{Charset, EBCDIC_SPACE};
use crate::layout::Characters;
use crate::parse::error::ParseError;
use crate::parse::prepare;
use crate::parse::storage::HIGH_VALUE;

/// The space with which two-byte text is padded.
const WIDE_SPACE: &[u8] = "\u{3000}".as_bytes();

impl ColumnBuilder<'_> {
    /// Rewrites the cells as UTF-8. Those that are not valid in their encoding are bad.
    pub(super) fn decode_text(&self, block: &mut ColumnBlock<'_>, pending: &mut PendingNulls) {
        let characters = self.options.characters;
        let is_ebcdic = block.charset.and_then(Charset::ebcdic).is_some();
        if block.charset.is_some() && (is_ebcdic || self.options.is_cobol) {
            // In a code page of ASCII's family, a single 0xFF may well be a letter.
            let min_length = if is_ebcdic { 1 } else { 2 };
            nullify_filled(HIGH_VALUE, min_length, block, pending);
        }
        let mut charset = block.charset;
        match characters {
            Some(Characters::National) => {
                if is_ebcdic {
                    nullify_filled(EBCDIC_SPACE, 1, block, pending);
                }
                charset = Some(Charset::Standard(encoding_rs::UTF_16BE));
            }
            Some(Characters::DoubleByte) if is_ebcdic => prepend_shift_out(block),
            _ => {}
        }
        if let Some(charset) = charset {
            for index in prepare::decode(charset, block.text, &mut block.column.spans) {
                pending.push_error(index, ParseError::Undecodable(charset.name()));
            }
            pending.apply(block);
        }
        if characters.is_some() && !self.options.keeps_padding {
            trim_wide_spaces(block, pending);
        }
    }
}

/// Makes nulls of the cells that are nothing but `filler`, at least `min_length` times.
fn nullify_filled(
    filler: u8,
    min_length: usize,
    block: &mut ColumnBlock<'_>,
    pending: &mut PendingNulls,
) {
    for (index, &cell) in block.column.spans.iter().enumerate() {
        if block.text.get(cell).iter().all(|&byte| byte == filler) && cell.len() >= min_length {
            pending.push_null(index);
        }
    }
    pending.apply(block);
}

/// A field of two-byte characters is stored without the byte that announces them in other text.
fn prepend_shift_out(block: &mut ColumnBlock<'_>) {
    for cell in &mut block.column.spans {
        *cell = block.text.rewrite(*cell, cell.len() + 1, |raw, out| {
            out[0] = SHIFT_OUT;
            out[1..=raw.len()].copy_from_slice(raw);
            raw.len() + 1
        });
    }
}

fn trim_wide_spaces(block: &mut ColumnBlock<'_>, pending: &mut PendingNulls) {
    for (index, cell) in block.column.spans.iter_mut().enumerate() {
        let mut text = block.text.get(*cell);
        while let Some(shorter) = text.strip_suffix(WIDE_SPACE) {
            text = shorter;
        }
        let start = cell.start as usize;
        *cell = Span::new(start, start + text.len());
        if text.is_empty() {
            pending.push_null(index);
        }
    }
    pending.apply(block);
}
